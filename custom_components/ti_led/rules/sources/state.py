"""While an entity is in one of some states."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_ENTITY_ID,
    STATE_UNAVAILABLE,
)
from homeassistant.core import (
    Event,
    EventStateChangedData,
    State,
    callback,
    split_entity_id,
)
from homeassistant.exceptions import ServiceValidationError

from ...driver.show.indicators import Indicator
from ...errors import invalid
from .. import CONF_STATES
from .base import (
    GAPS,
    MOMENTARY,
    BrokenError,
    Reading,
    Source,
    Verdict,
    as_number,
    is_known,
)

_NUMERIC = ("counter", "input_number", "number")
_ON_OFF = (
    *("automation", "binary_sensor", "calendar", "fan", "humidifier", "input_boolean"),
    *("light", "remote", "schedule", "script", "siren", "switch", "update"),
)
_STATES = dict.fromkeys(_ON_OFF, ("on", "off")) | {
    "cover": ("open", "opening", "closed", "closing"),
    "alarm_control_panel": (
        *("disarmed", "disarming", "arming", "pending", "triggered", "armed_home"),
        *("armed_away", "armed_night", "armed_vacation", "armed_custom_bypass"),
    ),
    "lock": ("locked", "locking", "unlocked", "unlocking", "open", "opening", "jammed"),
    "timer": ("active", "paused", "idle"),
}


class StateSource(Source):
    """Follows one entity's state."""

    # Whether it has been in another state since the last reading.
    _left = False

    @override
    async def async_start(self) -> None:
        self._entity_id: str = self.rule[CONF_ENTITY_ID]
        self._states = set(map(_plain, self.rule[CONF_STATES]))
        # Release 0.2 took any states, and one that works is enough.
        errors = [refusal(self._entity_id, s) for s in self.rule[CONF_STATES]]
        if all(errors):
            raise BrokenError(str(errors[0]))
        self.named = {self._entity_id}
        self.follow(self.named)

    @callback
    @override
    def handle_state(self, event: Event[EventStateChangedData]) -> None:
        super().handle_state(event)
        state = event.data["new_state"]
        self._left |= is_known(state) and not (self._fits(state) or self.provisional)

    @override
    def _read(self, old: Indicator | None) -> Reading:
        left, self._left = self._left, False
        state = self.hass.states.get(self._entity_id)
        if self.is_coming(self._entity_id):
            return Reading(Verdict.WAIT)
        if self._fits(state):
            return Reading(Verdict.ON, anew=left)
        return Reading(Verdict.OFF if left or is_known(state) else Verdict.GAP)

    def _fits(self, state: State | None) -> bool:
        return _plain(state.state if state else STATE_UNAVAILABLE) in self._states


def refusal(
    entity_id: str, state: str, entity: State | None = None
) -> ServiceValidationError | None:
    """Return why an entity never has a state, if that is so."""
    domain, plain = split_entity_id(entity_id)[0], _plain(state)
    attributes: Mapping[str, Any] = entity.attributes if entity else {}
    possible = _STATES.get(domain) or attributes.get("options")
    if plain in GAPS:
        return None
    if domain in MOMENTARY:
        return invalid("state_of_an_event", state=state)
    if domain in ("device_tracker", "person") and plain == "away":
        possible = ("home", "not_home")  # Its other states are the names of zones.
    if isinstance(possible, list | tuple) and possible:
        options = list(map(str, possible))
        if plain not in map(_plain, options):
            return invalid("unknown_state", state=state, states=", ".join(options))
    elif isinstance(plain, str) and (
        domain in _NUMERIC or ATTR_UNIT_OF_MEASUREMENT in attributes
    ):
        return invalid("state_of_a_number", state=state)
    return None


def _plain(state: str) -> str | float:
    """Return a state so that `1` equals `1.0`, and `On` equals `on`."""
    number = as_number(state)
    return state.casefold() if number is None else number
