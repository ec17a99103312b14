"""Find chips without harming their neighbours. All of this blocks.

A register read begins by writing a pointer, which some chips take as a command.
So an address gets one only after reads without a pointer have shown the family's
broadcast address, and all of a paged chip's own. No data is ever written.
"""

from ..board.address import format_address
from ..board.models import LP581X, LP586X, Family
from ..bus import Bus, Presence
from ..bus.adapters import Adapter
from ..errors import BusError, ChipError, DriverError
from . import CHIPS

# On a chipset bus, any write here can write-protect a memory module for good.
_MEMORY_MODULES = range(0x30, 0x38)


def identify(bus: Bus, adapter: Adapter, family: Family, address: int) -> None:
    """Raise the reason why a chip of this family is not at this address."""
    details = {
        "address": format_address(address),
        "bus": bus.path,
        "family": family.name,
    }
    if (presence := bus.probe(address)) is not Presence.ANSWERS:
        claimed = presence is Presence.CLAIMED
        raise BusError("address_busy" if claimed else "silent_address", **details)
    if adapter.chipset and address in _MEMORY_MODULES:
        raise ChipError("memory_address", **details)
    if not (
        all(bus.probe(page) is Presence.ANSWERS for page in family.span(address)[1:])
        and _hears_broadcast(bus, family)
        and CHIPS[family].recognises(bus, family, address)
    ):
        raise ChipError("not_recognised", **details)


def check(bus: Bus, adapter: Adapter, family: Family, address: int) -> None:
    """Like `identify`, and also rule out what only looks like a free LP581x."""
    identify(bus, adapter, family, address)
    if family is not LP581X:
        return
    details = {"address": format_address(address), "bus": bus.path}
    if address == LP586X.broadcast and scan(bus, adapter, LP586X):
        raise ChipError("lp586x_broadcast", **details)
    # The Linux driver binds a chip at its 5-bit address, or at the broadcast's.
    bindings = (address >> 2, family.broadcast >> 2)
    if any(bus.probe(binding) is Presence.CLAIMED for binding in bindings):
        raise ChipError("kernel_driver_likely", **details)


def scan(bus: Bus, adapter: Adapter, family: Family) -> list[int]:
    """Return the base addresses of a family's chips."""
    if not _hears_broadcast(bus, family):
        return []
    try:
        if not CHIPS[family].may_be_present(bus, family):
            return []
    except BusError:
        return []
    found = []
    for address in family.addresses:
        try:
            check(bus, adapter, family, address)
        except DriverError:
            continue
        found.append(address)
    return found


def _hears_broadcast(bus: Bus, family: Family) -> bool:
    """Listen for the broadcast. An address that the kernel owns passes unasked."""
    span = family.span(family.broadcast)
    return all(bus.probe(address) is not Presence.SILENT for address in span)
