"""From when one of core's triggers fires."""

from copy import deepcopy
import logging
from typing import Any, override

from homeassistant.const import CONF_ENTITY_ID, CONF_NAME, CONF_TARGET, CONF_TRIGGERS
from homeassistant.core import (
    Context,
    CoreState,
    Event,
    EventStateChangedData,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import config_validation as cv, trigger
from homeassistant.helpers.target import TargetSelection

from ...const import DOMAIN
from ...driver.show.indicators import Indicator
from ...private import CoreChangedError
from ...private.triggers import kind_of
from .base import BrokenError, Reading, Source, Verdict, as_broken, needed
from .echoes import Echoes


class EventSource(Source):
    """Follows a rule's triggers."""

    _fired = False

    @override
    async def async_start(self) -> None:
        hass = self.hass
        configs = await async_read_triggers(hass, self.rule[CONF_TRIGGERS])
        with as_broken():
            triggers = [(config, self._take_entities(config)) for config in configs]
        self._echoes = Echoes(hass, triggers, self._starting)
        self.on_stop.append(self._echoes.stop)
        self.follow(self.named)
        errors: list[str] = []

        def log(level: int, message: str, **details: Any) -> None:
            if level >= logging.ERROR:
                errors.append(str(details.get("exc_info") or message))

        with as_broken():
            detach = await trigger.async_initialize_triggers(
                hass, configs, self._fire, DOMAIN, self.rule[CONF_NAME], log
            )
        if detach:
            self.on_stop.append(detach)
        if errors:
            raise BrokenError(errors[0])

    def _take_entities(self, config: dict[str, Any]) -> set[str]:
        if config.get("enabled") is False:
            return set()
        mentioned = set(trigger.async_extract_entities(config))
        if kind_of(config) == "device":
            mentioned.update(cv.ensure_list(config.get(CONF_ENTITY_ID)))
        if CONF_TARGET in config:
            self.targets.append(TargetSelection(config[CONF_TARGET]))
        self.named |= (entities := needed(self.hass, config, mentioned))
        return entities

    @callback
    @override
    def handle_state(self, event: Event[EventStateChangedData]) -> None:
        super().handle_state(event)
        self._echoes.note(event.data["old_state"], event.data["new_state"])

    @override
    def read(self, old: Indicator | None) -> Reading:
        # What has happened stays so, whatever the entities do at start-up.
        return self._read(old)

    @override
    def _read(self, old: Indicator | None) -> Reading:
        fired, self._fired = self._fired, False
        return Reading(Verdict.ON if fired or old else Verdict.OFF, anew=fired)

    @callback
    def _fire(self, variables: dict[str, Any], context: Context | None = None) -> None:
        try:
            is_echo = self._echoes.is_echo(variables["trigger"])
        except CoreChangedError as err:
            self.error = str(err)
            self.changed(context)
            return
        # Automations too take no notice until Home Assistant has started.
        if self.hass.state is CoreState.running and not is_echo:
            self._fired = True
            self.changed(context)


async def async_read_triggers(hass: HomeAssistant, raw: Any) -> list[dict[str, Any]]:
    """Return triggers as the editor gives them, validated, or raise `BrokenError`."""
    with as_broken():
        configs = cv.TRIGGER_SCHEMA(deepcopy(raw))
        return await trigger.async_validate_trigger_config(hass, configs)
