"""From when one of core's triggers fires."""

import asyncio
from collections.abc import Mapping
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count
import logging
from typing import Any, NamedTuple, override

from homeassistant.const import (
    ATTR_RESTORED,
    CONF_ATTRIBUTE,
    CONF_CONDITION,
    CONF_ENTITY_ID,
    CONF_NAME,
    CONF_TARGET,
    CONF_TRIGGERS,
    CONF_VALUE_TEMPLATE,
    MATCH_ALL,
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
from ...storage import RuleMemory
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
from .condition import async_check_conditions
from .echoes import ECHOING_KINDS, Echoes, also_from_gaps
from .possible_states import refusals, zones_for
from .reports import is_known
from .template_trigger import TemplateTrigger

type _Config = dict[str, Any]

# Their triggers call the entity as they are attached, and die unheard if it is absent.
_CALLING_DOMAINS = ("calendar", "todo")
_NUMBERS = count()


class Firing(NamedTuple):
    """One time that a trigger has fired. Later ones have higher numbers."""

    number: int
    context: Context | None


@dataclass
class _Trigger:
    """One validated trigger, and what keeps it attached."""

    config: _Config
    entities: set[str]
    attachments: ExitStack = field(default_factory=ExitStack)
    # The entities at whose first report it is attached afresh, and the task for that.
    awaited: set[str] = field(default_factory=set)
    task: asyncio.Task[None] | None = None

    def detach(self) -> None:
        if self.task:
            self.task.cancel()
        self.attachments.close()


class EventSource(Source):
    """Follows a rule's triggers, from when Home Assistant attaches automations'."""

    # The last time that a trigger fired, until that has been taken.
    firing: Firing | None = None

    @override
    async def async_start(self) -> None:
        configs = await async_read_triggers(self.hass, self.rule[CONF_TRIGGERS])
        configs = list(filter(is_enabled, configs))
        self._targets = [
            TargetSelection(c[CONF_TARGET]) for c in configs if CONF_TARGET in c
        ]
        self._triggers = [
            _Trigger(config, self.note_names(config, _mentioned_in(config)))
            for config in configs
        ]
        self._templates: list[TemplateTrigger] = []
        self.reports.follow(self.named)
        self.expand_targets()
        self.review()
        for each in self._triggers:
            self.on_stop.callback(each.detach)
            if self.hass.state is not CoreState.not_running:
                await self._async_attach(each)

    @property
    @override
    def memory(self) -> RuleMemory:
        pairs = (pair for each in self._templates for pair in each.memory.items())
        return dict(pairs)

    @override
    def handle_report(self, entity_id: str, context: Context | None) -> None:
        for each in self._triggers:
            if entity_id in each.awaited and is_known(self.hass.states.get(entity_id)):
                each.detach()
                each.task = self.hass.async_create_background_task(
                    self._async_attach_again(each), "ti_led trigger"
                )
        if entity_id.startswith("zone."):
            self.review()
        self.setting.moved(None)

    @override
    def expand_targets(self) -> float:
        found = [
            async_extract_referenced_entity_ids(self.hass, t) for t in self._targets
        ]
        self.missing_places = set[str]().union(*map(missing_from, found))
        return sum(len(s.indirectly_referenced) for s in found) / ENTITIES_PER_WORK

    @override
    def review(self) -> None:
        for entity_id in self.named:
            self.reports.follow(zones_for(self.hass, entity_id))
        errors = (_why_never(self.hass, each.config) for each in self._triggers)
        self.warning = next(filter(None, errors), None)

    @override
    def read(self, old: Indicator | None) -> Reading:
        fired = self.take_firing() is not None
        return Reading(Verdict.ON if fired or old else Verdict.OFF, anew=fired)

    def take_firing(self) -> Firing | None:
        """Return the last firing since this was last called, if there was one."""
        firing, self.firing = self.firing, None
        return firing

    async def _async_attach_again(self, each: _Trigger) -> None:
        try:
            with as_broken():
                await self._async_attach(each)
            self.error = None
        except BrokenError as err:
            self.error = str(err)
        self.setting.changed(None)

    async def _async_attach(self, each: _Trigger) -> None:
        hass, config, entities = self.hass, each.config, each.entities
        if (kind := kind_of(config)) == "template":
            self._templates.append(TemplateTrigger(self, config, self._fire))
            return
        if self._must_wait(each):
            return
        echoes = {
            entity_id: Echoes(
                hass, config, entity_id, self.setting.starting, self._fire
            )
            for entity_id in entities
            if kind in ECHOING_KINDS
        }
        for echo in echoes.values():
            each.attachments.callback(echo.track())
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
            each.attachments.callback(detach)
        if errors:
            raise BrokenError(errors[0])

    def _must_wait(self, each: _Trigger) -> bool:
        """Tell whether a trigger calls an entity that is absent, and await those."""
        config, entities = each.config, each.entities
        if (domain := kind_of(config).partition(".")[0]) not in _CALLING_DOMAINS:
            return False
        target = TargetSelection(config.get(CONF_TARGET, {}))
        found = async_extract_referenced_entity_ids(self.hass, target)
        states = {
            entity_id: self.hass.states.get(entity_id)
            for entity_id in entities | found.indirectly_referenced
            if entity_id.startswith(f"{domain}.")
        }
        each.awaited = {e for e, state in states.items() if not is_known(state)}
        self.reports.follow(each.awaited)
        absent = (not s or s.attributes.get(ATTR_RESTORED) for s in states.values())
        return bool(states) and all(absent)

    def _fire(self, context: Context | None) -> None:
        self.firing = Firing(next(_NUMBERS), context)
        self.setting.changed(context)


async def async_read_triggers(hass: HomeAssistant, raw: Any) -> list[_Config]:
    """Return triggers as the editor gives them, validated, or raise `BrokenError`."""
    with as_broken():
        configs = cv.TRIGGER_SCHEMA(deepcopy(raw))
        return await trigger.async_validate_trigger_config(hass, configs)


async def async_check_triggers(hass: HomeAssistant, raw: Any) -> None:
    """Raise `BrokenError` if triggers from the editor are invalid, or never fire."""
    for config in await async_read_triggers(hass, raw):
        if error := _why_never(hass, config):
            raise BrokenError(error)
        if kind_of(config) == "template":
            text = config[CONF_VALUE_TEMPLATE].template
            await async_check_conditions(
                hass, {CONF_CONDITION: "template", CONF_VALUE_TEMPLATE: text}
            )


def _why_never(hass: HomeAssistant, config: _Config) -> str | None:
    """Return why a state trigger names a state that none of its entities ever has."""
    if kind_of(config) != "state" or CONF_ATTRIBUTE in config:
        return None
    for state in (
        *cv.ensure_list(config.get("from")),
        *cv.ensure_list(config.get("to")),
    ):
        errors = [
            refusals(hass, e, [state], exact=True) for e in config[CONF_ENTITY_ID]
        ]
        if errors and all(errors) and state != MATCH_ALL:
            return str(errors[0][0])
    return None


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
