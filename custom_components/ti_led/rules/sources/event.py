"""From when one of core's triggers fires."""

from collections.abc import Mapping
from copy import deepcopy
import logging
from typing import Any, override

from homeassistant.const import (
    ATTR_RESTORED,
    CONF_ATTRIBUTE,
    CONF_ENTITY_ID,
    CONF_NAME,
    CONF_TARGET,
    CONF_TRIGGERS,
)
from homeassistant.core import Context, CoreState, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv, trigger
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ...const import DOMAIN
from ...driver.show.indicators import Indicator
from ...private import CoreChangedError
from ...private.triggers import change_of, kind_of
from .base import (
    ENTITIES_PER_WORK,
    BrokenError,
    Reading,
    Source,
    Verdict,
    as_broken,
    is_enabled,
    missing_from,
)
from .echoes import ECHOING_KINDS, Echoes, also_from_gaps
from .possible_states import refusals
from .reports import is_known
from .template_trigger import TemplateTrigger

type _Config = dict[str, Any]

# Their triggers call the entity as they are attached, and die unheard if it is absent.
_CALLING_DOMAINS = ("calendar", "todo")


class EventSource(Source):
    """Follows a rule's triggers, from when Home Assistant attaches automations'."""

    _fired = False

    @override
    async def async_start(self) -> None:
        configs = await async_read_triggers(self.hass, self.rule[CONF_TRIGGERS])
        configs = list(filter(is_enabled, configs))
        self._targets = [
            TargetSelection(c[CONF_TARGET]) for c in configs if CONF_TARGET in c
        ]
        # The entities whose first report calls for the triggers to be attached afresh.
        self._awaited: set[str] = set()
        for config in configs:
            entities = self.note_names(config, _mentioned_in(config))
            if self.hass.state is not CoreState.not_running:
                await self._async_attach(config, entities)
        self.reports.follow(self.named | self._awaited)
        self.review()

    @override
    def handle_report(self, entity_id: str, context: Context | None) -> None:
        if entity_id in self._awaited and is_known(self.hass.states.get(entity_id)):
            self._awaited.remove(entity_id)
            self.setting.restart()
        self.setting.moved(None)

    @override
    def review(self) -> float:
        found = [
            async_extract_referenced_entity_ids(self.hass, t) for t in self._targets
        ]
        self.missing_places = set[str]().union(*map(missing_from, found))
        return sum(len(s.indirectly_referenced) for s in found) / ENTITIES_PER_WORK

    @override
    def read(self, old: Indicator | None) -> Reading:
        fired, self._fired = self._fired, False
        return Reading(Verdict.ON if fired or old else Verdict.OFF, anew=fired)

    async def _async_attach(self, config: _Config, entities: set[str]) -> None:
        hass, kind = self.hass, kind_of(config)
        if kind == "template":
            TemplateTrigger(self, config, self._fire)
            return
        if self._must_wait(config, entities):
            return
        echoes = {
            entity_id: Echoes(hass, config, entity_id, self.setting.starting)
            for entity_id in entities
            if kind in ECHOING_KINDS
        }
        for echo in echoes.values():
            self.on_stop.callback(echo.track())
        errors: list[str] = []

        def log(level: int, message: str, **details: Any) -> None:
            if level >= logging.ERROR:
                errors.append(str(details.get("exc_info") or message))

        @callback
        def fire(variables: dict[str, Any], context: Context | None = None) -> None:
            try:
                if not _is_echo(config, variables["trigger"], echoes):
                    self._fire(context)
            except CoreChangedError as err:
                self.error = str(err)
                self.setting.changed(context)

        configs = [also_from_gaps(config) if kind == "state" else config]
        if detach := await trigger.async_initialize_triggers(
            hass, configs, fire, DOMAIN, self.rule[CONF_NAME], log
        ):
            self.on_stop.callback(detach)
        if errors:
            raise BrokenError(errors[0])

    def _must_wait(self, config: _Config, entities: set[str]) -> bool:
        """Tell whether a trigger calls an entity that is absent, and await those."""
        if (domain := kind_of(config).partition(".")[0]) not in _CALLING_DOMAINS:
            return False
        target = TargetSelection(config.get(CONF_TARGET, {}))
        found = async_extract_referenced_entity_ids(self.hass, target)
        states = {
            entity_id: self.hass.states.get(entity_id)
            for entity_id in entities | found.indirectly_referenced
            if entity_id.startswith(f"{domain}.")
        }
        self._awaited |= {e for e, state in states.items() if not is_known(state)}
        absent = (not s or s.attributes.get(ATTR_RESTORED) for s in states.values())
        return bool(states) and all(absent)

    def _fire(self, context: Context | None) -> None:
        self._fired = True
        self.setting.changed(context)


async def async_read_triggers(hass: HomeAssistant, raw: Any) -> list[_Config]:
    """Return triggers as the editor gives them, validated, or raise `BrokenError`."""
    with as_broken():
        configs = cv.TRIGGER_SCHEMA(deepcopy(raw))
        return await trigger.async_validate_trigger_config(hass, configs)


async def async_check_triggers(hass: HomeAssistant, raw: Any) -> None:
    """Raise `BrokenError` if triggers from the editor are invalid, or never fire."""
    for config in await async_read_triggers(hass, raw):
        if kind_of(config) == "state" and CONF_ATTRIBUTE not in config:
            states = cv.ensure_list(config.get("from")) + cv.ensure_list(
                config.get("to")
            )
            states = [state for state in states if state != "*"]
            errors = [
                refusals(hass, e, states, exact=True) for e in config[CONF_ENTITY_ID]
            ]
            # A trigger may list entities of several kinds, and the states of each.
            if errors and all(errors) and (len(errors) == 1 or len(states) == 1):
                raise BrokenError(str(errors[0][0]))


def _mentioned_in(config: _Config) -> set[str]:
    mentioned = set(trigger.async_extract_entities(config))
    if kind_of(config) == "device":
        mentioned.update(cv.ensure_list(config.get(CONF_ENTITY_ID)))
    return mentioned


def _is_echo(
    config: _Config, fired: Mapping[str, Any], echoes: Mapping[str, Echoes]
) -> bool:
    old, new = (echoes and change_of(config, fired)) or (None, None)
    state = new or old
    echo = echoes.get(state.entity_id) if state else None
    return echo is not None and echo.is_echo(old, new)
