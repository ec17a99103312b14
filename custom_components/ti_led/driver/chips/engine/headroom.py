"""The currents at which the engine plays a track, since it moves only the PWM."""

from ...light.track import Track
from ..dimmer import CurrentDimmer, balanced
from ..hold import HAND_OVER, STRONGEST_STEPS, WEAK_STEPS, Hold, ceilings
from .compiler import Program, Voice
from .fitting import Ramp

__all__ = ["HAND_OVER", "STRONGEST_STEPS", "WEAK_STEPS", "Headroom"]


class Headroom:
    """How much current and PWM each channel of a module has for a track."""

    def __init__(
        self, track: Track, dimmer: CurrentDimmer, white_balance: tuple[float, ...]
    ) -> None:
        """Keep as near the full current as leaves enough steps."""
        self._track = track
        # The host hands over at the start of the loop.
        level, mix = track.at(0)[0].light()
        # Each channel's settings for the most light that the track asks of it.
        self.ceilings = ceilings(
            dimmer,
            balanced(track.ceiling, white_balance),
            hand_over=level * max(mix),
            fades=track.fades,
        )
        self._duties = [duty for _, duty in self.ceilings]
        # Channels that are fitted one by one each stray in their own way, which shows
        # as a tint. So in a track of one colour, all follow the strongest.
        colors = {span.target.mix for span in track.spans if span.target.level}
        self._lead = None
        if len(colors) == 1 and any(self._duties):
            self._lead = self._duties.index(max(self._duties))

    @property
    def spoils_long_step(self) -> bool:
        """Tell whether a long step is too dim to keep its colour at these currents."""
        hold = Hold.at_ceiling(self._track.ceiling, self.ceilings)
        return hold.spoils_long_step(self._track)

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
