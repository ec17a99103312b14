"""One bus, as the event loop sees it: what is asked together goes out together."""

import asyncio
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any, Protocol

from ..bus import Bus, Transport
from ..bus.node import NodeTransport
from ..errors import is_hang
from .frames import Frames
from .worker import Remote, Worker, settle


class Sender[Request, Result](Protocol):
    """One chip, as the scheduler sees it."""

    def begin(
        self, turns: Sequence[list[Request]], asked: float
    ) -> Callable[[float], Result]:
        """Return the job for its requests of some turns of the loop, given the time."""

    def finish(self, outcome: Result | Exception) -> None:
        """Take what came of that job. No other has begun meanwhile."""


type _Sender = Sender[Any, Any]
type _Request = tuple[_Sender, list[Any], asyncio.Future[None]]


class Scheduler:
    """Sends one batch at a time, and gathers the next while the bus is busy."""

    def __init__(self, path: str, transport: Transport | None = None) -> None:
        """Prepare to serve a bus."""
        frames = self._frames = Frames()
        worker = self.worker = Worker(
            path, lambda: worker.bind(frames.tick)(), transport
        )
        self._loop = worker.loop
        self.node = transport if isinstance(transport, NodeTransport) else None
        self.on_node = self.node is not None
        self._users = 0
        # The requests of this turn of the loop, and those that wait for the bus.
        self._turn: list[_Request] = []
        self._waiting: list[list[_Request]] = []
        self._asked = 0.0
        self._busy = False

    def acquire(self) -> None:
        """Begin to use the bus."""
        self._users += 1
        self.worker.open()

    async def release(self) -> None:
        """Stop using the bus. The last user closes it."""
        self._users -= 1
        if not self._users:
            await self.worker.close()

    async def run[T](self, job: Callable[[Bus], T]) -> T:
        """Run a job with the bus, on its thread."""
        return await self.worker.run(self.worker.bind(job))

    def confine[T](self, make: Callable[[Bus, Frames], T]) -> Remote[T]:
        """Have the bus's thread make an object, when a job first needs it."""
        get = self.worker.bind(lambda bus: make(bus, self._frames))
        return Remote(self.worker, cache(get))

    def send[R](
        self, sender: Sender[R, Any], requests: Sequence[R]
    ) -> asyncio.Future[None]:
        """Queue requests, to go out with all others of this turn of the loop."""
        if not self._turn:
            self._loop.call_soon(self._end_turn)
            if not self._waiting:
                self._asked = self._loop.time()
        future: asyncio.Future[None] = self._loop.create_future()
        self._turn.append((sender, list(requests), future))
        return future

    def waiting[R](self, sender: Sender[R, Any]) -> list[list[R]]:
        """Return the requests that have yet to go out. They may still be changed."""
        queued = chain(*self._waiting, self._turn)
        return [requests for owner, requests, _ in queued if owner is sender]

    def _end_turn(self) -> None:
        self._waiting.append(self._turn)
        self._turn = []
        if not self._busy:
            self._send_batch()

    def _send_batch(self) -> None:
        turns, self._waiting, self._busy = self._waiting, [], True
        batch: dict[_Sender, list[list[Any]]] = {}
        for number, turn in enumerate(turns):
            for sender, requests, _ in turn:
                if sender not in batch:
                    batch[sender] = [[] for _ in turns]
                batch[sender][number] += requests
        jobs = [sender.begin(own, self._asked) for sender, own in batch.items()]
        self.worker.submit(
            partial(_run_together, jobs, self._asked, self._loop.time),
            partial(self._done, list(batch), turns),
        )

    def _done(
        self,
        senders: list[_Sender],
        turns: list[list[_Request]],
        results: list[object],
        error: Exception | None,
    ) -> None:
        outcomes = dict(
            zip(senders, [error] * len(senders) if error else results, strict=True)
        )
        for sender, _, future in chain.from_iterable(turns):
            outcome = outcomes[sender]
            settle(future, None, outcome if isinstance(outcome, Exception) else None)
        try:
            for sender, outcome in outcomes.items():
                sender.finish(outcome)
        finally:
            self._busy = False
            if self._waiting:
                self._send_batch()


def _run_together(
    jobs: Sequence[Callable[[float], object]], asked: float, clock: Callable[[], float]
) -> list[object]:
    """Serve each chip as of one instant. This runs on the worker."""
    now = max(asked, clock())
    outcomes: list[object] = []
    for job in jobs:
        try:
            outcomes.append(job(now))
        except Exception as err:
            if is_hang(err):
                raise  # Every caller has by now been told of a failure.
            outcomes.append(err)
    return outcomes
