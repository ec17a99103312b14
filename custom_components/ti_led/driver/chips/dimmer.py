"""From light to what a chip takes: a current and a PWM duty."""

from bisect import bisect_left
from math import ceil

from ..light.color import Light


class Dimmer:
    """Splits light into a gain, which is coarse, and a PWM duty for each channel.

    The gain halves as the light falls. So the duty keeps its resolution, and most
    changes leave the gain alone.
    """

    def __init__(self, top: int, testable: float = 0) -> None:
        """Allow gains up to `top`. The fault tests need one above `testable`."""
        self.top = top
        gains = [top]
        while (gain := gains[-1]) > 1:
            # Linger on the last gain at which faults can be seen.
            lower = ceil(gain / 2)
            gains.append(ceil(gain / 4) if lower <= testable < gain else lower)
        self._gains = gains[::-1]

    def gain(self, level: float) -> int:
        """Return the lowest gain that reaches a level, or the top one for darkness."""
        if not level:
            return self.top
        return self._gains[bisect_left(self._gains, level * self.top - 1e-6)]

    def duties(self, light: Light, gain: int) -> list[int]:
        """Return each channel's PWM at a gain."""
        return quantise(light.mix, 255 * light.level * self.top / gain)


def quantise(mix: tuple[float, ...], scale: float) -> list[int]:
    """Scale a mix to whole steps. Light that is on never rounds to darkness."""
    steps = [round(value * scale) for value in mix]
    if scale and not any(steps) and (peak := max(mix)):
        return [int(value == peak) for value in mix]
    return steps
