"""Rules: the subentries that show an indicator while an entity is in some states."""

from collections.abc import Mapping
from typing import Any, Final

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
    ConfigSubentry,
)
from homeassistant.const import (
    ATTR_RESTORED,
    CONF_BRIGHTNESS,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_LIGHTS,
    CONF_NAME,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
    Platform,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    Context,
    CoreState,
    Event,
    EventStateChangedData,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.start import async_at_started

from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..driver.show.indicators import DEFAULT_PRIORITY, Indicator
from ..driver.show.pattern import STEADY, Effect
from ..driver.show.state import Command
from ..entity import light_key, unique_id
from ..library import LIBRARY, LIBRARY_CHANGED
from ..looks import ATTR_COLOR
from ..steps import read_field
from . import CONF_PRIORITY

SUBENTRY_TYPE: Final = "indicator"
CONF_STATES: Final = "states"

_LOOK = (CONF_EFFECT, ATTR_COLOR, CONF_BRIGHTNESS, CONF_PRIORITY)

# What a rule has shown, and for which state. It is kept in the chip's store.
type _Shown = dict[str, Any]


def rules_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's rules."""
    return [s for s in entry.subentries.values() if s.subentry_type == SUBENTRY_TYPE]


class Rules:
    """Follows the entities of one chip's rules.

    A rule acts only when something changes, so one that was cleared stays dismissed.
    """

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Prepare to serve an entry that has its coordinator."""
        self._hass, self._entry = hass, entry
        self._controller = entry.runtime_data.controller
        self._store = entry.runtime_data.store
        self._untrack: CALLBACK_TYPE = lambda: None
        self._stopped = False

    @callback
    def async_start(self) -> None:
        """Show what is called for now, and follow it until the entry is unloaded."""
        hass, entry = self._hass, self._entry
        self._async_track()
        entry.async_on_unload(self._async_stop)
        entry.async_on_unload(
            async_dispatcher_connect(hass, LIBRARY_CHANGED, self._async_update)
        )
        # An update listener would do, but the options flow refuses an entry with one.
        entry.async_on_unload(
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_handle_entry
            )
        )
        entry.async_on_unload(
            async_at_started(hass, callback(lambda _: self._async_update()))
        )

    @callback
    def _async_stop(self) -> None:
        self._stopped = True
        self._untrack()

    @callback
    def _async_handle_entry(
        self, change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        if entry is self._entry:
            # Soon, so that a rename has reached every rule.
            self._hass.loop.call_soon(self._async_track)

    @callback
    def _async_handle_state(self, event: Event[EventStateChangedData]) -> None:
        self._async_update(event.context)

    @callback
    def _async_track(self) -> None:
        if self._stopped:
            return
        self._untrack()
        entities = {rule.data[CONF_ENTITY_ID] for rule in rules_of(self._entry)}
        self._untrack = async_track_state_change_event(
            self._hass, entities, self._async_handle_state
        )
        self._async_update()

    @callback
    def _async_update(self, context: Context | None = None) -> None:
        before, after = self._store.rules, {}
        for rule in rules_of(self._entry):
            if shown := self._wanted(rule.data, before.get(rule.subentry_id)):
                after[rule.subentry_id] = shown
        if after == before or self._hass.is_stopping:
            return
        indicators, now = self._controller.display.indicators, self._hass.loop.time()
        # What is shown again is not cleared first, so that an effect keeps its phase.
        for key, old in before.items():
            new = after.get(key)
            stay = self._modules(new) if new and new["name"] == old["name"] else set()
            indicators = indicators.without(self._modules(old) - stay, old["name"])
        for key, new in after.items():
            if new != before.get(key):
                indicators = indicators.showing(self._indicator(new, now))
        self._store.rules = after
        self._store.async_save_soon(self._controller)
        self._controller.indicate(indicators, now, context)

    def _wanted(self, rule: Mapping[str, Any], before: _Shown | None) -> _Shown | None:
        """Return what a rule should have shown by now."""
        entity_id = rule[CONF_ENTITY_ID]
        entity = self._hass.states.get(entity_id)
        state = entity.state if entity else STATE_UNAVAILABLE
        if self._is_coming(entity_id):
            return before
        if state in rule[CONF_STATES]:
            return {
                "state": state,
                "name": rule[CONF_NAME],
                "modules": self._module_keys(rule[CONF_LIGHTS]),
                "look": {key: rule[key] for key in _LOOK if key in rule}
                | {CONF_EFFECT: self._effect(rule).name},
            }
        if before and state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
            # A gap in the reports neither blinks at start-up nor ends a dismissal.
            shown = {i.key for i in self._controller.display.indicators.shown}
            if (
                self._hass.state is not CoreState.running
                or before["name"].casefold() not in shown
            ):
                return before
        return None

    def _is_coming(self, entity_id: str) -> bool:
        """Tell whether an entity is missing only because it is loading, or renamed."""
        entity = self._hass.states.get(entity_id)
        known = er.async_get(self._hass).async_get(entity_id)
        own = known and known.config_entry_id == self._entry.entry_id
        if own and self._entry.state is not ConfigEntryState.LOADED:
            return True
        if self._hass.state is not CoreState.running:
            return not entity or ATTR_RESTORED in entity.attributes
        return not entity and known is not None and not known.disabled

    def _effect(self, look: Mapping[str, Any]) -> Effect:
        """Return a look's effect, or no effect if its pattern has been deleted."""
        effect = self._hass.data[LIBRARY].find(look.get(CONF_EFFECT, ""))
        count = len(self._controller.board.modules)
        return effect if effect and effect.suits(count) else STEADY

    def _module_keys(self, lights: list[str]) -> list[str]:
        registry = er.async_get(self._hass)

        def chosen(key: str) -> bool:
            own = unique_id(self._entry, key)
            return registry.async_get_entity_id(Platform.LIGHT, DOMAIN, own) in lights

        modules = self._controller.board.modules
        return [
            m.key for m in modules if chosen(light_key(None)) or chosen(light_key(m))
        ]

    def _modules(self, shown: _Shown) -> frozenset[int]:
        return self._controller.board.indices_of(shown["modules"])

    def _indicator(self, shown: _Shown, now: float) -> Indicator:
        look = shown["look"]
        effect = self._effect(look)
        color, brightness = (
            read_field(look, ATTR_COLOR),
            read_field(look, CONF_BRIGHTNESS),
        )
        return Indicator(
            shown["name"],
            self._modules(shown),
            Command(None, color=color, brightness=brightness, effect=effect, speed=1),
            look.get(CONF_PRIORITY, DEFAULT_PRIORITY),
            start=now,
        )


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Keep the entity IDs in all rules up to date, whether or not their chips run."""

    @callback
    def is_rename(data: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in data

    @callback
    def rename(event: Event[Any]) -> None:
        names = {event.data["old_entity_id"]: event.data["entity_id"]}
        for entry in hass.config_entries.async_entries(DOMAIN):
            for rule in rules_of(entry):
                watched, lights = rule.data[CONF_ENTITY_ID], rule.data[CONF_LIGHTS]
                renamed = {
                    CONF_ENTITY_ID: names.get(watched, watched),
                    CONF_LIGHTS: [names.get(light, light) for light in lights],
                }
                hass.config_entries.async_update_subentry(
                    entry, rule, data=rule.data | renamed
                )

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, rename, is_rename)
