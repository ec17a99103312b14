"""What every kind of source is given, and what it tells its rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from itertools import filterfalse
from math import isfinite
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_DEVICE_ID,
    CONF_ENABLED,
    CONF_ENTITY_ID,
    CONF_EXCLUDE,
    CONF_TARGET,
)
from homeassistant.core import Context, HomeAssistant
from homeassistant.helpers import (
    config_validation as cv,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.target import SelectedEntities
from homeassistant.helpers.template import Template

from ...driver.light.color import Color
from ...driver.show.indicators import Indicator
from ...storage import RuleMemory
from .reports import Reports

# Expanding a target to so many entities costs about as much as a rule's reading.
ENTITIES_PER_WORK = 50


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
    # The same, unclamped, for a dismissal to remember as the indicator's `share`.
    mark: float | None = None


def _do_nothing(*_: object) -> None:
    pass


class Setting(NamedTuple):
    """A source's links to its rule. A dialog that only tries one takes the defaults."""

    hass: HomeAssistant
    entry: ConfigEntry | None = None
    # What the rule's conditions last knew, before an edit or a restart.
    memory: RuleMemory | None = None
    # Tells whether entities may still be late after Home Assistant's start.
    starting: Callable[[], bool] = lambda: False
    # These ask for a new reading on behalf of a context: at once, or when convenient.
    changed: Callable[[Context | None], None] = _do_nothing
    moved: Callable[[Context | None], None] = _do_nothing
    # Stores a field with the rule.
    learn: Callable[[str, Any], object] = _do_nothing


def as_number(value: Any) -> float | None:
    """Return a state or an attribute as a number, if it is one."""
    try:
        return number if isfinite(number := float(value)) else None
    except TypeError, ValueError, OverflowError:
        return None


def is_enabled(config: Mapping[str, Any]) -> bool:
    """Tell whether a validated condition or trigger is switched on."""
    enabled = config.get(CONF_ENABLED, True)
    if isinstance(enabled, Template):
        enabled = enabled.async_render(limited=True)
    return bool(enabled)


def needed(
    hass: HomeAssistant, config: Mapping[str, Any], mentioned: Iterable[str]
) -> set[str]:
    """Return the IDs of the entities that a condition or trigger cannot do without."""
    registry = er.async_get(hass)
    excluded = (config.get(CONF_TARGET) or {}).get(CONF_EXCLUDE) or {}
    entities = set(mentioned) - set(cv.ensure_list(excluded.get(CONF_ENTITY_ID)))
    # A device's conditions and triggers have the registry's IDs.
    return {er.async_resolve_entity_id(registry, e) or e for e in entities}


def missing_from(selected: SelectedEntities) -> set[str]:
    """Return the areas, floors, labels and devices of a target that do not exist."""
    places = selected.missing_areas | selected.missing_floors
    return places | selected.missing_labels | selected.missing_devices


class Source(ABC):
    """Follows one thing that a rule depends on: its subject, or its "only while"."""

    # Why it cannot be read, while that is so.
    error: str | None = None
    # Why a part of it can never be so, though the rest works.
    warning: str | None = None

    def __init__(self, setting: Setting, rule: Mapping[str, Any]) -> None:
        """Take the rule's fields, and follow nothing yet."""
        self.hass, self.setting, self.rule = setting.hass, setting, rule
        self.reports = Reports(
            setting.hass, setting.entry, setting.starting, self.handle_report
        )
        self.on_stop = ExitStack()
        self.on_stop.callback(self.reports.stop)
        # The entities that it names, and which must therefore exist.
        self.named: set[str] = set()
        self._devices: set[str] = set()
        # The areas, floors, labels and devices that it names, and which do not.
        self.missing_places: set[str] = set()

    @abstractmethod
    async def async_start(self) -> None:
        """Begin to follow, or raise why it cannot."""

    @abstractmethod
    def read(self, old: Indicator | None) -> Reading:
        """Return what is so now, given the rule's indicator."""

    def note_names(
        self, config: Mapping[str, Any], mentioned: Iterable[str]
    ) -> set[str]:
        """Note what a condition or trigger names, and return the entities it needs."""
        self.named |= (entities := needed(self.hass, config, mentioned))
        if isinstance(device_id := config.get(CONF_DEVICE_ID), str):
            self._devices.add(device_id)
        return entities

    def handle_report(self, entity_id: str, context: Context | None) -> None:
        """Take in a change of a followed entity."""
        self.setting.changed(context)

    def expand_targets(self) -> float:
        """Catch up with the registries. Return the cost, in readings of a rule."""
        return 0

    def review(self) -> None:  # noqa: B027
        """Look again at whatever can change with no report, as when the grace ends."""

    @property
    def memory(self) -> RuleMemory:
        """Return what a successor needs to go on where this leaves off."""
        return {}

    @property
    def missing(self) -> set[str]:
        """Return all that it names, and that has been deleted or disabled."""
        devices = filterfalse(dr.async_get(self.hass).async_get, self._devices)
        entities = filter(self.reports.is_gone, self.named)
        return self.missing_places.union(devices, entities)
