"""Fit one fade or hold with the engine's linear ramps and fixed times."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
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
    # How far a corner within a fade may be moved, to centre the ramps on the curve.
    # Each corner has its own choice of these.
    corners: tuple[float, ...]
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
        first, last = self._seen[0], self._seen[-1]
        self.start = self._duty(first, effort.ends)
        self.end = self._duty(last, effort.ends)
        self._free = quick and effort.free
        # Where the PWM is coarse, a narrow band may have no value in it.
        judged = (first, last) if self._free else self._seen[:: SAMPLES // 16]
        self.possible = all(map(self._band, judged))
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
            if duties := self._duties(places):
                ramps = zip(pairwise(duties), order, strict=True)
                return [Ramp(start, end, code) for (start, end), code in ramps]
        return None

    def _duties(self, places: Sequence[float]) -> list[int] | None:
        """Return a PWM for each place, such that the ramps between stay in the band."""
        paths = [[self.start]]
        for start, end in pairwise(places):
            duties = [self.end] if end == places[-1] else self._corners(end)
            longer = []
            for duty in duties:
                for path in paths:
                    if self._free or self._within(start, path[-1], end, duty):
                        longer.append([*path, duty])
                        break
            if not (paths := longer):
                return None
        return paths[0]

    def _band(self, seen: float) -> range:
        """Return the PWM values that are near enough to a lightness."""
        margin = self._effort.tolerance
        low, high = (luminance(seen + side) * self._scale for side in (-margin, margin))
        return range(max(0, ceil(low)), min(255, floor(high)) + 1)

    def _duty(self, seen: float, lower: float) -> int:
        """Return the PWM for a little less than a lightness, within its band."""
        band, duty = self._band(seen), round(luminance(seen - lower) * self._scale)
        return min(band.stop - 1, max(band.start, duty))

    def _corners(self, place: float) -> Iterable[int]:
        index = min(int(place), SAMPLES - 1)
        seen = self._seen[index]
        seen += (self._seen[index + 1] - seen) * (place - index)
        reach = min(index, SAMPLES - index, SAMPLES // 8)
        before, here, after = (self._light[index + i] for i in (-reach, 0, reach))
        bend = before + after - 2 * here
        if abs(bend) < 1e-9 and reach:
            return [self._duty(seen, self._effort.ends)]
        shifts = (shift if bend >= 0 else -shift for shift in self._effort.corners)
        return dict.fromkeys(self._duty(seen, shift) for shift in shifts)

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


# `count` is at most `_FREE_CODES`, which bounds this at 3,876 sets.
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
