"""The `driver.player` of release 0.1, which both decided and drew, on today's parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..driver.chips import Chip
from ..driver.light.track import Loop, Plan, Show
from ..driver.play import player
from ..driver.play.programs import Playback, playbacks
from ..driver.show.display import Display
from ..driver.show.pattern import Effect
from ..driver.show.stack import Moment
from ..driver.show.state import Command, State

__all__ = ["Playback", "Player", "Slot"]


@dataclass(frozen=True, slots=True)
class Slot:
    """A module's state, and the shows that pass before it. See `Stack`."""

    state: State
    loop: Loop
    fade: Show | None = None
    interlude: tuple[Show, ...] = ()
    interlude_effect: Effect | None = None

    def show(self, now: float) -> Show:
        """Return what plays at a time."""
        return Plan(self.loop, tuple(filter(None, (*self.interlude, self.fade)))).at(
            now
        )


class Player:
    """Turns commands into shows, and draws them. See `Display` and `Player`."""

    def __init__(self, chip: Chip, states: Sequence[State], now: float) -> None:
        """Begin from the given states."""
        self._chip, self._player = chip, player.Player(chip)
        self._display = Display.of_states(states, now)
        self.spotlight: int | None = None
        self.resting = False

    @property
    def states(self) -> list[State]:
        """Return each module's state."""
        return self._display.states

    @property
    def slots(self) -> list[Slot]:
        """Return each module's state and shows."""
        return [
            Slot(
                s.own.state,
                s.own.loop,
                s.own.fade,
                tuple(filter(None, (s.flash.lead, s.flash.loop))) if s.flash else (),
                s.flash.effect if s.flash else None,
            )
            for s in self._display.stacks
        ]

    def redraw(self) -> None:
        """Draw every module afresh at the next render."""
        self._player.redraw()

    def apply(self, commands: Sequence[Command], asked: float, now: float) -> None:
        """Take commands."""
        moment = Moment(asked, now, self._player.engine_light)
        self._display = self._display.after(commands, moment)

    def replace_effect(self, old: Effect, new: Effect, now: float) -> None:
        """Play another effect wherever one is playing."""
        self._display = self._display.with_effect_replaced(old, new, now)

    def playback(self, index: int) -> Playback:
        """Tell how a module's latest pattern is played."""
        if flash := self._display.stacks[index].flash:
            return Playback(False, "counted", flash.loop.track.period)
        return playbacks(self._chip.engine, self._display.plans)[index]

    def render(self, now: float, *, frame: bool) -> float:
        """Draw what has changed, and for a frame what moves. Return the next due."""
        display = self._display.resting(now) if self.resting else self._display
        place = self._chip.board.place_of(self.spotlight)
        self._player.follow(replace(display, spotlight=place).plans)
        return self._player.render(now, frame=frame)
