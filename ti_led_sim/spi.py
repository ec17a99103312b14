"""An SPI chip select, its wires, and the ioctls of Linux's spidev."""

from collections import deque
import ctypes
import errno
import struct
from typing import Any, Protocol, override

from .bus import Transfer, Wire, os_error
from .clock import Clock

SPIDEV_MAJOR = 153
# linux/spi/spidev.h
_MESSAGE = 0x40206B00
_SETTINGS = {0x40016B01: "mode", 0x40016B03: "bits", 0x40046B04: "speed"}
_LSB_FIRST, _CS_HIGH = 0x08, 0x04
_BUFFER_SIZE = 4096


class SpiDevice(Protocol):
    """Anything on a chip select."""

    def exchange(self, sent: bytes) -> bytes | None:
        """Take all that is clocked in, and return its last bytes as driven on MISO."""


class Exchange(Transfer):
    """One time that the chip select was low, read as an LP586x would.

    Its address is the register's page.
    """

    __slots__ = ()

    @property
    @override
    def wire_bytes(self) -> int:
        return 1 + len(self.written) + self.read

    @override
    def seconds(self, speed: int) -> float:
        return 8 * self.wire_bytes / speed


class ChipSelect(Wire):
    """One /dev/spidevB.C. Nothing here acknowledges, so a failure shows no error."""

    def __init__(self, clock: Clock) -> None:
        """Make one with nothing wired to it, on which transfers take no time."""
        super().__init__(clock)
        self.devices: list[SpiDevice] = []
        # What the host has asked for. The kernel keeps it between opens.
        self.settings = {"mode": 0, "bits": 8, "speed": 125_000_000}
        # Whether transfers take their time at that speed.
        self.timed = False
        # What MISO reads while nothing drives it: a byte, or with None noise.
        self.floating: int | None = 0x00
        self.miso_wired = True
        # The share of transfers for all of which MISO has no contact.
        self.chatter = 0.0
        # The fastest clock that the wires carry, in Hz. Above it, MISO is a bit late.
        self.fastest = 12_000_000
        self.opens = 0
        # All that has been clocked out, as the latest transfers.
        self.sent: deque[bytes] = deque(maxlen=1000)

    def add[T: SpiDevice](self, device: T) -> T:
        """Wire a device to it."""
        self.devices.append(device)
        return device

    def ioctl(self, request: int, argument: Any) -> None:
        """Carry out a spidev ioctl."""
        if request in _SETTINGS:
            self.settings[_SETTINGS[request]] = int.from_bytes(argument, "little")
        elif request == _MESSAGE:
            source, target, length, speed = struct.unpack_from("QQII", bytes(argument))
            if length > _BUFFER_SIZE:
                raise os_error(errno.EMSGSIZE)
            answer = self.transfer(ctypes.string_at(source, length), speed)
            ctypes.memmove(target, answer, length)
        else:
            raise NotImplementedError(f"ioctl {request:#010x}")

    def transfer(self, sent: bytes, speed: int = 0) -> bytes:
        """Clock some bytes out, and return as many."""
        self._wait_while_hung()
        speed = speed or self.settings["speed"]
        register, writing = sent[0] << 2 | sent[1] >> 6, sent[1] & 0x20
        record = Exchange(
            self.clock.now(),
            register >> 8,
            bytes([register & 0xFF]) + (sent[2:] if writing else b""),
            0 if writing else len(sent) - 2,
            ok=True,
        )
        if self.timed:
            self.clock.sleep(record.seconds(speed))
        with self.lock:
            failed = self._fails()
            # A wire comes loose at some byte, and nobody is told.
            heard = sent[: self.random.randint(0, len(sent) - 1)] if failed else sent
            answer = self._exchange(heard)
            self.traffic.append(record._replace(ok=not failed))
            self.sent.append(sent)
        answer += self._undriven(len(sent) - len(heard))
        if speed > self.fastest:
            return (int.from_bytes(answer) >> 1).to_bytes(len(answer))
        return answer

    def _exchange(self, heard: bytes) -> bytes:
        mode, driven = self.settings["mode"], b""
        # Data is taken at the clock's rising edge, high bit first, while select is low.
        if mode & (3 | _LSB_FIRST | _CS_HIGH) in (0, 3) and self.settings["bits"] == 8:
            for device in self.devices:
                driven = device.exchange(heard) or driven
        if not self.miso_wired or (
            self.chatter and self.random.random() < self.chatter
        ):
            driven = b""
        return self._undriven(len(heard) - len(driven)) + driven

    def _undriven(self, count: int) -> bytes:
        if self.floating is None:
            return self.random.randbytes(count)
        return bytes([self.floating]) * count
