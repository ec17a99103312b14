"""A rate limit on state writes, which slows down any feedback loop through them."""

import asyncio
from collections.abc import Callable

# This many state writes may come at once, and after that one in each interval.
BURST = 20
INTERVAL = 1.0
# Warn of a loop after this many delayed writes. A busy house causes fewer in a row.
LOOP_AFTER = 3


class Damper:
    """Calls `write` soon after it is asked to, and `warn` if that looks like a loop."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        write: Callable[[], None],
        warn: Callable[[], None],
    ) -> None:
        """Start with the whole burst to spare."""
        self._loop, self._write, self._warn = loop, write, warn
        self._handle: asyncio.Handle | None = None
        # When all writes so far would have been made, at one in each interval.
        self._rate_limit_end = 0.0
        # Whether the scheduled write has been counted against the limit.
        self._counted = False
        self._delayed_writes = 0

    def schedule(self, *, exempt: bool) -> None:
        """Schedule the next write, at once unless the burst is used up.

        An `exempt` change does not use up the burst. Showing an indicator is exempt,
        because any loop must also end one.
        """
        now = self._loop.time()
        burst_used_up = self._rate_limit_end - now > (BURST - 1) * INTERVAL
        if (burst_used_up or not exempt) and not self._counted:
            self._counted = True
            if self._rate_limit_end <= now:
                self._rate_limit_end, self._delayed_writes = now, 0
            self._rate_limit_end += INTERVAL
        if self._handle:
            return
        if (wait := self._rate_limit_end - BURST * INTERVAL - now) <= 0:
            self._handle = self._loop.call_soon(self._run)
            return
        self._handle = self._loop.call_later(wait, self._run)
        self._delayed_writes += 1
        if self._delayed_writes >= LOOP_AFTER:
            self._warn()

    def cancel(self) -> None:
        """Drop the scheduled write, for good."""
        if self._handle:
            self._handle.cancel()

    def _run(self) -> None:
        self._handle, self._counted = None, False
        self._write()
