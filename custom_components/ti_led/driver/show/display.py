"""All that one chip should show. It never changes: each step gives a new one."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

from ..light.track import Plan
from .indicators import Indicators
from .layer import Layer
from .main_light import in_order
from .pattern import Effect
from .stack import Moment, Stack
from .state import Command, State

# A fade with less time to go than this is finished, and not left for a restart.
NEARLY_OVER = 3


@dataclass(frozen=True)
class Display:
    """A stack for each module, and the indicators that they share."""

    stacks: tuple[Stack, ...]
    indicators: Indicators = field(default_factory=Indicators)
    # While set, only one channel is lit: a module's index, and the channel's in it.
    spotlight: tuple[int, int] | None = None
    # When the host stopped sending frames, if it has.
    resting_since: float | None = None
    # Who last changed any module's state.
    cause: object = None
    # The `away` indicators, which cover the rest once frames stop. They are not stored.
    parting: Indicators | None = None
    # What some modules show in place of their stacks, while someone edits a look.
    preview: Mapping[int, Stack] = field(default_factory=dict)

    @classmethod
    def of(
        cls, layers: Sequence[Layer], indicators: Indicators | None = None
    ) -> Display:
        """Begin with each module's own layer."""
        stacks = tuple(Stack(i, len(layers), own) for i, own in enumerate(layers))
        return cls(stacks).under(indicators or Indicators(), -inf)

    @classmethod
    def of_states(cls, states: Sequence[State], now: float) -> Display:
        """Begin with each module's state."""
        return cls.of([Layer.of(s, i, len(states), now) for i, s in enumerate(states)])

    @cached_property
    def states(self) -> list[State]:
        """Return each module's own state."""
        return [stack.own.state for stack in self.stacks]

    @property
    def fade_ends(self) -> set[float]:
        """Return when each fade of a module's own light ends, or has ended."""
        return {
            fade.end
            for stack in self.stacks
            for fade in (stack.own.brightness_fade, stack.own.color_fade)
            if fade
        }

    @property
    def plans(self) -> list[Plan]:
        """Return what each module shows from now on."""
        if self.spotlight:
            return [self._spotlight_plan(stack) for stack in self.stacks]
        if self.resting_since is not None:
            stacks, now = self.stacks, self.resting_since
            if self.parting:
                over, covered = self.under(self.parting, now), self.parting.uppermost
                stacks = tuple(
                    over.stacks[s.index] if s.index in covered else s for s in stacks
                )
            return [stack.resting_plan(now) for stack in stacks]
        return [self.preview.get(stack.index, stack).plan for stack in self.stacks]

    def after(self, commands: Sequence[Command], moment: Moment) -> Display:
        """Return the display after commands that arrived together."""
        if len(commands) > 1:
            commands = in_order(commands, self.states)
        stacks, cause = list(self.stacks), self.cause
        for command in commands:
            if _apply(stacks, command, moment):
                cause = command.cause
        return replace(self, stacks=tuple(stacks), cause=cause)

    def under(self, indicators: Indicators, now: float) -> Display:
        """Return this display with its indicators replaced."""
        before = self.indicators
        as_bright = (before.scale, before.dimmers) == (
            indicators.scale,
            indicators.dimmers,
        )
        old = before.uppermost if as_bright else {}
        stacks = tuple(
            s
            if (top := indicators.uppermost.get(s.index)) and top is old.get(s.index)
            else s.covered(
                *indicators.top(s.index, s.count, len(s.own.state.color)), now
            )
            for s in self.stacks
        )
        return replace(self, stacks=stacks, indicators=indicators)

    def previewing(self, looks: Indicators) -> Display:
        """Return this display with its previews replaced by `looks`."""
        bare = Display.of([stack.own for stack in self.stacks], looks)
        return replace(self, preview={i: bare.stacks[i] for i in looks.uppermost})

    def with_effect_replaced(
        self, old: Effect, new: Effect, now: float, cause: object = None
    ) -> Display:
        """Return this display with one effect replaced wherever it is playing."""
        stacks = tuple(
            s.with_effect_replaced(old, new, now, cause) for s in self.stacks
        )
        indicators = self.indicators.with_effect_replaced(old, new)
        return replace(self, stacks=stacks, cause=cause).under(indicators, now)

    def retimed(self, ends: Container[float], gained: float, now: float) -> Display:
        """Move fades and indicators that end at `ends` earlier by `gained` seconds."""
        stacks = tuple(
            replace(stack, own=stack.own.retimed(ends, gained, now))
            for stack in self.stacks
        )
        indicators = self.indicators.retimed(ends, gained)
        return replace(self, stacks=stacks).under(indicators, now)

    def resting(self, now: float, nearly_over: float = NEARLY_OVER) -> Display:
        """Return this display as it is left when the host stops sending frames.

        A fade that ends within `nearly_over` seconds is finished. A longer one freezes.
        """
        stacks = tuple(
            replace(stack, own=stack.own.without_fades(now + nearly_over))
            for stack in self.stacks
        )
        return replace(self, stacks=stacks, resting_since=now)

    def _spotlight_plan(self, stack: Stack) -> Plan:
        places = range(len(stack.own.state.color))
        color = tuple(
            255 * ((stack.index, place) == self.spotlight) for place in places
        )
        return Plan(Layer.of(State(color, on=True), 0, 1, 0).loop)


def _apply(stacks: list[Stack], command: Command, moment: Moment) -> bool:
    """Carry out one command in place, and tell whether it changed any state."""
    count = len(stacks)
    targets = stacks.copy() if command.module is None else [stacks[command.module]]
    if command.repeat:
        for stack in targets:
            stacks[stack.index] = stack.flashed(command, moment)
        return False

    before = [stack.own.state for stack in targets]
    after = [s.own.state.after(command, s.index, count) for s in targets]
    changes = after != before
    # A gauge waits beneath a flash. Turning off ends one even on a light that is off,
    # since nothing else would.
    ends_flash = command.level is None and (
        changes or command.restart or not after[0].on
    )
    # Modules that join an effect together begin it together.
    restart = command.restart or any(
        command.effect not in (None, s.effect) for s in before
    )
    for stack, old, new in zip(targets, before, after, strict=True):
        start = None
        if restart or (new.effect, new.speed) != (old.effect, old.speed):
            start = (
                moment.now + command.transition if command.transition else moment.asked
            )
            if new.effect.across and command.module is not None:
                peers = (s.own for s in stacks if s.own.state.effect == new.effect)
                start = next((peer.loop.start for peer in peers), start)
        stacks[stack.index] = stack.changed(
            new, command, start, moment, ends_flash=ends_flash
        )
    return changes
