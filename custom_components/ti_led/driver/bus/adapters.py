"""The machine's I²C adapters. All of this blocks."""

import glob
import os
from pathlib import Path
import re
from typing import NamedTuple

_NODE = re.compile(r"/dev/i2c-([0-9]+)")
_MUX = re.compile(r"i2c-([0-9]+)-mux")
_DISPLAY = re.compile(
    r"\.i2c$|hdmi|ddc|gmbus|^aux |dp-?aux|^dpmst|amdgpu|radeon|nvidia|nvkm",
    re.IGNORECASE,
)


class Adapter(NamedTuple):
    """An I²C bus."""

    # The device node, with links resolved.
    node: str
    name: str
    # A PC's own SMBus, on which its memory modules sit.
    chipset: bool
    # A video connector, on which a monitor sits.
    display: bool


def bus_path(text: str) -> str:
    """Return the path meant by a typed path, node name or bus number."""
    text = text.strip()
    if match := re.fullmatch(r"(?:i2c-?)?([0-9]{1,5})", text, re.IGNORECASE):
        return f"/dev/i2c-{int(match[1])}"
    return text


def list_adapters() -> list[Adapter]:
    """Return the buses, those meant for the user's own chips first."""
    nodes = filter(_NODE.fullmatch, glob.glob("/dev/i2c-*"))  # noqa: PTH207
    return sorted(
        map(describe_adapter, nodes),
        key=lambda bus: (bus.chipset or bus.display, len(bus.node), bus.node),
    )


def describe_adapter(path: str) -> Adapter:
    """Return what is known of the bus at a path, which need not exist."""
    node = os.path.realpath(path)
    name = root = _name(match[1]) if (match := _NODE.fullmatch(node)) else ""
    while mux := _MUX.match(root):
        root = _name(mux[1])
    return Adapter(node, name, root.startswith("SMBus "), bool(_DISPLAY.search(root)))


def _name(number: str) -> str:
    try:
        return Path(f"/sys/class/i2c-dev/i2c-{number}/name").read_text().strip()
    except OSError:
        return ""
