"""The currents at which the engine plays a track, since it moves only the PWM."""

from math import ceil

from ...light.color import lightness, luminance
from ...light.track import Track
from ..dimmer import FULL_DUTY, CurrentDimmer, balanced
from .compiler import Program, Voice
from .fitting import Ramp

# A dim pattern trades current for this many steps of PWM: on its strongest channel,
# and on the others if they must keep a tint through a fade.
STRONGEST_STEPS, WEAK_STEPS = 20, 7
# At a lower current, an LED's light per mA changes by far less than the current does.
# So a change of current that is worth this much lightness makes no jump to be seen.
HAND_OVER = 0.02


class Headroom:
    """How much current and PWM each channel of a module has for a track."""

    def __init__(
        self, track: Track, dimmer: CurrentDimmer, white_balance: tuple[float, ...]
    ) -> None:
        """Keep as near the full current as leaves enough steps."""
        self._track = track
        ceiling = balanced(track.ceiling, white_balance)
        needed = ceil(FULL_DUTY * ceiling.level * max(ceiling.mix))
        most = max(needed, STRONGEST_STEPS)
        # The host hands over at the start of the loop.
        level, mix = track.at(0)[0].light()
        if first := level * max(mix):
            ratio = luminance(lightness(first) + HAND_OVER) / first
            most = min(most, round(needed * ratio))
        fades = any(span.source != span.target for span in track.spans)
        # Each channel's settings for the most light that the track asks of it.
        self.ceilings = dimmer.spread(
            ceiling, most, min(most, WEAK_STEPS) if fades else 1
        )
        self._duties = [duty for _, duty in self.ceilings]
        # Channels that are fitted one by one each stray in their own way, which shows
        # as a tint. So in a track of one colour, all follow the strongest.
        colors = {span.target.mix for span in track.spans if span.target.level}
        self._lead = None
        if len(colors) == 1 and any(self._duties):
            self._lead = self._duties.index(max(self._duties))

    @property
    def voice(self) -> Voice:
        """Return what the compiler is to fit."""
        level, mix = self._track.ceiling
        scales = (
            duty / (level * value) if duty and self._lead in (None, channel) else 0
            for channel, (duty, value) in enumerate(zip(self._duties, mix, strict=True))
        )
        return Voice(self._track, tuple(scales))

    def completed(self, program: Program) -> Program:
        """Return the compiler's program, with ramps for the channels that follow."""
        if self._lead is None:
            return program
        shares = [duty / self._duties[self._lead] for duty in self._duties]
        ramps = (
            tuple(
                Ramp(round(start * share), round(end * share), code)
                for start, end, code in program.ramps[self._lead]
            )
            for share in shares
        )
        return program._replace(ramps=tuple(ramps))
