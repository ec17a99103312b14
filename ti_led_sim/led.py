"""The LEDs on a simulated board.

An LED's light follows its duty cycle, but not its current, and each colour bends
differently. The curves come from Ruuvi Innovations' measurement of an RGB LED on an
LP5810 (ruuvi/ruuvi.air.main, stage_3_joined_rgbw.csv, BSD-3-Clause).
"""

from bisect import bisect_right
from dataclasses import dataclass
from math import log
from typing import override

# For each current in mA, light per mA as a share of that at 5 mA: red, green, blue.
_MEASURED = {
    0.1: (0.47, 1.46, 0.78),
    0.2: (0.60, 1.49, 0.97),
    0.3: (0.68, 1.49, 1.04),
    0.4: (0.75, 1.49, 1.09),
    0.5: (0.79, 1.47, 1.12),
    0.7: (0.84, 1.43, 1.14),
    1.0: (0.89, 1.37, 1.16),
    1.3: (0.92, 1.33, 1.16),
    1.8: (0.95, 1.26, 1.13),
    2.5: (0.97, 1.18, 1.10),
    3.5: (0.99, 1.09, 1.06),
    5.0: (1.00, 1.00, 1.00),
    7.0: (1.00, 0.91, 0.94),
    10.0: (0.99, 0.81, 0.87),
    15.0: (0.96, 0.71, 0.78),
    20.0: (0.93, 0.63, 0.71),
    25.5: (0.88, 0.56, 0.65),
}
_CURRENTS = tuple(_MEASURED)
# No white die was measured. It is a blue one under a phosphor.
_COLUMNS = {"r": 0, "g": 1, "b": 2, "w": 2}


@dataclass(frozen=True)
class Led:
    """An ideal LED, whose light is its current."""

    def light(self, milliamps: float) -> float:
        """Return the light at a steady current, as the mA that an ideal LED takes."""
        return milliamps


@dataclass(frozen=True)
class MeasuredLed(Led):
    """A real die: r, g, b or w. One of twice the size bends at twice the current."""

    color: str
    die_size: float = 1

    def __post_init__(self) -> None:
        """Refuse a die that cannot be."""
        if self.color not in _COLUMNS:
            raise ValueError(f"The colour must be r, g, b or w, not {self.color!r}")
        if not self.die_size > 0:
            raise ValueError(f"The die size must be above 0, not {self.die_size}")

    @override
    def light(self, milliamps: float) -> float:
        # Interpolate in the logarithm of the current, and hold the ends.
        current = min(max(milliamps / self.die_size, _CURRENTS[0]), _CURRENTS[-1])
        above = min(bisect_right(_CURRENTS, current), len(_CURRENTS) - 1)
        low, high = _CURRENTS[above - 1 : above + 1]
        first, last = (_MEASURED[at][_COLUMNS[self.color]] for at in (low, high))
        progress = log(current / low) / log(high / low)
        return milliamps * (first + (last - first) * progress)
