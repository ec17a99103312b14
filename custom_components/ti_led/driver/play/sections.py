"""Split a loop whose steps cannot all share one set of held currents.

Held currents suit a loop's brightest step. A much dimmer step then gets so few steps of
PWM that it loses its colour. Each section plays as a show of its own, and so has its
own currents.
"""

from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate, groupby
from math import floor
from weakref import WeakKeyDictionary

from ..chips import Chip
from ..chips.hold import Hold
from ..light.track import EPSILON, Blend, Fade, Loop, Span, Track
from .parts import QUICK, is_quick

# New currents for a whole LP5860 take about 60 ms at 100 kHz. A step shorter than this,
# in seconds, is not worth that.
SHORTEST_SECTION = 0.5
# The change in a channel's share of the light that is worth new currents.
TINT_ERROR = 0.03


class Sections:
    """The sections of one chip's loops. They are kept as long as their track is."""

    def __init__(self, chip: Chip) -> None:
        """Begin with none."""
        self._chip = chip
        self._known: WeakKeyDictionary[Track, list[Loop]] = WeakKeyDictionary()

    def at(self, loop: Loop, now: float) -> Loop:
        """Return the section that plays at a time, or the loop if it needs no split."""
        track = loop.track
        if not is_quick(loop):
            return loop
        if (sections := self._known.get(track)) is None:
            sections = self._known[track] = self._place(track)
        if not sections:
            return loop
        zero = loop.start + track.delay
        laps = floor((now + EPSILON - zero - sections[0].start) / track.period)
        zero += laps * track.period
        found = bisect_right(sections, now + EPSILON - zero, key=lambda s: s.start)
        section = sections[max(0, found - 1)]
        end = min(loop.end, zero + section.end)
        return Loop(section.track, zero + section.start, end)

    def narrow(self, transition: Fade | Blend, now: float) -> Fade | Blend:
        """Replace a transition's loop with one section, if it stays within that.

        Its currents then need not suit a brighter step that it never shows.
        """

        def section(loop: Loop) -> Loop:
            found = self.at(loop, now)
            return found if transition.end <= found.end + EPSILON else loop

        def fade(whole: Fade) -> Fade:
            return replace(whole, target=section(whole.target))

        if isinstance(transition, Fade):
            return fade(transition)
        brightness, color = (
            fade(part) if isinstance(part, Fade) else section(part)
            for part in (transition.brightness, transition.color)
        )
        return Blend(brightness, color, transition.end)

    def _place(self, track: Track) -> list[Loop]:
        """Return a track's sections, timed from its start, or none if it is whole."""
        apart = self._needs_own_currents(track)
        if not any(apart):
            return []
        # Begin at a boundary, since a section may run over the end of the loop.
        first = next((i for i, own in enumerate(apart) if own != apart[i - 1]), 0)
        parts = self._split(_joined(track.spans[first:] + track.spans[:first]))
        tracks = [piece for part in parts for piece in _with_quick_end(part)]
        start = track.spans[first].start
        starts = accumulate((part.period for part in tracks), initial=start)
        return [
            Loop(part, at, at + part.period)
            for part, at in zip(tracks, starts, strict=False)
        ]

    def _split(self, track: Track) -> list[Track]:
        """Split a track, and each of its parts in turn, until no step is spoilt."""
        apart = self._needs_own_currents(track)
        if len(apart) == 1 or not any(apart):
            return [track]
        if all(apart):
            return [_joined([span]) for span in track.spans]
        runs = groupby(zip(apart, track.spans, strict=True), key=lambda pair: pair[0])
        tracks = [_joined([span for _, span in run]) for _, run in runs]
        return [part for own in tracks for part in self._split(own)]

    def _needs_own_currents(self, track: Track) -> list[bool]:
        """Tell for each span whether the track's held currents would spoil it."""
        loop = Loop(track)
        hold = self._chip.hold(loop) if is_quick(loop) else None
        return [hold is not None and _is_spoilt(span, hold) for span in track.spans]


def _is_spoilt(span: Span, hold: Hold) -> bool:
    if span.duration < SHORTEST_SECTION:
        return False
    # A slow fade stays long at every level, so no one set of currents suits it.
    return (
        _is_slow_fade(span) or hold.tint_error(span.brighter_end.light()) > TINT_ERROR
    )


def _is_slow_fade(span: Span) -> bool:
    return span.duration > QUICK and span.source != span.target


def _with_quick_end(track: Track) -> list[Track]:
    """Make the end of a closing slow fade a section of its own, at held currents.

    Trimmed frames can be so far apart that a brief step after them would be missed.
    """
    *others, last = track.spans
    if not _is_slow_fade(last):
        return [track]
    duration = last.duration - SHORTEST_SECTION
    shade = last.source.towards(last.target, duration / last.duration)
    return [
        _joined([*others, last._replace(duration=duration, target=shade)]),
        _joined([last._replace(duration=SHORTEST_SECTION, source=shade)]),
    ]


def _joined(spans: list[Span]) -> Track:
    """Return a track of these spans, one after the other from time 0."""
    starts = accumulate((span.duration for span in spans), initial=0.0)
    return Track([s._replace(start=at) for s, at in zip(spans, starts, strict=False)])
