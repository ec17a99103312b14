"""What the card says of a chip's rules, whether or not they are lit."""

from collections.abc import Callable, Mapping
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_ATTRIBUTE, CONF_CONDITIONS, CONF_NAME, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import CONF_MODULES, DOMAIN
from ..coordinator import TiLedConfigEntry
from ..entity import unique_id
from ..looks import ATTR_COLOR
from ..rules import CONF_KIND, CONF_STATES, Kind
from ..rules.manager import RULES
from ..rules.modules import find_modules
from ..rules.rows import rows_of
from ..rules.status import STATUS_KEY
from ..rules.summary import describe_look


def describe_rule(
    hass: HomeAssistant,
    user: User,
    entry: TiLedConfigEntry,
    rule: ConfigSubentry,
    place: Callable[[set[int]], dict[str, Any]],
) -> dict[str, Any]:
    """Return a rule's name, looks and entity. `place` describes its modules."""
    data, board = rule.data, entry.runtime_data.controller.board
    subject = hass.data[RULES][entry.entry_id].subject_of(rule)
    sensor = er.async_get(hass).async_get_entity_id(
        Platform.SENSOR, DOMAIN, unique_id(entry, f"{rule.subentry_id}_{STATUS_KEY}")
    )
    subject, sensor = (
        entity
        if entity and user.permissions.check_entity(entity, POLICY_READ)
        else None
        for entity in (subject, sensor)
    )
    return place(set(find_modules(board, data.get(CONF_MODULES, []))[0])) | {
        "id": rule.subentry_id,
        "name": data[CONF_NAME],
        "looks": [_look(hass, data, row, subject) for row in rows_of(data)],
        "entity_id": subject,
        "attribute": subject and data.get(CONF_ATTRIBUTE),
        # An event is over, so its entity's present state does not explain it.
        "has_reason": data.get(CONF_KIND) != Kind.EVENT,
        "opens": subject or sensor,
    }


def _look(
    hass: HomeAssistant,
    rule: Mapping[str, Any],
    row: Mapping[str, Any],
    subject: str | None,
) -> dict[str, Any]:
    """Describe a row. Its states are told only to a user who may read the `subject`."""
    look = {**rule, **row}
    states = (row if CONF_CONDITIONS in row else look).get(CONF_STATES)
    parts = describe_look(hass, look) | {
        "color": look.get(ATTR_COLOR),
        "states": subject and states,
        "has_conditions": CONF_CONDITIONS in row or bool(states and not subject),
    }
    return {key: value for key, value in parts.items() if value not in (None, False)}
