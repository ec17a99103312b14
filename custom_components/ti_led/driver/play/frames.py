"""When the chips on one bus get their frames. All of this lives on the worker."""

from collections import deque
from collections.abc import Callable
from math import inf
from typing import Protocol

from ..bus import Bus
from ..light.track import EPSILON

FRAME_TIME = 1 / 50
# What the bus cannot carry in frames of this length is played at held currents.
SLOWEST_FRAME = 1 / 25
# The share of the bus's time that frames may take; the user's sensors need the rest.
BUS_SHARE = 0.5
# Frames are paced by the largest of this many, so that they stay evenly spaced.
PACING_WINDOW = 25


class Pace:
    """Learns how long frames take on a bus, whose speed the kernel does not tell."""

    def __init__(self) -> None:
        """Start with no frames."""
        self._sizes: deque[int] = deque(maxlen=PACING_WINDOW)
        self._byte_times: deque[float] = deque(maxlen=PACING_WINDOW)
        self.gap = FRAME_TIME

    def forget_sizes(self) -> None:
        """Let the next frame set the pace, since they have changed."""
        self._sizes.clear()

    def note(self, size: int, seconds: float) -> None:
        """Take in a frame's bytes and its time on the bus."""
        self._sizes.append(size)
        if size:
            self._byte_times.append(seconds / size)
            # The median, since a busy host can hold up any one transfer.
            times = sorted(self._byte_times)
            longest = max(self._sizes) * times[(len(times) - 1) // 2]
            self.gap = max(FRAME_TIME, longest / BUS_SHARE)


class Animated(Protocol):
    """Something that needs frames."""

    @property
    def due(self) -> float:
        """Return when it next needs one."""

    def frame(self, now: float) -> bool:
        """Show one, and tell whether it was a usual one, and went well."""


class Frames:
    """Times frames without waking the event loop. A slow bus drops them."""

    def __init__(self) -> None:
        """Start with nothing moving."""
        self.chips: list[Animated] = []
        # There is no pace while nothing moves.
        self._pace: Pace | None = None
        self._last = 0.0
        self._loads: dict[object, float] = {}
        # What puts each chip of this frame right, should their one batch fail.
        self.mends: list[Callable[[float, Exception], None]] = []

    def is_crowded(self, bus: Bus, chip: object, load: float) -> bool:
        """Note the bytes of a chip's frames, and tell if the bus is too slow."""
        if not load:
            self._loads.pop(chip, None)
            return False
        self._loads[chip] = load
        return sum(self._loads.values()) * bus.byte_time > SLOWEST_FRAME * BUS_SHARE

    def tick(self, bus: Bus) -> float | None:
        """Show a frame if one is due, and return the time until the next."""
        if (when := self._next(bus)) <= (now := bus.clock()) + EPSILON:
            # Stay on the grid despite timer jitter, but never try to catch up.
            self._last = when if now - when < FRAME_TIME / 4 else now
            self._show(bus, max(when, now))
            when = self._next(bus)
        return None if when == inf else max(0, when - bus.clock())

    def _next(self, bus: Bus) -> float:
        due = min([chip.due for chip in self.chips], default=inf)
        if due == inf:
            self._pace = None
            return inf
        if self._pace is None:
            # What started the animation counts as its first frame.
            self._pace, self._last = Pace(), bus.clock()
        return max(due, self._last + self._pace.gap)

    def _show(self, bus: Bus, now: float) -> None:
        sent, spent = bus.wire_bytes, bus.busy_time
        self.mends = []
        bus.gather()
        usual = [chip.frame(now) for chip in self.chips if chip.due <= now]
        try:
            bus.release()
        except Exception as err:  # noqa: BLE001
            for mend in self.mends:
                mend(now, err)
            return
        if self._pace and all(usual):
            self._pace.note(bus.wire_bytes - sent, bus.busy_time - spent)
        elif self._pace:
            self._pace.forget_sizes()
