"""An I²C adapter and the wire behind it."""

from collections import deque
from dataclasses import dataclass
import errno
import os
from random import Random
from threading import RLock
import time
from typing import NamedTuple, Protocol, override

from .clock import Clock
from .lp586x import Lp586x

# I2C_FUNC_* of linux/i2c.h
RAW = 0x00000001
QUICK = 0x00010000
BYTES_AND_WORDS = 0x007E0000
BLOCKS = 0x0C000000
_FULL = RAW | QUICK | BYTES_AND_WORDS | BLOCKS


class Device(Protocol):
    """Anything on the wire."""

    def acknowledges(self, address: int) -> bool:
        """Tell whether it answers an address."""

    def write(self, address: int, data: bytes) -> bool:
        """Take a write message, and tell whether all of it was acknowledged."""

    def read(self, address: int, count: int) -> bytes:
        """Answer a read message."""


@dataclass(frozen=True)
class Adapter:
    """A kind of adapter, with its limits."""

    name: str
    no_answer: int
    functions: int = _FULL
    longest_write: int = 8192
    longest_read: int = 8192
    # Whether every address seems to answer, with zeros.
    phantoms: bool = False
    # How long its driver waits for a transfer that never ends, in seconds.
    timeout: float = 1.0
    # False where an SMBus block read sends the pointer, and never the read.
    reads_blocks: bool = True
    # What it is attached by: a key of `sysfs.PARENTS`, "usb" or "hid".
    attachment: str = "pi4"
    # USB vendor and product.
    product: str = ""


ADAPTERS = {
    "pi4": Adapter("bcm2835 (i2c@7e804000)", errno.EREMOTEIO),
    "pi5": Adapter(
        "Synopsys DesignWare I2C adapter",
        errno.EREMOTEIO,
        _FULL & ~QUICK,
        attachment="pi5",
    ),
    "hdmi": Adapter("fef04500.i2c", errno.EREMOTEIO, phantoms=True, attachment="hdmi"),
    "rk3566": Adapter("rk3x-i2c", errno.ENXIO, attachment="rk3566"),
    "i801": Adapter(
        "SMBus I801 adapter at efa0", errno.ENXIO, _FULL & ~RAW, attachment="pci"
    ),
    "piix4": Adapter(
        "SMBus PIIX4 adapter port 0 at 0b00",
        errno.ENXIO,
        QUICK | BYTES_AND_WORDS,
        attachment="pci",
    ),
    "cp2112": Adapter(
        "CP2112 SMBus Bridge on hidraw0",
        errno.ETIMEDOUT,
        longest_write=61,
        attachment="hid",
        product="10c4:ea90",
    ),
    "mcp2221": Adapter(
        "MCP2221 usb-i2c bridge",
        errno.ENXIO,
        timeout=4,
        reads_blocks=False,
        attachment="hid",
        product="04d8:00dd",
    ),
    "ft260": Adapter(
        "FT260 usb-i2c bridge",
        errno.EIO,
        timeout=5,
        attachment="hid",
        product="0403:6030",
    ),
    "tiny_usb": Adapter(
        "i2c-tiny-usb at bus 001 device 004",
        errno.ENXIO,
        timeout=2,
        attachment="usb",
        product="1c40:0534",
    ),
    "ch341": Adapter(
        "CH341 I2C USB bus 1 device 4",
        errno.ETIMEDOUT,
        longest_read=32,
        attachment="usb",
        product="1a86:5512",
    ),
    "mux": Adapter("i2c-1-mux (chan_id 0)", errno.EREMOTEIO),
}


class Transfer(NamedTuple):
    """One transfer, from start condition to stop."""

    time: float
    address: int
    # The pointer, then any data.
    written: bytes
    read: int
    ok: bool

    @property
    def wire_bytes(self) -> int:
        """Return its length on the wire, with an address byte for each direction."""
        addresses = 2 if self.written and self.read else 1
        return addresses + len(self.written) + self.read

    def seconds(self, speed: int) -> float:
        """Return its time on the wire: nine clocks a byte, two for start and stop."""
        return (9 * self.wire_bytes + 2) / speed


def os_error(code: int) -> OSError:
    """Return the error that a system call raises for an errno."""
    return OSError(code, os.strerror(code))


