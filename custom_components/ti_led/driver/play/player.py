"""Draw the modules' plans on a chip, through its engine, its node or frames."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf

from ..chips import Chip
from ..chips.engine import Program
from ..light.color import Shade
from ..light.track import EPSILON, Loop, Plan, Show
from .casting import Casting
from .curves import CurveCache, Curves, Motion
from .programs import (
    NodePlayback,
    Playback,
    Programs,
    compile_plans,
    offer_to_node,
    playbacks,
)
from .sections import Sections


class Player:
    """Keeps a chip's register image in line with its plans. It lives on the worker."""

    def __init__(
        self,
        chip: Chip,
        crowded: Callable[[float], bool] = lambda load: False,
        room: Callable[[], int | None] = lambda: None,
    ) -> None:
        """Begin with no plans. `crowded` tells if frames of some size are too slow.

        `room` gives the bytes that a node has for this chip's loops, if it plays any.
        """
        self._chip, self._casting = chip, Casting(chip, crowded)
        self._room, self._cache = room, CurveCache(chip)
        # The curves of each loop that the engine leaves, and those that the node takes.
        self._curves: dict[int, Curves] = {}
        self._on_node: dict[int, Curves] = {}
        # The room that those were chosen for, until the plans change.
        self._chosen_for: int | None = None
        self._sections = Sections(chip)
        self._plans: Sequence[Plan] = ()
        self._programs: Programs = {}
        # What each module was last drawn from, and when the first of those ends.
        self._shows: list[Show | None] = [None] * len(chip.board.modules)
        self._next_end = inf
        # The modules whose plans have changed since.
        self._stale: set[int] = set()

    @property
    def handed_over(self) -> bool:
        """Tell whether the last render changed how modules are drawn."""
        return self._casting.handed_over

    @property
    def motions(self) -> Mapping[int, Motion]:
        """Return what the node is to do to each register. A change makes a new one."""
        return self._casting.motions

    def follow(self, plans: Sequence[Plan]) -> None:
        """Take new plans, to be drawn at the next render."""
        before, self._plans, self._chosen_for = self._plans, plans, -1
        self._stale.update(
            index
            for index, plan in enumerate(plans)
            if not before or plan is not before[index]
        )
        if engine := self._chip.engine:
            programs = compile_plans(engine, plans)
            for index, program in programs.items():
                if program != self._programs.get(index):
                    # One module's effect can change how the others' compile.
                    self._stale.add(index)
                elif self._is_on_engine(index) and _restarts(
                    before[index], plans[index]
                ):
                    engine.restart()
            self._programs = programs

    def redraw(self) -> None:
        """Draw every module afresh at the next render."""
        self._stale.update(range(len(self._shows)))

    def engine_light(self, index: int, loop: Loop) -> Shade | None:
        """Read a module's light, if the engine is playing that loop on it."""
        engine = self._chip.engine
        if engine and self._is_on_engine(index) and self._shows[index] == loop:
            return engine.light(index).shade()
        return None

    def playbacks(self, plans: Sequence[Plan]) -> list[Playback]:
        """Tell how each plan's loop would be played."""
        found = playbacks(self._chip.engine, plans)
        if (room := self._room()) is not None:
            on_engine = {i for i, playback in enumerate(found) if playback.on_chip}
            curves = self._curves_of(plans, on_engine)
            for index, offer in self._offer(plans, curves, room).items():
                found[index] = (
                    found[index]._replace(reason=offer)
                    if isinstance(offer, str)
                    else NodePlayback(*found[index])
                )
        return found

    def render(self, now: float, *, frame: bool) -> float:
        """Draw what has changed, and for a frame what moves. Return the next due."""
        casting, changed = self._casting, {}
        if (room := self._room()) != self._chosen_for:
            self._choose_for_node(room)
        if self._stale or (frame and self._next_end <= now + EPSILON):
            changed = self._take_shows(now, frame=frame)
        curves = {
            index: self._on_node[index]
            for index, show in changed.items()
            if index in self._on_node and show is self._plans[index].loop
        }
        for index in casting.update(changed, now, curves):
            casting.draw(index, now)
        if frame:
            casting.draw_frame(now)
        return min(casting.due, self._next_end)

    @contextmanager
    def rehearsing(self) -> Iterator[Callable[[float], bool]]:
        """Give what draws a coming frame, if one is due then and no show has ended."""

        def draw(when: float) -> bool:
            if is_due := self._casting.due <= when + EPSILON < self._next_end:
                self._casting.draw_frame(when)
            return is_due

        with self._casting.keeping_dues():
            yield draw

    def _choose_for_node(self, room: int | None) -> None:
        """Give the node what it has room for, of the loops that the engine leaves."""
        before, self._chosen_for = self._on_node, room
        on_engine = {i for i, p in self._programs.items() if isinstance(p, Program)}
        self._curves = {} if room is None else self._curves_of(self._plans, on_engine)
        offers = self._offer(self._plans, self._curves, room or 0).items()
        self._on_node = {i: offer for i, offer in offers if isinstance(offer, Curves)}
        self._stale.update(before.keys() ^ self._on_node.keys())

    def _curves_of(
        self, plans: Sequence[Plan], on_engine: set[int]
    ) -> dict[int, Curves]:
        return {
            index: self._cache.get(index, plan.loop.track)
            for index, plan in enumerate(plans)
            if plan.loop.track.moving and index not in on_engine
        }

    def _offer(
        self, plans: Sequence[Plan], curves: dict[int, Curves], room: int
    ) -> dict[int, Curves | str]:
        playing = [i for i, own in self._on_node.items() if curves.get(i) is own]
        return offer_to_node(self._chip, plans, curves, room, playing)

    def _take_shows(self, now: float, *, frame: bool) -> dict[int, Show | None]:
        """Return the shows that have changed. The engine gets those that are None."""
        shows, changed = self._shows, self._stale
        self._stale = set()
        if frame:
            changed.update(
                i for i, s in enumerate(shows) if s and s.end <= now + EPSILON
            )
        for index in sorted(changed):
            shows[index] = self._show(index, now)
        if engine := self._chip.engine:
            for index, plan in enumerate(self._plans):
                # A lap is cut short once the rest of its effect is on the engine.
                if shows[index] is plan.lap and self._show(index, now) is plan.loop:
                    shows[index] = plan.loop
                    changed.add(index)
                program = self._programs.get(index)
                if index in changed and self._is_on_engine(index):
                    assert isinstance(program, Program)
                    engine.play(index, plan.loop.track, program)
        self._next_end = min([show.end for show in shows if show], default=inf)
        return {i: None if self._is_on_engine(i) else shows[i] for i in changed}

    def _show(self, index: int, now: float) -> Show:
        plan = self._plans[index]
        compiles = isinstance(self._programs.get(index), Program)
        show = plan.at(now)
        if index in self._on_node:
            # Unlike the engine, a node can start a loop at any point.
            if show is plan.loop or show is plan.lap:
                return plan.loop
        elif plan.unattended and not compiles:
            return plan.unattended
        if show is plan.lap and any(
            other != index and peer.group == plan.group and self._is_on_engine(other)
            for other, peer in enumerate(self._plans)
        ):
            # To be in step with the rest of its effect matters more.
            return plan.loop
        # A travelling effect stays whole: some module is in each step at any time.
        whole = compiles or plan.inseparable or index in self._on_node
        if not isinstance(show, Loop):
            return show if whole else self._sections.narrow(show, now)
        if whole and show in (plan.loop, plan.lap):
            return show
        return self._sections.at(show, now)

    def _is_on_engine(self, index: int) -> bool:
        """Tell whether the module has come to its endless loop, and that compiles."""
        show = self._shows[index]
        endless = show is not None and show.end == inf
        return endless and isinstance(self._programs.get(index), Program)


def _restarts(old: Plan, new: Plan) -> bool:
    """Tell whether a loop begins anew, which no register would show."""
    return new.loop.start != old.loop.start and not new.lap
