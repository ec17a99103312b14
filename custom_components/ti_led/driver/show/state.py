"""What a module has been told to show, and the commands that change it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..light.color import Color, fit_color
from .pattern import CUSTOM, STEADY, Effect


@dataclass(frozen=True, slots=True)
class Command:
    """A change to one module, or to all. What is None stays as it is."""

    module: int | None
    on: bool = True
    color: Color | None = None
    brightness: int | None = None
    effect: Effect | None = None
    speed: float | None = None
    transition: float = 0
    # Play the effect this many times, and then return to the state.
    repeat: int | None = None
    # Start the effect over, even if it is playing.
    restart: bool = False
    # Light this share of the modules, as a gauge.
    level: float | None = None


@dataclass(frozen=True, slots=True)
class State:
    """A module's lasting state. Fades and flashes are no part of it."""

    color: Color
    on: bool = False
    brightness: int = 255
    effect: Effect = STEADY
    speed: float = 1
    # How much of this module a gauge fills.
    fill: float = 1
    # The last unnamed pattern, for a scene to bring back.
    custom: Effect | None = None

    @classmethod
    def initial(cls, width: int) -> State:
        """Return the state of a new module: off, and white when turned on."""
        return cls(fit_color((255, 255, 255), width))

    @property
    def shown_brightness(self) -> int:
        """Return the brightness that the module has when on."""
        return max(1, round(self.brightness * self.fill))

    def after(self, command: Command, index: int, count: int) -> State:
        """Return the state after a command, for module `index` of `count`."""
        width = len(self.color)
        color = self.color
        # Black is darkness, and no colour worth remembering.
        black = command.color is not None and not any(command.color)
        if command.color is not None and not black and width > 1:
            color = fit_color(command.color, width)
        brightness = command.brightness or self.brightness
        fill = 1.0
        if command.level is not None:
            fill = min(1, round(command.level * count - index, 6))

        effect = self._effect_after(command)
        black = black and effect.takes_color
        if not command.on or black or command.brightness == 0 or fill <= 0:
            return State(color, False, brightness, custom=self.custom)
        speed = command.speed or (self.speed if effect == self.effect else 1)
        custom = effect if effect.name == CUSTOM else self.custom
        return State(color, True, brightness, effect, speed, fill, custom)

    def _effect_after(self, command: Command) -> Effect:
        if command.effect is not None:
            return command.effect
        singled_out = self.effect.across and command.module is not None
        overruled = command.color is not None and not self.effect.takes_color
        return STEADY if singled_out or overruled else self.effect


def summary(states: Sequence[State]) -> State:
    """Return the state of several modules together, as a light group reports it."""
    width = max(len(state.color) for state in states)
    if not (lit := [state for state in states if state.on]):
        return State.initial(width)
    colors = [fit_color(state.color, width) for state in lit if len(state.color) > 1]
    names = Counter([state.effect.name for state in lit])
    commonest = max(names, key=names.__getitem__)
    state = next(state for state in lit if state.effect.name == commonest)
    return replace(
        state,
        color=tuple(sum(values) // len(colors) for values in zip(*colors, strict=True))
        or State.initial(width).color,
        brightness=sum([state.shown_brightness for state in lit]) // len(lit),
        fill=1,
    )


def in_order(commands: Sequence[Command], states: Sequence[State]) -> list[Command]:
    """Order commands that came together: the whole chip's, then the modules' own.

    A scene holds the main light's summary beside its modules, and skips modules
    that are already right. Obeying the summary would spoil those, so it is dropped
    where the modules' own commands bring it about. A device as the target repeats
    the main light's command for each module, which would single them all out.
    """
    whole = [command for command in commands if command.module is None]
    own = [command for command in commands if command.module is not None]
    if not whole or not own:
        return whole or own
    states = list(states)
    for command in own:
        if (index := command.module) is not None and command.repeat is None:
            states[index] = states[index].after(command, index, len(states))
    whole = [command for command in whole if not _replays(command, summary(states))]
    return whole + [c for c in own if replace(c, module=None) not in whole]


def _replays(command: Command, state: State) -> bool:
    """Tell whether a command spells out all that a light reports, as a scene's does."""
    return (
        state.on
        and command.speed is None
        and (command.color or (255,)) == state.color
        and command.brightness == state.brightness
        and command.effect is not None
        and command.effect.name == state.effect.name
    )
