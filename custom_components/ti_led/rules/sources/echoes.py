"""Tell an event from an entity that only goes into a gap, or comes back as it was."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import Context as VariableContext
from typing import Any

from homeassistant.const import (
    CONF_ABOVE,
    CONF_BELOW,
    CONF_FOR,
    CONF_VALUE_TEMPLATE,
    MATCH_ALL,
    STATE_UNKNOWN,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    Context,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.exceptions import ConditionError
from homeassistant.helpers import condition, config_validation as cv
from homeassistant.helpers.event import (
    async_track_state_change_event,
    process_state_match,
)
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN
from ...private.triggers import attribute_of, kind_of
from .possible_states import MOMENTARY
from .reports import GAPS, is_known

# Each entity's last report, for the rule that takes over after an edit or a reload.
BEFORE_GAP: HassKey[dict[str, State]] = HassKey(f"{DOMAIN}_before_gap")
# The kinds of trigger that core fires for a gap. Its newer ones pass over gaps.
ECHOING_KINDS = ("device", "numeric_state", "state", "zone")
_UNSEEN = object()


class Echoes:
    """Follows what one trigger sees of one entity, as if that had no gaps."""

    def __init__(
        self,
        hass: HomeAssistant,
        config: Mapping[str, Any],
        entity_id: str,
        starting: Callable[[], bool],
        fire: Callable[[Context | None], None],
    ) -> None:
        """Take a validated trigger, and what to call for an event that core misses."""
        self._fire = fire
        self._hass, self._config, self._starting = hass, config, starting
        self._entity_id, self._attribute = entity_id, attribute_of(config)
        self._is_numeric = CONF_ABOVE in config or CONF_BELOW in config
        self._last_reports = hass.data.setdefault(BEFORE_GAP, {})
        # What the trigger last saw outside a gap, and whether it is in one now.
        self._seen: Any = _UNSEEN
        self._seen = self._see(hass.states.get(entity_id))
        self._in_gap = self._seen is _UNSEEN
        if self._in_gap:
            self._seen = self._see(self._last_reports.get(entity_id))
        # The state that ended the last gap, and whether a true change has yet to fire.
        self._state_after_gap: State | None = None
        self._change_is_pending = False
        # Core takes a gap for leaving a zone, and then misses the true leaving.
        self._may_have_left = False

    def track(self) -> CALLBACK_TYPE:
        """Follow the entity. Call this first, so as to hear of a change before core."""
        self._keep(self._hass.states.get(self._entity_id))
        return async_track_state_change_event(self._hass, self._entity_id, self._note)

    def is_echo(self, old: State | None, new: State | None) -> bool:
        """Tell whether the trigger has fired for a gap that it does not name."""
        if _names(self._config, "to", new) or _names(self._config, "from", old):
            return False
        if self._is_silent(new):
            self._may_have_left = kind_of(self._config) == "zone"
            return True
        is_pending, self._change_is_pending = self._change_is_pending, False
        if self._is_silent(old) or new is self._state_after_gap:
            return not is_pending
        # `also_from_gaps` lets through an attribute that was merely absent.
        return "from" in self._config and not self._may_come_from(self._see(old))

    @callback
    def _note(self, event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        self._keep(new)
        was_in_gap, seen = self._in_gap, self._see(new)
        self._in_gap = seen is _UNSEEN
        if self._in_gap:
            return
        before, self._seen = self._seen, seen
        if before is _UNSEEN:
            self._change_is_pending = self._is_first_event(old)
        elif seen != before:
            self._change_is_pending = self._may_come_from(before)
        elif CONF_FOR not in self._config:
            self._change_is_pending = False
        if was_in_gap:
            self._state_after_gap = new
        if self._may_have_left and seen != before:
            self._fire(event.context)
        self._may_have_left = False

    def _keep(self, state: State | None) -> None:
        if state and is_known(state):
            self._last_reports[state.entity_id] = state

    def _is_first_event(self, old: State | None) -> bool:
        """Tell whether the entity was unknown only because nothing had happened yet."""
        if old is None or old.state != STATE_UNKNOWN or self._is_numeric:
            return False
        is_settled = old.domain in MOMENTARY or not self._starting()
        return is_settled and self._may_come_from(STATE_UNKNOWN)

    def _may_come_from(self, seen: Any) -> bool:
        with suppress(TypeError):  # An attribute may be a list, which matches nothing.
            if (excluded := self._config.get("not_from")) is not None:
                return process_state_match(excluded, invert=True)(seen)
            return process_state_match(self._config.get("from"))(seen)
        return False

    def _is_silent(self, state: State | None) -> bool:
        # An entity can have attributes while its state is unknown.
        value = (
            state.attributes.get(self._attribute) if state and self._attribute else None
        )
        return value is None and not is_known(state)

    def _see(self, state: State | None) -> Any:
        """Return as much of a state as the trigger looks at."""
        if state is None or self._is_silent(state):
            return _UNSEEN
        if not self._is_numeric:
            return (
                state.attributes.get(self._attribute)
                if self._attribute
                else state.state
            )
        limits = {key: self._config.get(key) for key in (CONF_ABOVE, CONF_BELOW)}
        thresholds = (limit for limit in limits.values() if isinstance(limit, str))
        if not all(is_known(self._hass.states.get(e)) for e in thresholds):
            return _UNSEEN
        with suppress(ConditionError):
            # Core leaves a trace in the context, which may be a running automation's.
            return VariableContext().run(
                condition.async_numeric_state,
                self._hass,
                state,
                value_template=self._config.get(CONF_VALUE_TEMPLATE),
                variables={"trigger": {"entity_id": state.entity_id}},
                attribute=self._attribute,
                **limits,
            )
        return self._seen  # Core too passes over what is no number.


def also_from_gaps(config: dict[str, Any]) -> dict[str, Any]:
    """Return a trigger whose `from` lets a change that hid in a gap reach `Echoes`."""
    if config.get("from") in (None, MATCH_ALL) or _gaps_in(config, "to"):
        return config
    return config | {"from": [*cv.ensure_list(config["from"]), *GAPS, None]}


def _names(config: Mapping[str, Any], key: str, state: State | None) -> bool:
    return state is not None and state.state in _gaps_in(config, key)


def _gaps_in(config: Mapping[str, Any], key: str) -> list[str]:
    return [state for state in cv.ensure_list(config.get(key)) if state in GAPS]
