"""One module's layers: its own light, an indicator over it, and a flash on top."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

from ..light.color import Shade
from ..light.track import EPSILON, Fade, Loop, Plan, Show, still
from .layer import Layer
from .pattern import STEADY, Effect
from .state import Command, State


class Moment(NamedTuple):
    """When a command was given, and when it is carried out."""

    # Patterns start as of this, so that they are in step across chips.
    asked: float
    now: float
    # Returns a module's present light if the chip's engine plays that loop, or None.
    engine_light: Callable[[int, Loop], Shade | None] = lambda index, loop: None


class Flash(NamedTuple):
    """A pattern that plays a number of times, over everything else."""

    effect: Effect
    loop: Loop
    # The first time round, the first step fades from the light before it.
    lead: Fade | None = None


@dataclass(frozen=True)
class Stack:
    """All that module `index` of `count` has to show."""

    index: int
    count: int
    own: Layer
    # The top indicator's layer, and its key.
    indicator: Layer | None = None
    indicator_key: str | None = None
    flash: Flash | None = None
    # When the layer that shows last came out from under an indicator.
    uncovered: float = -inf
    # Who last changed its own state.
    cause: object = None

    @cached_property
    def plan(self) -> Plan:
        """Return what the module shows from now on."""
        top = self.indicator or self.own
        over = (self.flash.lead, self.flash.loop) if self.flash else ()
        passing: list[Show] = [show for show in (*over, top.fade) if show]
        loop, effect = top.loop, top.state.effect
        if not loop.track.moving:
            return Plan(loop, tuple(passing))
        seen, lap = max([self.uncovered, *(show.end for show in passing)]), None
        if seen > loop.start + EPSILON:
            laps = ceil((seen - loop.start - EPSILON) / loop.track.period)
            lap = replace(loop, end=loop.start + laps * loop.track.period)
        group = (effect, top.state.speed)
        return Plan(loop, tuple(passing), lap, group, inseparable=bool(effect.across))

    def resting_plan(self, now: float) -> Plan:
        """Return a plan that needs no frames: a frozen fade, or else the loop."""
        top = self.indicator or self.own
        if (show := top.at(now)) is not top.loop:
            return Plan(Loop(still(show.at(now)[0])))
        return replace(self.plan, passing=(), lap=None, unattended=top.steady)

    def changed(
        self,
        state: State,
        command: Command,
        start: float | None,
        moment: Moment,
        *,
        ends_flash: bool,
    ) -> Stack:
        """Return this stack with a new state. Its effect restarts at any `start`."""
        old, now = self.own, moment.now
        flash = self.flash
        if flash and (ends_flash or flash.loop.end <= now):
            flash = None
        same, source = state == old.state, None
        # Under an indicator, or a flash that goes on, only the layer itself fades.
        before = old.at(now) if self.indicator or flash else self.plan.at(now)
        if command.transition and not (same and self._is_own_loop(before)):
            source = moment.engine_light(self.index, old.loop)
            if source and start is None:
                # The engine will take over again at the end of the fade.
                start = now + command.transition
            source = source or before.at(now)[0]
        new = Layer.of(
            state, self.index, self.count, old.loop.start if start is None else start
        )
        own = old.becoming(new, command, source, now)
        return Stack(
            index=self.index,
            count=self.count,
            own=own,
            indicator=self.indicator,
            indicator_key=self.indicator_key,
            flash=flash,
            uncovered=self.uncovered
            if self.indicator or own.loop == old.loop
            else -inf,
            cause=self.cause if same else command.cause,
        )

    def flashed(self, command: Command, moment: Moment) -> Stack:
        """Return this stack with a flash of the command's effect, `repeat` times."""
        asked, now, engine_light = moment
        state = self.own.state.after(command, self.index, self.count)
        track = Layer.of(state, self.index, self.count, asked).loop.track
        loop = Loop(track, asked, asked + track.period * (command.repeat or 0))
        pattern, lead = state.effect.pattern(self.index, self.count), None
        if pattern.steps[0].fade and not pattern.delay:
            source = (
                engine_light(self.index, self.plan.loop) or self.plan.at(now).at(now)[0]
            )
            first = track.spans[0]
            lead = Fade(
                source, Loop(still(first.target)), asked, asked + first.duration
            )
        return replace(self, flash=Flash(state.effect, loop, lead))

    def covered(self, layer: Layer | None, key: str | None, now: float) -> Stack:
        """Return this stack with another top indicator, or with None without one."""
        if (layer, key) == (self.indicator, self.indicator_key):
            return self
        uncovered = -inf if key == self.indicator_key else now
        return replace(self, indicator=layer, indicator_key=key, uncovered=uncovered)

    def with_effect_replaced(
        self, old: Effect, new: Effect, now: float, cause: object
    ) -> Stack:
        """Play another effect if the module's own light or its flash plays one."""
        stack = self
        if self.own.state.effect == old:
            state = replace(self.own.state, effect=new)
            command = Command(self.index, effect=new, cause=cause)
            stack = self.changed(
                state, command, now, Moment(now, now), ends_flash=False
            )
        if self.flash and self.flash.effect == old and new is STEADY:
            stack = replace(stack, flash=None)
        return stack

    def _is_own_loop(self, show: Show) -> bool:
        return isinstance(show, Loop) and show.track is self.own.loop.track
