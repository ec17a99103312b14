"""The sensor that names a chip's top indicator."""

from typing import Any, override

from homeassistant.components.sensor import SensorEntity
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry
from .entity import TiLedIndicatorEntity

PARALLEL_UPDATES = 0

ATTR_INDICATORS = "indicators"
STATE_NONE = "none"


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's sensor."""
    async_add_entities([TiLedIndicatorSensor(entry.runtime_data, "indicator")])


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
