"""Keep rules with their entities when those are given other IDs."""

from collections.abc import Mapping
from hashlib import blake2s
from typing import Any

from homeassistant.const import CONF_NAME
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.template import Template

from ..const import DOMAIN
from . import CONF_FORMER_IDS, rules_of


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Keep the entity IDs in all rules up to date, whether or not their chips run."""

    @callback
    def rename(event: Event[Any]) -> None:
        old, new = event.data["old_entity_id"], event.data["entity_id"]
        for entry in hass.config_entries.async_entries(DOMAIN):
            for rule in rules_of(entry):
                data = _after_rename(rule.data, old, new)
                hass.config_entries.async_update_subentry(entry, rule, data=data)

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, rename, _is_rename)


@callback
def _is_rename(data: Mapping[str, Any]) -> bool:
    """Tell whether an event of the entity registry is a change of an entity's ID."""
    return "old_entity_id" in data


def fingerprint(hass: HomeAssistant, settings: object) -> str:
    """Return a short key for some settings, which a rename leaves as it is."""
    registry = er.async_get(hass)

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted((str(key), plain(item)) for key, item in value.items())
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        text = value.template if isinstance(value, Template) else str(value)
        return known.id if (known := registry.async_get(text)) else text

    return blake2s(ascii(plain(settings)).encode(), digest_size=6).hexdigest()


def with_id_replaced(rule: Mapping[str, Any], old: str, new: str) -> dict[str, Any]:
    """Return a rule with an entity ID replaced wherever it stands alone."""

    def replaced(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: replaced(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(replaced, value))
        return new if value == old else value

    return {
        key: value if key in (CONF_NAME, CONF_FORMER_IDS) else replaced(value)
        for key, value in rule.items()
    }


def _after_rename(rule: Mapping[str, Any], old: str, new: str) -> Mapping[str, Any]:
    """Return a rule with an entity's new ID, and a note of what it was."""
    if (renamed := with_id_replaced(rule, old, new)) == rule:
        return rule
    former = dict(rule.get(CONF_FORMER_IDS, {}))
    former[new] = former.pop(old, old)
    return renamed | {CONF_FORMER_IDS: former}