class Wire:
    """A device node with wires behind it, and the ways in which any goes wrong."""

    def __init__(self, clock: Clock) -> None:
        """Make a healthy one."""
        self.clock = clock
        self.traffic: deque[Transfer] = deque(maxlen=20_000)
        # Held while the devices change, for observers on other threads.
        self.lock = RLock()
        # The errno that opening the node gives.
        self.open_error: int | None = None
        self.plugged = True
        self.hung = False
        # The share of transfers that fail, some of them half way.
        self.noise = 0.0
        # Let `fail_after` transfers pass, and then fail the next `failures`.
        self.fail_after = 0
        self.failures = 0
        self.random = Random(0)

    def unplug(self) -> None:
        """Take the node away."""
        self.plugged = False

    def _wait_while_hung(self) -> None:
        while self.hung:
            self.clock.sleep(0.5)

    def _fails(self) -> bool:
        if self.fail_after:
            self.fail_after -= 1
        elif self.failures:
            self.failures -= 1
            return True
        return bool(self.noise) and self.random.random() < self.noise


class Bus(Wire):
    """One /dev/i2c-N."""

    def __init__(self, adapter: Adapter, clock: Clock) -> None:
        """Make an empty, healthy bus on which transfers take no time."""
        super().__init__(clock)
        self.adapter = adapter
        self.devices: list[Device] = []
        # The clock rate in Hz. With None, transfers take no time.
        self.speed: int | None = None
        # Addresses that a kernel driver owns.
        self.claimed: set[int] = set()
        # Descriptors opened before the last replug are dead.
        self.generation = 0
        # The time on its node, which the kernel makes anew at each replug.
        self.node_time = 0.0
        # This many of the next transfers last the adapter's time-out, and fail.
        self.stalls = 0
        # This many find the bus busy, as when a PC's firmware is using it.
        self.busy = 0
        # Whether an LP586x answers reads at its broadcast address, which is unsure.
        self.broadcast_reads = True
        # Which of the host's controllers or USB ports it is, or which mux channel.
        self.port = 0
        # The USB serial number. Many adapters have none, or all the same one.
        self.serial: str | None = None
        # For a mux channel, the bus that the mux is on.
        self.parent: Bus | None = None
        # The channel that a mux on this bus was left at.
        self.selected: Bus | None = None

    @property
    def upstream(self) -> list[Bus]:
        """Return this bus, and then those that it is a mux channel of."""
        return [self, *self.parent.upstream] if self.parent else [self]

    def add[T: Device](self, device: T) -> T:
        """Put a device on the wire."""
        self.devices.append(device)
        return device

    @override
    def unplug(self) -> None:
        """Pull out a USB adapter."""
        super().unplug()
        self.generation += 1
        self.node_time = time.time()

    def transfer(self, address: int, data: bytes = b"", count: int = 0) -> bytes:
        """Write `data`, then read `count` bytes after a repeated start."""
        adapter = self.adapter
        if len(data) > adapter.longest_write or count > adapter.longest_read:
            raise os_error(errno.EOPNOTSUPP)
        self._wait_while_hung()
        if self.busy:
            self.busy -= 1
            raise os_error(errno.EBUSY)
        if self.stalls:
            self.stalls -= 1
            self.clock.sleep(adapter.timeout)
            raise os_error(errno.ETIMEDOUT)
        record = Transfer(self.clock.now(), address, data, count, ok=True)
        if self.speed:
            self.clock.sleep(record.seconds(self.speed))
        with self.upstream[-1].lock:
            answer = self._exchange(address, data, count)
            self.traffic.append(record._replace(ok=False) if answer is None else record)
        if answer is None:
            raise os_error(adapter.no_answer)
        return answer

    def _connect(self) -> list[Device]:
        """Switch any muxes to this bus, and return all that is then on the wire."""
        bus = self
        while bus.parent:
            bus.parent.selected, bus = bus, bus.parent
        devices = bus.devices
        while bus.selected:
            bus = bus.selected
            devices = devices + bus.devices
        return devices

    def _exchange(self, address: int, data: bytes, count: int) -> bytes | None:
        devices = [device for device in self._connect() if device.acknowledges(address)]
        if count and not self.broadcast_reads and address & ~3 == Lp586x.broadcast:
            devices = [device for device in devices if not isinstance(device, Lp586x)]
        if not devices:
            return bytes(count) if self.adapter.phantoms else None
        if failed := self._fails():
            data = data[: self.random.randint(0, len(data))]
        acknowledged = [device.write(address, data) for device in devices if data]
        if failed or (data and not any(acknowledged)):
            return None
        # The wire is open-drain: any device's 0 wins.
        answer = (1 << 8 * count) - 1
        for device in devices if count else ():
            answer &= int.from_bytes(device.read(address, count))
        return answer.to_bytes(count)
