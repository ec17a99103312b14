"""What the rest of the driver needs from a chip."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from ..board import Board
from ..board.faults import Faults, bitmap
from ..board.models import Family
from ..bus import Bus
from ..errors import ChipError
from ..light.color import Light
from ..light.track import Show
from .engine import Engine
from .group import Group
from .hold import Hold
from .registers import RegisterImage, block
from .scripting import ScriptWriter

ENABLE = 0x000  # on every family
# The wait after an enable or a reset.
SETTLE_TIME = 0.001


class Chip(ABC):
    """A chip. Drawing changes only the register image; `flush` sends it.

    The power may dip between any two transfers, and the chip then forgets them all.
    So `load` leaves a mark in the first registers that a reset would erase, and then
    reads it back. Nothing else writes that mark, and every poll looks for it.
    """

    registers: RegisterImage
    engine: Engine | None = None
    group: Group | None = None
    # The value of the enable register.
    _enabled: int
    # The registers for the gains, and one for each channel's PWM duty.
    _gains: range
    _duties: range
    # The first registers, read at every poll.
    _head: range

    def __init__(self, bus: Bus, board: Board) -> None:
        """Prepare the image, with no I/O."""
        self.bus = bus
        self.board = board
        # False while a command may be owed that no register would show.
        self.settled = False
        self._fitted = bitmap(board.channels)

    @staticmethod
    @abstractmethod
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        """Tell whether the registers at an address are this family's. Only reads."""

    @staticmethod
    def may_be_present(bus: Bus, family: Family) -> bool:
        """Rule out the family, if possible, without a pointer to its own addresses."""
        return True

    @cached_property
    def places(self) -> list[tuple[int, ...]]:
        """Return the registers of each module's settings."""
        share = len(self._duties) // len(self._gains)
        return [
            (
                *(self._gains[channel // share] for channel in module.channels),
                *(self._duties[channel] for channel in module.channels),
            )
            for module in self.board.modules
        ]

    def load(self) -> None:
        """Learn what the chip holds. Every module must be drawn again afterwards."""
        self.registers.discard()
        # One failure may be a dip in the power.
        if not (self._load() or self._load()):
            raise self._error("will_not_enable")

    @abstractmethod
    def settings(self, index: int, light: Light) -> bytes:
        """Return a module's gain for each channel, and then its duties."""

    def kind(self, index: int) -> Hashable:
        """Return what is equal for modules that take the same settings."""
        return None

    def put(self, index: int, settings: bytes) -> None:
        """Give a module its settings."""
        wanted = self.registers.wanted
        for register, value in zip(self.places[index], settings):  # noqa: B905
            wanted[register] = value

    def draw(self, index: int, light: Light) -> None:
        """Show a steady light on a module."""
        self.put(index, self.settings(index, light))

    def draw_together(self, light: Light, ceiling: Light) -> None:
        """Show one light on every module. It is released; the player uses `group`."""
        for index in range(len(self.places)):
            self.draw(index, light)

    def draw_apart(self) -> None:  # noqa: B027
        """End `draw_together`, which leaves nothing to undo."""

    def hold(self, show: Show) -> Hold | None:
        """Return fixed currents for a show, if the gains are currents."""
        return None

    @abstractmethod
    def flush(self) -> float:
        """Write what differs, and return when to be called again."""

    @abstractmethod
    def script(self, writer: ScriptWriter, channels: Sequence[int]) -> None:
        """Write steps that show what has been drawn on some channels, and no others.

        They must be right whatever the chip then holds. So they first set it up unless
        it is, and darken those channels before any of their gains changes.
        """

    @abstractmethod
    def reset(self) -> None:
        """Reset the chip. It must be loaded afterwards."""

    @abstractmethod
    def decode(self) -> dict[str, Any]:
        """Return the configuration that the chip holds, in words."""

    def poll(self, known: Faults) -> Faults | None:
        """Return the faults that stand now, or None if the chip must be loaded."""
        return known if self.is_intact() else None

    def is_intact(self) -> bool:
        """Check the configuration, and the next part of the rest of the image."""
        return self.registers.holds(*self._to_check())

    def is_configured(self) -> bool:
        """Check the first registers alone, which a loss of power would change."""
        self.registers.discard()
        return self.registers.holds(self._head)

    def check_faults(self, known: Faults) -> Faults:
        """Return the faults that stand now."""
        return known

    @abstractmethod
    def _load(self) -> bool:
        """Leave the mark if it is missing, read the image, and tell if it is there."""

    def _drawn(self, registers: Iterable[int]) -> dict[int, int]:
        return {register: self.registers.wanted[register] for register in registers}

    def _to_check(self) -> list[range]:
        if not self.bus.transport.confirms_frames:
            return [*self.registers.blocks]
        return [self._head, *self.registers.next_parts(2)]

    def _is_enabled(self) -> bool:
        return self.registers.read(block(ENABLE, 1))[0] == self._enabled

    def _enable(self) -> None:
        self.registers.write(ENABLE, bytes([self._enabled]), pause=SETTLE_TIME)

    def _send_reset(self, register: int, value: int) -> None:
        """Reset, which the chip may not acknowledge, until enable reads 0."""
        for _ in range(4):
            self.registers.command(
                register, value, optional=True, pause=2 * SETTLE_TIME
            )
            if not self._is_enabled():
                return

    def _error(self, key: str) -> ChipError:
        address = self.bus.transport.name_of(self.board.address)
        return ChipError(key, model=self.board.model.name, address=address)


def plausible(data: bytes, reserved: dict[int, int]) -> bool:
    """Tell whether reserved bits are 0, in a block that is neither blank nor zeroed."""
    return any(data) and not any(data[at] & mask for at, mask in reserved.items())
