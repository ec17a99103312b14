"""The one pattern type, which both the host and the engine play."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakValueDictionary

from ..light.cache import SizedCache
from ..light.color import Color, fit_color, shade_of
from ..light.track import Span, Track

# The name of a pattern that was played without being saved.
CUSTOM = "custom"


class Step(NamedTuple):
    """Fade to a colour and brightness, then hold them. Times are in seconds."""

    fade: float = 0
    hold: float = 0
    # 255 is the light's own brightness.
    brightness: int = 255
    # None is the light's own colour.
    color: Color | None = None


class Pattern(NamedTuple):
    """Steps in a loop: the first fades from the last."""

    steps: tuple[Step, ...]
    # How far the loop lags behind its start, in seconds.
    delay: float = 0

    @property
    def period(self) -> float:
        """Return the length of the loop at speed 1."""
        return sum(step.fade + step.hold for step in self.steps)


@dataclass(frozen=True)
class Effect:
    """A named pattern, or for an effect across modules a pattern for each."""

    name: str
    steps: tuple[Step, ...] = ()
    # Given a module's position and the number of modules, its part in the effect.
    across: Callable[[int, int], Pattern] | None = None

    def pattern(self, index: int, count: int) -> Pattern:
        """Return the pattern for module `index` of `count`."""
        return self.across(index, count) if self.across else Pattern(self.steps)

    def suits(self, count: int) -> bool:
        """Tell whether a chip with that many modules can play this."""
        return count > 1 or not self.across

    @property
    def takes_color(self) -> bool:
        """Tell whether the light's own colour shows in this effect."""
        lit = [step for step in self.pattern(0, 2).steps if step.brightness]
        return any(step.color is None for step in lit)


STEADY = Effect("off", (Step(hold=1),))


# Tracks are compared by identity, so one that is in use must be found again even after
# it has left the cache.
_IN_USE: WeakValueDictionary[Hashable, Track] = WeakValueDictionary()
_RECENT: SizedCache[Track] = SizedCache(limit=500_000)
# The bytes that a step takes in memory.
_STEP_SIZE = 200


def build_track(pattern: Pattern, color: Color, brightness: int, speed: float) -> Track:
    """Return a pattern as a given light shows it. Equal lights share the track."""
    key = pattern, color, brightness, speed
    return _RECENT.get(
        key,
        lambda: _IN_USE.get(key) or _IN_USE.setdefault(key, _new_track(*key)),
        size=lambda track: track.size + _STEP_SIZE * len(pattern.steps),
    )


def _new_track(pattern: Pattern, color: Color, brightness: int, speed: float) -> Track:
    shades = [
        shade_of(
            color if step.color is None else fit_color(step.color, len(color)),
            brightness * step.brightness / 255,
        )
        for step in pattern.steps
    ]
    spans, start = [], 0.0
    for index, step in enumerate(pattern.steps):
        shade = shades[index]
        for duration, source in ((step.fade, shades[index - 1]), (step.hold, shade)):
            if duration:
                spans.append(Span(start, duration / speed, source, shade))
                start += duration / speed
    return Track(spans, pattern.delay / speed)
