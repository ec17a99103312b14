"""One LED's share of the LP581x animation engine."""

from collections.abc import Sequence
from math import inf

TYPICAL_TIMES = (
    *(0.0, 0.09, 0.18, 0.36, 0.54, 0.80, 1.07, 1.52),
    *(2.06, 2.50, 3.04, 4.02, 5.01, 5.99, 7.06, 8.05),
)


class Animation:
    """A 26-byte pattern block, as PWM over time.

    A count of N plays N + 1 times, pauses repeat with the loop, and the LED is dark
    once a finite pattern ends.
    """

    def __init__(self, block: bytes, times: Sequence[float]) -> None:
        """Decode a block, given the length of each time code on this chip."""
        units = [block[start : start + 8] for start in (2, 10, 18)]
        units = units[: min(3, (block[1] >> 4 & 3) + 1)]
        # Each ramp is (seconds, from, to).
        self.ramps = [(times[block[0] >> 4], units[0][0], units[0][0])]
        self._lead: list[tuple[float, int, int]] = []
        self._plays = inf if block[1] & 15 == 15 else (block[1] & 15) + 1
        for unit in units:
            codes = (unit[5] & 15, unit[5] >> 4, unit[6] & 15, unit[6] >> 4)
            ramps = [
                (times[code], unit[i], unit[i + 1]) for i, code in enumerate(codes)
            ]
            if unit[7] & 3 == 3:
                self._lead, self.ramps, self._plays = self.ramps, ramps, inf
                break
            self.ramps += ramps * ((unit[7] & 3) + 1)
        else:
            self.ramps.append((times[block[0] & 15], units[-1][4], units[-1][4]))
        self._lead_time = sum(seconds for seconds, _, _ in self._lead)
        self.period = sum(seconds for seconds, _, _ in self.ramps)

    def pwm(self, elapsed: float) -> int:
        """Return the PWM at a time after the start command."""
        ramps = self._lead
        if elapsed >= self._lead_time:
            ramps, elapsed = self.ramps, elapsed - self._lead_time
            if not self.period or elapsed >= self.period * self._plays:
                return 0
            elapsed %= self.period
        for seconds, first, last in ramps:
            if elapsed < seconds:
                return round(first + (last - first) * elapsed / seconds)
            elapsed -= seconds
        return ramps[-1][2]

    def highest(self, since: float, until: float) -> int:
        """Return about the highest PWM between two times."""
        since = max(since, until - self.period)
        samples = int((until - since) / 0.045)
        return max(self.pwm(until - 0.045 * i) for i in range(samples + 1))
