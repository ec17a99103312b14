"""What a new rule starts with: a table's rows, or a first trigger or condition."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    CONF_CONDITIONS,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_TRIGGERS,
    STATE_OFF,
    STATE_ON,
)
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.util.color import color_hs_to_RGB

from ...looks import ATTR_COLOR
from .. import CONF_KIND, CONF_STATES, MAX_ROWS, SUBJECT_IS_CONDITIONS, Kind
from ..sources.reports import is_known

type _Row = dict[str, Any]

_RED, _AMBER, _GREEN, _BLUE = (255, 0, 0), (255, 160, 0), (0, 255, 0), (0, 90, 255)


def _row(
    states: str, color: tuple[int, int, int], effect: str = "", **more: int
) -> _Row:
    test = {CONF_STATES: states.split()} if states else {}
    # The dialog shows a row's raw effect, and "off" would read as a dark LED.
    moves = {CONF_EFFECT: effect} if effect else {}
    return test | {ATTR_COLOR: list(color), **moves, **more}


def _all_is_well(states: str) -> _Row:
    """Return a row that is dim, and yields to any other indicator."""
    return _row(states, _GREEN, brightness=100, priority=10)


_OPENS = [
    _row("open", _AMBER),
    _row("opening closing", _AMBER, "breathe"),
    _all_is_well("closed"),
]
_AT_HOME = [_row("home", _GREEN), _row("", _BLUE)]
_BY_DOMAIN = {
    "alarm_control_panel": [
        _row("triggered", _RED, "blink", priority=90),
        _row("pending", _AMBER, "blink", priority=70),
        _row("arming disarming", _AMBER, "breathe"),
        _row("armed_away armed_vacation", _RED),
        _row("armed_home armed_night armed_custom_bypass", _BLUE),
        _all_is_well("disarmed"),
    ],
    "binary_sensor": [_row("on", _AMBER)],
    "cover": _OPENS,
    "device_tracker": _AT_HOME,
    "lock": [
        _row("jammed", _RED, "blink", priority=70),
        _row("open", _RED),
        _row("unlocked", _AMBER),
        _row("locking unlocking opening", _AMBER, "breathe"),
        _all_is_well("locked"),
    ],
    "person": _AT_HOME,
    "vacuum": [
        _row("error", _RED, "blink", priority=70),
        _row("cleaning", _BLUE, "breathe"),
        _row("returning", _GREEN, "breathe"),
        _row("paused idle", _AMBER),
        _all_is_well("docked"),
    ],
    "valve": _OPENS,
}
_BINARY_SENSORS = {
    kind: rows
    for kinds, rows in (
        (
            "carbon_monoxide gas moisture safety smoke",
            [_row("on", _RED, "blink", priority=90)],
        ),
        ("battery problem tamper", [_row("on", _RED), _all_is_well("off")]),
        (
            "door garage_door lock opening window",
            [_row("on", _AMBER), _all_is_well("off")],
        ),
        ("connectivity plug power", [_row("off", _RED), _all_is_well("on")]),
    )
    for kind in kinds.split()
}


def suggest_rows(hass: HomeAssistant, rule: dict[str, Any]) -> list[_Row]:
    """Return rows for a table's entity, or none if its states are not known."""
    if (entity_id := rule.get(CONF_ENTITY_ID)) is None:
        return []
    domain, state = split_entity_id(entity_id)[0], hass.states.get(entity_id)
    given: dict[str, Any] = dict(state.attributes) if state else {}
    if domain == "binary_sensor" and given.get(ATTR_DEVICE_CLASS) in _BINARY_SENSORS:
        return _BINARY_SENSORS[given[ATTR_DEVICE_CLASS]]
    if domain in _BY_DOMAIN or not isinstance(given.get("options"), list | tuple):
        return _BY_DOMAIN.get(domain, [])
    # Hues that lie as far apart as they can, beginning with green.
    options = [option for option in given["options"] if str(option).strip()][:MAX_ROWS]
    hues = (120 + 360 * n / len(options) for n in range(len(options)))
    return [
        _row("", color_hs_to_RGB(hue % 360, 100)) | {CONF_STATES: [str(option)]}
        for option, hue in zip(options, hues, strict=True)
    ]


def suggest_subject(hass: HomeAssistant, rule: Mapping[str, Any]) -> dict[str, Any]:
    """Return a first trigger or condition, on the entity that was chosen for a rule."""
    if (entity_id := rule.get(CONF_ENTITY_ID)) is None:
        return {}
    state = hass.states.get(entity_id)
    now = state.state if state and is_known(state) else None
    is_binary = now in (STATE_ON, STATE_OFF)
    if rule[CONF_KIND] == Kind.EVENT:
        # None is any change of the state, and none of an attribute.
        trigger = {"trigger": "state", "to": STATE_ON if is_binary else None}
        return {CONF_TRIGGERS: [trigger | {CONF_ENTITY_ID: [entity_id]}]}
    if rule[CONF_KIND] in SUBJECT_IS_CONDITIONS:
        test = {"condition": "state", "state": STATE_ON if is_binary else now or ""}
        return {CONF_CONDITIONS: [test | {CONF_ENTITY_ID: entity_id}]}
    return {}
