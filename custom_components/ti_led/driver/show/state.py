"""What a module has been told to show, and the commands that change it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..light.color import Color, fit_color
from .pattern import CUSTOM, STEADY, Effect


class Report(NamedTuple):
    """What a lit module reports of its state, which is what a scene replays."""

    color: Color
    brightness: int
    effect: str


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
    # The state that a scene is bringing back, for what the other fields leave out.
    earlier: State | None = None
    # Who asked. It is handed back with each state that this changes.
    cause: object = field(default=None, compare=False)

    @property
    def is_bare(self) -> bool:
        """Tell whether it says "on", and nothing of the look."""
        look = (self.color, self.brightness, self.effect, self.level)
        return self.on and all(part is None for part in look)

    @property
    def report(self) -> Report | None:
        """Return the report that this command replays, if it looks like a scene's."""
        if self.effect and self.brightness and (self.speed, self.level) == (None, None):
            return Report(self.color or (255,), self.brightness, self.effect.name)
        return None


@dataclass(frozen=True, slots=True)
class State:
    """A module's lasting state. Fades and flashes are no part of it."""

    # A value for each channel.
    color: Color
    on: bool = False
    brightness: int = 255
    effect: Effect = STEADY
    speed: float = 1
    # How much of this module a gauge fills.
    fill: float = 1
    # The last unnamed pattern, for a scene to bring back.
    custom: Effect | None = None
    # The colour as it was given, where `color` is its split among four channels.
    rgb: Color | None = None

    @classmethod
    def initial(cls, width: int) -> State:
        """Return the state of a new module: off, and white when turned on."""
        return cls(fit_color((255, 255, 255), width))

    @property
    def shown_brightness(self) -> int:
        """Return the brightness that the module has when on."""
        return max(1, round(self.brightness * self.fill))

    @property
    def report(self) -> Report:
        """Return what the module reports when on."""
        return Report(self.rgb or self.color, self.shown_brightness, self.effect.name)

    def after(self, command: Command, index: int, count: int) -> State:
        """Return the state after a command, for module `index` of `count`."""
        width = len(self.color)
        color, rgb = self.color, self.rgb
        # Black is darkness, and no colour worth remembering.
        black = command.color is not None and not any(command.color)
        if command.color is not None and not black and width > 1:
            color = fit_color(command.color, width)
            rgb = command.color if len(command.color) < width else None
        brightness = command.brightness or self.brightness
        fill = 1.0
        if command.level is not None:
            fill = min(1, round(command.level * count - index, 6))

        effect = self._effect_after(command)
        black = black and effect.takes_color
        if not command.on or black or command.brightness == 0 or fill <= 0:
            return State(color, False, brightness, custom=self.custom, rgb=rgb)
        speed = command.speed or (self.speed if effect == self.effect else 1)
        if earlier := command.earlier:
            speed = earlier.speed
            if brightness == earlier.shown_brightness:
                brightness, fill = earlier.brightness, earlier.fill
        custom = effect if effect.name == CUSTOM else self.custom
        return State(color, True, brightness, effect, speed, fill, custom, rgb)

    def _effect_after(self, command: Command) -> Effect:
        """Return the effect after a command, which may end it without naming one.

        A command to one module ends its part in an effect across modules. A colour ends
        an effect that would not show that colour.
        """
        if command.effect is not None:
            return command.effect
        singled_out = self.effect.across and command.module is not None
        overruled = command.color is not None and not self.effect.takes_color
        return STEADY if singled_out or overruled else self.effect
