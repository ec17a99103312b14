"""The time of day, on a host that may have booted with a stale clock.

A Raspberry Pi has no clock of its own, and may run for minutes before it learns the
time. What begins in a run goes by the event loop's clock, which never jumps. What was
stored goes by the wall's, and so must move when that is corrected.
"""

from collections.abc import Callable
from datetime import datetime
from math import inf

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ..driver.controller import Controller
from ..driver.show.display import Display

# Nothing tells of a clock that was set, so it is looked at while anything is timed.
LOOK_INTERVAL = 2
# The two clocks may drift this far apart before that counts as a jump.
LEAST_JUMP = 1
# How much of a fade a power cut may undo, should the clock be behind afterwards.
PROGRESS_INTERVAL = 60


class WallClock:
    """Keeps one chip's fades and timed indicators true to the wall clock."""

    def __init__(self, hass: HomeAssistant, not_before: float = -inf) -> None:
        """Take a Unix time that is known to have passed, whatever the clock says."""
        self._hass = hass
        self._least = not_before - hass.loop.time()
        # What was stored ends at these times of the event loop.
        self._stored_ends: frozenset[float] = frozenset()
        self._offset = max(self._least, self._read())
        self._saved = hass.loop.time()
        self._cancel: CALLBACK_TYPE | None = None

    @property
    def to_unix(self) -> float:
        """Return what to add to a time of the event loop."""
        return self._offset

    def take_stored(self, display: Display) -> None:
        """Note what was read with `to_unix`."""
        self._stored_ends = frozenset(_ends(display))

    def prepare_to_save(self, controller: Controller) -> None:
        """Bring `to_unix` up to date."""
        self._catch_up(controller)
        self._saved = self._hass.loop.time()

    @callback
    def async_watch(self, controller: Controller, save: Callable[[], None]) -> None:
        """While anything is timed, `save` whenever the stored times go stale."""

        @callback
        def look(_: datetime) -> None:
            self._cancel = None
            fades = [end for end in controller.display.fade_ends if end > self._saved]
            # A fade that is over must leave the file, or a stale clock would replay it.
            due = min(*fades, self._saved + PROGRESS_INTERVAL) if fades else inf
            if self._catch_up(controller) or due <= self._hass.loop.time():
                save()
            self.async_watch(controller, save)

        if not self._cancel and max(_ends(controller.display), default=0) > self._saved:
            self._cancel = async_call_later(self._hass, LOOK_INTERVAL, look)

    @callback
    def async_stop(self) -> None:
        """Stop watching."""
        if self._cancel:
            self._cancel()

    def _catch_up(self, controller: Controller) -> bool:
        """Follow the wall clock if it has been set, and tell whether it has."""
        now = self._hass.loop.time()
        stored = frozenset(end for end in self._stored_ends if end > now)
        # The stored time may itself be wrong, so it counts only while it matters.
        gained = max(self._read(), self._least if stored else -inf) - self._offset
        if abs(gained) < LEAST_JUMP:
            return False
        self._offset += gained
        self._stored_ends = frozenset(end - gained for end in stored)
        if stored:
            controller.retime(stored, gained)
        return True

    def _read(self) -> float:
        return dt_util.utcnow().timestamp() - self._hass.loop.time()


def _ends(display: Display) -> set[float]:
    return (display.fade_ends | {i.end for i in display.indicators.shown}) - {inf}
