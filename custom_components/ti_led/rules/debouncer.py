"""Run work that can wait at once if it is small, and less often the larger it is."""

import asyncio
from collections.abc import Callable

from homeassistant.core import HomeAssistant, callback

# Work is counted in readings of one rule. Up to so many cost no cooldown.
SMALL_WORK = 20
COOLDOWN_PER_WORK, LONGEST_COOLDOWN = 1 / 400, 5


class WorkDebouncer:
    """Unlike core's `Debouncer`, it first gathers the calls of one turn of the loop."""

    def __init__(self, hass: HomeAssistant, job: Callable[[], float]) -> None:
        """Take a job that does whatever is waiting, and returns how much that was."""
        self._loop, self._job = hass.loop, job
        self._handle: asyncio.Handle | None = None

    @callback
    def async_schedule(self) -> None:
        """Run the job in the next turn of the loop, or when the cooldown ends."""
        self._handle = self._handle or self._loop.call_soon(self._async_run)

    @callback
    def async_cancel(self) -> None:
        """Drop any run that is scheduled."""
        if self._handle:
            self._handle.cancel()

    @callback
    def _async_run(self) -> None:
        self._handle = None
        if (work := self._job()) > SMALL_WORK:
            self.async_cancel()
            cooldown = min(LONGEST_COOLDOWN, work * COOLDOWN_PER_WORK)
            self._handle = self._loop.call_later(cooldown, self._async_run)
