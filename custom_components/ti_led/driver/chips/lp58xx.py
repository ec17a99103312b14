"""What the LP581x and LP586x share: a current for each channel, and fault tests."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import islice
from math import ceil
from typing import override

from ..board import Board
from ..board.faults import TESTABLE_CURRENT, TESTABLE_DUTY, Faults, Flags, bitmap
from ..bus import Bus
from ..light.color import Light
from ..light.track import Show
from .base import ENABLE, Chip
from .dimmer import CurrentDimmer, balanced
from .hold import Hold
from .registers import SMALL_GAP, block, covering

# Both families specify their current only from here up, in mA.
LEAST_CURRENT = 0.1
# A lasting fault sets its flag again within about 1 ms of a clear.
RETEST_TIME = 0.005


class Lp58xx(Chip):
    """A chip whose gains are currents."""

    _enabled = 0x01

    def __init__(self, bus: Bus, board: Board) -> None:
        """Choose the smallest range for the current, and cap the gain within it."""
        super().__init__(bus, board)
        ranges, current = board.model.current_ranges, board.current
        self._range = next(code for code, full in enumerate(ranges) if full >= current)
        per_milliamp = 255 / ranges[self._range]
        top = max(1, int(current * per_milliamp + 1e-6))
        least = ceil(LEAST_CURRENT * per_milliamp - 1e-6)
        self.dimmer = CurrentDimmer(top, min(least, top))
        # A binary digit for each gain: whether it is too low for the fault tests.
        weak = TESTABLE_CURRENT * per_milliamp + 1e-6
        self._weak_digits = bytes(b"01"[gain <= weak] for gain in range(256))
        # Channels that have had such a gain since the flags were last read.
        self._doubtful = self._fitted
        self._channels = board.channels

    @override
    def load(self) -> None:
        super().load()
        self._doubtful = self._fitted

    @override
    def settings(self, index: int, light: Light) -> bytes:
        drives = self.dimmer.drives(balanced(light, self.board.white_balance))
        return bytes([gain for gain, _ in drives] + [duty for _, duty in drives])

    @override
    def hold(self, show: Show) -> Hold:
        return Hold.of(show, self.dimmer, self.board.white_balance)

    @override
    def poll(self, known: Faults) -> Faults | None:
        checked = self._to_check()
        *found, status = self.registers.send(*checked, self._status())
        if not all(map(self.registers.matches, checked, found, strict=True)):
            return None
        return self._retest(known, status)

    @override
    def check_faults(self, known: Faults) -> Faults:
        return self._retest(known, self.registers.read(self._status())) or known

    @abstractmethod
    def _status(self) -> range:
        """Return the registers that tell whether any flag is raised."""

    @abstractmethod
    def _is_raised(self, status: bytes) -> bool:
        """Tell that from what they held."""

    @abstractmethod
    def _flag_blocks(self) -> list[range]:
        """Return the registers that hold every flag."""

    @abstractmethod
    def _flags(self, blocks: Sequence[bytes]) -> Flags:
        """Return the flags, from what those held."""

    @abstractmethod
    def _clear_flags(self, pause: float) -> None:
        """Queue the commands that clear every flag."""

    def _retest(self, known: Faults, status: bytes) -> Faults | None:
        """Read the flags before and after a clear, unless all is and was well."""
        doubtful, self._doubtful = self._doubtful, self._doubtful_channels()
        if not self._is_raised(status) and known == Faults():
            return known
        registers, blocks = self.registers, self._flag_blocks()
        # A node's frames may come between these reads. A channel that it moves counts
        # as tested only if it is bright both before and after the second.
        moving = covering(registers.lent, SMALL_GAP)
        registers.ask(*blocks)
        self._clear_flags(RETEST_TIME)
        found = iter(registers.send(*moving, *blocks, *moving, block(ENABLE, 1)))
        flags, before, fresh_flags, after = (
            list(islice(found, len(part))) for part in (blocks, moving) * 2
        )
        if next(found)[0] != self._enabled:
            return None  # It lost power meanwhile, and has tested nothing.
        registers.learn(moving, before)
        latched = self._flags(flags)
        registers.learn(moving, after)
        fresh = self._flags(fresh_flags)
        registers.lend(registers.lent)
        return known.revised(latched, fresh, doubtful | ~self._fitted)

    def _held(self, registers: range) -> bytearray:
        return self.registers.held[registers.start : registers.stop]

    def _held_gains(self) -> Sequence[int]:
        """Return the gain that each channel has on the chip."""
        return self._held(self._gains)

    def _weak_channels(self) -> int:
        digits = bytes(self._held_gains()).translate(self._weak_digits)
        return int(digits[::-1], 2) & self._fitted

    def _doubtful_channels(self) -> int:
        """Return the channels whose flags cannot be believed unless seen to arise."""
        return self._weak_channels()

    def _tested_channels(self, duties: Sequence[int]) -> int:
        lit = bitmap(c for c in self._channels if duties[c] > TESTABLE_DUTY)
        return lit & ~self._weak_channels()

    def _settle(self) -> None:
        """End a flush."""
        self._doubtful |= self._doubtful_channels()
        self.settled = True
