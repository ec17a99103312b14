"""Rate-limit the state writes of the indicator sensor and the event entity.

That slows down any feedback loop of rules or automations. The LEDs are never delayed.
"""

from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..driver.show.indicators import Happening
from .damper import Damper

# The most events that are queued. Beyond this, the oldest is dropped.
MOST_EVENTS = 400

# Each entry's queued events and their causes, kept here to survive a reload.
UNTOLD: HassKey[dict[str, dict[tuple[Happening, str], object]]] = HassKey(
    f"{DOMAIN}_untold"
)

type EventListener = Callable[[Happening, str, object], None]


class Announcer:
    """Queues one chip's indicator changes, and passes them to its entities."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, names: list[str]
    ) -> None:
        """Start with the names of the indicators that are shown."""
        self._title = entry.title
        self._names = names
        self._cause: object = None
        self._listeners: list[Callable[[object], None]] = []
        self._event_listener: EventListener | None = None
        self._events = hass.data.setdefault(UNTOLD, {}).setdefault(entry.entry_id, {})
        self._damper = Damper(hass.loop, self._async_announce, self.warn_of_loop)
        self._loop_logged = False

    @callback
    def async_listen(self, listener: Callable[[object], None]) -> CALLBACK_TYPE:
        """Listen for changes to the shown names. The listener gets their cause."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_take_events(self, listener: EventListener | None) -> None:
        """Set the listener for queued and future events. With None, they queue up."""
        self._event_listener = listener
        if listener and self._events:
            self._damper.schedule(exempt=True)

    @callback
    def async_note_event(self, happening: Happening, name: str, cause: object) -> None:
        """Queue an indicator's event, in place of an equal one that is queued."""
        self._events.pop((happening, name), None)
        self._events[happening, name] = cause
        if len(self._events) > MOST_EVENTS:
            del self._events[next(iter(self._events))]
        self._damper.schedule(exempt=happening is Happening.SHOWN)

    @callback
    def async_note_names(self, names: list[str], cause: object) -> None:
        """Schedule a state write if the names of the shown indicators changed."""
        if names != self._names:
            exempt = len(names) > len(self._names)
            self._names, self._cause = names, cause
            self._damper.schedule(exempt=exempt)

    @callback
    def async_stop(self, *, keep: bool) -> None:
        """Cancel the next write. With `keep`, queued events survive a reload."""
        if not keep:
            self._events.clear()
        self._damper.cancel()

    def warn_of_loop(self) -> None:
        """Log, once, that writes keep being delayed."""
        if not self._loop_logged:
            self._loop_logged = True
            LOGGER.warning(
                "The indicators of %r keep changing, perhaps in a loop of rules or"
                " automations. They are reported once a second while that lasts",
                self._title,
            )

    @callback
    def _async_announce(self) -> None:
        """Call the listeners with the latest cause, and deliver the queued events."""
        for listener in self._listeners:
            listener(self._cause)
        if tell := self._event_listener:
            events = self._events.copy()
            self._events.clear()
            for (happening, name), cause in events.items():
                tell(happening, name, cause)
