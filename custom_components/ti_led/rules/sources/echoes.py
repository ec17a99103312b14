"""Tell an event from an entity that only goes into a gap, or comes back as it was."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from contextvars import Context
from typing import Any

from homeassistant.const import CONF_ATTRIBUTE, CONF_FOR, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State
from homeassistant.exceptions import ConditionError
from homeassistant.helpers import condition
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN
from ...private.triggers import change_of, index_of, kind_of
from .base import MOMENTARY, is_known

# Each entity's last report before a gap or a reload.
BEFORE_GAP: HassKey[dict[str, State]] = HassKey(f"{DOMAIN}_before_gap")
# Core's newer triggers pass over gaps by themselves.
_FIRE_ON_GAPS = ("state", "numeric_state", "device")

type _Config = Mapping[str, Any]


class Echoes:
    """Follows the entities of one rule's triggers."""

    def __init__(
        self,
        hass: HomeAssistant,
        triggers: Sequence[tuple[_Config, set[str]]],
        starting: Callable[[], bool],
    ) -> None:
        """Take validated triggers, each with its entities."""
        self._hass, self._triggers, self._starting = hass, triggers, starting
        self._before_gap = hass.data.setdefault(BEFORE_GAP, {})
        # Each trigger and entity that has truly changed, and waits for its `for`.
        self._waiting: set[tuple[int, str]] = set()

    def note(self, old: State | None, new: State | None) -> None:
        """Take in a change of an entity."""
        if new is None or not is_known(new):
            self._remember(old)
            return
        for index, (config, entities) in enumerate(self._triggers):
            waits = CONF_FOR in config and new.entity_id in entities
            if waits and self._is_news(config, old, new):
                self._waiting.add((index, new.entity_id))

    def stop(self) -> None:
        """Leave what is so now for a successor, which may begin in a gap."""
        for _, entities in self._triggers:
            for entity_id in entities:
                self._remember(self._hass.states.get(entity_id))

    def is_echo(self, fired: Mapping[str, Any]) -> bool:
        """Tell whether a trigger has fired for a gap alone."""
        config, entities = self._triggers[index := index_of(fired)]
        if kind_of(config) not in _FIRE_ON_GAPS or not entities:
            return False
        old, new = change_of(config, fired) or (None, None)
        if (state := new or old) is None:
            return False
        has_waited = (key := (index, state.entity_id)) in self._waiting
        self._waiting.discard(key)
        if config.get("from") is not None:
            return False
        if not is_known(new):
            return config.get("to") is None
        return not (has_waited or is_known(old) or self._is_news(config, old, state))

    def _remember(self, state: State | None) -> None:
        if state and is_known(state):
            self._before_gap[state.entity_id] = state

    def _is_news(self, config: _Config, old: State | None, new: State) -> bool:
        if before := (old if is_known(old) else self._before_gap.get(new.entity_id)):
            # Core leaves a trace in the context, which may be a running automation's.
            seen = [Context().run(self._seen, config, s) for s in (before, new)]
            return seen[0] != seen[1]
        # An entity may be unknown until something first happens.
        first = old is not None and old.state == STATE_UNKNOWN
        if not first or _is_numeric(config):
            return False
        return new.domain in MOMENTARY or not self._starting()

    def _seen(self, config: _Config, state: State) -> object:
        """Return as much of a state as a trigger looks at."""
        if _is_numeric(config):
            keys = ("below", "above", "value_template", "attribute")
            with suppress(ConditionError):
                return condition.async_numeric_state(
                    self._hass,
                    state,
                    variables={"trigger": {"entity_id": state.entity_id}},
                    **{key: config.get(key) for key in keys},
                )
            # A device's trigger may look at an attribute, and does not say which.
            return state.state, state.attributes
        attribute = config.get(CONF_ATTRIBUTE)
        return state.attributes.get(attribute) if attribute else state.state


def _is_numeric(config: _Config) -> bool:
    return "above" in config or "below" in config
