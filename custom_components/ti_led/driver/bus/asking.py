"""Wait for a node's replies, repeat overdue calls, and notice when a stall ends."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from itertools import repeat as forever
from math import inf

from ..errors import BusError

REPLY_TIMEOUT = 2.0
# A reply is overdue after this many round trips, or so many seconds if that is more.
PATIENCE, LEAST_WAIT = 3, 0.15
# A node that has stopped answering is pinged this often, and for so long at a time.
PING_INTERVAL, PING_TIME = 0.5, 30
# A stall of the event loop counts as at most this much waiting, whatever its length.
_TICK = 0.25


class Asker:
    """Makes the calls to one node. It belongs to the event loop.

    After a time-out it pings the node in the background. Until that ends, calls fail
    at once, so that chips do not wait in turn. A frame's time-out fails only frames in
    that way: a poll or a command must have waited before the lights are unavailable.
    """

    def __init__(
        self, ping: Callable[[], Awaitable[object]], retry: Callable[[], None]
    ) -> None:
        """Take a harmless call, and what to tell when a retry is worthwhile."""
        self._ping, self._retry = ping, retry
        self._round_trip = 0.1
        self._pinging: asyncio.Task[None] | None = None
        self._only_frames_failed = True

    async def ask[R](
        self, call: Callable[[], Awaitable[R]], *, repeat: bool, frame: bool
    ) -> R:
        """Return the reply to a call, or raise `TimeoutError`."""
        if self._pinging and (frame or not self._only_frames_failed):
            raise TimeoutError
        gaps = self._gaps() if repeat else forever(inf)
        try:
            reply, seconds = await _first_reply(call, gaps, REPLY_TIMEOUT)
        except TimeoutError:
            self._only_frames_failed = frame
            self._pinging = self._pinging or asyncio.create_task(self._await_return())
            raise
        self._round_trip += (seconds - self._round_trip) / 4
        if self._pinging:
            self.reset()
            self._retry()
        return reply

    def reset(self) -> None:
        """Stop any pinging, and let the next call wait for its own reply."""
        if self._pinging:
            self._pinging.cancel()
            self._pinging = None

    def _gaps(self) -> Iterator[float]:
        """Yield the waits between a call's repeats, which slow down after two."""
        overdue = max(PATIENCE * self._round_trip, LEAST_WAIT)
        yield from (overdue, overdue)
        yield from forever(max(overdue, PING_INTERVAL))

    async def _await_return(self) -> None:
        # If no answer comes, the retry fails and reports why.
        with suppress(BusError, TimeoutError):
            await _first_reply(self._ping, forever(PING_INTERVAL), PING_TIME)
        self._pinging = None
        self._retry()


async def _first_reply[R](
    call: Callable[[], Awaitable[R]], gaps: Iterator[float], limit: float
) -> tuple[R, float]:
    """Make a call again after each gap. Return the first reply, and how long it took.

    Time counts only while the event loop runs, since no reply is read while it stalls.
    """
    loop = asyncio.get_running_loop()
    sent: dict[asyncio.Future[R], float] = {}
    waited = next_call = 0.0
    try:
        while waited < limit:
            if waited >= next_call:
                sent[asyncio.ensure_future(call())] = waited
                next_call = waited + next(gaps)
            began, until = loop.time(), min(next_call, limit, waited + _TICK)
            done, _ = await asyncio.wait(
                sent, timeout=until - waited, return_when=asyncio.FIRST_COMPLETED
            )
            for task in done:
                waited = min(until, waited + loop.time() - began)
                return task.result(), waited - sent[task]
            waited = until
        raise TimeoutError
    finally:
        for task in sent:
            if not task.cancel() and not task.cancelled():
                task.exception()
