"""Follow entities, and tell how far each one's state can be trusted."""

from asyncio import TimerHandle
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextvars import Context as VariableContext
from enum import IntEnum, auto

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import (
    Context,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.singleton import singleton

from ...const import DOMAIN
from ..startup import predates_start

GAPS = (STATE_UNAVAILABLE, STATE_UNKNOWN)
# A registered entity has no state for a moment while it is renamed or added again.
VANISHED_TIME = 30


class Status(IntEnum):
    """How an entity is reporting. Of several, the highest counts."""

    KNOWN = auto()
    # Its state was set during start-up, and may be a default.
    PROVISIONAL = auto()
    SILENT = auto()
    # It is silent, but is expected to report soon.
    LATE = auto()


def is_known(state: State | None) -> bool:
    """Tell whether a state is a report, and not a gap."""
    return state is not None and state.state not in GAPS


class Reports:
    """The entities that one part of a rule follows."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry | None,
        starting: Callable[[], bool],
        listener: Callable[[str, Context | None], None],
    ) -> None:
        """Take a listener that is called at the very instant of each change."""
        self._hass, self._entry, self._listener = hass, entry, listener
        self.starting = starting
        self._followed: set[str] = set()
        self._has_reported: set[str] = set()
        # For each entity that has no state, the end of the wait, or None once over.
        self._vanished: dict[str, TimerHandle | None] = {}

    def follow(self, entity_ids: Iterable[str]) -> None:
        """Call the listener whenever one of these changes, from now on."""
        for entity_id in set(entity_ids) - self._followed:
            self._followed.add(entity_id)
            _followers(self._hass)[entity_id].append(self)
            self._note(entity_id)

    def stop(self) -> None:
        """Stop following."""
        followers = _followers(self._hass)
        while self._followed:
            followers[entity_id := self._followed.pop()].remove(self)
            if not followers[entity_id]:
                del followers[entity_id]
        for timer in filter(None, self._vanished.values()):
            timer.cancel()

    def status(self, entity_id: str) -> Status:
        """Return how an entity is reporting, and follow it if that is new."""
        if entity_id not in self._followed:
            self.follow([entity_id])
        if (state := self._hass.states.get(entity_id)) and is_known(state):
            early = self.starting() and predates_start(self._hass, state)
            return Status.PROVISIONAL if early else Status.KNOWN
        if entity_id not in self._has_reported and self.starting():
            return Status.LATE
        known, entry = er.async_get(self._hass).async_get(entity_id), self._entry
        if known is None or known.disabled:
            return Status.SILENT
        is_own = entry is not None and known.config_entry_id == entry.entry_id
        loading = entry and is_own and entry.state is not ConfigEntryState.LOADED
        return (
            Status.LATE if loading or self._vanished.get(entity_id) else Status.SILENT
        )

    def is_gone(self, entity_id: str) -> bool:
        """Tell whether an entity has no state, and none is expected."""
        is_silent = self.status(entity_id) is Status.SILENT
        return is_silent and self._hass.states.get(entity_id) is None

    def handle_change(self, entity_id: str, context: Context | None) -> None:
        """Take in a change of a followed entity."""
        self._note(entity_id)
        self._listener(entity_id, context)

    def _note(self, entity_id: str) -> None:
        if is_known(state := self._hass.states.get(entity_id)):
            self._has_reported.add(entity_id)
        if state is None and entity_id not in self._vanished:
            self._vanished[entity_id] = self._hass.loop.call_later(
                VANISHED_TIME, self._give_up_on, entity_id
            )
        elif state and (timer := self._vanished.pop(entity_id, None)):
            timer.cancel()

    def _give_up_on(self, entity_id: str) -> None:
        self._vanished[entity_id] = None
        self._listener(entity_id, None)


@singleton(f"{DOMAIN}_followers")
@callback
def _followers(hass: HomeAssistant) -> defaultdict[str, list[Reports]]:
    """Return who follows each entity, and begin to tell them of its changes.

    Core's own tracker calls back a turn later. Its conditions read the present state,
    so they would miss one that came and went meanwhile.
    """
    followers: defaultdict[str, list[Reports]] = defaultdict(list)

    @callback
    def is_followed(data: EventStateChangedData) -> bool:
        return data["entity_id"] in followers

    @callback
    def tell(event: Event[EventStateChangedData]) -> None:
        for reports in tuple(followers[entity_id := event.data["entity_id"]]):
            # Conditions leave a trace in the context, which may be an automation's.
            VariableContext().run(reports.handle_change, entity_id, event.context)

    hass.bus.async_listen(EVENT_STATE_CHANGED, tell, is_followed)
    return followers
