"""One layer of a module's light: a state placed in time, with any fades into it."""

from collections.abc import Container
from dataclasses import dataclass, replace
from math import inf

from ..light.color import Shade
from ..light.track import EPSILON, Blend, Fade, Loop, Show
from .pattern import STEADY, build_track
from .state import Command, State


@dataclass(frozen=True, slots=True)
class Layer:
    """A module's own light, or an indicator's."""

    state: State
    loop: Loop
    # These are the same fade, until a command changes only brightness or only colour.
    brightness_fade: Fade | None = None
    color_fade: Fade | None = None

    @classmethod
    def of(cls, state: State, index: int, count: int, start: float) -> Layer:
        """Return a state as module `index` of `count` shows it from a time on."""
        pattern = state.effect.pattern(index, count)
        brightness = state.shown_brightness if state.on else 0
        track = build_track(pattern, state.color, brightness, state.speed)
        return cls(state, Loop(track, start if track.moving else 0))

    @property
    def fade(self) -> Show | None:
        """Return both fades as one show."""
        brightness, color = self.brightness_fade, self.color_fade
        if brightness == color:
            return brightness
        end = max(fade.end for fade in (brightness, color) if fade)
        return Blend(brightness or self.loop, color or self.loop, end)

    @property
    def steady(self) -> Loop:
        """Return the light of this layer without its effect."""
        return Layer.of(replace(self.state, effect=STEADY), 0, 1, 0).loop

    @property
    def is_rising(self) -> bool:
        """Tell whether its brightness is fading up."""
        fade = self.brightness_fade
        return bool(fade and fade.source.level < self.loop.ceiling.shade().level)

    def at(self, now: float) -> Show:
        """Return what plays at a time."""
        fade = self.fade
        return fade if fade and now + EPSILON < fade.end else self.loop

    def without_fades(self, ending_by: float) -> Layer:
        """Return this layer without the fades that end by a time."""
        if not (self.brightness_fade or self.color_fade):
            return self
        brightness, color = (
            fade if fade and ending_by + EPSILON < fade.end else None
            for fade in (self.brightness_fade, self.color_fade)
        )
        return Layer(self.state, self.loop, brightness, color)

    def retimed(self, ends: Container[float], gained: float, now: float) -> Layer:
        """Move the fades that end at `ends` earlier by `gained` seconds."""
        layer = self.without_fades(now)
        brightness, color = (
            replace(fade, start=fade.start - gained, end=fade.end - gained)
            if fade and fade.end in ends
            else fade
            for fade in (layer.brightness_fade, layer.color_fade)
        )
        return Layer(self.state, self.loop, brightness, color)

    def becoming(
        self, new: Layer, command: Command, source: Shade | None, now: float
    ) -> Layer:
        """Return `new` with its fades, which start from `source` if there is one.

        A running fade continues if the command does not set what it fades. The
        exception is a bare "on", which ends a rising fade, since the user wants light
        now.
        """
        old = self.without_fades(now)
        if command.is_bare and old.is_rising:
            old = old.without_fades(inf)
        fresh = source and Fade(source, new.loop, now, now + command.transition)
        brightness = color = fresh
        stays_on = old.state.on and new.state.on
        same_level = command.level is not None and old.state == new.state
        if old.brightness_fade and (
            same_level
            or (stays_on and (command.brightness, command.level) == (None, None))
        ):
            brightness = replace(old.brightness_fade, target=new.loop)
            if fresh:
                # As bright as the target, or that would take the colour over at once.
                level = new.loop.ceiling.shade().level
                color = replace(fresh, source=fresh.source._replace(level=level))
        same_effect = old.state.effect == new.state.effect
        if old.color_fade and (
            same_level or (stays_on and same_effect and command.color is None)
        ):
            color = replace(old.color_fade, target=new.loop)
        return (
            Layer(new.state, new.loop, brightness, color)
            if brightness or color
            else new
        )
