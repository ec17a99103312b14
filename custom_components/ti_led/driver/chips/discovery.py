"""Find chips without harming their neighbours. All of this blocks.

A register read begins by writing a pointer, which some chips take as a command.
So an address gets one only after reads without a pointer have shown all of a paged
chip's own addresses, and the family's broadcast. No data is ever written.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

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
    _Survey(bus, adapter).identify(family, address)


def check(bus: Bus, adapter: Adapter, family: Family, address: int) -> None:
    """Like `identify`, and also rule out what only looks like a free LP581x."""
    _Survey(bus, adapter).check(family, address)


def scan(bus: Bus, adapter: Adapter, family: Family) -> list[int]:
    """Return the base addresses of a family's chips."""
    return _Survey(bus, adapter).scan(family)


class _Survey:
    """One look at a bus, which probes many addresses in a trip and none twice."""

    def __init__(self, bus: Bus, adapter: Adapter) -> None:
        self._bus, self._adapter = bus, adapter
        self._known: dict[int, Presence] = {}

    def identify(self, family: Family, address: int) -> None:
        details = self._details(address) | {"family": family.name}
        if (presence := self._probe([address])[0]) is not Presence.ANSWERS:
            claimed = presence is Presence.CLAIMED
            raise BusError("address_busy" if claimed else "silent_address", **details)
        if self._adapter.chipset and address in _MEMORY_MODULES:
            raise ChipError("memory_address", **details)
        if not (
            set(self._probe(family.span(address))) == {Presence.ANSWERS}
            # It is not certain that an LP586x answers reads at its broadcast.
            and (family is LP586X or self._hears_broadcast(family))
            and CHIPS[family].recognises(self._bus, family, address)
        ):
            raise ChipError("not_recognised", **details)

    def check(self, family: Family, address: int) -> None:
        self.identify(family, address)
        if family is not LP581X:
            return
        if address == LP586X.broadcast and self.scan(LP586X):
            raise ChipError("lp586x_broadcast", **self._details(address))
        # The Linux driver binds a chip at its 5-bit address, or at the broadcast.
        bindings = (address >> 2, family.broadcast >> 2, family.broadcast)
        if Presence.CLAIMED in self._probe(bindings):
            raise ChipError("kernel_driver_likely", **self._details(address))

    def scan(self, family: Family) -> list[int]:
        if not self._hears_broadcast(family):
            return []
        try:
            if not CHIPS[family].may_be_present(self._bus, family):
                return []
        except BusError:
            return []
        self._probe(family.addresses)
        bases = [a for a in family.addresses if self._known[a] is Presence.ANSWERS]
        self._probe(chain.from_iterable(map(family.span, bases)))
        found = []
        for address in bases:
            with suppress(DriverError):
                self.check(family, address)
                found.append(address)
        return found

    def _hears_broadcast(self, family: Family) -> bool:
        """Listen for the broadcast. An address that the kernel owns passes unasked."""
        span = family.span(family.broadcast)
        return all(
            Presence.SILENT not in self._probe(part) for part in (span[:1], span)
        )

    def _probe(self, addresses: Iterable[int]) -> list[Presence]:
        addresses = list(addresses)
        self._known |= self._bus.probe_all(a for a in addresses if a not in self._known)
        return [self._known[address] for address in addresses]

    def _details(self, address: int) -> dict[str, str]:
        return {"address": format_address(address), "bus": self._bus.path}
