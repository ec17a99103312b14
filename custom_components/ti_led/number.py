"""The number that dims all of a chip's indicators."""

from math import isnan
from typing import override

from homeassistant.components.number import NumberEntity
from homeassistant.const import PERCENTAGE, EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry
from .entity import TiLedEntity
from .errors import invalid

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's number."""
    async_add_entities(
        [TiLedIndicatorBrightness(entry.runtime_data, "indicator_brightness")]
    )


class TiLedIndicatorBrightness(TiLedEntity, NumberEntity):
    """The share of its own brightness at which each indicator is shown."""

    _attr_translation_key = "indicator_brightness"
    _attr_entity_category = EntityCategory.CONFIG
    _attr_native_unit_of_measurement = PERCENTAGE

    @property
    @override
    def native_value(self) -> float:
        return round(100.0 * self.controller.display.indicators.scale, 6)

    @override
    async def async_set_native_value(self, value: float) -> None:
        if isnan(value):  # It passes core's check of the range.
            raise invalid("invalid_level", field="value", value=value)
        delivered = self.controller.set_scale(value / 100, self._context)
        self.async_write_ha_state()
        await delivered
