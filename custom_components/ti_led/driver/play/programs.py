"""Who plays each module's loop: the chip's engine, or the host."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ..chips.engine import Engine, Program
from ..light.track import Plan, Track

# For each module whose loop moves: its program, or why it has none.
type Programs = dict[int, Program | str]


class Playback(NamedTuple):
    """Who plays a module's pattern, why, and how long one loop truly takes."""

    on_chip: bool
    reason: str
    period: float

    def as_dict(self) -> dict[str, str | float]:
        """Return it as users get it."""
        return {
            "played_by": "chip" if self.on_chip else "host",
            "reason": self.reason,
            "period": round(self.period, 3),
        }


def compile_plans(engine: Engine | None, plans: Sequence[Plan]) -> Programs:
    """Compile each group of loops together, so that they stay in step."""
    groups: dict[tuple[Hashable, bool], dict[int, Track]] = {}
    for index, plan in enumerate(plans):
        if plan.loop.track.moving:
            groups.setdefault((plan.group, plan.inseparable), {})[index] = (
                plan.loop.track
            )
    programs: Programs = {}
    for (_, inseparable), tracks in groups.items():
        programs |= _compile(engine, tracks, or_apart=not inseparable)
    return programs


def playbacks(engine: Engine | None, plans: Sequence[Plan]) -> list[Playback]:
    """Tell how each plan's loop would be played."""
    programs = compile_plans(engine, plans)
    return [
        Playback(False, program, plan.loop.track.period)
        if isinstance(program := programs.get(index, "steady"), str)
        else Playback(True, "fits", program.period)
        for index, plan in enumerate(plans)
    ]


def _compile(
    engine: Engine | None, tracks: dict[int, Track], *, or_apart: bool
) -> Programs:
    if engine is None:
        return dict.fromkeys(tracks, "no_engine")
    distinct = list(dict.fromkeys(tracks.values()))
    programs = engine.compile(distinct)
    if not isinstance(programs, str):
        return {i: programs[distinct.index(track)] for i, track in tracks.items()}
    if or_apart and len(distinct) > 1:
        return {
            index: _compile(engine, {index: track}, or_apart=False)[index]
            for index, track in tracks.items()
        }
    return dict.fromkeys(tracks, programs)
