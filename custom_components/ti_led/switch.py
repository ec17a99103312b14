"""The switch that turns a rule off and on."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry
from .rules.entity import TiLedRuleEntity, async_add_to_each_rule

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up each rule's switch."""
    async_add_to_each_rule(hass, entry, async_add_entities, TiLedRuleSwitch)


class TiLedRuleSwitch(TiLedRuleEntity, SwitchEntity):
    """Whether a rule is followed."""

    # This keeps it out of an area's "all switches off".
    _attr_entity_category = EntityCategory.CONFIG

    def __init__(self, entry: TiLedConfigEntry, rule_id: str) -> None:
        """Take the ID of the rule's subentry."""
        super().__init__(entry, rule_id, "rule_enabled")

    @property
    @override
    def available(self) -> bool:
        """It needs no chip."""
        return True

    @property
    @override
    def is_on(self) -> bool:
        return self.rule_id not in self.coordinator.store.rules_off

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self.rules.async_switch(self.rule_id, self._context, on=True)
        self.async_write_ha_state()

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self.rules.async_switch(self.rule_id, self._context, on=False)
        self.async_write_ha_state()
