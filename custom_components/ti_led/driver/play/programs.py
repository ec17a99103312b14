"""Who plays each module's loop: the chip's engine, else its node, else the host."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, override

from ..bus.loops import LOOP_BYTES, OUTPUT_BYTES
from ..chips import Chip
from ..chips.engine import Engine, Program
from ..chips.group import Route
from ..light.track import Plan, Track
from .curves import Curves, own_routes

# For each module whose loop moves: its program, or why it has none.
type Programs = dict[int, Program | str]


class Playback(NamedTuple):
    """Who plays a module's pattern, why, and how long one loop truly takes."""

    on_chip: bool
    reason: str
    period: float

    @property
    def played_by(self) -> str:
        """Return `chip`, `node` or `host`."""
        return "chip" if self.on_chip else "host"

    @property
    def nearness(self) -> int:
        """Return a number that is higher the nearer to the LED it is played."""
        return ("host", "node", "chip").index(self.played_by)

    def as_dict(self) -> dict[str, str | float]:
        """Return it as users get it."""
        return {
            "played_by": self.played_by,
            "reason": self.reason,
            "period": round(self.period, 3),
        }


class NodePlayback(Playback):
    """A pattern that the node plays. The reason is why the chip does not."""

    @property
    @override
    def played_by(self) -> str:
        return "node"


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


def offer_to_node(
    chip: Chip,
    plans: Sequence[Plan],
    curves: Mapping[int, Curves],
    room: int,
    playing: Collection[int],
) -> dict[int, Curves | str]:
    """Return each module's curves if they fit in `room` bytes, or else why not.

    Those that are `playing` come first and in their order, so that a new effect takes
    no other's place. A travelling effect fits whole or not at all.
    """
    units: defaultdict[Hashable, dict[int, Curves]] = defaultdict(dict)
    for index in dict.fromkeys([*playing, *curves]):
        plan = plans[index]
        units[plan.group if plan.inseparable else index][index] = curves[index]
    grouped = set(chip.group.members if chip.group else ()).intersection(playing)
    offers: dict[int, Curves | str] = {}
    taken: dict[Hashable, int] = {}
    for unit in units.values():
        reason = max(own.obstacle or "" for own in unit.values())
        costs: dict[Hashable, int] = {}
        for index, own in () if reason else unit.items():
            group = chip.group if index in grouped else None
            costs |= _costs(own, group.routes if group else own_routes(chip, index))
        size = sum(cost for what, cost in costs.items() if what not in taken)
        if reason or size > room:
            offers |= dict.fromkeys(unit, reason or "node_full")
        else:
            room -= size
            offers |= unit
            taken |= costs
    return offers


def _costs(curves: Curves, routes: list[Route]) -> dict[Hashable, int]:
    """Return the bytes of a module's loop, outputs and tables. Others may share any."""
    costs: dict[Hashable, int] = {(curves.micros, None): LOOP_BYTES}
    for register, motion in curves.motions(routes, 0).items():
        costs[register] = OUTPUT_BYTES
        costs[curves.micros, motion.table] = len(motion.table)
    return costs


def playbacks(engine: Engine | None, plans: Sequence[Plan]) -> list[Playback]:
    """Tell how each plan's loop would be played, if there were no node."""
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
