"""A show as a chip's settings over time. A loop is worked out once, and looked up."""

from collections.abc import Callable, Hashable
from math import ceil, inf
from typing import TypeGuard
from weakref import WeakValueDictionary

from ..light.color import Light
from ..light.track import EPSILON, Blend, Fade, Loop, Show, Track

# A table has settings this often, which is twice a frame.
STEP_TIME = 0.01
# They are worked out this many at a time, when one is first needed.
CHUNK = 16
# A longer loop has no table, since a pattern can last a day. Nor does one that would
# take a chip's tables past their limit, which is about 2 MB.
LONGEST_TABLE, MOST_ENTRIES = 4096, 40_000
# A fade or a step that lasts longer than this is slow, and needs few frames.
QUICK = 5
# A time takes the entry at or after it, so that a step is never missed.
_UP = 0.999

type Encode = Callable[[Light], bytes]


class Table:
    """The settings all the way round a loop."""

    def __init__(self, track: Track, encode: Encode) -> None:
        """Make room for them."""
        self._track, self._encode = track, encode
        # Empty where they are still to be worked out.
        self.entries = [b""] * _length(track)

    def fill(self, at: int) -> bytes:
        """Work out one entry and its neighbours, and return it."""
        track, first = self._track, at - at % CHUNK
        for place in range(first, min(first + CHUNK, len(self.entries))):
            # The last is the loop's end and not its start, since it may not go round.
            elapsed = min(place * STEP_TIME, track.period - 2 * EPSILON) + track.delay
            self.entries[place] = self._encode(track.at(elapsed)[0].light())
        return self.entries[at]


class Tables:
    """One chip's tables. Each lasts as long as a part uses it."""

    def __init__(self) -> None:
        """Begin with none."""
        self._tables: WeakValueDictionary[Hashable, Table] = WeakValueDictionary()

    def get(self, key: Hashable, track: Track, encode: Encode) -> Table | None:
        """Return the table of a track, if there is room for one."""
        if (table := self._tables.get(key := (key, track.shape))) is None:
            used = sum(len(table.entries) for table in self._tables.values())
            if used + _length(track) <= MOST_ENTRIES:
                table = self._tables[key] = Table(track, encode)
        return table


class Part:
    """Modules that play one show, in step or as a travelling effect."""

    __slots__ = ("_encode", "_table", "_zeros", "due", "show", "shows")

    def __init__(self, show: Show, encode: Encode, table: Table | None) -> None:
        """Take the show of any of them. They have yet to join."""
        self.show, self._encode, self._table = show, encode, table
        # Each one's show, in the order of the modules.
        self.shows: dict[int, Show] = {}
        # When each began its loop, if they are not in step.
        self._zeros: list[float] = []
        self.due = inf

    def cast(self, shows: dict[int, Show]) -> None:
        """Take the modules. Their shows may differ in their delay alone."""
        self.shows, self.show = shows, next(iter(shows.values()))
        zeros = [zero_of(show) for show in shows.values() if isinstance(show, Loop)]
        self._zeros = zeros if len(set(zeros)) > 1 else []

    @property
    def moves_as_one(self) -> bool:
        """Tell whether its light moves, and is the same on all its modules."""
        is_steady = isinstance(self.show, Loop) and not self.show.track.moving
        return not (is_steady or self._zeros)

    @property
    def travels(self) -> bool:
        """Tell whether it is, or is one module of, a travelling effect."""
        delay = self.show.track.delay if isinstance(self.show, Loop) else 0
        return bool(self._zeros or delay)

    def one(self, index: int, now: float) -> bytes:
        """Return one module's settings, and be due no later than they change."""
        settings, due = self._at(self.shows[index], now)
        self.due = min(self.due, now if self._zeros else due)
        return settings

    def all(self, now: float) -> bytes:
        """Return every module's settings, one after the other."""
        if not self._zeros:
            settings, self.due = self._at(self.show, now)
            return settings * len(self.shows)
        self.due = now
        show, table = self.show, self._table
        if table is None or not isinstance(show, Loop):
            return b"".join([self._at(own, now)[0] for own in self.shows.values()])
        period, entries = show.track.period, table.entries
        now += EPSILON
        return b"".join(
            [
                entries[at := int((now - zero) % period / STEP_TIME + _UP)]
                or table.fill(at)
                for zero in self._zeros
            ]
        )

    def _at(self, show: Show, now: float) -> tuple[bytes, float]:
        if (table := self._table) is None or not isinstance(show, Loop):
            shade, due = show.at(now)
            return self._encode(shade.light()), due
        span, played = show.track.locate(now - show.start)
        stays = span.duration - played if span.source == span.target else 0
        at = int((span.start + played) / STEP_TIME + _UP)
        return table.entries[at] or table.fill(at), min(now + stays, show.end)


def is_tabled(show: Show) -> TypeGuard[Loop]:
    """Tell whether a show is worth a table. One that only steps is seldom drawn."""
    return (
        isinstance(show, Loop)
        and show.track.fades
        and _length(show.track) <= LONGEST_TABLE
    )


def is_quick(show: Show) -> bool:
    """Tell whether a show changes so fast that it needs a good frame rate."""
    if isinstance(show, Fade):
        return show.end - show.start <= QUICK + EPSILON
    if isinstance(show, Blend):
        fades = [s for s in (show.brightness, show.color) if isinstance(s, Fade)]
        return all(map(is_quick, fades))
    return show.track.moving and any(s.duration <= QUICK for s in show.track.spans)


def _length(track: Track) -> int:
    return ceil(track.period / STEP_TIME) + 1


def zero_of(loop: Loop) -> float:
    """Return when a loop's first span begins, after its delay."""
    return loop.start + loop.track.delay
