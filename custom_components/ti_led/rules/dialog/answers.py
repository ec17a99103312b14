"""Convert between the second page's answers and a rule's stored fields."""

from collections.abc import Mapping
from dataclasses import replace
import reprlib
from typing import Any

from homeassistant.const import (
    CONF_ATTRIBUTE,
    CONF_BRIGHTNESS,
    CONF_CONDITIONS,
    CONF_DELAY,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_MAXIMUM,
    CONF_MINIMUM,
    CONF_TRIGGERS,
)
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.json import json_bytes
import voluptuous as vol

from ...const import ATTR_SPEED
from ...driver.show.state import Command
from ...errors import invalid
from ...looks import ATTR_COLOR
from ...looks.fields import check_period, read_field
from ...looks.library import LIBRARY
from .. import (
    CONF_COLORS,
    CONF_DURATION,
    CONF_KIND,
    CONF_PRIORITY,
    CONF_STATES,
    CONF_STYLE,
    CONF_UNIT,
    CONF_VALUE,
    STYLE_GAUGE,
    Kind,
)
from ..rule import read_rule_look
from ..sources.base import BrokenError, as_number
from ..sources.condition import async_check_conditions
from ..sources.event import async_check_triggers
from ..sources.possible_states import refusals
from ..sources.reports import is_known
from ..sources.scales import (
    convert,
    gradient_of,
    is_timer,
    read_value,
    scale_of,
    unit_of,
)
from .forms import MORE

type _Rule = Mapping[str, Any]

# How deeply lists and mappings may be nested in a rule's answers.
MAX_DEPTH = 32
# The fields of the second page that every kind has.
LOOK_FIELDS = (CONF_EFFECT, ATTR_COLOR, CONF_BRIGHTNESS, CONF_PRIORITY, ATTR_SPEED)
# Those that say when it is shown.
_WHEN_FIELDS = (CONF_STATES, CONF_CONDITIONS, CONF_TRIGGERS, CONF_DURATION, CONF_DELAY)


def suggest(hass: HomeAssistant, rule: _Rule) -> dict[str, Any]:
    """Return the second page's suggested values."""
    if rule[CONF_KIND] == Kind.VALUE:
        rule = _in_present_unit(hass, rule)
    # A colour is suggested, since a white swatch looks like an empty field.
    answers: dict[str, Any] = {ATTR_COLOR: [255, 160, 0], **rule}
    answers[MORE] = {k: rule[k] for k in (CONF_CONDITIONS, ATTR_SPEED) if k in rule}
    if CONF_DURATION in rule:
        minutes, seconds = divmod(rule[CONF_DURATION], 60)
        hours, minutes = divmod(minutes, 60)
        answers[CONF_DURATION] = {
            "hours": hours,
            "minutes": minutes,
            "seconds": seconds,
        }
    if rule[CONF_KIND] == Kind.VALUE:
        scale = scale_of(rule, hass.states.get(rule[CONF_ENTITY_ID]))
        answers.setdefault(CONF_COLORS, scale.stops)
        # Left empty, a timer's range is that of each run.
        if not is_timer(rule[CONF_ENTITY_ID], rule.get(CONF_ATTRIBUTE)):
            answers |= {CONF_MINIMUM: scale.low, CONF_MAXIMUM: scale.high}
    return answers


async def async_read_answers(
    hass: HomeAssistant, rule: _Rule, answers: _Rule
) -> dict[str, Any]:
    """Validate the second page's answers, and return them as a rule's fields."""
    given = _flatten(hass, rule, answers)
    _check_storable(given)
    fields = _read_look(hass, given)
    match rule[CONF_KIND]:
        case Kind.STATE:
            fields |= _read_states(hass, rule, given)
        case Kind.VALUE:
            fields |= _read_value(hass, rule, given)
        case Kind.EVENT:
            fields |= await _async_read_event(hass, given)
        case Kind.AWAY:
            fields[CONF_DELAY] = read_field(given, CONF_DELAY)
        case Kind.CONDITION if not given[CONF_CONDITIONS]:
            raise invalid("no_conditions")
    if conditions := given.get(CONF_CONDITIONS):
        fields[CONF_CONDITIONS] = cv.ensure_list(conditions)
        try:
            await async_check_conditions(hass, conditions)
        except BrokenError as err:
            raise invalid("broken_condition", error=err) from err
    return fields


def read_draft_look(
    hass: HomeAssistant, rule: _Rule, page: vol.Schema, answers: _Rule, count: int
) -> Command:
    """Return the look to preview, from answers that may be incomplete."""
    fields = {key: kind for key, kind in page.schema.items() if key not in _WHEN_FIELDS}
    # The frontend sends an emptied field as such.
    filled = {key: value for key, value in answers.items() if value not in (None, "")}
    given = _flatten(hass, rule, vol.Schema(fields, extra=vol.REMOVE_EXTRA)(filled))
    look = read_rule_look(hass, _read_look(hass, given), count)
    if rule[CONF_KIND] != Kind.VALUE:
        return look
    entity_id = rule[CONF_ENTITY_ID]
    draft = {CONF_ENTITY_ID: entity_id} | _read_value(hass, rule, given)
    scale = scale_of(draft, state := hass.states.get(entity_id))
    if not state or (value := read_value(state, draft.get(CONF_ATTRIBUTE))) is None:
        value = (scale.low + scale.high) / 2
    level = scale.share(value) if draft[CONF_STYLE] == STYLE_GAUGE else None
    return replace(look, color=gradient_of(draft, scale).at(value), level=level)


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
        new = converted(rule, CONF_MINIMUM, CONF_MAXIMUM)
        if CONF_COLORS in rule:
            new[CONF_COLORS] = [converted(s, CONF_VALUE) for s in rule[CONF_COLORS]]
    except ServiceValidationError, ZeroDivisionError:
        return rule
    return new


