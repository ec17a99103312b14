"""The LP50xx's bank: one brightness and three colours, for any triples of outputs."""

from collections import Counter
from collections.abc import Sequence
from typing import override

from ..board import Board
from ..board.faults import bitmap
from .group import LEAST_GROUP, Group, Route
from .hold import Hold
from .registers import RegisterImage


class Bank(Group):
    """A triple in the bank ignores its own registers."""

    def __init__(
        self,
        registers: RegisterImage,
        board: Board,
        places: Sequence[Sequence[int]],
        triples: range,
        light: range,
    ) -> None:
        """Take the registers that list its triples, and those of its light."""
        super().__init__(registers, board, places)
        self._triples, self._light = triples, light
        self._overridden: list[int] = []

    @override
    def suits(self, count: int, hold: Hold | None) -> bool:
        return count >= LEAST_GROUP or count == len(self._board.modules) > 1

    def skip_overridden(self) -> None:
        """Keep the members' own registers from being written, which would blink."""
        held, wanted = self._registers.held, self._registers.wanted
        for register in self._overridden:
            wanted[register] = held[register]

    def sync(self) -> None:
        """Queue its registers, after the modules' own."""
        registers, triples = self._registers, self._triples
        # Triples leave the bank before its light changes, and join it afterwards.
        if registers.differs(triples):
            staying = (registers.held[r] & registers.wanted[r] for r in triples)
            registers.sync_to(triples, bytes(staying))
        registers.sync_product(self._light[:1], self._light[1:])
        registers.sync(triples)

    @override
    def _connect(self, hold: Hold | None) -> list[Route]:
        """Bank the triples that have the commonest order of colours."""
        modules = [self._board.modules[index].channels for index in self.members]
        colors = {c: color for own in modules for color, c in enumerate(own)}
        orders = {
            c // 3: (colors[c], colors[c + 1], colors[c + 2])
            for c in colors
            if c % 3 == 0 and c + 1 in colors and c + 2 in colors
        }
        routes: list[Route] = []
        banked, self._overridden = set(), []
        for order, _ in Counter(orders.values()).most_common(1):
            banked = {triple for triple in orders if orders[triple] == order}
            places = (order[0], *(len(modules[0]) + color for color in order))
            routes += map(Route, places, self._light, strict=True)
        for index, channels in zip(self.members, modules, strict=True):
            for place, register in enumerate(self._places[index]):
                if channels[place % len(channels)] // 3 in banked:
                    self._overridden.append(register)
                else:
                    routes.append(Route(place, register))
        listed = bitmap(banked).to_bytes(len(self._triples), "little")
        self._registers.want(self._triples.start, listed)
        return routes
