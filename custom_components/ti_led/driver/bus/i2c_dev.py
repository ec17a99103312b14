"""A bus of this machine, through Linux's i2c-dev."""

from collections.abc import Callable, Sequence
import errno
import fcntl
import time
from typing import override

from smbus2 import I2cFunc, SMBus, i2c_msg

from ..errors import BusError
from .adapters import I2C_MAJOR, describe_adapter, find
from .identity import Location
from .sysfs import is_other_device
from .transport import BLOCK_SIZE, HUNG_AFTER, Outcome, Transfer, Transport

_I2C_SLAVE = 0x0703
_OPEN_ERRORS: dict[int | None, str] = {
    errno.ENOENT: "bus_missing",
    errno.ENODEV: "bus_missing",
    errno.ENXIO: "bus_missing",
    errno.EACCES: "bus_permission",
    errno.EPERM: "bus_blocked",
}
# The adapters whose drivers wait longer than `HUNG_AFTER`, and for how many seconds.
_TIMEOUTS = {"MCP2221": 4, "FT260": 5}
# A PC's firmware shares its chipset bus. Wait this often, and this long, for a turn.
_BUSY_TRIES, _BUSY_DELAY = range(20), 0.01
# Any transfer may hang, so each begins with nearly all of a trip's time left.
_TRIP_TIME = 0.1


class I2cDev(Transport):
    """An i2c-dev node, opened on demand and closed after every error."""

    block_size = 1

    def __init__(
        self, path: str, location: Callable[[], Location] | None = None
    ) -> None:
        """Prepare the node without opening it. Each open looks `location` up anew."""
        self.path = path
        self._location = location or (lambda: Location(path))
        self._smbus: SMBus | None = None
        self._driver = ""
        self._timed_out = False

    @override
    def open(self) -> None:
        self._open()

    @override
    def close(self) -> None:
        """Close the node. An open one keeps a USB adapter from being replugged."""
        if self._smbus is not None:
            smbus, self._smbus = self._smbus, None
            smbus.close()

    @override
    def take(self, transfers: Sequence[Transfer]) -> int:
        """Take all, since `carry` stops short of any that might come too late."""
        return len(transfers)

    @override
    def carry(self, transfers: Sequence[Transfer]) -> Outcome:
        answers: list[bytes | None] = []
        clock = self.clock
        limit = clock() + _TRIP_TIME
        for transfer in transfers:
            try:
                answers.append(self._send_when_free(transfer))
            except OSError as err:
                self.close()
                self._note_time_out(err.errno == errno.ETIMEDOUT)
                if not transfer.optional:
                    code = errno.errorcode.get(err.errno or 0, "unknown")
                    return Outcome(answers, code)
                answers.append(None)
            else:
                self._timed_out = False
            if transfer.pause:
                time.sleep(transfer.pause)
            if clock() > limit:
                break
        return Outcome(answers)

    @override
    def is_claimed(self, address: int) -> bool:
        try:
            _set_address(self._open(), address)
        except OSError as err:
            self.close()
            return err.errno == errno.EBUSY
        return False

    def _send_when_free(self, transfer: Transfer) -> bytes:
        smbus = self._smbus or self._open()
        # This fails where a kernel driver is bound, which I2C_RDWR would not notice.
        if smbus.address != transfer.address:
            _set_address(smbus, transfer.address)
        if self._driver == "MCP2221" and transfer.data and transfer.count:
            # Its driver may not free it after a register read that meets silence, but
            # does after a plain write. So a write goes first, to learn if all is well.
            smbus.i2c_rdwr(i2c_msg.write(transfer.address, transfer.data))
        for _ in _BUSY_TRIES:
            try:
                return _send(smbus, transfer)
            except OSError as err:
                if err.errno != errno.EBUSY:
                    raise
            time.sleep(_BUSY_DELAY)
        raise BusError("bus_busy", bus=self.path)

    def _note_time_out(self, timed_out: bool) -> None:
        """Allow for one long time-out. Retrying more would hold callers for minutes."""
        again, self._timed_out = timed_out and self._timed_out, timed_out
        if again and self.hung_after > HUNG_AFTER:
            raise BusError("bus_hung", bus=self.path)

    def _open(self) -> SMBus:
        if self._smbus is None:
            self.path = find(self._location())
            if is_other_device(self.path, I2C_MAJOR):
                raise BusError("not_a_bus", bus=self.path)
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
            self._driver = describe_adapter(self.path).root.partition(" ")[0]
            self.hung_after = max(HUNG_AFTER, _TIMEOUTS.get(self._driver, 0) + 2)
            self._smbus = smbus
        return self._smbus


def _set_address(smbus: SMBus, address: int) -> None:
    assert smbus.fd is not None
    fcntl.ioctl(smbus.fd, _I2C_SLAVE, address)
    # smbus2 skips that call for the address that it last set.
    smbus.address = address


def _send(smbus: SMBus, transfer: Transfer) -> bytes:
    address, data, count = transfer.address, transfer.data, transfer.count
    if not data:
        return bytes([smbus.read_byte(address)])
    if count == 1:
        return bytes([smbus.read_byte_data(address, data[0])])
    if count and smbus.funcs & I2cFunc.I2C:
        # The MCP2221's driver offers the SMBus block read, but never sends the read.
        answer = i2c_msg.read(address, count)
        smbus.i2c_rdwr(i2c_msg.write(address, data), answer)
        return bytes(answer)
    if count:
        return bytes(smbus.read_i2c_block_data(address, data[0], count))
    if len(data) == 2:
        smbus.write_byte_data(address, data[0], data[1])
    else:
        smbus.write_i2c_block_data(address, data[0], data[1:])
    return b""
