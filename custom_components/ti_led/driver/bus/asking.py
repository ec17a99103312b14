"""One call to a node, which is asked again if its reply is overdue."""

import asyncio
from collections.abc import Awaitable, Callable

# A reply is overdue after this many round trips, or so many seconds if that is more.
PATIENCE, LEAST_WAIT = 3, 0.15


class Asker:
    """Learns a link's round trip. It belongs to the event loop."""

    def __init__(self) -> None:
        """Begin with a slow link."""
        self._round_trip = 0.1

    async def ask[R](self, call: Callable[[], Awaitable[R]], *, repeat: bool) -> R:
        """Return the first reply to any of the same calls. Give it a time limit."""
        loop = asyncio.get_running_loop()
        overdue = max(PATIENCE * self._round_trip, LEAST_WAIT) if repeat else None
        sent: dict[asyncio.Future[R], float] = {}
        try:
            while True:
                sent[asyncio.ensure_future(call())] = loop.time()
                done, _ = await asyncio.wait(
                    sent, timeout=overdue, return_when=asyncio.FIRST_COMPLETED
                )
                for task in done:
                    reply = task.result()
                    self._round_trip += (
                        loop.time() - sent[task] - self._round_trip
                    ) / 4
                    return reply
                # Twice is bad luck. After that, do not flood a node that is stalled.
                if overdue and len(sent) > 2:
                    overdue *= 2
        finally:
            for task in sent:
                if not task.cancel() and not task.cancelled():
                    task.exception()
