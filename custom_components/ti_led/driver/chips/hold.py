"""Currents that stay as they are while a light moves, so that only the PWM does.

The engine can do nothing else, and a node does the same. The host does it where the bus
is too slow to trim.
"""

from math import ceil, prod
from operator import mul
from typing import NamedTuple

from ..light.color import Light, lightness, luminance
from ..light.track import Loop, Show, Track
from .dimmer import FULL_DUTY, CurrentDimmer, Drive, balanced

# A dim pattern trades current for this many steps of PWM: on its strongest channel,
# and on the others if they must keep a tint through a fade.
STRONGEST_STEPS, WEAK_STEPS = 20, 7
# At a lower current, an LED's light per mA changes by far less than the current does.
# So a change of current that is worth this much lightness makes no jump to be seen.
HAND_OVER = 0.02
# On the host, a shallow effect gets so many steps within its own range, up to a limit.
RANGE_STEPS, MOST_STEPS = 17, 48
# A step longer than this, in seconds, must keep each channel's share of its light to
# within `LONG_STEP_TINT`. The host plays a pattern that cannot.
LONG_STEP, LONG_STEP_TINT = 5, 0.1


def ceilings(
    dimmer: CurrentDimmer,
    ceiling: Light,
    *,
    steps: int = STRONGEST_STEPS,
    hand_over: float = 0,
    fades: bool = True,
) -> list[Drive]:
    """Return the settings for a show's most light, near the full current.

    They have `steps` of PWM, if that makes no jump from steady light at `hand_over`.
    """
    needed = ceil(FULL_DUTY * ceiling.level * max(ceiling.mix))
    most = max(needed, steps)
    if hand_over:
        ratio = luminance(lightness(hand_over) + HAND_OVER) / hand_over
        most = min(most, round(needed * ratio))
    return dimmer.spread(ceiling, most, min(most, WEAK_STEPS) if fades else 1)


class Hold(NamedTuple):
    """Each channel's current for a show, and its PWM at the show's most light."""

    gains: bytes
    duties: bytes
    # The PWM for each unit of light.
    scales: tuple[float, ...]

    @classmethod
    def of(
        cls, show: Show, dimmer: CurrentDimmer, white_balance: tuple[float, ...]
    ) -> Hold:
        """Choose the currents for a show that the host plays."""
        level, mix = show.ceiling
        ceiling, peak = balanced(show.ceiling, white_balance), level * max(mix)
        if not isinstance(show, Loop):
            drives = ceilings(dimmer, ceiling, hand_over=peak)
        elif show.track.fades:
            lights = [span.target.light() for span in show.track.spans]
            depth = max(
                level * value - min(light.level * light.mix[at] for light in lights)
                for at, value in enumerate(mix)
            )
            steps = min(MOST_STEPS, ceil(RANGE_STEPS * peak / (depth or peak or 1)))
            drives = ceilings(dimmer, ceiling, steps=max(STRONGEST_STEPS, steps))
        else:
            # Each channel is as true as steady light in its own brightest step.
            lights = [span.target.light() for span in show.track.spans]
            steady = [dimmer.drives(balanced(light, white_balance)) for light in lights]
            drives = [max(own, key=prod) for own in zip(*steady, strict=True)]
        return cls.at_ceiling(show.ceiling, drives)

    @classmethod
    def at_ceiling(cls, ceiling: Light, drives: list[Drive]) -> Hold:
        """Hold the currents of the settings that give a show's most light."""
        level, mix = ceiling
        gains, duties = map(bytes, zip(*drives, strict=True))
        pairs = zip(duties, mix, strict=True)
        return cls(gains, duties, tuple(d and d / (level * v) for d, v in pairs))

    def settings(self, light: Light) -> bytes:
        """Return the gains, and then the duties for a light."""
        level, mix = light
        wanted = [level * v * s for v, s in zip(mix, self.scales, strict=True)]
        duties = list(map(min, map(round, wanted), self.duties, strict=True))
        if not any(duties) and (peak := max(wanted)):
            duties[wanted.index(peak)] = 1  # Light that is on never rounds to darkness.
        return self.gains + bytes(duties)

    def tint_error(self, light: Light) -> float:
        """Return how far whole steps of PWM move any channel's share of a light.

        It runs from 0 to 1, which is also the result if the light rounds to darkness.
        """
        level, mix = light
        duties = [level * v * s for v, s in zip(mix, self.scales, strict=True)]
        exact = list(map(mul, self.gains, duties, strict=True))
        rounded = list(map(mul, self.gains, map(round, duties), strict=True))
        if not any(rounded):
            return float(any(exact))
        pairs = zip(exact, rounded, strict=True)
        return float(max(abs(a / sum(exact) - b / sum(rounded)) for a, b in pairs))

    def spoils_long_step(self, track: Track) -> bool:
        """Tell whether a long step is too dim to keep its colour at these currents."""
        return any(
            self.tint_error(span.brighter_end.light()) > LONG_STEP_TINT
            for span in track.spans
            if span.duration > LONG_STEP
        )
