"""Convert between the second page's answers and a rule's stored fields."""

from collections.abc import Container, Mapping
import reprlib
from typing import Any

from homeassistant.const import (
    CONF_BRIGHTNESS,
    CONF_CONDITIONS,
    CONF_DELAY,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_TRIGGERS,
)
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.json import json_bytes
import voluptuous as vol

from ...const import ATTR_SPEED
from ...driver.show.pattern import STEADY
from ...driver.show.state import Command
from ...errors import invalid
from ...looks import ATTR_COLOR, ATTR_LEVEL
from ...looks.fields import check_period, read_field
from ...looks.library import LIBRARY
from .. import (
    CONF_DISMISSIBLE,
    CONF_DURATION,
    CONF_INTRO_BRIGHTNESS,
    CONF_INTRO_DURATION,
    CONF_INTRO_EFFECT,
    CONF_KIND,
    CONF_LOOKS,
    CONF_PRIORITY,
    CONF_STATES,
    CONF_UNTIL,
    MAX_ROWS,
    MAX_UNTIL,
    SUBJECT_IS_CONDITIONS,
    Kind,
)
from ..rows import ROW_LOOK_FIELDS, read_row_look
from ..sources.base import BrokenError, as_number
from ..sources.condition import async_check_conditions
from ..sources.event import async_check_triggers
from ..sources.possible_states import plain, refusals
from .forms import MORE
from .numbers import read_numbers, suggest_numbers, with_present_number
from .presets import suggest_rows, suggest_subject

type _Rule = Mapping[str, Any]

# How deeply lists and mappings may be nested in a rule's answers.
MAX_DEPTH = 32
# How long an intro plays if it is given no time.
DEFAULT_INTRO = 15
# The fields of the second page that suit any kind and any entity.
LOOK_FIELDS = (
    *ROW_LOOK_FIELDS,
    ATTR_SPEED,
    CONF_INTRO_EFFECT,
    CONF_INTRO_DURATION,
    CONF_INTRO_BRIGHTNESS,
    CONF_DISMISSIBLE,
)
# Those that may be in the folded section.
_FOLDED_FIELDS = (
    CONF_CONDITIONS,
    CONF_LOOKS,
    CONF_UNTIL,
    *LOOK_FIELDS[len(ROW_LOOK_FIELDS) :],
)
# Those that say when it is shown.
_WHEN_FIELDS = (CONF_STATES, CONF_CONDITIONS, CONF_TRIGGERS, CONF_DURATION, CONF_DELAY)


def suggest(hass: HomeAssistant, rule: _Rule) -> dict[str, Any]:
    """Return the second page's suggested values."""
    # A colour is suggested, since a white swatch looks like an empty field.
    answers: dict[str, Any] = {
        CONF_EFFECT: STEADY.name,
        ATTR_COLOR: [255, 160, 0],
        **suggest_subject(hass, rule),
        **rule,
    }
    for key in answers.keys() & {CONF_DURATION, CONF_INTRO_DURATION}:
        minutes, seconds = divmod(rule[key], 60)
        hours, minutes = divmod(minutes, 60)
        answers[key] = {"hours": hours, "minutes": minutes, "seconds": seconds}
    if rule[CONF_KIND] == Kind.VALUE:
        answers |= suggest_numbers(hass, rule)
    elif rule[CONF_KIND] == Kind.TABLE:
        answers.setdefault(CONF_LOOKS, suggest_rows(hass, answers))
    # Each field finds its own value, whether or not it is in the folded section.
    return answers | {MORE: dict(answers)}


def with_effects_of(suggested: _Rule, effects: Container[str]) -> dict[str, Any]:
    """Return suggested values with no effect wherever theirs cannot be chosen."""
    answers = dict(suggested)
    for key, value in suggested.items():
        if key in (CONF_EFFECT, CONF_INTRO_EFFECT) and value not in effects:
            answers[key] = STEADY.name
        elif key == CONF_LOOKS:
            answers[key] = [with_effects_of(row, effects) for row in value]
        elif key == MORE:
            answers[key] = with_effects_of(value, effects)
    return answers


