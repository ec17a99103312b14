"""Colours along a scale, blended in Oklab, where equal steps look equal."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import cbrt, sumprod

from .color import Color, from_srgb, to_srgb

# Between linear sRGB and the cones' responses, after Björn Ottosson. Oklab is linear in
# their cube roots, so a blend needs no more of it.
_TO_CONES = (
    (0.4122214708, 0.5363325363, 0.0514459929),
    (0.2119034982, 0.6806995451, 0.1073969566),
    (0.0883024619, 0.2817188376, 0.6299787005),
)
_FROM_CONES = (
    (4.0767416621, -3.3077115913, 0.2309699292),
    (-1.2684380046, 2.6097574011, -0.3413193965),
    (-0.0041960863, -0.7034186147, 1.7076147010),
)


class Gradient:
    """A colour for any value. Two stops at one value make a step."""

    def __init__(self, stops: Iterable[tuple[float, Sequence[int]]]) -> None:
        """Take at least one value with its RGB colour."""
        self._values, colors = zip(*sorted(stops, key=lambda s: s[0]), strict=True)
        self._colors = [tuple(color) for color in colors]
        self._roots = [
            [cbrt(sumprod(row, map(from_srgb, color))) for row in _TO_CONES]
            for color in colors
        ]

    def at(self, value: float) -> Color:
        """Return the colour of a value, or beyond the ends that of the nearest."""
        above = bisect_right(self._values, value)
        if above in (0, len(self._values)):
            return self._colors[max(0, above - 1)]
        low, high = self._values[above - 1 : above + 1]
        share = (value - low) / (high - low)
        pairs = zip(*self._roots[above - 1 : above + 1], strict=True)
        cones = [(a + (b - a) * share) ** 3 for a, b in pairs]
        return tuple([to_srgb(min(1, max(0, sumprod(r, cones)))) for r in _FROM_CONES])
