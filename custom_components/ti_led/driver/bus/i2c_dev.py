"""A bus of this machine, through Linux's i2c-dev."""

from collections.abc import Sequence
import errno
import fcntl
import os
from pathlib import Path
import stat
import time
from typing import override

from smbus2 import I2cFunc, SMBus

from ..errors import BusError
from .transport import BLOCK_SIZE, Outcome, Transfer, Transport

_I2C_MAJOR = 89
_I2C_SLAVE = 0x0703
_OPEN_ERRORS: dict[int | None, str] = {
    errno.ENOENT: "bus_missing",
    errno.ENODEV: "bus_missing",
    errno.ENXIO: "bus_missing",
    errno.EACCES: "bus_permission",
    errno.EPERM: "bus_blocked",
}


class I2cDev(Transport):
    """An i2c-dev node, opened on demand and closed after every error."""

    block_size = 1

    def __init__(self, path: str) -> None:
        """Prepare the node without opening it."""
        self.path = path
        self._smbus: SMBus | None = None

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
        """Take one, since a trip costs nothing here and any transfer may hang."""
        return 1

    @override
    def carry(self, transfers: Sequence[Transfer]) -> Outcome:
        answers: list[bytes | None] = []
        for transfer in transfers:
            try:
                answers.append(_send(self._open(), transfer))
            except OSError as err:
                self.close()
                if not transfer.optional:
                    code = errno.errorcode.get(err.errno or 0, "unknown")
                    return Outcome(answers, code)
                answers.append(None)
            if transfer.pause:
                time.sleep(transfer.pause)
        return Outcome(answers)

    @override
    def is_claimed(self, address: int) -> bool:
        smbus = self._open()
        assert smbus.fd is not None
        try:
            fcntl.ioctl(smbus.fd, _I2C_SLAVE, address)
        except OSError as err:
            self.close()
            return err.errno == errno.EBUSY
        # smbus2 skips that call for the address that it last set.
        smbus.address = address
        return False

    def _open(self) -> SMBus:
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

    def _refuse_other_devices(self) -> None:
        """Check first, since merely opening a watchdog's node starts its timer."""
        try:
            node = Path(self.path).stat()
        except OSError:
            return  # Opening it will name the cause.
        if not stat.S_ISCHR(node.st_mode) or os.major(node.st_rdev) != _I2C_MAJOR:
            raise BusError("not_a_bus", bus=self.path)


def _send(smbus: SMBus, transfer: Transfer) -> bytes:
    address, data, count = transfer.address, transfer.data, transfer.count
    if not data:
        return bytes([smbus.read_byte(address)])
    if count == 1:
        return bytes([smbus.read_byte_data(address, data[0])])
    if count:
        return bytes(smbus.read_i2c_block_data(address, data[0], count))
    if len(data) == 2:
        smbus.write_byte_data(address, data[0], data[1])
    else:
        smbus.write_i2c_block_data(address, data[0], list(data[1:]))
    return b""
