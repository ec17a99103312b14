"""Registers that carry one moving light to many modules, in a few bytes.

The LP50xx calls them its bank, and the LP586x its groups.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..board import Board
from .hold import Hold
from .registers import RegisterImage

# Fewer modules than this are drawn about as cheaply by themselves.
LEAST_GROUP = 4
_UNCHANGED = bytes(range(256))


class Route(NamedTuple):
    """Where one byte of a module's settings goes."""

    place: int
    register: int
    # The register's value for each value of that byte.
    values: bytes = _UNCHANGED


class Group(ABC):
    """The modules that move as one, and the registers that their light goes to."""

    def __init__(
        self, registers: RegisterImage, board: Board, places: Sequence[Sequence[int]]
    ) -> None:
        """Begin with no members. `places` has each module's own registers."""
        self._registers, self._board, self._places = registers, board, places
        self.members: tuple[int, ...] = ()
        self.routes: list[Route] = []

    @abstractmethod
    def suits(self, count: int, hold: Hold | None) -> bool:
        """Tell whether it should carry so many modules, which have these currents."""

    def form(self, members: Sequence[int], hold: Hold | None) -> None:
        """Make these modules the only members. Any that leave must be drawn again."""
        self.members = tuple(members)
        self.routes = self._connect(hold)

    def move(self, settings: bytes) -> None:
        """Give all members the settings of one."""
        wanted = self._registers.wanted
        for place, register, values in self.routes:
            wanted[register] = values[settings[place]]

    @abstractmethod
    def _connect(self, hold: Hold | None) -> list[Route]:
        """Put the membership into the image, and return the routes."""
