"""Linux's i2c-dev: its device nodes, their names in sysfs, and its ioctls."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
import errno
import fcntl
from fnmatch import fnmatch
import glob
import os
from pathlib import Path
import re
import sys
from typing import Any
from unittest.mock import patch

from .bus import ADAPTERS, BLOCKS, QUICK, RAW, Bus, os_error
from .clock import Clock

# linux/i2c-dev.h and linux/i2c.h
I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_SMBUS = 0x0703, 0x0705, 0x0707, 0x0720
SMBUS_QUICK, SMBUS_BYTE, SMBUS_BYTE_DATA, SMBUS_WORD_DATA = range(4)
SMBUS_I2C_BLOCK_DATA = 8

_SYSFS_NAME = re.compile(r"/sys/class/i2c-dev/(i2c-\d+)/name")


@dataclass
class _File:
    bus: Bus
    generation: int
    address: int = 0


class Kernel:
    """While installed, this process sees these buses and cannot reach a real one."""

    def __init__(self, clock: Clock | None = None) -> None:
        """Start with no buses."""
        self.clock = clock or Clock()
        self.buses: dict[str, Bus] = {}
        # udev links, each to a node.
        self.links: dict[str, str] = {}
        self.open_files: dict[int, _File] = {}

    def add_bus(self, number: int, adapter: str = "pi4") -> Bus:
        """Add /dev/i2c-`number`, with an adapter named in `ADAPTERS`."""
        bus = self.buses[f"/dev/i2c-{number}"] = Bus(ADAPTERS[adapter], self.clock)
        return bus

    @contextmanager
    def installed(self) -> Iterator[Kernel]:  # noqa: C901
        """Take the place of the system calls that reach I²C."""
        real_open, real_close, real_ioctl = os.open, os.close, fcntl.ioctl
        real_glob, real_path, real_read = glob.glob, os.path.realpath, Path.read_text

        def open_(path: Any, *args: Any, **kwargs: Any) -> int:
            node = self.links.get(path, path) if isinstance(path, str) else ""
            if not node.startswith("/dev/i2c"):
                return real_open(path, *args, **kwargs)
            bus = self._bus(node)
            if bus.open_error:
                raise os_error(bus.open_error)
            descriptor = real_open(os.devnull, os.O_RDWR)
            self.open_files[descriptor] = _File(bus, bus.generation)
            return descriptor

        def close(descriptor: int) -> None:
            self.open_files.pop(descriptor, None)
            real_close(descriptor)

        def ioctl(descriptor: Any, request: int, *args: Any) -> Any:
            if request >> 8 != 0x07:
                return real_ioctl(descriptor, request, *args)
            return self.ioctl(descriptor, request, args[0])

        def glob_(pattern: Any, **kwargs: Any) -> Any:
            if not str(pattern).startswith("/dev/i2c"):
                return real_glob(pattern, **kwargs)
            nodes = [node for node, bus in self.buses.items() if bus.plugged]
            return [node for node in [*nodes, *self.links] if fnmatch(node, pattern)]

        def realpath(path: Any, **kwargs: Any) -> Any:
            return self.links.get(path) or real_path(path, **kwargs)

        def read_text(path: Path, *args: Any, **kwargs: Any) -> str:
            if match := _SYSFS_NAME.fullmatch(str(path)):
                return self._bus(f"/dev/{match[1]}").adapter.name + "\n"
            return real_read(path, *args, **kwargs)

        calls: dict[str, Any] = {
            "os.open": open_,
            "os.close": close,
            "fcntl.ioctl": ioctl,
            "glob.glob": glob_,
            "os.path.realpath": realpath,
            "pathlib.Path.read_text": read_text,
        }
        if "smbus2" in sys.modules:
            calls["smbus2.smbus2.ioctl"] = ioctl
        with ExitStack() as stack:
            for name, call in calls.items():
                stack.enter_context(patch(name, call))
            yield self

    def ioctl(self, descriptor: int, request: int, argument: Any) -> int:
        """Carry out an i2c-dev ioctl."""
        if (file := self.open_files.get(descriptor)) is None:
            raise os_error(errno.ENOTTY)
        if file.generation != file.bus.generation:
            raise os_error(errno.ENODEV)
        if request == I2C_SMBUS:
            _smbus(file, argument)
        elif request == I2C_SLAVE:
            if argument in file.bus.claimed:
                raise os_error(errno.EBUSY)
            file.address = argument
        elif request == I2C_FUNCS:
            argument.value = file.bus.adapter.functions
        elif request == I2C_RDWR:
            _messages(file.bus, argument.msgs[: argument.nmsgs])
        else:
            # Among these are I2C_SLAVE_FORCE and I2C_TIMEOUT, which do harm.
            raise NotImplementedError(f"ioctl {request:#06x}")
        return 0

    def _bus(self, node: str) -> Bus:
        if (bus := self.buses.get(node)) is None or not bus.plugged:
            raise os_error(errno.ENOENT)
        return bus


def _smbus(file: _File, call: Any) -> None:
    bus, address, data = file.bus, file.address, call.data.contents
    pointer, reading, functions = (
        bytes([call.command]),
        call.read_write,
        bus.adapter.functions,
    )
    if call.size == SMBUS_QUICK and functions & QUICK:
        bus.transfer(address)
    elif call.size == SMBUS_BYTE:
        if reading:
            (data.byte,) = bus.transfer(address, count=1)
        else:
            bus.transfer(address, pointer)
    elif call.size in (SMBUS_BYTE_DATA, SMBUS_WORD_DATA):
        _move(bus, address, call, slice(0, call.size - 1))
    elif call.size == SMBUS_I2C_BLOCK_DATA and functions & BLOCKS:
        _move(bus, address, call, slice(1, 1 + data.block[0]))
    else:
        raise os_error(errno.EOPNOTSUPP)


def _move(bus: Bus, address: int, call: Any, where: slice) -> None:
    """Move part of the call's buffer to or from consecutive registers."""
    buffer, pointer = call.data.contents.block, bytes([call.command])
    if call.read_write:
        buffer[where] = list(bus.transfer(address, pointer, where.stop - where.start))
    else:
        bus.transfer(address, pointer + bytes(buffer[where]))


def _messages(bus: Bus, messages: list[Any]) -> None:
    """Allow only what every raw adapter does: one message, or a write and a read."""
    shape = [message.flags & 1 for message in messages]
    if (
        not bus.adapter.functions & RAW
        or shape not in ([0], [1], [0, 1])
        or messages[0].addr != messages[-1].addr
    ):
        raise os_error(errno.EOPNOTSUPP)
    data = b"" if shape[0] else bytes(messages[0])
    answer = bus.transfer(messages[0].addr, data, messages[-1].len * shape[-1])
    for index, byte in enumerate(answer):
        messages[-1].buf[index] = byte
