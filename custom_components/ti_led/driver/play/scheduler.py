"""When the chips on one bus get their commands and their frames."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from math import inf
from statistics import median_low
from typing import Protocol

from ..bus import Bus, Transport
from ..errors import is_hang
from ..light.track import EPSILON
from ..show.state import Command
from .worker import Worker, settle

FRAME_TIME = 1 / 50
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

    def note(self, size: int, seconds: float) -> None:
        """Take in a frame's bytes and its time on the bus."""
        self._sizes.append(size)
        if size:
            self._byte_times.append(seconds / size)
            # The median, since a busy host can hold up any one transfer.
            longest = max(self._sizes) * median_low(self._byte_times)
            self.gap = max(FRAME_TIME, longest / BUS_SHARE)


class Client(Protocol):
    """One chip, as the scheduler sees it."""

    @property
    def due(self) -> float:
        """Return when the chip next needs a frame."""

    def step(self, turns: Sequence[list[Command]], asked: float, now: float) -> None:
        """Carry out commands, or with none show a frame. Runs on the worker."""

    def publish(self, error: Exception | None) -> None:
        """Announce what the last step did. Runs on the event loop."""


# For each chip, its commands from each turn of the event loop.
type _Batch = dict[Client, list[list[Command]]]
type _Request = tuple[Client, Sequence[Command], asyncio.Future[None]]
type _Errors = dict[Client, Exception]


class Scheduler:
    """Sends what was asked together as one job, and paces frames to the bus.

    The worker times the frames itself, so they never wake the event loop, and a
    slow bus drops them and queues none.
    """

    def __init__(self, path: str, transport: Transport | None = None) -> None:
        """Prepare to serve a bus."""
        self.worker = Worker(path, self._tick, transport)
        self._loop = self.worker.loop
        self._users = 0
        # Replaced and never changed, since both threads read it.
        self._clients: tuple[Client, ...] = ()
        # The requests of this turn of the loop, and those that wait for the bus.
        self._turn: list[_Request] = []
        self._waiting: list[list[_Request]] = []
        self._asked = 0.0
        self._busy = False
        # These two belong to the worker. There is no pace while nothing moves.
        self._pace: Pace | None = None
        self._last_frame = 0.0

    def acquire(self) -> None:
        """Begin to use the bus."""
        self._users += 1

    async def release(self) -> None:
        """Stop using the bus. The last user closes it."""
        self._users -= 1
        if not self._users:
            await self.worker.close()

    async def run[T](self, job: Callable[[Bus], T]) -> T:
        """Run a job with the bus, on its thread."""
        return await self.worker.run(partial(job, self.worker.bus))

    def add(self, client: Client) -> None:
        """Give a chip frames from now on."""
        self._clients += (client,)

    def remove(self, client: Client) -> None:
        """Give a chip no more frames."""
        self._clients = tuple(other for other in self._clients if other is not client)

    def send(self, client: Client, commands: Sequence[Command]) -> asyncio.Future[None]:
        """Queue commands, to go out with all others of this turn of the loop."""
        if not self._turn:
            self._loop.call_soon(self._end_turn)
            if not self._waiting:
                self._asked = self._loop.time()
        future: asyncio.Future[None] = self._loop.create_future()
        self._turn.append((client, commands, future))
        return future

    def _end_turn(self) -> None:
        self._waiting.append(self._turn)
        self._turn = []
        if not self._busy:
            self._send_batch()

    def _send_batch(self) -> None:
        turns, self._waiting, self._busy = self._waiting, [], True
        batch: _Batch = {}
        for number, turn in enumerate(turns):
            for client, commands, _ in turn:
                if client not in batch:
                    batch[client] = [[] for _ in turns]
                batch[client][number] += commands
        self.worker.submit(
            partial(self._step, batch, self._asked), partial(self._done, batch, turns)
        )

    def _done(
        self,
        batch: _Batch,
        turns: list[list[_Request]],
        errors: _Errors,
        error: Exception | None,
    ) -> None:
        if error:
            errors = dict.fromkeys(batch, error)
        self._busy = False
        if self._waiting:
            self._send_batch()
        for client, _, future in chain.from_iterable(turns):
            settle(future, None, errors.get(client))
        for client in batch:
            client.publish(errors.get(client))

    def _step(self, batch: _Batch, asked: float) -> _Errors:
        """Serve each chip as of one instant."""
        now = max(asked, self._loop.time())
        errors: _Errors = {}
        for client, turns in batch.items():
            try:
                client.step(turns, asked, now)
            except Exception as err:  # noqa: BLE001
                errors[client] = err
                if is_hang(err):
                    # Every caller has by now been told of a failure.
                    return dict.fromkeys(batch, err)
        return errors

    def _tick(self) -> float | None:
        """Show a frame if one is due, and return the time until the next."""
        if (when := self._next_frame()) <= (now := self._loop.time()) + EPSILON:
            # Stay on the grid despite timer jitter, but never try to catch up.
            self._last_frame = when if now - when < FRAME_TIME / 4 else now
            self._show_frame(max(when, now))
            when = self._next_frame()
        return None if when == inf else max(0, when - self._loop.time())

    def _next_frame(self) -> float:
        due = min([client.due for client in self._clients], default=inf)
        if due == inf:
            self._pace = None
            return inf
        if self._pace is None:
            # What started the animation counts as its first frame.
            self._pace, self._last_frame = Pace(), self._loop.time()
        return max(due, self._last_frame + self._pace.gap)

    def _show_frame(self, now: float) -> None:
        bus = self.worker.bus
        sent, spent = bus.wire_bytes, bus.busy_time
        errors = self._step({c: [] for c in self._clients if c.due <= now}, now)
        for client, error in errors.items():
            self.worker.tell(client.publish, error)
        if self._pace and not errors:
            self._pace.note(bus.wire_bytes - sent, bus.busy_time - spent)
