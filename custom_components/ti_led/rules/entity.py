"""The base of a rule's entities, which make up a small device."""

from collections.abc import Callable

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..entity import TiLedEntity
from .manager import RULES


class TiLedRuleEntity(TiLedEntity):
    """An entity of one rule."""

    def __init__(self, entry: TiLedConfigEntry, rule_id: str, key: str) -> None:
        """Take the key that tells the entity from the rule's others."""
        super().__init__(entry.runtime_data, f"{rule_id}_{key}")
        self.rule_id = rule_id
        self.rules = entry.runtime_data.hass.data[RULES][entry.entry_id]
        self._attr_translation_key = key
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, rule_id)})


@callback
def async_add_to_each_rule(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    make_entity: Callable[[TiLedConfigEntry, str], Entity],
) -> None:
    """Give an entity to each of an entry's rules, and to those that are made later."""

    @callback
    def add(rule: ConfigSubentry) -> None:
        entity = make_entity(entry, rule.subentry_id)
        async_add_entities([entity], config_subentry_id=rule.subentry_id)

    hass.data[RULES][entry.entry_id].devices.async_for_each(add)
