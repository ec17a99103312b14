"""Tell Home Assistant what the indicators do, at a pace that no loop can exceed.

The sensor and the event entity are the only ways from indicators back to rules and
automations. So whatever a loop runs through, it runs through here.
"""

import asyncio
from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..driver.show.indicators import Happening

# So many announcements may come at once, and then one in each interval.
BURST = 20
INTERVAL = 1.0
# A house that is merely busy does not stay so for this many intervals in a row.
LOOP_AFTER = 3
# The most events that wait, for a start or for their turn.
MOST_EVENTS = 400

# For each entry, who did each thing that has yet to be told.
UNTOLD: HassKey[dict[str, dict[tuple[Happening, str], object]]] = HassKey(
    f"{DOMAIN}_untold"
)

type EventListener = Callable[[Happening, str, object], None]


class Announcer:
    """Gathers one chip's news, and hands it to the entities. LEDs never wait for it."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, names: list[str]
    ) -> None:
        """Begin with the names that are shown."""
        self._loop, self._title = hass.loop, entry.title
        self._names = names
        self._cause: object = None
        self._listeners: list[Callable[[object], None]] = []
        self._event_listener: EventListener | None = None
        self._events = hass.data.setdefault(UNTOLD, {}).setdefault(entry.entry_id, {})
        self._handle: asyncio.Handle | None = None
        # When all announcements so far would have been made, at one an interval.
        self._booked = 0.0
        self._paid = False
        self._delays = 0
        self._logged = False

    @callback
    def async_listen(self, listener: Callable[[object], None]) -> CALLBACK_TYPE:
        """Listen for changes to the names, and for who made them."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_take_events(self, listener: EventListener | None) -> None:
        """Take the events from now on, and those that have waited for a taker."""
        self._event_listener = listener
        if listener and self._events:
            self._async_plan(free=True)

    @callback
    def async_note_event(self, happening: Happening, name: str, cause: object) -> None:
        """Take in what happened to one indicator."""
        self._events.pop((happening, name), None)
        self._events[happening, name] = cause
        if len(self._events) > MOST_EVENTS:
            del self._events[next(iter(self._events))]
        self._async_plan(free=happening is Happening.SHOWN)

    @callback
    def async_note_names(self, names: list[str], cause: object) -> None:
        """Take in the names that are now shown."""
        if names != self._names:
            free = len(names) > len(self._names)
            self._names, self._cause = names, cause
            self._async_plan(free=free)

    @callback
    def async_stop(self, *, keep: bool) -> None:
        """Tell nothing more. With `keep`, the next one tells what is still waiting."""
        if not keep:
            self._events.clear()
        if self._handle:
            self._handle.cancel()

    @callback
    def _async_plan(self, *, free: bool) -> None:
        """Plan an announcement. One more indicator is `free`: no loop only adds."""
        now = self._loop.time()
        spent = self._booked - now > (BURST - 1) * INTERVAL
        if (spent or not free) and not self._paid:
            self._paid = True
            if self._booked <= now:
                self._booked, self._delays = now, 0
            self._booked += INTERVAL
        if self._handle:
            return
        if (wait := self._booked - BURST * INTERVAL - now) <= 0:
            self._handle = self._loop.call_soon(self._async_announce)
            return
        self._handle = self._loop.call_later(wait, self._async_announce)
        self._delays += 1
        if self._delays >= LOOP_AFTER and not self._logged:
            self._logged = True
            LOGGER.warning(
                "The indicators of %r keep changing, perhaps in a loop of rules or"
                " automations. They are reported once a second while that lasts",
                self._title,
            )

    @callback
    def _async_announce(self) -> None:
        self._handle, self._paid = None, False
        for listener in self._listeners:
            listener(self._cause)
        if tell := self._event_listener:
            events = self._events.copy()
            self._events.clear()
            for (happening, name), cause in events.items():
                tell(happening, name, cause)
