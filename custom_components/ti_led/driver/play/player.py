"""What each module of a chip shows at each instant, and who plays it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from ..chips import Chip
from ..chips.engine.compiler import Program
from ..light.color import Light, Shade
from ..light.track import EPSILON, Fade, Loop, Show, Track, still
from ..show.pattern import STEADY, Effect, build_track
from ..show.state import Command, State, in_order

# The due time of a module whose show has changed.
_AT_ONCE = -inf


class Playback(NamedTuple):
    """Who plays a module's pattern, why, and how long one loop truly takes."""

    on_chip: bool
    reason: str
    period: float


@dataclass(frozen=True, slots=True)
class Slot:
    """A module's state, and the shows that pass before it. The first unended plays."""

    state: State
    loop: Loop
    fade: Fade | None = None
    # A flash or a counted pattern, with its fade in.
    interlude: tuple[Show, ...] = ()
    interlude_effect: Effect | None = None

    def show(self, now: float) -> Show:
        """Return what plays at a time."""
        for show in (*self.interlude, self.fade):
            if show and now + EPSILON < show.end:
                return show
        return self.loop


class Player:
    """Turns commands into shows, and draws the shows on a chip. Runs on the worker."""

    def __init__(self, chip: Chip, states: Sequence[State], now: float) -> None:
        """Begin from the given states."""
        self._chip = chip
        self._count = len(states)
        self.slots = [
            Slot(state, self._loop(state, index, now))
            for index, state in enumerate(states)
        ]
        # When set, this channel alone is lit, whatever the modules' states.
        self.spotlight: int | None = None
        # Whether to show only what will still look right with nobody sending frames.
        self.resting = False
        self._shows: list[Show | None] = [None] * self._count
        self._due = [_AT_ONCE] * self._count
        self._programs: dict[int, Program | str] | None = None
        self._on_engine: set[int] = set()
        self._restarted: set[int] = set()
        # The ceiling of the show that all modules share, while they do.
        self._shared: Light | None = None

    @property
    def states(self) -> list[State]:
        """Return each module's state."""
        return [slot.state for slot in self.slots]

    def redraw(self) -> None:
        """Draw every module afresh at the next render."""
        self._due = [_AT_ONCE] * self._count
        self._shows = [None] * self._count
        self._programs = None

    def apply(self, commands: Sequence[Command], asked: float, now: float) -> None:
        """Take commands. Patterns start as of `asked`, to be in step across chips."""
        if len(commands) > 1:
            commands = in_order(commands, self.states)
        for command in commands:
            indices: Sequence[int] = range(self._count)
            if command.module is not None:
                indices = [command.module]
            # Modules that join an effect together begin it together.
            restart = command.restart or any(
                command.effect not in (None, self.slots[index].state.effect)
                for index in indices
            )
            for index in indices:
                if command.repeat:
                    slot = self._interrupted(index, command, asked, now)
                else:
                    slot = self._changed(index, command, asked, now, restart=restart)
                self._place(index, slot)
                if command.restart:
                    self._restarted.add(index)

    def replace_effect(self, old: Effect, new: Effect, now: float) -> None:
        """Play another effect wherever one is playing."""
        for index, slot in enumerate(self.slots):
            if slot.state.effect == old:
                state = replace(slot.state, effect=new)
                self._place(index, Slot(state, self._loop(state, index, now)))
            elif slot.interlude_effect == old and new is STEADY:
                self._place(index, replace(slot, interlude=()))

    def playback(self, index: int) -> Playback:
        """Tell how a module's latest pattern is played."""
        slot = self.slots[index]
        if slot.interlude and isinstance(counted := slot.interlude[-1], Loop):
            return Playback(False, "counted", counted.track.period)
        program = self._compiled().get(index, "steady")
        if isinstance(program, str):
            return Playback(False, program, slot.loop.track.period)
        return Playback(True, "fits", program.period)

    def render(self, now: float, *, frame: bool) -> float:
        """Draw what has changed, and for a frame what moves. Return the next due."""
        limit = now + EPSILON if frame else _AT_ONCE
        if indices := [i for i, due in enumerate(self._due) if due <= limit]:
            shows = {index: self._show(index, now) for index in indices}
            if any(show is not self._shows[i] for i, show in shows.items()):
                indices = self._recast(shows)
            if self._shared and (show := self._shows[0]):
                shade, due = show.at(now)
                self._chip.draw_together(shade.light(), self._shared)
                self._due = [due] * self._count
            else:
                for index in indices:
                    self._draw(index, now)
        if self._restarted & self._on_engine:
            assert self._chip.engine
            self._chip.engine.restart()
        self._restarted.clear()
        return min(self._due)

    def _recast(self, shows: dict[int, Show]) -> list[int]:
        """Take up new shows, and return the modules that need drawing."""
        for index, show in shows.items():
            self._shows[index] = show
        was_shared, self._shared = self._shared, None
        first = self._shows[0]
        if (
            first
            and self._count > 1
            and (isinstance(first, Fade) or first.track.moving)
            and all(show == first for show in self._shows)
            and not self._program(0)
        ):
            self._shared = first.ceiling
            self._on_engine.clear()
        elif was_shared:
            self._chip.draw_apart()
            return list(range(self._count))
        return list(shows)

    def _draw(self, index: int, now: float) -> None:
        show = self._shows[index]
        assert show is not None
        if program := self._program(index):
            assert self._chip.engine
            self._chip.engine.play(index, self.slots[index].loop.track, program)
            self._on_engine.add(index)
            self._due[index] = inf
        else:
            shade, self._due[index] = show.at(now)
            self._chip.draw(index, shade.light())
            self._on_engine.discard(index)

    def _show(self, index: int, now: float) -> Show:
        slot = self.slots[index]
        if self.spotlight is not None:
            channels = self._chip.board.modules[index].channels
            color = tuple(255 * (channel == self.spotlight) for channel in channels)
            return self._loop(State(color, on=True), index, now)
        if not self.resting:
            return slot.show(now)
        if isinstance(self._compiled().get(index), Program):
            return slot.loop
        return self._loop(replace(slot.state, effect=STEADY), index, now)

    def _program(self, index: int) -> Program | None:
        """Return the engine's program, if the module's show is one that it plays."""
        loop = self.slots[index].loop
        if self._shows[index] is not loop or not loop.track.moving:
            return None
        program = self._compiled().get(index)
        return program if isinstance(program, Program) else None

    def _compiled(self) -> dict[int, Program | str]:
        """Compile modules with the same effect together, so that they stay in step."""
        if self._programs is None:
            self._programs = {}
            groups: dict[tuple[Effect, float], dict[int, Track]] = {}
            for index, slot in enumerate(self.slots):
                if slot.loop.track.moving:
                    key = (slot.state.effect, slot.state.speed)
                    groups.setdefault(key, {})[index] = slot.loop.track
            for (effect, _), tracks in groups.items():
                self._programs |= self._compile(tracks, or_apart=not effect.across)
        return self._programs

    def _compile(
        self, tracks: dict[int, Track], *, or_apart: bool
    ) -> dict[int, Program | str]:
        distinct = list(dict.fromkeys(tracks.values()))
        engine = self._chip.engine
        programs = engine.compile(distinct) if engine else "no_engine"
        if not isinstance(programs, str):
            return {i: programs[distinct.index(track)] for i, track in tracks.items()}
        if or_apart and len(distinct) > 1:
            return {
                index: self._compile({index: track}, or_apart=False)[index]
                for index, track in tracks.items()
            }
        return dict.fromkeys(tracks, programs)

    def _place(self, index: int, slot: Slot) -> None:
        old, self.slots[index] = self.slots[index], slot
        self._due[index] = _AT_ONCE
        if old.loop.track is not slot.loop.track and (
            old.loop.track.moving or slot.loop.track.moving
        ):
            # The others with this effect may now compile differently.
            self._programs = None
            for other, peer in enumerate(self.slots):
                if peer.state.effect in (old.state.effect, slot.state.effect):
                    self._due[other], self._shows[other] = _AT_ONCE, None

    def _changed(
        self, index: int, command: Command, asked: float, now: float, *, restart: bool
    ) -> Slot:
        old = self.slots[index]
        state = old.state.after(command, index, self._count)
        start = asked + command.transition
        if not restart and (state.effect, state.speed) == (
            old.state.effect,
            old.state.speed,
        ):
            # With a fade, the engine will take over at the start of its loop.
            on_engine = index in self._on_engine and state != old.state
            start = start if on_engine and command.transition else old.loop.start
        elif state.effect.across and command.module is not None:
            start = next(
                (s.loop.start for s in self.slots if s.state.effect == state.effect),
                start,
            )
        loop = self._loop(state, index, start)
        if not command.transition or (state == old.state and old.show(now) is old.loop):
            return Slot(state, loop)
        source = self._shade(index, now)
        return Slot(state, loop, Fade(source, loop, now, now + command.transition))

    def _interrupted(
        self, index: int, command: Command, asked: float, now: float
    ) -> Slot:
        slot = self.slots[index]
        state = slot.state.after(command, index, self._count)
        loop = self._loop(state, index, asked)
        end = asked + loop.track.period * (command.repeat or 0)
        interlude: tuple[Show, ...] = (Loop(loop.track, asked, end),)
        pattern = state.effect.pattern(index, self._count)
        if pattern.steps[0].fade and not pattern.delay:
            # The first time round, the first step fades from the present light.
            first = loop.track.spans[0]
            target = Loop(still(first.target))
            lead = Fade(self._shade(index, now), target, asked, asked + first.duration)
            interlude = (lead, *interlude)
        return replace(slot, interlude=interlude, interlude_effect=state.effect)

    def _loop(self, state: State, index: int, start: float) -> Loop:
        pattern = state.effect.pattern(index, self._count)
        brightness = state.shown_brightness if state.on else 0
        track = build_track(pattern, state.color, brightness, state.speed)
        return Loop(track, start if track.moving else 0)

    def _shade(self, index: int, now: float) -> Shade:
        """Return the light of this instant. Only the chip knows where its engine is."""
        if index in self._on_engine and self._chip.engine:
            return self._chip.engine.light(index).shade()
        return self.slots[index].show(now).at(now)[0]
