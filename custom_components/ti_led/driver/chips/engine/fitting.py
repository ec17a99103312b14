"""Fit one fade or hold with the engine's linear ramps and fixed times."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise, permutations
from math import ceil, floor
from typing import NamedTuple

from ...light.color import lightness, luminance

# The typical length of each time code, in ms.
TIMES = (
    *(0, 90, 180, 360, 540, 800, 1070, 1520),
    *(2060, 2500, 3040, 4020, 5010, 5990, 7060, 8050),
)
# Curves are checked at this many even intervals.
SAMPLES = 128

_FREE_CODES = 4
# Below this PWM, one step is too visible to be given away as a safety margin.
_COARSE = 32


class Ramp(NamedTuple):
    """A straight line between two PWM values, lasting one time code."""

    start: int
    end: int
    code: int


class Effort(NamedTuple):
    """How far a fit may stray from the curve, in lightness from 0 to 1."""

    tolerance: float
    # How far to move the corners within a fade, to centre the ramps on the curve.
    corners: float
    # How far to lower the ends too. A chord lies above the eye's curve.
    ends: float = 0
    # Whether a quick fade may take any shape between its ends.
    free: bool = False


class _Roof:
    """What a ramp must stay under, so that its rounded PWM never exceeds a curve."""

    def __init__(self, curve: Sequence[float]) -> None:
        self._points: list[tuple[float, float]] = [
            (place, floor(value) + 0.5 if abs(value) < _COARSE else value - 0.5)
            for place, value in enumerate(curve)
        ]
        # Between samples, the roof is lowest where the curve passes a whole PWM.
        for place, (one, two) in enumerate(pairwise(curve)):
            if min(abs(one), abs(two)) < _COARSE and floor(one) != floor(two):
                for whole in range(floor(min(one, two)) + 1, floor(max(one, two)) + 1):
                    self._points.append(
                        (place + (whole - one) / (two - one), whole - 0.5)
                    )
        self._points.sort()

    def clears(self, start: float, first: int, end: float, last: int) -> bool:
        slope, points = (last - first) / (end - start), self._points
        for place, height in points[bisect_left(points, (start,)) :]:
            if place > end:
                break
            if first + slope * (place - start) >= height:
                return False
        return True


class Curve:
    """One channel's light during one span, and the band that a fit must stay in."""

    def __init__(
        self,
        light: Sequence[float],
        scale: float,
        effort: Effort,
        *,
        quick: bool = False,
    ) -> None:
        """Take `SAMPLES` + 1 values of linear light; `scale` turns them into PWM."""
        self._light, self._scale, self._effort = light, scale, effort
        self._seen = [lightness(value) for value in light]
        self.start = self._duty(self._seen[0] - effort.ends)
        self.end = self._duty(self._seen[-1] - effort.ends)
        self._free = quick and effort.free
        margin = effort.tolerance
        self._roof = _Roof([luminance(v + margin) * scale for v in self._seen])
        # A floor is a roof upside down.
        self._floor = _Roof([-luminance(v - margin) * scale for v in self._seen])

    def fit(self, codes: tuple[int, ...]) -> list[Ramp] | None:
        """Follow the curve with these time codes, in any order that works."""
        total = sum(TIMES[code] for code in codes)
        for order in _orders(codes if self.start <= self.end else codes[::-1]):
            ends = accumulate((TIMES[code] for code in order), initial=0)
            places = [end * SAMPLES / total for end in ends]
            duties = [self.start, *map(self._corner, places[1:-1]), self.end]
            corners = pairwise(zip(places, duties, strict=True))
            if self._free or all(self._within(*one, *two) for one, two in corners):
                ramps = zip(pairwise(duties), order, strict=True)
                return [Ramp(start, end, code) for (start, end), code in ramps]
        return None

    def _duty(self, seen: float) -> int:
        return min(255, max(0, round(luminance(seen) * self._scale)))

    def _corner(self, place: float) -> int:
        index = min(int(place), SAMPLES - 1)
        seen = self._seen[index]
        seen += (self._seen[index + 1] - seen) * (place - index)
        reach = min(index, SAMPLES - index, SAMPLES // 8)
        before, here, after = (self._light[index + i] for i in (-reach, 0, reach))
        bend = before + after - 2 * here
        if abs(bend) < 1e-9 and reach:
            return self._duty(seen - self._effort.ends)
        shift, margin = self._effort.corners, self._effort.tolerance
        duty = self._duty(seen - shift if bend >= 0 else seen + shift)
        # Rounding must not take it out of the band.
        low, high = (luminance(seen + side) * self._scale for side in (-margin, margin))
        return min(255, floor(high), max(duty, ceil(low)))

    def _within(self, start: float, first: int, end: float, last: int) -> bool:
        return self._roof.clears(start, first, end, last) and self._floor.clears(
            start, -first, end, -last
        )


def timings(count: int, duration: float, slack: float) -> Iterator[tuple[int, ...]]:
    """Yield sets of `count` time codes that last about `duration` ms, best first."""
    # Beyond a few ramps, the rest may as well all be of average length.
    filler = min(bisect_left(TIMES, duration / count), len(TIMES) - 1)
    fixed = (filler,) * max(0, count - _FREE_CODES)
    rest = duration - TIMES[filler] * len(fixed)
    totals, sets = _code_sets(count - len(fixed))
    near = range(bisect_left(totals, rest - slack), bisect_right(totals, rest + slack))
    for index in sorted(near, key=lambda index: abs(totals[index] - rest)):
        yield tuple(sorted(sets[index] + fixed))


@cache
def _code_sets(count: int) -> tuple[list[int], list[tuple[int, ...]]]:
    """Return all sets of `count` codes by their length, the most even first."""
    sets = sorted(
        (sum(TIMES[code] for code in codes), codes[-1] - codes[0], codes)
        for codes in combinations_with_replacement(range(1, len(TIMES)), count)
    )
    return [total for total, _, _ in sets], [codes for _, _, codes in sets]


def _orders(codes: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Short ramps belong at the dark end, so a plain rise or fall comes first."""
    others = permutations(codes) if len(codes) <= 3 else ()
    return iter(dict.fromkeys((codes, codes[::-1], *others)))
