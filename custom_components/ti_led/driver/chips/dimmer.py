"""From light to what a chip takes: a gain, and a PWM duty for each channel.

An LED's light follows its duty, but not its current, and each colour bends
differently. So where the gain is a current, PWM does the dimming, and the current
only trims between two steps of it.
"""

from math import ceil
from typing import NamedTuple

from ..light.color import Light

FULL_DUTY = 255
# From this duty up, PWM alone has a step for every brightness.
FINE_DUTY = 64
# Weak channels are trimmed the most, and most LEDs then give more light per mA. So
# they aim low, by up to this power of the trim, which costs other LEDs little tint.
_HEDGE = 0.1


class Drive(NamedTuple):
    """One channel's settings. Their product is its light."""

    gain: int
    duty: int


class CurrentDimmer:
    """Dims channels that each have a current, with codes from `least` to `top`."""

    def __init__(self, top: int, least: int) -> None:
        """Take `top` as full light."""
        self.top = top
        self.least = least

    def drives(self, light: Light) -> list[Drive]:
        """Return each channel's settings. None falls as the light's level rises."""
        wanted = [FULL_DUTY * light.level * value for value in light.mix]
        peak = max(wanted)
        if not 0 < peak < FINE_DUTY:
            return [Drive(self.top, round(duty)) for duty in wanted]
        drives = []
        for duty in wanted:
            above = max(1, ceil(duty))
            aim = max(_hedged(duty, above, peak), above - 1)
            # A weak channel must not pass what it will round to, once trimming ends.
            drive = self._trim(min(aim, round(FINE_DUTY * duty / peak)))
            # Light that is on never rounds to darkness.
            lost = duty == peak and not drive.duty
            drives.append(Drive(self.least, 1) if lost else drive)
        return drives

    def spread(self, light: Light, most: int, fewest: int) -> list[Drive]:
        """Return settings for a light in more steps of PWM, at lower currents.

        The strongest channel gets about `most` steps, and none under `fewest`.
        """
        wanted = [FULL_DUTY * light.level * value for value in light.mix]
        peak, top = max(wanted), self.top
        drives = []
        for duty in wanted:
            if not 0 < duty < FINE_DUTY:
                drives.append(Drive(top, round(duty)))
                continue
            steps = max(ceil(duty / peak * most), fewest)
            product = top * _hedged(duty, steps, peak)
            gain = min(top, max(self.least, round(product / steps)))
            drives.append(Drive(gain, max(int(duty == peak), round(product / gain))))
        return drives

    def _trim(self, duty: float) -> Drive:
        """Return the nearer to a fractional duty: the step above, trimmed, or below."""
        top, above = self.top, max(1, ceil(duty))
        gain = max(self.least, round(top * duty / above))
        if abs(gain * above / top - duty) < duty - (above - 1):
            return Drive(gain, above)
        return Drive(top, above - 1)


def _hedged(duty: float, steps: int, peak: float) -> float:
    """Return the duty to aim for, on a channel that will take so many steps."""
    return duty * float((duty / steps) ** (_HEDGE * (1 - duty / peak)))


class Dimmer:
    """Dims channels that share a gain which is itself a PWM, and so keeps their tint.

    The gain halves as the light falls, so that the duties keep their resolution.
    """

    def __init__(self, top: int) -> None:
        """Allow gains up to `top`."""
        self.top = top

    def gain(self, level: float) -> int:
        """Return the top gain for a bright level, or the lowest that reaches it."""
        gain = self.top
        if 0 < level * FULL_DUTY < FINE_DUTY:
            while gain > 1 and ceil(gain / 2) >= level * self.top - 1e-6:
                gain = ceil(gain / 2)
        return gain

    def duties(self, light: Light, gain: int) -> list[int]:
        """Return each channel's PWM at a gain."""
        return quantise(light.mix, FULL_DUTY * light.level * self.top / gain)


def quantise(mix: tuple[float, ...], scale: float) -> list[int]:
    """Scale a mix to whole steps. Light that is on never rounds to darkness."""
    steps = [round(value * scale) for value in mix]
    if scale and not any(steps) and (peak := max(mix)):
        return [int(value == peak) for value in mix]
    return steps


def balanced(light: Light, white_balance: tuple[float, ...]) -> Light:
    """Return a light after white balance, which leaves a single LED alone."""
    if len(light.mix) == 1 or min(white_balance) == 1:
        return light
    pairs = zip(light.mix, white_balance, strict=False)
    return Light(light.level, tuple([value * factor for value, factor in pairs]))
