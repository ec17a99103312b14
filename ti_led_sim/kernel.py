"""Linux's device nodes for I²C and SPI, and the ioctls of i2c-dev."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
import errno
import fcntl
from fnmatch import fnmatch
import glob
from itertools import count
import os
from pathlib import Path
import stat
import sys
from typing import Any
from unittest.mock import patch

from .bus import ADAPTERS, BLOCKS, QUICK, RAW, Bus, os_error
from .clock import Clock
from .spi import SPIDEV_MAJOR, ChipSelect
from .sysfs import Sysfs

# linux/i2c-dev.h and linux/i2c.h
I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_SMBUS = 0x0703, 0x0705, 0x0707, 0x0720
SMBUS_QUICK, SMBUS_BYTE, SMBUS_BYTE_DATA, SMBUS_WORD_DATA = range(4)
SMBUS_I2C_BLOCK_DATA = 8

I2C_MAJOR = 89
_NODES = ("/dev/i2c", "/dev/spidev")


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
        # By node. To renumber a bus, move it to another key.
        self.buses: dict[str, Bus] = {}
        self.chip_selects: dict[str, ChipSelect] = {}
        # The board, as a key of `sysfs.HOSTS`. None is a PC, or a container.
        self.host: str | None = None
        # False for a sandbox that hides /sys.
        self.has_sysfs = True
        # udev links, each to a node.
        self.links: dict[str, str] = {}
        self.open_files: dict[int, _File | ChipSelect] = {}

    def add_bus(
        self, number: int, adapter: str = "pi4", *, parent: Bus | None = None
    ) -> Bus:
        """Add /dev/i2c-`number`, with an adapter named in `ADAPTERS`.

        It gets a port of its own. A "mux" is the next channel of a mux on `parent`,
        by default /dev/i2c-1.
        """
        bus = Bus(ADAPTERS[adapter], self.clock)
        self.buses.pop(node := f"/dev/i2c-{number}", None)
        if adapter == "mux" and (parent := parent or self.buses.get("/dev/i2c-1")):
            bus.parent = parent
            bus.adapter = replace(parent.adapter, name=bus.adapter.name)
        taken = {b.port for b in self.buses.values() if b.parent is bus.parent}
        bus.port = next(n for n in count(0 if bus.parent else number) if n not in taken)
        if adapter == "cp2112":
            bus.serial = f"{0x574600 + bus.port:08X}"
        self.buses[node] = bus
        return bus

    def add_chip_select(self, bus: int = 0, number: int = 0) -> ChipSelect:
        """Add /dev/spidev`bus`.`number`."""
        select = self.chip_selects[f"/dev/spidev{bus}.{number}"] = ChipSelect(
            self.clock
        )
        return select

    @contextmanager
    def installed(self) -> Iterator[Kernel]:  # noqa: C901
        """Take the place of the system calls that reach I²C and SPI."""
        real_open, real_close, real_ioctl = os.open, os.close, fcntl.ioctl
        real_glob, real_path, real_read = glob.glob, os.path.realpath, Path.read_text
        real_stat = Path.stat

        def open_(path: Any, *args: Any, **kwargs: Any) -> int:
            node = self.links.get(path, path) if isinstance(path, str) else ""
            if not node.startswith(_NODES):
                return real_open(path, *args, **kwargs)
            file = self._open(node)
            descriptor = real_open(os.devnull, os.O_RDWR)
            self.open_files[descriptor] = file
            return descriptor

        def close(descriptor: int) -> None:
            self.open_files.pop(descriptor, None)
            real_close(descriptor)

        def ioctl(descriptor: Any, request: int, *args: Any) -> Any:
            if request >> 8 != 0x07 and request >> 8 & 0xFF != ord("k"):
                return real_ioctl(descriptor, request, *args)
            return self.ioctl(descriptor, request, args[0])

        def glob_(pattern: Any, **kwargs: Any) -> Any:
            if not str(pattern).startswith(_NODES):
                return real_glob(pattern, **kwargs)
            nodes = [*self._plugged(), *self._chip_selects(), *self.links]
            return [node for node in nodes if fnmatch(node, pattern)]

        def realpath(path: Any, **kwargs: Any) -> Any:
            if Sysfs.covers(str(path)):
                return self._sysfs().resolve(str(path))
            return self.links.get(path) or real_path(path, **kwargs)

        def read_text(path: Path, *args: Any, **kwargs: Any) -> str:
            if Sysfs.covers(str(path)):
                return self._sysfs().read(str(path))
            return real_read(path, *args, **kwargs)

        def stat_(path: Path, **kwargs: Any) -> os.stat_result:
            node = self.links.get(str(path), str(path))
            if not node.startswith(_NODES):
                return real_stat(path, **kwargs)
            made, device = 0.0, os.makedev(SPIDEV_MAJOR, 0)
            if node not in self._chip_selects():
                made = max(bus.node_time for bus in self._bus(node).upstream)
                device = os.makedev(I2C_MAJOR, int(node.removeprefix("/dev/i2c-")))
            fields = {"st_rdev": device, "st_mtime": made}
            return os.stat_result((stat.S_IFCHR | 0o660, *[0] * 9), fields)

        calls: dict[str, Any] = {
            "os.open": open_,
            "os.close": close,
            "fcntl.ioctl": ioctl,
            "glob.glob": glob_,
            "os.path.realpath": realpath,
            "pathlib.Path.read_text": read_text,
            "pathlib.Path.stat": stat_,
        }
        if "smbus2" in sys.modules:
            calls["smbus2.smbus2.ioctl"] = ioctl
        with ExitStack() as stack:
            for name, call in calls.items():
                stack.enter_context(patch(name, call))
            yield self

    def ioctl(self, descriptor: int, request: int, argument: Any) -> int:
        """Carry out an ioctl of i2c-dev or spidev."""
        if (file := self.open_files.get(descriptor)) is None:
            raise os_error(errno.ENOTTY)
        if isinstance(file, ChipSelect):
            if not file.plugged:
                raise os_error(errno.ESHUTDOWN)
            file.ioctl(request, argument)
            return 0
        if file.generation != _generation(file.bus):
            raise os_error(errno.ENODEV)
        if request == I2C_SMBUS:
            _smbus(file, argument)
        elif request == I2C_SLAVE:
            if self._is_claimed(file.bus, argument):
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

    def _open(self, node: str) -> _File | ChipSelect:
        wire = self._chip_selects().get(node) or self._bus(node)
        if wire.open_error:
            raise os_error(wire.open_error)
        if isinstance(wire, Bus):
            return _File(wire, _generation(wire))
        wire.opens += 1
        return wire

    def _chip_selects(self) -> dict[str, ChipSelect]:
        return {node: each for node, each in self.chip_selects.items() if each.plugged}

    def _plugged(self) -> dict[str, Bus]:
        return {
            node: bus
            for node, bus in self.buses.items()
            if all(above.plugged for above in bus.upstream)
        }

    def _bus(self, node: str) -> Bus:
        if (bus := self._plugged().get(node)) is None:
            raise os_error(errno.ENOENT)
        return bus

    def _sysfs(self) -> Sysfs:
        return Sysfs(self._plugged(), self.host) if self.has_sysfs else Sysfs({}, None)

    def _is_claimed(self, bus: Bus, address: int) -> bool:
        """Look for a driver up and down the tree of muxes, but not sideways."""
        return any(
            address in other.claimed
            and (other in bus.upstream or bus in other.upstream)
            for other in self.buses.values()
        )


def _generation(bus: Bus) -> int:
    return bus.generation + (_generation(bus.parent) if bus.parent else 0)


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
        if reading and not bus.adapter.reads_blocks:
            # The call succeeds, and leaves the buffer as it was.
            bus.transfer(address, pointer)
        else:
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