def _check_storable(value: Any, depth: int = 0) -> None:
    """Refuse what core could not write, since it would then save no entry at all."""
    if depth > MAX_DEPTH:
        raise invalid("nested_too_deeply", most=MAX_DEPTH)
    if isinstance(value, Mapping | list | tuple):
        for item in [*value, *value.values()] if isinstance(value, Mapping) else value:
            _check_storable(item, depth + 1)
        return
    try:
        json_bytes(value)
    except TypeError as err:
        raise invalid("cannot_be_stored", value=reprlib.repr(value)) from err


def _flatten(hass: HomeAssistant, rule: _Rule, answers: _Rule) -> dict[str, Any]:
    """Merge in the folded section. If it was never opened, keep the rule's values."""
    return {**answers.get(MORE, suggest(hass, rule)[MORE]), **answers}


def _read_look(hass: HomeAssistant, answers: _Rule) -> dict[str, Any]:
    look = {
        CONF_EFFECT: answers[CONF_EFFECT],
        CONF_BRIGHTNESS: read_field(answers, CONF_BRIGHTNESS),
        CONF_PRIORITY: read_field(answers, CONF_PRIORITY),
    }
    if ATTR_COLOR in answers:
        look[ATTR_COLOR] = list(answers[ATTR_COLOR])
    if (speed := read_field(answers, ATTR_SPEED) or 1) != 1:
        look[ATTR_SPEED] = speed
        effect = hass.data[LIBRARY].find(answers[CONF_EFFECT])
        if effect and not effect.across:
            check_period(effect.steps, speed)
    return look


def _read_states(hass: HomeAssistant, rule: _Rule, answers: _Rule) -> dict[str, Any]:
    if not (states := [s.strip() for s in answers[CONF_STATES] if s.strip()]):
        raise invalid("no_states_chosen")
    if errors := refusals(hass, rule[CONF_ENTITY_ID], states):
        raise errors[0]
    return {CONF_STATES: states}


def _read_value(hass: HomeAssistant, rule: _Rule, answers: _Rule) -> dict[str, Any]:
    keys = (CONF_STYLE, CONF_ATTRIBUTE, CONF_MINIMUM, CONF_MAXIMUM)
    fields = {key: answers[key] for key in keys if answers.get(key) not in (None, "")}
    entity_id, attribute = rule[CONF_ENTITY_ID], fields.get(CONF_ATTRIBUTE)
    state, timer = hass.states.get(entity_id), is_timer(entity_id, attribute)
    if state and is_known(state) and not timer and read_value(state, attribute) is None:
        # An attribute may come and go, as a light's brightness does.
        same_attribute = attribute and attribute == rule.get(CONF_ATTRIBUTE)
        if not same_attribute and (
            not attribute or state.attributes.get(attribute, "") is not None
        ):
            raise invalid("no_number")
    suggested, limits = suggest(hass, rule), (CONF_MINIMUM, CONF_MAXIMUM)
    # If the attribute has changed, drop a range that was suggested for the old one.
    if attribute != rule.get(CONF_ATTRIBUTE) and all(
        fields.get(key) == suggested.get(key) for key in limits
    ):
        fields = {key: value for key, value in fields.items() if key not in limits}
    scale = scale_of({CONF_ENTITY_ID: entity_id} | fields, state)
    stops = cv.ensure_list(answers.get(CONF_COLORS))
    numbers = (scale.low, scale.high, *(stop[CONF_VALUE] for stop in stops))
    if None in map(as_number, numbers) or scale.low >= scale.high:
        raise invalid("bad_range")
    if not timer:
        fields |= {CONF_MINIMUM: scale.low, CONF_MAXIMUM: scale.high}
    if state and not timer and read_value(state, attribute) is not None:
        fields[CONF_UNIT] = unit_of(hass, state, attribute)
    elif CONF_UNIT in rule and attribute == rule.get(CONF_ATTRIBUTE):
        fields[CONF_UNIT] = rule[CONF_UNIT]
    # Colours that were left as suggested go on following the range.
    if stops and (CONF_COLORS in rule or stops != suggested[CONF_COLORS]):
        fields[CONF_COLORS] = [
            {CONF_VALUE: float(stop[CONF_VALUE]), ATTR_COLOR: list(stop[ATTR_COLOR])}
            for stop in stops
        ]
    return fields


async def _async_read_event(hass: HomeAssistant, answers: _Rule) -> dict[str, Any]:
    if not (triggers := cv.ensure_list(answers[CONF_TRIGGERS])):
        raise invalid("no_triggers")
    try:
        await async_check_triggers(hass, triggers)
    except BrokenError as err:
        raise invalid("broken_trigger", error=err) from err
    fields: dict[str, Any] = {CONF_TRIGGERS: triggers}
    # The field cannot be emptied again, only set to zero.
    if any(map(as_number, answers.get(CONF_DURATION, {}).values())):
        fields[CONF_DURATION] = read_field(answers, CONF_DURATION)
    return fields