async def async_read_answers(
    hass: HomeAssistant, rule: _Rule, answers: _Rule
) -> dict[str, Any]:
    """Validate the second page's answers, and return them as a rule's fields."""
    _check_storable(answers)
    kind, given = rule[CONF_KIND], _flatten(rule, answers)
    if kind in SUBJECT_IS_CONDITIONS and not given[CONF_CONDITIONS]:
        raise invalid("no_conditions")
    fields = await _async_read_conditions(hass, given)
    if kind == Kind.DIM:
        return fields | {
            key: read_field(given, key) for key in (ATTR_LEVEL, CONF_PRIORITY)
        }
    fields |= _read_look(hass, given, given)
    match kind:
        case Kind.AWAY:
            return fields | {CONF_DELAY: read_field(given, CONF_DELAY)}
        case Kind.STATE:
            if not (states := _read_states(hass, rule, given)):
                raise invalid("no_states_chosen")
            fields |= states
        case Kind.VALUE:
            fields |= read_numbers(hass, rule, given)
        case Kind.EVENT:
            fields |= await _async_read_event(hass, given)
    fields |= await _async_read_rows(hass, rule, given)
    if kind == Kind.STATE:
        _check_rows_can_show(fields)
    return fields | await _async_read_intro_and_end(hass, given)


def read_draft_look(
    hass: HomeAssistant,
    rule: _Rule,
    page: vol.Schema,
    answers: _Rule,
    count: int,
    row: int | None = None,
) -> Command:
    """Return the look to preview, or one row's, from answers that may be incomplete."""
    fields = {
        vol.Optional(str(key)) if key == CONF_LOOKS else key: kind
        for key, kind in page.schema.items()
        if key not in _WHEN_FIELDS
    }
    draft = vol.Schema(fields, extra=vol.REMOVE_EXTRA)(filled_in(answers))
    given = _flatten(rule, draft)
    rows = cv.ensure_list(given.get(CONF_LOOKS))
    own = {} if row is None or row >= len(rows) else _read_look(hass, rows[row], given)
    look = read_row_look(hass, _read_look(hass, given, given), own, count).look
    if rule[CONF_KIND] == Kind.VALUE:
        return with_present_number(hass, rule, given, look)
    return look


def filled_in(answers: _Rule) -> dict[str, Any]:
    """Drop the fields that were emptied, which the frontend sends as such."""
    return {
        key: filled_in(value) if key == MORE and isinstance(value, Mapping) else value
        for key, value in answers.items()
        if value not in (None, "", [])
    }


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


def _flatten(rule: _Rule, answers: _Rule) -> dict[str, Any]:
    """Merge in the folded section. If it was never opened, keep the rule's values."""
    stored = {key: rule[key] for key in _FOLDED_FIELDS if key in rule}
    return {**answers.get(MORE, stored), **answers}


def _read_look(hass: HomeAssistant, given: _Rule, page: _Rule) -> dict[str, Any]:
    """Return those fields of a look that are given, for the whole page or one row."""
    look = {
        key: read_field(given, key)
        for key in (CONF_BRIGHTNESS, CONF_PRIORITY)
        if key in given
    }
    if ATTR_COLOR in given:
        look[ATTR_COLOR] = list(given[ATTR_COLOR])
    if CONF_EFFECT in given:
        look[CONF_EFFECT] = _read_effect(hass, given[CONF_EFFECT], page)
    if (speed := read_field(given, ATTR_SPEED) or 1) != 1:
        look[ATTR_SPEED] = speed
    return look


def _read_effect(hass: HomeAssistant, name: str, page: _Rule) -> str:
    """Refuse an effect that would loop too fast at the page's speed."""
    if (effect := hass.data[LIBRARY].find(name)) and not effect.across:
        check_period(effect.steps, read_field(page, ATTR_SPEED) or 1)
    return name


