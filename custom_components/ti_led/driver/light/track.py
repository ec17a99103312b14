"""Light as a function of time."""

from bisect import bisect_right
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

from .color import Light, Shade, ceiling_of

# Timers fire on an edge, give or take a rounding error.
EPSILON = 1e-6


class Span(NamedTuple):
    """A fade, or a hold if its ends are equal."""

    start: float
    duration: float
    source: Shade
    target: Shade

    @property
    def brighter_end(self) -> Shade:
        """Return the source or the target, whichever has the higher level."""
        return max(self.target, self.source, key=lambda shade: shade.level)


class Track:
    """A pattern with its colour, brightness and speed filled in."""

    def __init__(self, spans: list[Span], delay: float = 0) -> None:
        """Join spans into a loop."""
        self.spans = spans
        self.delay = delay
        self.period = spans[-1].start + spans[-1].duration
        shades = {shade for span in spans for shade in (span.source, span.target)}
        self.moving = len(shades) > 1
        self.fades = any(span.source != span.target for span in spans)
        self.ceiling = ceiling_of(shade.light() for shade in shades)
        self._starts = [span.start for span in spans]

    @property
    def size(self) -> int:
        """Return roughly the bytes that it takes in memory."""
        return 1500 + 300 * len(self.spans)

    @cached_property
    def shape(self) -> Hashable:
        """Return what is equal for tracks that differ only in their delay."""
        return frozenset(self.spans)  # Unlike a tuple, this keeps its hash.

    def locate(self, elapsed: float) -> tuple[Span, float]:
        """Return the span that plays at a time, and how long it has played."""
        phase = (elapsed - self.delay + EPSILON) % self.period
        span = self.spans[bisect_right(self._starts, phase) - 1]
        return span, max(0, phase - span.start - EPSILON)

    def at(self, elapsed: float) -> tuple[Shade, float]:
        """Return the shade at a time, and for how much longer it stays."""
        if not self.moving:
            return self.spans[0].target, inf
        span, played = self.locate(elapsed)
        if span.source == span.target:
            return span.target, span.duration - played
        return span.source.towards(span.target, played / span.duration), 0


# These are all of one size, so their count bounds their memory.
@lru_cache(maxsize=16)
def still(shade: Shade) -> Track:
    """Return a track that never changes."""
    return Track([Span(0, 1, shade, shade)])


@dataclass(frozen=True, slots=True)
class Loop:
    """A track, placed in time."""

    track: Track
    start: float = 0
    end: float = inf

    @property
    def ceiling(self) -> Light:
        """Return the most light that this gives."""
        return self.track.ceiling

    def at(self, now: float) -> tuple[Shade, float]:
        """Return the shade at a time, and when it next changes."""
        shade, stays = self.track.at(now - self.start)
        return shade, min(now + stays, self.end)


@dataclass(frozen=True, slots=True)
class Fade:
    """A fade from one shade into a loop, which may itself be moving."""

    source: Shade
    target: Loop
    start: float
    end: float

    @property
    def ceiling(self) -> Light:
        """Return the most light that this gives."""
        return ceiling_of((self.source.light(), self.target.ceiling))

    def at(self, now: float) -> tuple[Shade, float]:
        """Return the shade at a time, and when it next changes."""
        progress = min(1, max(0, now - self.start) / (self.end - self.start))
        return self.source.towards(self.target.at(now)[0], progress), now


@dataclass(frozen=True, slots=True)
class Blend:
    """The brightness of one show in the colour of another, while either fades."""

    brightness: Loop | Fade
    color: Loop | Fade
    end: float

    @property
    def ceiling(self) -> Light:
        """Return the most light that this gives."""
        return Light(self.brightness.ceiling.level, (1,) * len(self.color.ceiling.mix))

    def at(self, now: float) -> tuple[Shade, float]:
        """Return the shade at a time, and when it next changes."""
        return Shade(self.brightness.at(now)[0].level, self.color.at(now)[0].mix), now


type Show = Loop | Fade | Blend


@dataclass(frozen=True, slots=True)
class Plan:
    """What one module shows from now on: some passing shows, then an endless loop."""

    loop: Loop
    # The first of these that has not ended plays.
    passing: tuple[Show, ...] = ()
    # An engine can start a loop only at its beginning. So one that comes to light part
    # of the way round has this lap to finish first.
    lap: Loop | None = None
    # Loops of one group should stay in step, and must if they are inseparable.
    group: Hashable = None
    inseparable: bool = False
    # Where nobody will send frames: what to show if no engine takes the loop.
    unattended: Loop | None = None

    def at(self, now: float) -> Show:
        """Return what plays at a time."""
        for show in (*self.passing, self.lap):
            if show and now + EPSILON < show.end:
                return show
        return self.loop
