"""Tell an event from an entity that only goes into a gap, or comes back as it was."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from homeassistant.const import CONF_ATTRIBUTE, CONF_FOR, STATE_UNKNOWN, Platform
from homeassistant.core import HomeAssistant, State
from homeassistant.exceptions import ConditionError
from homeassistant.helpers import condition
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN
from .base import is_known

# The state that each entity had before its latest gap, which may outlast a reload.
_BEFORE_GAP: HassKey[dict[str, State]] = HassKey(f"{DOMAIN}_before_gap")
# Core's newer triggers pass over gaps by themselves.
_FIRE_ON_GAPS = ("state", "numeric_state", "device")


class Echoes:
    """Follows the entities of one rule's triggers."""

    def __init__(
        self,
        hass: HomeAssistant,
        configs: Sequence[Mapping[str, Any]],
        starting: Callable[[], bool],
    ) -> None:
        """Take validated triggers."""
        self._hass, self._configs, self._starting = hass, configs, starting
        self._before_gap = hass.data.setdefault(_BEFORE_GAP, {})
        # Each trigger and entity with a true change, for which it has yet to fire.
        self._news: set[tuple[int, str]] = set()

    def note(self, old: State | None, new: State | None) -> None:
        """Take in a change of an entity, before any trigger fires for it."""
        if new is None or not is_known(new):
            if old and is_known(old):
                self._before_gap[old.entity_id] = old
            return
        before = old if is_known(old) else self._before_gap.get(new.entity_id)
        for index, config in enumerate(self._configs):
            if config["platform"] not in _FIRE_ON_GAPS:
                continue
            if self._is_news(config, old, before, new):
                self._news.add((index, new.entity_id))
            elif CONF_FOR not in config:  # A gap only begins that wait anew.
                self._news.discard((index, new.entity_id))

    def is_echo(self, fired: Mapping[str, Any]) -> bool:
        """Tell whether a trigger has fired for a gap alone."""
        config = self._configs[index := int(fired["idx"])]
        old, new = fired.get("from_state"), fired.get("to_state")
        state = new or old
        if config["platform"] not in _FIRE_ON_GAPS or not isinstance(state, State):
            return False
        is_news = (key := (index, state.entity_id)) in self._news
        self._news.discard(key)
        if config.get("from") is not None:
            return False
        if not is_known(new):
            return config.get("to") is None
        return not is_news and not is_known(old)

    def _is_news(
        self,
        config: Mapping[str, Any],
        old: State | None,
        before: State | None,
        new: State,
    ) -> bool:
        if before:
            return self._seen(config, before) != self._seen(config, new)
        # An entity may be unknown until something first happens.
        first = old is not None and old.state == STATE_UNKNOWN
        if not first or _is_numeric(config):
            return False
        return new.domain == Platform.EVENT or not self._starting()

    def _seen(self, config: Mapping[str, Any], state: State) -> object:
        """Return as much of a state as a trigger looks at."""
        if _is_numeric(config):
            keys = ("below", "above", "value_template", "attribute")
            with suppress(ConditionError):
                return condition.async_numeric_state(
                    self._hass, state, **{key: config.get(key) for key in keys}
                )
            # A device's trigger may look at an attribute, and does not say which.
            return state.state, state.attributes
        attribute = config.get(CONF_ATTRIBUTE)
        return state.attributes.get(attribute) if attribute else state.state


def _is_numeric(config: Mapping[str, Any]) -> bool:
    return "above" in config or "below" in config
