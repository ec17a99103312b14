"""What all kinds of rule share: following entities through start-up and gaps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum, auto
from math import isfinite
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import (
    CONF_ENTITY_ID,
    CONF_EXCLUDE,
    CONF_TARGET,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    Context,
    CoreState,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ...driver.light.color import Color
from ...driver.show.indicators import Indicator

GAPS = (STATE_UNAVAILABLE, STATE_UNKNOWN)
# Their state is the time when they last happened.
MOMENTARY = ("button", "event", "input_button", "scene", "tag")


class BrokenError(Exception):
    """A rule cannot work as it stands. The text is core's."""


@contextmanager
def as_broken() -> Iterator[None]:
    """Turn whatever core or another integration raises into `BrokenError`."""
    try:
        yield
    except Exception as err:
        raise BrokenError(" ".join(str(err).split()) or repr(err)) from err


class Verdict(Enum):
    """What a source says of its indicator."""

    ON = auto()
    OFF = auto()
    # It cannot tell. The indicator is dark, and keeps its place and its dismissal.
    GAP = auto()
    # It will soon tell. The indicator stays as it is.
    WAIT = auto()


class Reading(NamedTuple):
    """A verdict, and for ON its details."""

    verdict: Verdict
    # Whether this is a new occasion, which no earlier dismissal covers.
    anew: bool = False
    color: Color | None = None
    # Where a value stands in its range.
    share: float | None = None
    # What a dismissal would remember of it.
    mark: float | None = None


class Setting(NamedTuple):
    """What a source is given."""

    hass: HomeAssistant
    entry: ConfigEntry
    rule: Mapping[str, Any]
    # Whether Home Assistant has only just started, so that entities may be late.
    starting: Callable[[], bool]
    # Asks for a new reading, on behalf of a context.
    changed: Callable[[Context | None], None]
    # Says that the next one must not be put off.
    hurry: Callable[[], None]


def is_known(state: State | None) -> bool:
    """Tell whether a state is a report, and not a gap."""
    return state is not None and state.state not in GAPS


def as_number(value: Any) -> float | None:
    """Return a state or an attribute as a number, if it is one."""
    try:
        return number if isfinite(number := float(value)) else None
    except TypeError, ValueError, OverflowError:
        return None


def needed(
    hass: HomeAssistant, config: Mapping[str, Any], mentioned: Iterable[str]
) -> set[str]:
    """Return the IDs of the entities that a condition or trigger cannot do without."""
    registry = er.async_get(hass)
    excluded = (config.get(CONF_TARGET) or {}).get(CONF_EXCLUDE) or {}
    entities = set(mentioned) - set(cv.ensure_list(excluded.get(CONF_ENTITY_ID)))
    # A device's conditions and triggers have the registry's IDs.
    return {er.async_resolve_entity_id(registry, e) or e for e in entities}


class Source(ABC):
    """Follows what one rule depends on."""

    def __init__(self, setting: Setting) -> None:
        """Prepare, and follow nothing yet."""
        self.hass, self._entry, self.rule = setting.hass, setting.entry, setting.rule
        self._starting, self._hurry = setting.starting, setting.hurry
        self.changed = setting.changed
        # The entities that it names, and which must therefore exist.
        self.named: set[str] = set()
        # Likewise its areas, floors, labels and devices.
        self.targets: list[TargetSelection] = []
        # Why it cannot be read, while that is so.
        self.error: str | None = None
        self.on_stop: list[CALLBACK_TYPE] = []
        self._followed: set[str] = set()
        self._reported: set[str] = set()
        # Those that have reported since both it and Home Assistant started.
        self._heard: set[str] = set()

    @abstractmethod
    async def async_start(self) -> None:
        """Begin to follow, or raise `BrokenError`."""

    @abstractmethod
    def _read(self, old: Indicator | None) -> Reading:
        """Return what is so now."""

    def read(self, old: Indicator | None) -> Reading:
        """Return what is so now, given the rule's indicator."""
        reading = self._read(old)
        if reading.verdict is Verdict.OFF and self.provisional:
            return Reading(Verdict.GAP)
        return reading

    @callback
    def async_stop(self) -> None:
        """Stop following."""
        while self.on_stop:
            self.on_stop.pop()()

    @property
    def provisional(self) -> bool:
        """Tell whether the states may be defaults, set while Home Assistant started."""
        return self.may_be_defaults(self._followed)

    def may_be_defaults(self, entities: set[str]) -> bool:
        """Tell the same of some of its entities."""
        return bool(entities) and not entities & self._heard and self._starting()

    @property
    def missing(self) -> list[str]:
        """Return what has been deleted or disabled."""
        missing = [
            entity_id
            for entity_id in self.named
            if not self.hass.states.get(entity_id) and not self.is_coming(entity_id)
        ]
        for target in self.targets:
            found = async_extract_referenced_entity_ids(self.hass, target)
            missing += found.missing_areas | found.missing_floors
            missing += found.missing_labels | found.missing_devices
        return missing

    def is_coming(self, entity_id: str) -> bool:
        """Tell whether an entity is silent only because it is loading, or renamed."""
        if is_known(state := self.hass.states.get(entity_id)):
            return False
        if entity_id not in self._reported and self._starting():
            return True
        known = er.async_get(self.hass).async_get(entity_id)
        if known is None or known.disabled:
            return False
        own = known.config_entry_id == self._entry.entry_id
        return not state or (own and self._entry.state is not ConfigEntryState.LOADED)

    def follow(self, entity_ids: Iterable[str]) -> None:
        """Ask for a new reading whenever one of these changes."""
        if new := set(entity_ids) - self._followed:
            self._followed |= new
            self._reported |= {e for e in new if is_known(self.hass.states.get(e))}
            self.on_stop.append(
                async_track_state_change_event(self.hass, new, self.handle_state)
            )

    @callback
    def handle_state(self, event: Event[EventStateChangedData]) -> None:
        """Take in a change of an entity."""
        old, new = event.data["old_state"], event.data["new_state"]
        if is_known(new):
            self._reported.add(event.data["entity_id"])
            if self.hass.state is CoreState.running:
                self._heard.add(event.data["entity_id"])
        states = {state and state.state for state in (old, new)}
        # Only a number that moves can wait. Any other change may be gone by then.
        if len(states) > 1 and None in map(as_number, states):
            self._hurry()
        self.changed(event.context)
