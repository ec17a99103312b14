"""Which LEDs are at fault. Sets of channels are bitmaps, bit n for channel n."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

# The chips' tests need more than this much current, in mA, and this much PWM.
TESTABLE_CURRENT = 0.5
TESTABLE_DUTY = 25


def bitmap(channels: Iterable[int]) -> int:
    """Return a set of channels as a bitmap."""
    return sum(1 << channel for channel in channels)


def among(channels: Iterable[int], bits: int) -> list[int]:
    """Return those of some channels that are in a bitmap."""
    return [channel for channel in channels if bits >> channel & 1]


class Flags(NamedTuple):
    """What a chip's fault registers said at one instant."""

    open: int = 0
    short: int = 0
    overheating: bool = False
    # The channels that were bright enough to be tested.
    tested: int = 0


@dataclass(frozen=True)
class Faults:
    """The faults that stand."""

    open: int = 0
    short: int = 0
    overheating: bool = False

    def revised(self, latched: Flags, fresh: Flags, doubtful: int) -> Faults:
        """Weigh the flags as they were found, and as they returned after a clear.

        The chip's word is final for a channel under test. For any other, a flag
        latched earlier can add a fault, and nothing can take one away.
        """
        tested = latched.tested & fresh.tested
        heard = ~tested & ~doubtful
        return Faults(
            self.open & ~tested | fresh.open & tested | latched.open & heard,
            self.short & ~tested | fresh.short & tested | latched.short & heard,
            latched.overheating,
        )
