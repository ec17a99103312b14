"""Transfers on one I²C bus. All of this blocks, and none of it is thread-safe."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
import errno
import os
from pathlib import Path
import stat
import time

from smbus2 import I2cFunc, SMBus

from .address import format_address
from .errors import BusError

# The most that every adapter with block transfers can carry.
BLOCK_SIZE = 32
ATTEMPTS = 4
RETRY_DELAY = 0.001
# A stuck bus times out after about 1 s; a transfer that lasts this long has hung.
HUNG_AFTER = 3.0

_I2C_MAJOR = 89
_OPEN_ERRORS: dict[int | None, str] = {
    errno.ENOENT: "bus_missing",
    errno.ENODEV: "bus_missing",
    errno.ENXIO: "bus_missing",
    errno.EACCES: "bus_permission",
    errno.EPERM: "bus_blocked",
}


class Presence(Enum):
    """What a probe finds at an address."""

    SILENT = auto()
    ANSWERS = auto()
    # A kernel driver owns it.
    CLAIMED = auto()


class Bus:
    """An i2c-dev node, opened on demand and closed after every error.

    It uses only SMBus calls, which the kernel emulates on raw I²C adapters.
    """

    def __init__(self, path: str, clock: Callable[[], float]) -> None:
        """Prepare the bus without opening it."""
        self.path = path
        self.transfers = 0
        self.wire_bytes = 0
        self.errors: Counter[str] = Counter()
        # Seconds spent in transfers, and when the one under way began.
        self.busy_time = 0.0
        self.busy_since: float | None = None
        # The most data bytes in one transfer. Known once the bus has been open.
        self.block_size = 1
        self.clock = clock
        self._smbus: SMBus | None = None

    def open(self) -> SMBus:
        """Open the node, unless it is open."""
        if self._smbus is None:
            self._refuse_other_devices()
            # Given a path, the constructor would leak its descriptor on failure.
            smbus = SMBus()
            try:
                smbus.open(self.path)
            except OSError as err:
                smbus.close()
                key = _OPEN_ERRORS.get(err.errno, "not_a_bus")
                raise BusError(key, bus=self.path) from err
            blocks = I2cFunc.SMBUS_I2C_BLOCK in I2cFunc(smbus.funcs)
            self.block_size = BLOCK_SIZE if blocks else 1
            self._smbus = smbus
        return self._smbus

    def close(self) -> None:
        """Close the node. An open one keeps a USB adapter from being replugged."""
        if self._smbus is not None:
            smbus, self._smbus = self._smbus, None
            smbus.close()

    def probe(self, address: int) -> Presence:
        """Tell what is at an address, without sending it a pointer."""
        self.open()
        try:
            self._transfer(address, 2, lambda smbus: smbus.read_byte(address))
        except BusError as err:
            return Presence.CLAIMED if err.key == "address_busy" else Presence.SILENT
        return Presence.ANSWERS

    def read(self, address: int, pointer: int, count: int) -> bytes:
        """Read consecutive registers."""
        self.open()
        size, end = self.block_size, pointer + count
        return b"".join(
            self._read_block(address, start, min(size, end - start))
            for start in range(pointer, end, size)
        )

    def write(self, address: int, pointer: int, data: bytes) -> None:
        """Write at most `block_size` consecutive registers, in one transfer."""

        def call(smbus: SMBus) -> None:
            if len(data) == 1:
                smbus.write_byte_data(address, pointer, data[0])
            else:
                smbus.write_i2c_block_data(address, pointer, list(data))

        self._transfer(address, 2 + len(data), call)

    def write_unacknowledged(self, address: int, pointer: int, value: int) -> None:
        """Write a command that the chip carries out without answering."""
        with suppress(BusError):
            self._transfer(
                address,
                3,
                lambda smbus: smbus.write_byte_data(address, pointer, value),
                attempts=1,
            )

    def _read_block(self, address: int, pointer: int, count: int) -> bytes:
        def call(smbus: SMBus) -> list[int]:
            if count == 1:
                return [smbus.read_byte_data(address, pointer)]
            return smbus.read_i2c_block_data(address, pointer, count)

        return bytes(self._transfer(address, 3 + count, call))

    def _transfer[T](
        self,
        address: int,
        size: int,
        call: Callable[[SMBus], T],
        attempts: int = ATTEMPTS,
    ) -> T:
        for _ in range(attempts):
            smbus = self.open()
            self.busy_since = began = self.clock()
            try:
                return call(smbus)
            except OSError as err:
                failure = err
            finally:
                self.busy_since = None
                self.busy_time += (took := self.clock() - began)
                self.transfers += 1
                self.wire_bytes += size
                # Its caller has been told that it failed, so it must not go on.
                if took > HUNG_AFTER:
                    self.errors["hung"] += 1
                    raise BusError("bus_hung", bus=self.path)
            code = errno.errorcode.get(failure.errno or 0, "unknown")
            self.errors[code] += 1
            self.close()
            time.sleep(RETRY_DELAY)
        raise BusError(
            "address_busy" if failure.errno == errno.EBUSY else "no_answer",
            address=format_address(address),
            bus=self.path,
            code=code,
        ) from failure

    def _refuse_other_devices(self) -> None:
        """Check first, since merely opening a watchdog's node starts its timer."""
        try:
            node = Path(self.path).stat()
        except OSError:
            return  # Opening it will name the cause.
        if not stat.S_ISCHR(node.st_mode) or os.major(node.st_rdev) != _I2C_MAJOR:
            raise BusError("not_a_bus", bus=self.path)
