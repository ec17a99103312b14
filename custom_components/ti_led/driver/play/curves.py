"""A track as a node plays it: a table for each of a module's registers."""

from collections.abc import Callable, Hashable
from functools import partial
from math import ceil, inf
import re
from typing import NamedTuple
from weakref import WeakValueDictionary

from ..bus.loops import MOST_TICKS, TICK, Knot, pack_table
from ..chips import Chip
from ..chips.group import Route
from ..light.color import Light
from ..light.track import EPSILON, Loop, Span, Track

# A fade is worked out at every tick, but a slow one at only about this many points.
FADE_POINTS = 512
# Working out more points than this would hold up a command.
MOST_POINTS = 4096
# A table may be off by one step of PWM in so many. Lower values are exact.
TOLERANCE = 64
_RUNS = re.compile(rb"(.)\1*", re.DOTALL)


class Curves:
    """The settings all the way round a track, whatever its delay.

    Currents are held, as on the engine, so a fault test can still be believed.
    """

    def __init__(self, chip: Chip, index: int, track: Track) -> None:
        """Work them out for one module, and so for all of its kind."""
        self.period, self.hold = track.period, chip.hold(Loop(track))
        # Why a node cannot play the track, if it cannot.
        self.obstacle: str | None = None
        self._width, self._settings = len(chip.places[index]), b""
        self._tables: dict[tuple[int, bytes], bytes] = {}
        points = sum(len(_ticks(span)) for span in track.spans)
        if _tick_at(track.period) > MOST_TICKS or points > MOST_POINTS:
            self.obstacle = "too_long"
        elif self.hold and self.hold.spoils_long_step(track):
            self.obstacle = "dim_step"
        else:
            encode = self.hold.settings if self.hold else partial(chip.settings, index)
            self._settings = b"".join(_sample(span, encode) for span in track.spans)

    @property
    def micros(self) -> int:
        """Return the period as a node has it. Equal ones can share a loop."""
        return round(self.period * 1e6)

    def at(self, elapsed: float) -> bytes:
        """Return a module's settings, some seconds after the track began."""
        first = int((elapsed + EPSILON) % self.period / TICK) * self._width
        first = min(first, len(self._settings) - self._width)
        return self._settings[first : first + self._width]

    def motions(self, routes: list[Route], zero: float) -> dict[int, Motion]:
        """Return what the node does to each register, if the track begins at `zero`.

        Steady duties are among them, so that it can write the duties in bursts.
        """
        motions = {}
        for place, register, values in routes:
            if (table := self._tables.get(key := (place, values))) is None:
                column = self._settings[place :: self._width]
                table = self._tables[key] = pack_table(_fit(column, values))
            motion = Motion(self, table, place < self._width // 2, zero)
            if motion.moves or not motion.is_gain:
                motions[register] = motion
        return motions


class Motion(NamedTuple):
    """What a node does to one register."""

    curves: Curves
    table: bytes
    is_gain: bool
    # When the table begins, on our clock.
    zero: float

    @property
    def moves(self) -> bool:
        """Tell whether the table has more than one knot."""
        return int.from_bytes(self.table[:2]) > 1


class CurveCache:
    """One chip's curves. Each lasts as long as something uses it."""

    def __init__(self, chip: Chip) -> None:
        """Begin with none."""
        self._chip = chip
        self._known: WeakValueDictionary[Hashable, Curves] = WeakValueDictionary()

    def get(self, index: int, track: Track) -> Curves:
        """Return the curves of a track on a module."""
        key = self._chip.kind(index), track.shape
        if (curves := self._known.get(key)) is None:
            curves = self._known[key] = Curves(self._chip, index, track)
        return curves


def own_routes(chip: Chip, index: int) -> list[Route]:
    """Return the routes of a module's settings to its own registers."""
    return [Route(*pair) for pair in enumerate(chip.places[index])]


def _tick_at(seconds: float) -> int:
    return ceil((seconds - EPSILON) / TICK)


def _ticks(span: Span) -> range:
    """Return the ticks at which a span's light is worked out."""
    first, end = _tick_at(span.start), _tick_at(span.start + span.duration)
    points = 1 if span.source == span.target else FADE_POINTS
    return range(first, end, max(1, (end - first) // points))


def _sample(span: Span, encode: Callable[[Light], bytes]) -> bytes:
    """Return the settings at each tick of a span, one after the other."""
    ticks, rows = _ticks(span), []
    for tick in ticks:
        progress = max(0, tick * TICK - span.start) / span.duration
        light = span.source.towards(span.target, progress).light()
        rows.append(encode(light) * min(ticks.step, ticks.stop - tick))
    return b"".join(rows)


def _fit(column: bytes, values: bytes) -> list[Knot]:
    """Return few knots that follow a value for each tick, once that is translated."""
    # A line that is true at both ends of a run of equal values is true all along it.
    points = [
        (tick, column[tick])
        for first, end in (run.span() for run in _RUNS.finditer(column))
        for tick in sorted({first, (first + end) // 2, end - 1})
    ]
    knots, at = [], 0
    while at < len(points):
        tick, value = points[at]
        changes = (i for i in range(at, len(points)) if points[i][1] != value)
        held, ramped = next(changes, len(points)), _reach(points, at, values)
        knots.append(Knot(tick, values[value], holds=held >= ramped))
        at = max(held, ramped)
    return knots


def _reach(points: list[tuple[int, int]], at: int, values: bytes) -> int:
    """Return the last point to which a line from one passes near all between."""
    start, base = points[at][0], values[points[at][1]]
    reach, least, most = at, -inf, inf
    for index in range(at + 1, len(points)):
        tick, value = points[index]
        span, slack = tick - start, value // TOLERANCE
        if least <= (values[value] - base) / span <= most:
            reach = index
        # The node rounds, so anything nearer than a half gives the value itself.
        least = max(least, (values[value - slack] - 0.499 - base) / span)
        most = min(most, (values[min(255, value + slack)] + 0.499 - base) / span)
        if least > most:
            break
    return reach
