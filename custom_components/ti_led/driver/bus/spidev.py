"""A chip select of this machine, through Linux's spidev. All of this blocks.

Nothing acknowledges on SPI. So after each transfer the chip is asked for its first
registers, which neither a silent wire nor noise would give, and that counts as the
acknowledgement. A read must also give the same twice, and a write must read back.
"""

from collections.abc import Callable, Sequence
import errno
import glob
import re
import time
from typing import NamedTuple, override

from periphery import SPI

from ..board import DEFAULT_SPI_SPEED, Board
from ..errors import BusError
from .sysfs import Host, is_other_device, read_host
from .transport import Outcome, Transfer, Transport

_SPIDEV_MAJOR = 153
_TYPED = re.compile(r"(?:/dev/)?spi(?:dev)?([0-9]{1,5})\.([0-9]{1,3})", re.IGNORECASE)
PI_5_BOOT_FLASH = "/dev/spidev10.0"
_OPEN_ERRORS: dict[int | None, str] = {
    errno.ENOENT: "spi_missing",
    errno.ENODEV: "spi_missing",
    errno.ENXIO: "spi_missing",
    errno.EACCES: "spi_permission",
    errno.EPERM: "bus_blocked",
}
_WRITE = 0x20


class Signature(NamedTuple):
    """How to know a chip by its first registers."""

    length: int
    fits: Callable[[bytes], bool]
    # Whether a chip that gave those keeps what is written to some register.
    keeps: Callable[[bytes, int], bool]


class _Silence(Exception):  # noqa: N818
    """What came back was not the chip's. Its text says what it was."""


def spi_path(text: str) -> str | None:
    """Return the chip select that a text names, if it names one."""
    match = _TYPED.fullmatch(text.strip())
    return f"/dev/spidev{int(match[1])}.{int(match[2])}" if match else None


def list_chip_selects() -> list[str]:
    """Return those that are meant for the user's own chips, and open none."""
    if read_host() is Host.YELLOW:
        return []
    nodes = set(glob.glob("/dev/spidev*")) - {PI_5_BOOT_FLASH}  # noqa: PTH207
    return sorted((n for n in nodes if spi_path(n) == n), key=lambda n: (len(n), n))


def _refuse_if_reserved(path: str) -> None:
    """Refuse a chip select whose pins belong to a part of the computer itself."""
    host = read_host()
    if host is Host.YELLOW:
        raise BusError("spi_on_yellow", bus=path)
    if host is Host.PI and path == PI_5_BOOT_FLASH:
        raise BusError("spi_boot_flash", bus=path)


class SpiDev(Transport):
    """A spidev node. Of a transfer's address, only the page counts."""

    # It is unknown whether a transfer may run on into the next page.
    block_size = 0x100
    # With its acknowledgement, a transfer costs two system calls and 16 bytes.
    transfer_cost = 32
    # Reading frames back would halve their rate.
    confirms_frames = False

    def __init__(self, path: str, signature: Signature) -> None:
        """Prepare the node without opening it."""
        self.path = path
        self._signature = signature
        self._spi: SPI | None = None
        self._last_signature = b""
        self._clocked = 0

    @override
    def attach(self, board: Board | None) -> None:
        super().attach(board)
        self._last_signature = b""
        self.close()

    @override
    def open(self) -> None:
        self._open()

    @override
    def close(self) -> None:
        if self._spi is not None:
            spi, self._spi = self._spi, None
            spi.close()

    @override
    def take(self, transfers: Sequence[Transfer]) -> int:
        return len(transfers)

    @override
    def carry(self, transfers: Sequence[Transfer]) -> Outcome:
        answers: list[bytes | None] = []
        began, self._clocked = self.clock(), 0
        try:
            for transfer in transfers:
                answers.append(self._send(transfer))  # noqa: PERF401
        except _Silence as err:
            return Outcome(answers, str(err))
        except OSError as err:
            self.close()
            return Outcome(answers, errno.errorcode.get(err.errno or 0, "unknown"))
        # Counting the acknowledgements would make the bytes of a small frame look slow.
        share = sum([transfer.wire_bytes for transfer in transfers]) / self._clocked
        return Outcome(answers, None, (self.clock() - began) * share)

    @override
    def name_of(self, address: int) -> str:
        return self.path

    @override
    def explain_silence(self, address: int, code: str) -> BusError:
        return BusError("spi_silent", bus=self.path, code=code)

    def _send(self, transfer: Transfer) -> bytes | None:
        if not transfer.data:
            return self._acknowledge()[:1]
        register, data = (
            (transfer.address & 3) << 8 | transfer.data[0],
            transfer.data[1:],
        )
        if transfer.count:
            return self._read(register, transfer.count)
        self._exchange(register, _WRITE, data)
        if transfer.pause:
            time.sleep(transfer.pause)
        if transfer.optional:
            return None
        signature = self._acknowledge()
        if not self.hasty and self._signature.keeps(signature, register):
            self._expect(register, data)
        return b""

    def _read(self, register: int, count: int) -> bytes:
        # A wire may be loose for two reads and not between them. So a read of the first
        # page, where the faults are, begins with the signature.
        start = register if register >> 8 else 0
        data = self._exchange(start, 0, bytes(register - start + count))
        signature = self._acknowledge()
        if not start and not data.startswith(signature[: len(data)]):
            raise _Silence("noise")
        self._expect(start, data)
        return data[-count:]

    def _expect(self, register: int, data: bytes) -> None:
        if self._exchange(register, 0, bytes(len(data))) != data:
            raise _Silence("noise")

    def _acknowledge(self) -> bytes:
        length, fits, _ = self._signature
        found = self._exchange(0, 0, bytes(length))
        if found == self._last_signature:
            return found
        # It is only likely that a disabled chip can be read.
        excused = self._board and not self._board.verified and not any(found)
        if not (excused or fits(found)):
            steady = set(found) in ({0x00}, {0xFF})
            raise _Silence(f"{found[0]:02X}" if steady else "noise")
        self._expect(0, found)
        self._last_signature = found
        return found

    def _exchange(self, register: int, direction: int, data: bytes) -> bytes:
        sent = bytes([register >> 2, (register & 3) << 6 | direction]) + data
        self._clocked += len(sent)
        return bytes((self._spi or self._open()).transfer(sent))[2:]

    def _open(self) -> SPI:
        if self._spi is not None:
            return self._spi
        _refuse_if_reserved(self.path)
        if is_other_device(self.path, _SPIDEV_MAJOR):
            raise BusError("not_spi", bus=self.path)
        megahertz = self._board.spi_speed if self._board else DEFAULT_SPI_SPEED
        try:
            self._spi = SPI(self.path, 0, round(megahertz * 1e6))
        except OSError as err:
            key = _OPEN_ERRORS.get(err.errno, "not_spi")
        else:
            return self._spi
        # Not chained, since that error's traceback holds a half-opened node.
        raise BusError(key, bus=self.path)