def _read_states(hass: HomeAssistant, rule: _Rule, given: _Rule) -> dict[str, Any]:
    if not (states := [s.strip() for s in given.get(CONF_STATES, ()) if s.strip()]):
        return {}
    if errors := refusals(hass, rule[CONF_ENTITY_ID], states):
        raise errors[0]
    return {CONF_STATES: states}


async def _async_read_conditions(hass: HomeAssistant, given: _Rule) -> dict[str, Any]:
    if not (conditions := given.get(CONF_CONDITIONS)):
        return {}
    try:
        await async_check_conditions(hass, conditions)
    except BrokenError as err:
        raise invalid("broken_condition", error=err) from err
    return {CONF_CONDITIONS: cv.ensure_list(conditions)}


async def _async_read_triggers(hass: HomeAssistant, given: Any) -> list[Any]:
    try:
        await async_check_triggers(hass, triggers := cv.ensure_list(given))
    except BrokenError as err:
        raise invalid("broken_trigger", error=err) from err
    return triggers


async def _async_read_event(hass: HomeAssistant, given: _Rule) -> dict[str, Any]:
    if not (triggers := await _async_read_triggers(hass, given[CONF_TRIGGERS])):
        raise invalid("no_triggers")
    fields: dict[str, Any] = {CONF_TRIGGERS: triggers}
    if seconds := _read_time(given, CONF_DURATION):
        fields[CONF_DURATION] = seconds
    return fields


def _read_time(given: _Rule, key: str) -> Any:
    """Return a field's seconds. Its editor cannot empty it again, only zero it."""
    parts = given.get(key)
    if isinstance(parts, Mapping) and not any(map(as_number, parts.values())):
        return None
    return read_field(given, key)


async def _async_read_rows(
    hass: HomeAssistant, rule: _Rule, page: _Rule
) -> dict[str, Any]:
    if len(given := cv.ensure_list(page.get(CONF_LOOKS))) > MAX_ROWS:
        raise invalid("too_many_rows", most=MAX_ROWS)
    if not given and rule[CONF_KIND] == Kind.TABLE:
        raise invalid("no_rows")
    rows: list[dict[str, Any]] = []
    for number, row in enumerate(given, 1):
        try:
            test = _read_states(hass, rule, row) | await _async_read_conditions(
                hass, row
            )
            rows.append(test | _read_look(hass, row, page))
        except ServiceValidationError as err:
            details = err.translation_placeholders or {}
            raise invalid(
                "broken_row", row=number, error=details.get("error", err)
            ) from err
        if not test and number < len(given):
            raise invalid("otherwise_not_last", row=number)
    return {CONF_LOOKS: rows} if rows else {}


def _check_rows_can_show(fields: _Rule) -> None:
    """Refuse a row of a `state` rule that has none of the rule's own states."""
    own = set(map(plain, fields[CONF_STATES]))
    for number, row in enumerate(fields.get(CONF_LOOKS, ()), 1):
        if CONF_STATES in row and own.isdisjoint(map(plain, row[CONF_STATES])):
            raise invalid("row_never_shown", row=number)


async def _async_read_intro_and_end(hass: HomeAssistant, page: _Rule) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    seconds = _read_time(page, CONF_INTRO_DURATION)
    effect = page.get(CONF_INTRO_EFFECT, STEADY.name)
    has_time = seconds or CONF_INTRO_DURATION not in page
    if effect != STEADY.name or (has_time and CONF_INTRO_BRIGHTNESS in page):
        fields[CONF_INTRO_EFFECT] = _read_effect(hass, effect, page)
        fields[CONF_INTRO_DURATION] = seconds or DEFAULT_INTRO
        if (brightness := read_field(page, CONF_INTRO_BRIGHTNESS)) is not None:
            fields[CONF_INTRO_BRIGHTNESS] = brightness
    if len(until := await _async_read_triggers(hass, page.get(CONF_UNTIL))) > MAX_UNTIL:
        raise invalid("too_many_ends", most=MAX_UNTIL)
    if until:
        fields[CONF_UNTIL] = until
    if not page.get(CONF_DISMISSIBLE, True):
        fields[CONF_DISMISSIBLE] = False
    return fields
