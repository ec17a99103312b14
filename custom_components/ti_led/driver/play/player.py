"""Draw the modules' plans on a chip, frame by frame or through its engine."""

from collections.abc import Sequence
from math import inf

from ..chips import Chip
from ..chips.engine import Program
from ..light.color import Shade
from ..light.track import EPSILON, Loop, Plan, Show
from .programs import Programs, compile_plans

# The due time of a module whose plan has changed.
_AT_ONCE = -inf


class Player:
    """Keeps a chip's register image in line with its plans. It lives on the worker."""

    def __init__(self, chip: Chip) -> None:
        """Begin with no plans."""
        self._chip = chip
        self._plans: Sequence[Plan] = ()
        self._programs: Programs = {}
        # For each module, what it was last drawn from, and when to draw it next.
        self._shows: list[Show | None] = [None] * len(chip.board.modules)
        self._due = [_AT_ONCE] * len(self._shows)
        # Whether all modules were last drawn as one.
        self._together = False

    def follow(self, plans: Sequence[Plan]) -> None:
        """Take new plans, to be drawn at the next render."""
        before, self._plans = self._plans, plans
        changed = [
            index
            for index, plan in enumerate(plans)
            if not before or plan is not before[index]
        ]
        if engine := self._chip.engine:
            programs = compile_plans(engine, plans)
            for index, program in programs.items():
                if program != self._programs.get(index):
                    # One module's effect can change how the others' compile.
                    changed.append(index)
                elif self._is_on_engine(index) and _restarts(
                    before[index], plans[index]
                ):
                    engine.restart()
            self._programs = programs
        for index in changed:
            self._due[index] = _AT_ONCE

    def redraw(self) -> None:
        """Draw every module afresh at the next render."""
        self._due = [_AT_ONCE] * len(self._due)

    def engine_light(self, index: int, loop: Loop) -> Shade | None:
        """Read a module's light, if the engine is playing that loop on it."""
        engine = self._chip.engine
        if engine and self._is_on_engine(index) and self._shows[index] == loop:
            return engine.light(index).shade()
        return None

    def render(self, now: float, *, frame: bool) -> float:
        """Draw what has changed, and for a frame what moves. Return the next due."""
        limit = now + EPSILON if frame else _AT_ONCE
        indices: Sequence[int] = [i for i, due in enumerate(self._due) if due <= limit]
        if not indices:
            return min(self._due)
        for index in indices:
            self._shows[index] = self._show(index, now)
        if shared := self._shared_show():
            shade, due = shared.at(now)
            self._chip.draw_together(shade.light(), shared.ceiling)
            self._due = [due] * len(self._due)
        else:
            if self._together:
                self._chip.draw_apart()
                indices = range(len(self._due))
            for index in indices:
                self._due[index] = self._draw(index, now)
        self._together = shared is not None
        return min(self._due)

    def _show(self, index: int, now: float) -> Show:
        plan = self._plans[index]
        if plan.unattended and not isinstance(self._programs.get(index), Program):
            return plan.unattended
        show = plan.at(now)
        if show is plan.lap and any(
            other != index and peer.group == plan.group and self._is_on_engine(other)
            for other, peer in enumerate(self._plans)
        ):
            # To be in step with the rest of its effect matters more.
            return plan.loop
        return show

    def _is_on_engine(self, index: int) -> bool:
        """Tell whether the module has come to its endless loop, and that compiles."""
        show = self._shows[index]
        endless = show is not None and show.end == inf
        return endless and isinstance(self._programs.get(index), Program)

    def _shared_show(self) -> Show | None:
        """Return the moving show that the host plays on every module alike, if any."""
        first, *others = self._shows
        if isinstance(first, Loop) and (
            not first.track.moving or self._is_on_engine(0)
        ):
            return None
        return first if others and all(show == first for show in others) else None

    def _draw(self, index: int, now: float) -> float:
        engine, program = self._chip.engine, self._programs.get(index)
        if engine and isinstance(program, Program) and self._is_on_engine(index):
            engine.play(index, self._plans[index].loop.track, program)
            return inf
        show = self._shows[index]
        assert show is not None
        shade, due = show.at(now)
        self._chip.draw(index, shade.light())
        return due


def _restarts(old: Plan, new: Plan) -> bool:
    """Tell whether a loop begins anew, which no register would show."""
    return new.loop.start != old.loop.start and not new.lap
