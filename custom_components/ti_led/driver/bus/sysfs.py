"""What Linux tells of its adapters, and of the board. All of this blocks."""

from enum import StrEnum
import os
from pathlib import Path
import re
import stat
from typing import NamedTuple

from .identity import Identity

_MUX = re.compile(r"i2c-([0-9]+)-mux \(chan_id ([0-9]+)\)")
# A root hub, then hubs and the device by their ports, then the device's interface.
_USB = re.compile(r"(.*)/usb\d+/(?:.*/)?\d+-([\d.]+)/\d+-[\d.]+:(\d+\.\d+)")
# The kernel counts HID devices up, and a PC's firmware hands out I/O ports afresh.
_UNSTABLE = re.compile(r"(?<=:[0-9A-F]{4})\.[0-9A-F]{4,}$| (on hid\w+|at [0-9a-f]+)$")


class Host(StrEnum):
    """The boards that need words of their own, by what they are compatible with."""

    YELLOW = "-ha-yellow"
    GREEN = "-ha-green"
    PI = "raspberrypi,"
    ODROID = "odroid-"


class Record(NamedTuple):
    """What sysfs has on one bus."""

    name: str
    # The numbers of the buses that lead to it through muxes, and its own last.
    route: tuple[int, ...]
    # The name of the first of those, and the path of the device that drives it.
    root: str
    device: str
    identity: Identity | None


def read_host() -> Host | None:
    """Return the board. A PC has no device tree, and a container may hide it."""
    compatible = _read("/proc/device-tree/compatible")
    return next((host for host in Host if host in compatible), None)


def is_other_device(path: str, major: int) -> bool:
    """Check a node before it is opened, which would start a watchdog's timer."""
    try:
        node = Path(path).stat()
    except OSError:
        return False  # Opening it will name the cause.
    return not stat.S_ISCHR(node.st_mode) or os.major(node.st_rdev) != major


def read_adapter(number: int) -> Record:
    """Return what sysfs has on a bus, which may be nothing."""
    folder = f"/sys/class/i2c-dev/i2c-{number}"
    name = _read(f"{folder}/name")
    if channel := _MUX.match(name):
        parent = read_adapter(int(channel[1]))
        if identity := parent.identity:
            # A mux that is a chip is named for its parent's number and its address.
            mux = Path(os.path.realpath(f"{folder}/device/mux_device")).name
            step = f"/{mux.removeprefix(f'{channel[1]}-')}:{channel[2]}"
            identity = identity._replace(branch=identity.branch + step)
        route = (*parent.route, number)
        return parent._replace(name=name, route=route, identity=identity)
    device = str(Path(os.path.realpath(f"{folder}/device")).parent)
    known = name and device.startswith("/sys/devices")
    return Record(
        name, (number,), name, device, _identify(name, device) if known else None
    )


def _identify(name: str, device: str) -> Identity:
    if not (usb := _USB.match(device)):
        return Identity(_UNSTABLE.sub("", name), _address(_UNSTABLE.sub("", device)))
    controller, port, interface = usb.groups()
    folder = Path(usb[0]).parent
    vendor, product, serial = (
        _read(folder / file) for file in ("idVendor", "idProduct", "serial")
    )
    place = f"{_address(controller)}/{port}"
    return Identity(f"usb {vendor}:{product}", place, serial, interface)


def _address(device: str) -> str:
    """Keep only the last address in a path, since new kernels rename the rest."""
    addresses = re.findall(r"/([0-9a-f]{4,}[.:][^/]+)", device)
    return addresses[-1] if addresses else device.removeprefix("/sys/devices/")


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text(errors="replace").strip()
    except OSError:
        return ""
