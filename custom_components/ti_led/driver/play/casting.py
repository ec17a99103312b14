"""How each module is drawn: trimmed, at held currents, or through a group.

Modules that play the same show share a *role*, and are its *cast*. A module that a node
plays is drawn once, and its registers then get motions.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Set as AbstractSet
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from math import inf

from ..chips import Chip
from ..chips.hold import Hold
from ..light.track import EPSILON, Loop, Show
from .curves import Curves, Motion, own_routes
from .frames import BUS_SHARE, FRAME_TIME, SLOWEST_FRAME
from .parts import Part, Tables, is_quick, is_tabled, zero_of

# What a register costs on the wire: in a long burst, and in one of its module's own.
_IN_BURST, _ALONE = 1.07, 1.7


@dataclass(eq=False, slots=True)
class _Role:
    """A part, and how the chip takes it."""

    part: Part
    hold: Hold | None = None
    # Set if a node plays it. The part is then never due.
    curves: Curves | None = None
    # The registers of its modules' settings.
    places: list[int] = field(default_factory=list)
    # The bytes that trimming would take in a frame, if its show is quick.
    load: float = 0


class Casting:
    """Draws all modules but the engine's. What has begun at held currents stays."""

    def __init__(self, chip: Chip, crowded: Callable[[float], bool]) -> None:
        """`crowded` is told a frame's bytes, and tells if the bus is too slow."""
        self._chip, self._crowded, self._tables = chip, crowded, Tables()
        self._roles: dict[Hashable, _Role] = {}
        self._keys: dict[int, Hashable] = {}
        # The role whose modules move as one, through the chip's group.
        self._grouped: _Role | None = None
        self._load = 0.0
        self._may_hold = False
        # Whether the last `update` changed any currents or group, which takes bytes.
        self.handed_over = False
        # What the node is to do to each register.
        self.motions: dict[int, Motion] = {}

    @property
    def due(self) -> float:
        """Return when a frame is next needed."""
        return min([role.part.due for role in self._roles.values()], default=inf)

    def update(
        self,
        shows: Mapping[int, Show | None],
        now: float,
        curves: Mapping[int, Curves] | None = None,
    ) -> set[int]:
        """Take changed shows, and the curves of those that a node is to play.

        Return the modules that must be drawn afresh.
        """
        recast = self._take(shows, now, curves or {}) if shows else set()
        held: set[_Role] = set()
        if (shows or self._may_hold) and self._crowded(self._load):
            held = self._hold()
        moved = self._regroup(recast, shows.keys()) if shows or held else set()
        moved.update(*(role.part.shows for role in held))
        if moved:
            self._weigh_all()
            self._crowded(self._load)
        if shows or moved:
            self.motions = dict(chain(*map(self._motions, self._roles.values())))
        self.handed_over = bool(moved)
        return moved | {index for index, show in shows.items() if show}

    def draw(self, index: int, now: float) -> None:
        """Draw one module."""
        role = self._roles[self._keys[index]]
        if role.curves and isinstance(loop := role.part.shows[index], Loop):
            settings = role.curves.at(now - zero_of(loop))
        else:
            settings = role.part.one(index, now)
        if role is self._grouped and self._chip.group:
            self._chip.group.move(settings)
        else:
            self._chip.put(index, settings)

    def draw_frame(self, now: float) -> None:
        """Draw all that is due."""
        wanted, limit = self._chip.registers.wanted, now + EPSILON
        for role in self._roles.values():
            if (part := role.part).due > limit:
                continue
            if role is self._grouped:
                part.due = inf
                self.draw(next(iter(part.shows)), now)
            else:
                for register, value in zip(role.places, part.all(now)):  # noqa: B905
                    wanted[register] = value

    @contextmanager
    def keeping_dues(self) -> Iterator[None]:
        """Leave each part due when it was, whatever is drawn within the block."""
        dues = [(role.part, role.part.due) for role in self._roles.values()]
        yield
        for part, due in dues:
            part.due = due

    def _take(
        self, shows: Mapping[int, Show | None], now: float, curves: Mapping[int, Curves]
    ) -> set[_Role]:
        """Move modules between roles, and return those whose cast has changed."""
        casts: defaultdict[Hashable, dict[int, Show]] = defaultdict(dict)

        def cast(key: Hashable) -> dict[int, Show]:
            if key not in casts and key in self._roles:
                casts[key] = dict(self._roles[key].part.shows)
            return casts[key]

        for index, show in shows.items():
            if index in self._keys:
                del cast(self._keys.pop(index))[index]
            if show is not None:
                # The modules of a travelling effect share one track.
                what = (
                    (show.track.shape, show.start, show.end)
                    if is_tabled(show) or (index in curves and isinstance(show, Loop))
                    else show
                )
                key: Hashable = self._chip.kind(index), what, curves.get(index)
                self._keys[index] = key
                cast(key)[index] = show
        for key, own in casts.items():
            if not own:
                del self._roles[key]
                continue
            if (role := self._roles.get(key)) is None:
                role = self._roles[key] = self._role(own, curves.get(min(own)))
            role.part.cast(dict(sorted(own.items())))
            role.places = [r for i in role.part.shows for r in self._chip.places[i]]
            if not (role.hold or role.curves):
                role.load = _weigh(role, now) if is_quick(role.part.show) else 0
        self._weigh_all()
        self._may_hold = bool(self._load)
        return {self._roles[key] for key in casts if key in self._roles}

    def _weigh_all(self) -> None:
        self._load = sum(
            len(role.places) / 2 * _IN_BURST if role.hold else role.load
            for role in self._roles.values()
            if role is not self._grouped and not role.curves
        )

    def _motions(self, role: _Role) -> Iterator[tuple[int, Motion]]:
        """Yield what a node does to each register, if it plays a role."""
        if role.curves is None:
            return
        group = self._chip.group if role is self._grouped else None
        for index, loop in role.part.shows.items():
            assert isinstance(loop, Loop)
            routes = group.routes if group else own_routes(self._chip, index)
            yield from role.curves.motions(routes, zero_of(loop)).items()
            if group:
                return  # The first member's routes serve them all.

    def _role(self, shows: dict[int, Show], curves: Curves | None) -> _Role:
        hold = curves.hold if curves else None
        return _Role(self._part(shows, hold), hold, curves)

    def _part(self, shows: dict[int, Show], hold: Hold | None) -> Part:
        index, show = next(iter(shows.items()))
        encode = hold.settings if hold else partial(self._chip.settings, index)
        key = self._chip.kind(index), hold
        table = self._tables.get(key, show.track, encode) if is_tabled(show) else None
        part = Part(show, encode, table)
        part.cast(shows)
        return part

    def _hold(self) -> set[_Role]:
        self._may_hold, held = False, set()
        for role in self._roles.values():
            if not (role.hold or role.curves) and is_quick(show := role.part.show):
                role.hold = self._chip.hold(show)
                if role.hold:
                    role.part = self._part(role.part.shows, role.hold)
                    held.add(role)
        return held

    def _regroup(self, recast: set[_Role], changed: AbstractSet[int]) -> set[int]:
        """Give the group to the largest role that can have it. Return who moves."""
        old, group = self._grouped, self._chip.group
        if group is None:
            return set()
        able = [
            role
            for role in self._roles.values()
            if group.suits(len(role.part.shows), role.hold)
            and role.part.moves_as_one
            and (not role.curves or self._node_needs_group(role, changed))
        ]
        if old and old.curves and old in self._roles.values():
            # A hand-over would pause modules that no command has touched.
            able = [old] if old.part.moves_as_one else []
        # The one that has it wins a tie, since a hand-over can be seen.
        new = max(able, key=lambda r: (len(r.part.shows), r is old), default=None)
        if new is old and new not in recast:
            return set()
        members = list(new.part.shows) if new else []
        group.form(members, new.hold if new else None)
        self._grouped = new
        left = old.part.shows if old and old in self._roles.values() else ()
        return {*members, *left}

    def _node_needs_group(self, role: _Role, changed: AbstractSet[int]) -> bool:
        """Tell whether a role begins now, with more duties than fit a node's frame."""
        seconds = len(role.places) / 2 * _IN_BURST * self._chip.bus.byte_time
        return role.part.shows.keys() <= changed and seconds > FRAME_TIME * BUS_SHARE


def _weigh(role: _Role, now: float) -> float:
    part, count = role.part, len(role.part.shows)
    width = len(role.places) // count // 2
    if not part.travels:
        # At some point all its modules lower a current, set a PWM, and raise one.
        return 3 * width * count * _IN_BURST
    # Those of a travelling effect are spread along it, so any frame is typical.
    load = 0.0
    for index in part.shows:
        before, after = (part.one(index, at) for at in (now, now + SLOWEST_FRAME))
        load += (before[:width] != after[:width]) * _ALONE
        load += (before[width:] != after[width:]) * _IN_BURST
    return load * width
