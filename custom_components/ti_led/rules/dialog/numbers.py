"""Suggest and validate the range and the colours of a `value` rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homeassistant.const import (
    ATTR_SUPPORTED_FEATURES,
    CONF_ATTRIBUTE,
    CONF_ENTITY_ID,
    CONF_MAXIMUM,
    CONF_MINIMUM,
    Platform,
)
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv

from ...driver.show.state import Command
from ...errors import invalid
from ...looks import ATTR_COLOR
from .. import (
    CONF_COLORS,
    CONF_STYLE,
    CONF_UNIT,
    CONF_VALUE,
    STYLE_GAUGE,
)
from ..sources.base import as_number
from ..sources.clocks import is_clock, is_timer
from ..sources.reports import is_known
from ..sources.scales import (
    convert,
    gradient_of,
    read_value,
    scale_of,
    unit_of,
)

type _Rule = Mapping[str, Any]

_LIMITS = (CONF_MINIMUM, CONF_MAXIMUM)
_NO_NUMBERS = (ATTR_SUPPORTED_FEATURES, "is_closed")


def suggest_numbers(hass: HomeAssistant, rule: _Rule) -> dict[str, Any]:
    """Return a value rule's colours and range, in the unit that its entity has now."""
    rule, state = _in_present_unit(hass, rule), hass.states.get(rule[CONF_ENTITY_ID])
    scale = scale_of(rule, state)
    answers = {CONF_COLORS: rule.get(CONF_COLORS, scale.stops)}
    # Left empty, a clock's range is that of each run.
    if not is_clock(rule[CONF_ENTITY_ID], rule.get(CONF_ATTRIBUTE), state):
        answers |= {CONF_MINIMUM: scale.low, CONF_MAXIMUM: scale.high}
    elif not is_timer(rule[CONF_ENTITY_ID], rule.get(CONF_ATTRIBUTE)):
        # Those for the run under way would suit no other.
        answers[CONF_COLORS] = rule.get(CONF_COLORS, [])
    return answers


def check_has_number(hass: HomeAssistant, entity_id: str) -> None:
    """Refuse an entity whose state is no number, nor can any attribute be one."""
    if (state := hass.states.get(entity_id)) is None or not is_known(state):
        return
    attributes = {
        key
        for key, value in state.attributes.items()
        if not (isinstance(value, bool) or key in _NO_NUMBERS)
    }
    # A player has a position only while it plays. An attribute that is None may be a
    # number later too, as a light's brightness is.
    if state.domain != Platform.MEDIA_PLAYER and not any(
        is_clock(entity_id, attribute, state)
        or read_value(state, attribute) is not None
        or state.attributes.get(attribute or "", "") is None
        for attribute in (None, *attributes)
    ):
        raise invalid("entity_has_no_number")


def read_numbers(hass: HomeAssistant, rule: _Rule, answers: _Rule) -> dict[str, Any]:
    """Validate a value rule's style, attribute, range and colours."""
    keys = (CONF_STYLE, CONF_ATTRIBUTE, *_LIMITS)
    fields = {key: answers[key] for key in keys if answers.get(key) not in (None, "")}
    entity_id, attribute = rule[CONF_ENTITY_ID], fields.get(CONF_ATTRIBUTE)
    state, same_attribute = (
        hass.states.get(entity_id),
        attribute == rule.get(CONF_ATTRIBUTE),
    )
    has_runs = is_clock(entity_id, attribute, state)
    if state and is_known(state) and not has_runs:
        if read_value(state, attribute) is not None:
            fields[CONF_UNIT] = unit_of(hass, state, attribute)
        # An attribute may come and go, as a light's brightness does.
        elif not attribute or not (
            same_attribute or state.attributes.get(attribute, "") is None
        ):
            raise invalid("no_number")
    if CONF_UNIT in rule and same_attribute:
        fields.setdefault(CONF_UNIT, rule[CONF_UNIT])
    suggested = suggest_numbers(hass, rule)
    # If the attribute has changed, drop a range that was suggested for the old one.
    if not same_attribute and all(fields.get(k) == suggested.get(k) for k in _LIMITS):
        fields = {key: value for key, value in fields.items() if key not in _LIMITS}
    scale = scale_of({CONF_ENTITY_ID: entity_id} | fields, state)
    stops = cv.ensure_list(answers.get(CONF_COLORS))
    numbers = (scale.low, scale.high, *(stop[CONF_VALUE] for stop in stops))
    if None in map(as_number, numbers) or scale.low == scale.high:
        raise invalid("bad_range")
    # An attribute that is empty now may turn out to be a time.
    is_empty = attribute and state and state.attributes.get(attribute, "") is None
    if not has_runs and not is_empty:
        fields |= {CONF_MINIMUM: scale.low, CONF_MAXIMUM: scale.high}
    # Colours that were left as suggested go on following the range.
    if stops and (CONF_COLORS in rule or stops != suggested[CONF_COLORS]):
        fields[CONF_COLORS] = [
            {CONF_VALUE: float(stop[CONF_VALUE]), ATTR_COLOR: list(stop[ATTR_COLOR])}
            for stop in stops
        ]
    return fields


def with_present_number(
    hass: HomeAssistant, rule: _Rule, answers: _Rule, look: Command
) -> Command:
    """Return a look to preview: at the entity's number, or mid-range if it has none."""
    entity_id = rule[CONF_ENTITY_ID]
    draft = {CONF_ENTITY_ID: entity_id} | read_numbers(hass, rule, answers)
    scale = scale_of(draft, state := hass.states.get(entity_id))
    if not state or (value := read_value(state, draft.get(CONF_ATTRIBUTE))) is None:
        value = (scale.low + scale.high) / 2
    level = scale.share(value) if draft[CONF_STYLE] == STYLE_GAUGE else None
    return replace(
        look, color=look.color or gradient_of(draft, scale).at(value), level=level
    )


def _in_present_unit(hass: HomeAssistant, rule: _Rule) -> _Rule:
    """Return a rule with its numbers in the unit that its entity has now, if it can."""
    state, attribute = hass.states.get(rule[CONF_ENTITY_ID]), rule.get(CONF_ATTRIBUTE)
    if not rule.get(CONF_UNIT) or not state or read_value(state, attribute) is None:
        return rule
    if (unit := unit_of(hass, state, attribute)) == rule[CONF_UNIT]:
        return rule

    def converted(fields: _Rule, *keys: str) -> dict[str, Any]:
        numbers = {k: convert(fields[k], state, rule[CONF_UNIT], unit) for k in keys}
        return {**fields, **{k: float(f"{v:.6g}") for k, v in numbers.items()}}

    try:
        new = converted(rule, *_LIMITS)
        if CONF_COLORS in rule:
            new[CONF_COLORS] = [converted(s, CONF_VALUE) for s in rule[CONF_COLORS]]
    except ServiceValidationError, ZeroDivisionError:
        return rule
    return new
