"""Which of a rule's fields go on to a copy, to another entity or to another kind."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    CONF_CONDITIONS,
    CONF_ENTITY_ID,
    CONF_LIGHTS,
    CONF_TRIGGERS,
)
from homeassistant.core import HomeAssistant

from ...const import CONF_MODULES
from .. import (
    CONF_DURATION,
    CONF_FORMER_IDS,
    CONF_KIND,
    CONF_LOOKS,
    CONF_STATES,
    CONF_UNTIL,
    SUBJECT_IS_CONDITIONS,
    Kind,
)
from ..manager import RULES
from ..renames import with_id_replaced
from ..sources.possible_states import STATES
from .answers import LOOK_FIELDS


def copy_of(
    hass: HomeAssistant, entry: ConfigEntry, rule: ConfigSubentry, entity_id: str | None
) -> dict[str, Any]:
    """Return a rule's fields for a copy, which follows any entity in place of its own.

    The lights are left out. A different sort of entity gets only what still suits it.
    """
    own = {CONF_LIGHTS, CONF_MODULES, CONF_FORMER_IDS}
    fields = {CONF_KIND: Kind.STATE.value} | only(rule.data, *rule.data.keys() - own)
    running = hass.data.get(RULES, {}).get(entry.entry_id)
    old = running.subject_of(rule) if running else fields.get(CONF_ENTITY_ID)
    if not (old and entity_id):
        return fields
    if _sort_of(hass, old) != _sort_of(hass, entity_id):
        fields = still_suitable(fields, fields[CONF_KIND], entity_id) | only(
            fields, CONF_KIND
        )
    return with_id_replaced(fields, old, entity_id)


def _sort_of(hass: HomeAssistant, entity_id: str) -> tuple[str, object]:
    """Return an entity's domain and device class."""
    state = hass.states.get(entity_id)
    return entity_id.partition(".")[0], state and state.attributes.get(
        ATTR_DEVICE_CLASS
    )


def still_suitable(
    rule: Mapping[str, Any], kind: str, entity_id: str | None
) -> dict[str, Any]:
    """Return the fields of a rule that keep their meaning for a kind and an entity."""
    old_kind, old_entity = rule[CONF_KIND], rule.get(CONF_ENTITY_ID)
    if (old_kind, old_entity) == (kind, entity_id):
        return dict(rule)
    keys = [*LOOK_FIELDS, CONF_UNTIL]
    # Conditions must not turn from a subject into an "only while", nor the reverse.
    if (kind in SUBJECT_IS_CONDITIONS) == (old_kind in SUBJECT_IS_CONDITIONS):
        keys.append(CONF_CONDITIONS)
    if kind == old_kind:
        keys += [CONF_TRIGGERS, CONF_DURATION]
    # Entities of one domain have the same states, but for those with options.
    domains = {(entity or "").partition(".")[0] for entity in (old_entity, entity_id)}
    if old_entity == entity_id or (len(domains) == 1 and domains <= STATES.keys()):
        keys += [CONF_STATES, CONF_LOOKS]
    elif not any(CONF_STATES in row for row in rule.get(CONF_LOOKS, ())):
        keys.append(CONF_LOOKS)
    # Another kind would fold a table's rows away, where they overrule what is chosen.
    dropped = {CONF_LOOKS} if old_kind == Kind.TABLE != kind else set()
    return only(rule, *(key for key in keys if key not in dropped))


def only(rule: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    """Return those of some fields that a rule has."""
    return {key: rule[key] for key in keys if key in rule}
