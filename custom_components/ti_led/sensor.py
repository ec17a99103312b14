"""The sensors: a chip's top indicator, and each rule's status."""

from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry
from .entity import TiLedIndicatorEntity
from .rules.entity import TiLedRuleEntity, async_add_to_each_rule
from .rules.status import STATUS_KEY, RuleStatus

PARALLEL_UPDATES = 0

ATTR_INDICATORS = "indicators"
STATE_NONE = "none"


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's sensor, and each rule's."""
    async_add_entities([TiLedIndicatorSensor(entry.runtime_data, "indicator")])
    async_add_to_each_rule(hass, entry, async_add_entities, TiLedRuleSensor)


class TiLedIndicatorSensor(TiLedIndicatorEntity, SensorEntity):
    """The top indicator, with all of them from the top down as an attribute."""

    _attr_translation_key = "indicator"

    @property
    @override
    def native_value(self) -> str:
        if not (names := self.controller.display.indicators.names):
            return STATE_NONE
        # These three would be taken for a state of the sensor itself.
        taken = names[0] in (STATE_NONE, STATE_UNAVAILABLE, STATE_UNKNOWN)
        return names[0].capitalize() if taken else names[0]

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {ATTR_INDICATORS: self.controller.display.indicators.names}


class TiLedRuleSensor(TiLedRuleEntity, SensorEntity):
    """Whether a rule is shown, or why not."""

    _attr_device_class = SensorDeviceClass.ENUM
    _attr_options = [status.value for status in RuleStatus]  # noqa: RUF012

    def __init__(self, entry: TiLedConfigEntry, rule_id: str) -> None:
        """Take the ID of the rule's subentry."""
        super().__init__(entry, rule_id, STATUS_KEY)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(
            self.rules.statuses.async_listen(self.rule_id, self.async_write_change)
        )

    @property
    @override
    def native_value(self) -> str | None:
        status = self.rules.statuses.by_rule_id.get(self.rule_id)
        return status and status.value
