"""What the rest of the driver needs from a chip."""

from abc import ABC, abstractmethod
import time
from typing import Any

from ..board import Board
from ..board.address import format_address
from ..board.faults import TESTABLE_CURRENT, TESTABLE_DUTY, Faults, Flags, bitmap
from ..board.models import Family
from ..bus import Bus
from ..errors import ChipError
from ..light.color import Light
from .dimmer import Dimmer
from .engine import Engine
from .registers import Registers

ENABLE = 0x000  # on every family
# The wait after an enable or a reset.
SETTLE_TIME = 0.001
# A lasting fault sets its flag again within about 1 ms of a clear.
RETEST_TIME = 0.005


class Chip(ABC):
    """A chip. Drawing changes only the register image; `flush` sends it."""

    registers: Registers
    dimmer: Dimmer
    engine: Engine | None = None
    # The value of the enable register.
    _enabled: int
    # A register for each channel's gain (its current), and one for its PWM duty.
    _gains: range
    _duties: range
    # The first registers, read at every poll to notice a power loss.
    _head: range

    def __init__(self, bus: Bus, board: Board) -> None:
        """Prepare the image, with no I/O."""
        self.bus = bus
        self.board = board
        # False while a command may be owed that no register would show.
        self.settled = False
        self._fitted = bitmap(board.channels)
        self._balance = board.white_balance if min(board.white_balance) < 1 else None
        # The gain up to which the fault tests cannot be trusted.
        self._weak_gain = 0.0
        # Channels that have had such a gain since the flags were last read.
        self._doubtful = self._fitted

    @staticmethod
    @abstractmethod
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        """Tell whether the registers at an address are this family's. Only reads."""

    @staticmethod
    def may_be_present(bus: Bus, family: Family) -> bool:
        """Rule out the family, if possible, without a pointer to its own addresses."""
        return True

    @abstractmethod
    def load(self) -> None:
        """Learn what the chip holds. Every module must be drawn again afterwards."""

    @abstractmethod
    def flush(self) -> float:
        """Write what differs, and return when to be called again."""

    @abstractmethod
    def reset(self) -> None:
        """Reset the chip. It must be loaded afterwards."""

    @abstractmethod
    def decode(self) -> dict[str, Any]:
        """Return the configuration that the chip holds, in words."""

    def draw(self, index: int, light: Light) -> None:
        """Show a steady light on a module."""
        gain = self.dimmer.gain(light.level)
        duties = self.dimmer.duties(self._balanced(light), gain)
        wanted = self.registers.wanted
        channels = self.board.modules[index].channels
        for channel, duty in zip(channels, duties, strict=True):
            wanted[self._gains.start + channel] = gain
            wanted[self._duties.start + channel] = duty
        if gain <= self._weak_gain:
            self._doubtful |= bitmap(channels)

    def draw_together(self, light: Light, ceiling: Light) -> None:
        """Show one moving light, never above `ceiling`, on every module."""
        for index in range(len(self.board.modules)):
            self.draw(index, light)

    def draw_apart(self) -> None:  # noqa: B027
        """End `draw_together`. Every module must be drawn again afterwards."""

    def is_intact(self) -> bool:
        """Check the configuration, and the next part of the rest of the image."""
        return self.registers.holds(self._head) and self.registers.audit(parts=2)

    def check_faults(self, known: Faults) -> Faults:
        """Return the faults that stand now. With none, this is one read."""
        latched = self._read_flags()
        doubtful, self._doubtful = self._doubtful, self._weak_channels()
        if not latched.raised and known == Faults():
            return known
        if latched.raised:
            self._clear_flags()
        time.sleep(RETEST_TIME)
        return known.revised(latched, self._read_flags(), doubtful | ~self._fitted)

    def _read_flags(self) -> Flags:
        return Flags()

    def _clear_flags(self) -> None:
        raise NotImplementedError

    def _drive(self, channel: int) -> tuple[float, float]:
        """Return the gain and the duty that a channel has on the chip."""
        held = self.registers.held
        return held[self._gains[channel]], held[self._duties[channel]]

    def _weak_channels(self) -> int:
        if not self._weak_gain:
            return 0
        channels = self.board.channels
        return bitmap(c for c in channels if self._drive(c)[0] <= self._weak_gain)

    def _tested_channels(self) -> int:
        channels = self.board.channels
        lit = bitmap(c for c in channels if self._drive(c)[1] > TESTABLE_DUTY)
        return lit & ~self._weak_channels()

    def _choose_range(self) -> int:
        """Return the smallest range for the current, and cap the gain within it."""
        ranges, current = self.board.model.current_ranges, self.board.current
        code = next(code for code, full in enumerate(ranges) if full >= current)
        per_milliamp = 255 / ranges[code]
        self._weak_gain = TESTABLE_CURRENT * per_milliamp + 1e-6
        self.dimmer = Dimmer(
            max(1, int(current * per_milliamp + 1e-6)), self._weak_gain
        )
        return code

    def _balanced(self, light: Light) -> Light:
        if self._balance is None or len(light.mix) == 1:
            return light
        pairs = zip(light.mix, self._balance, strict=False)
        return Light(light.level, tuple([value * factor for value, factor in pairs]))

    def _is_enabled(self) -> bool:
        return self.registers.read(range(1))[0] == self._enabled

    def _enable(self) -> None:
        self.registers.write(ENABLE, bytes([self._enabled]))
        time.sleep(SETTLE_TIME)
        if not self._is_enabled():
            raise self._error("will_not_enable")

    def _send_reset(self, register: int, value: int) -> None:
        """Reset, which the chip may not acknowledge, until enable reads 0."""
        for _ in range(4):
            self.bus.write_unacknowledged(self.board.address, register, value)
            time.sleep(2 * SETTLE_TIME)
            if not self._is_enabled():
                return

    def _error(self, key: str) -> ChipError:
        address = format_address(self.board.address)
        return ChipError(key, model=self.board.model.name, address=address)


def plausible(data: bytes, reserved: dict[int, int]) -> bool:
    """Tell whether reserved bits are 0, in a block that is neither blank nor zeroed."""
    return any(data) and not any(data[at] & mask for at, mask in reserved.items())
