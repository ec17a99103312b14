"""Convert event loop times to Unix times, on a host whose clock may be stale.

A Raspberry Pi has no real-time clock, and may run for minutes before it learns the
time. Fades and indicators that begin in this run use the event loop's clock, which
never jumps. Those that were loaded from storage were placed by the wall clock, and so
must be moved when that is corrected.
"""

from collections.abc import Callable
from datetime import datetime
from math import inf

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ..driver.controller import Controller
from ..driver.show.display import Display

# No event reports that the clock was set, so it is polled while anything is timed.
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
        self._least_offset = not_before - hass.loop.time()
        # The event loop times at which the loaded fades and indicators end.
        self._stored_ends: frozenset[float] = frozenset()
        self._offset = max(self._least_offset, self._read_offset())
        self._last_save = hass.loop.time()
        self._cancel: CALLBACK_TYPE | None = None

    @property
    def to_unix(self) -> float:
        """Return the offset that turns an event loop time into a Unix time."""
        return self._offset

    def take_stored(self, display: Display) -> None:
        """Remember the loaded display's end times, which a clock jump must move."""
        self._stored_ends = frozenset(_ends(display))

    def prepare_to_save(self, controller: Controller) -> None:
        """Bring `to_unix` up to date, and note the time of this save."""
        self._follow_clock_jump(controller)
        self._last_save = self._hass.loop.time()

    @callback
    def async_watch(self, controller: Controller, save: Callable[[], None]) -> None:
        """Call `save` when the clock jumps, or a fade has progressed or ended.

        The checks stop once no fade or timed indicator is left.
        """

        @callback
        def check(_: datetime) -> None:
            self._cancel = None
            fades = [
                end for end in controller.display.fade_ends if end > self._last_save
            ]
            # A fade that is over must leave the file, or a stale clock would replay it.
            due = min(*fades, self._last_save + PROGRESS_INTERVAL) if fades else inf
            if self._follow_clock_jump(controller) or due <= self._hass.loop.time():
                save()
            self.async_watch(controller, save)

        if (
            not self._cancel
            and max(_ends(controller.display), default=0) > self._last_save
        ):
            self._cancel = async_call_later(self._hass, LOOK_INTERVAL, check)

    @callback
    def async_stop(self) -> None:
        """Stop watching."""
        if self._cancel:
            self._cancel()

    def _follow_clock_jump(self, controller: Controller) -> bool:
        """Move the loaded end times if the wall clock has jumped, and tell if so."""
        now = self._hass.loop.time()
        stored = frozenset(end for end in self._stored_ends if end > now)
        # The stored time may be wrong, so it is a floor only until loaded ends pass.
        gained = (
            max(self._read_offset(), self._least_offset if stored else -inf)
            - self._offset
        )
        if abs(gained) < LEAST_JUMP:
            return False
        self._offset += gained
        self._stored_ends = frozenset(end - gained for end in stored)
        if stored:
            controller.retime(stored, gained)
        return True

    def _read_offset(self) -> float:
        return dt_util.utcnow().timestamp() - self._hass.loop.time()


def _ends(display: Display) -> set[float]:
    """Return the end times of a display's fades and timed indicators."""
    return (display.fade_ends | {i.end for i in display.indicators.shown}) - {inf}
