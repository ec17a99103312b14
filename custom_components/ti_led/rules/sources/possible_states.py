"""Tell when a rule asks for a state that its entity never has."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.const import (
    ATTR_LATITUDE,
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_HOME,
    STATE_NOT_HOME,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv

from ...errors import invalid
from .base import as_number
from .reports import GAPS

# Their state is the time when they last happened.
MOMENTARY = ("button", "event", "input_button", "scene", "tag")
_NUMERIC = ("counter", "input_number", "number", "zone")
_IN_ZONES = ("device_tracker", "person")
_ON_OFF = (
    "automation binary_sensor calendar fan humidifier input_boolean light remote"
    " schedule script siren switch update"
)
# A test holds these to core's own lists.
STATES = dict.fromkeys(_ON_OFF.split(), "on off") | {
    "alarm_control_panel": "disarmed disarming arming pending triggered armed_home"
    " armed_away armed_night armed_vacation armed_custom_bypass",
    "alert": "on off idle",
    "assist_satellite": "idle listening processing responding",
    "camera": "idle recording streaming",
    "climate": "off heat cool heat_cool auto dry fan_only",
    "cover": "open opening closed closing",
    "lawn_mower": "mowing paused returning docked idle error",
    "lock": "locked locking unlocked unlocking open opening jammed",
    "media_player": "off on idle playing paused buffering standby",
    "sun": "above_horizon below_horizon",
    "timer": "active paused idle",
    "vacuum": "cleaning paused returning docked idle error on off",
    "valve": "open opening closed closing",
    "weather": "clear-night cloudy exceptional fog hail lightning lightning-rainy"
    " partlycloudy pouring rainy snowy snowy-rainy sunny windy windy-variant",
}


def plain(state: str) -> str | float:
    """Return a state so that `1` equals `1.0`, and `On` equals `on`."""
    number = as_number(state)
    return state.casefold() if number is None else number


def zones_for(hass: HomeAssistant, entity_id: str) -> set[str]:
    """Return the zones whose names an entity can have as its state."""
    in_zones = split_entity_id(entity_id)[0] in _IN_ZONES
    return set(hass.states.async_entity_ids("zone") if in_zones else ())


def refusal(
    entity_id: str,
    state: str,
    entity: State | None = None,
    zones: Iterable[State] = (),
    *,
    exact: bool = False,
) -> ServiceValidationError | None:
    """Return why an entity never has a state. Unless `exact`, letter case is free."""
    domain, spell = split_entity_id(entity_id)[0], str if exact else plain
    attributes: Mapping[str, Any] = entity.attributes if entity else {}
    if spell(state) in GAPS or cv.INPUT_ENTITY_ID.match(state):
        return None
    if domain in MOMENTARY:
        return invalid("state_of_an_event", state=state)
    if possible := _possible(domain, attributes, zones):
        # An entity that has a state beyond the list shows that the list is incomplete.
        is_whole = entity is None or entity.state in (*possible, *GAPS)
        # A tracker with no position may name places of its own, such as rooms.
        if domain == "device_tracker" and ATTR_LATITUDE not in attributes:
            is_whole = plain(state) == "away"
        if is_whole and spell(state) not in map(spell, possible):
            return invalid("unknown_state", state=state, states=", ".join(possible))
    elif as_number(state) is None and (
        domain in _NUMERIC or ATTR_UNIT_OF_MEASUREMENT in attributes
    ):
        return invalid("state_of_a_number", state=state)
    return None


def refusals(
    hass: HomeAssistant, entity_id: str, states: Iterable[str], *, exact: bool = False
) -> list[ServiceValidationError]:
    """Return the reason for each of some states that an entity never has."""
    entity = hass.states.get(entity_id)
    zones = list(filter(None, map(hass.states.get, sorted(zones_for(hass, entity_id)))))
    errors = (refusal(entity_id, s, entity, zones, exact=exact) for s in states)
    return list(filter(None, errors))


def why_never(
    hass: HomeAssistant, entity_id: str, states: list[str], *, exact: bool
) -> ServiceValidationError | None:
    """Return why a stored rule on some states needs a repair, if it does."""
    errors = refusals(hass, entity_id, states, exact=exact)
    # Release 0.2 took any states, so one that works is enough. But a zone was renamed.
    is_serious = len(errors) == len(states) or zones_for(hass, entity_id)
    return errors[0] if errors and is_serious else None


def _possible(
    domain: str, attributes: Mapping[str, Any], zones: Iterable[State]
) -> list[str]:
    if domain in _IN_ZONES:
        names = (zone.name for zone in zones if zone.object_id != STATE_HOME)
        return [STATE_HOME, STATE_NOT_HOME, *names]
    if domain in STATES:
        return STATES[domain].split()
    options = attributes.get("options") or attributes.get("operation_list")
    listed = list(map(str, options)) if isinstance(options, list | tuple) else []
    return [*listed, "off"] if listed and domain == "water_heater" else listed
