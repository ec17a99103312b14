"""The machine's I²C adapters. All of this blocks."""

import glob
import os
from pathlib import Path
import re
from typing import NamedTuple

from ..errors import BusError
from .identity import Identity, Location
from .sysfs import Host, read_adapter, read_host

I2C_MAJOR = 89

_NODE = re.compile(r"/dev/i2c-([0-9]+)")
_DISPLAY = re.compile(
    # First a Raspberry Pi's, which are named for their addresses.
    r"^(fef0[49]500|107d5082[08]0)\.i2c$|i2c@7e805000|^broadcom stb"
    r"|hdmi|ddc|gmbus|^aux |dp-?aux|^dpmst|amdgpu|radeon|nvidia|nvkm",
    re.IGNORECASE,
)
# The devices whose buses are meant for a board's own parts. Most are known by their
# addresses alone, since a container hides which board it is on.
_INTERNAL = re.compile(
    r"^/sys/devices/pci|/AMDI00"
    # The power controller's, on the RK356x of an ODROID-M1 or a Green.
    r"|/fdd40000\.i2c$"
    # A Raspberry Pi's for a HAT's EEPROM, cameras and displays.
    r"|/(..205000|1f000(70|80|88)000)\.i2c$"
)
_ALSO_INTERNAL: dict[Host | None, str] = {
    Host.GREEN: r"^/sys/devices/platform/",
    # For its clock and its sound.
    Host.YELLOW: r"/(fe205c00|1f0007c000)\.i2c$",
}


class Adapter(NamedTuple):
    """An I²C bus."""

    # The device node, with links resolved.
    node: str
    name: str
    # A PC's own SMBus, on which its memory modules sit.
    chipset: bool
    # A video connector, on which a monitor sits.
    display: bool
    # Either of those, or another bus that the computer has for its own chips.
    internal: bool = False
    identity: Identity | None = None
    # The buses that lead to it through muxes, and itself last. Empty if it is gone.
    route: tuple[str, ...] = ()
    # The name of the first of those.
    root: str = ""

    def overlaps(self, other: Adapter) -> bool:
        """Tell whether two are one bus, or a mux's channel and a bus above it."""
        shared = min(len(self.route), len(other.route))
        return shared > 0 and self.route[:shared] == other.route[:shared]


def bus_path(text: str) -> str:
    """Return the path meant by a typed path, node name or bus number."""
    text = text.strip()
    if match := re.fullmatch(r"(?:i2c-?)?([0-9]{1,5})", text, re.IGNORECASE):
        return f"/dev/i2c-{int(match[1])}"
    return text


def is_numbered(path: str) -> bool:
    """Tell whether a path names a bus by its number, which can change."""
    return bool(_NODE.fullmatch(path))


def list_adapters() -> list[Adapter]:
    """Return the buses, those meant for the user's own chips first."""
    nodes = filter(is_numbered, glob.glob("/dev/i2c-*"))  # noqa: PTH207
    return sorted(
        map(describe_adapter, nodes),
        key=lambda bus: (bus.internal, len(bus.node), bus.node),
    )


def describe_adapter(path: str) -> Adapter:
    """Return what is known of the bus at a path, which need not exist."""
    node = os.path.realpath(path)
    if (number := _number(node)) is None:
        return Adapter(node, "", chipset=False, display=False, route=(node,))
    name, route, root, device, identity = read_adapter(number)
    chipset, display = root.startswith("SMBus "), bool(_DISPLAY.search(root))
    internal = chipset or display
    if identity and not identity.usb:
        patterns = (_INTERNAL, _ALSO_INTERNAL.get(read_host()))
        internal |= any(re.search(each, device) for each in patterns if each)
    buses = tuple(f"i2c-{number}" for number in route)
    return Adapter(node, name, chipset, display, internal, identity, buses, root)


def locate(path: str) -> Location:
    """Return how to find the bus that is now at a path again.

    A udev link gets no identity: its rule is the user's word on which bus is meant.
    """
    adapter = describe_adapter(path)
    if (identity := adapter.identity) is None or adapter.node != path:
        return Location(path)
    twin = identity.usb and any(
        other.place != identity.place for other in _lookalikes(identity).values()
    )
    return Location(path, identity._replace(twin=twin))


def find(location: Location) -> str:
    """Return the path that a bus has now, or raise if that is not certain."""
    path, identity = location
    there = describe_adapter(path)
    if identity is None or identity.is_at(there.identity):
        return path
    alike = {
        node: other
        for node, other in _lookalikes(identity).items()
        if other.branch == identity.branch
    }
    nodes = [node for node, other in alike.items() if identity.is_at(other)]
    if not nodes and not identity.twin:
        # The only one of its kind has been moved to another port.
        nodes = list(alike)
    if len(nodes) == 1:
        return nodes[0]
    raise BusError(
        "adapter_unknown" if alike or there.name else "bus_missing", bus=path
    )


def _lookalikes(identity: Identity) -> dict[str, Identity]:
    return {
        adapter.node: adapter.identity
        for adapter in list_adapters()
        if adapter.identity and identity.resembles(adapter.identity)
    }


def _number(node: str) -> int | None:
    """Return the kernel's number for a node, which a container may have renamed."""
    try:
        device = Path(node).stat().st_rdev
    except OSError:
        return int(match[1]) if (match := _NODE.fullmatch(node)) else None
    return os.minor(device) if os.major(device) == I2C_MAJOR else None
