"""From when one of core's triggers fires."""

from contextlib import suppress
from copy import deepcopy
import logging
from typing import Any, override

from homeassistant.const import CONF_NAME, CONF_TRIGGERS, STATE_UNKNOWN
from homeassistant.core import (
    Context,
    CoreState,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.exceptions import ConditionError
from homeassistant.helpers import condition, config_validation as cv, trigger

from ...const import DOMAIN
from ...driver.show.indicators import Indicator
from .base import BrokenError, Reading, Source, Verdict, is_known
from .condition import as_broken


class EventSource(Source):
    """Follows a rule's triggers."""

    _fired = False

    @override
    async def async_start(self) -> None:
        hass = self.hass
        # The state that each entity had before its latest gap.
        self._before_gap: dict[str, State] = {}
        self._configs = await async_read_triggers(hass, self.rule[CONF_TRIGGERS])
        for config in self._configs:
            if config.get("enabled") is not False:
                self.named.update(trigger.async_extract_entities(config))
        self.follow(self.named)
        errors: list[str] = []

        def log(level: int, message: str, **details: Any) -> None:
            if level >= logging.ERROR:
                errors.append(str(details.get("exc_info") or message))

        with as_broken():
            detach = await trigger.async_initialize_triggers(
                hass, self._configs, self._fire, DOMAIN, self.rule[CONF_NAME], log
            )
        if detach:
            self.on_stop.append(detach)
        if errors:
            raise BrokenError(errors[0])

    @callback
    @override
    def handle_state(self, event: Event[EventStateChangedData]) -> None:
        super().handle_state(event)
        old, new = event.data["old_state"], event.data["new_state"]
        if old and is_known(old) and not is_known(new):
            self._before_gap[old.entity_id] = old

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
        # Automations too take no notice until Home Assistant has started.
        if self.hass.state is CoreState.running and not self._is_echo(
            variables["trigger"]
        ):
            self._fired = True
            self.changed(context)

    def _is_echo(self, fired: dict[str, Any]) -> bool:
        """Tell whether an entity has only gone into a gap, or come back as it was."""
        old, new = fired.get("from_state"), fired.get("to_state")
        config = self._configs[int(fired["idx"])]
        kind = config["platform"]
        if kind not in ("state", "numeric_state") or (is_known(old) and is_known(new)):
            return False
        if not isinstance(new, State) or not is_known(new):
            return config.get("to") is None and config.get("from") is None
        if config.get("from") is not None:
            return False
        if (before := self._before_gap.get(new.entity_id)) is None:
            # An event entity is unknown until it first fires.
            first = kind == "state" and old is not None and old.state == STATE_UNKNOWN
            return self._starting() or not first
        if kind == "state":
            return before.state == new.state
        keys = ("below", "above", "value_template", "attribute")
        with suppress(ConditionError):
            return condition.async_numeric_state(
                self.hass, before, **{key: config.get(key) for key in keys}
            )
        return False


async def async_read_triggers(hass: HomeAssistant, raw: Any) -> list[dict[str, Any]]:
    """Return triggers as the editor gives them, validated, or raise `BrokenError`."""
    with as_broken():
        configs = cv.TRIGGER_SCHEMA(deepcopy(raw))
        return await trigger.async_validate_trigger_config(hass, configs)
