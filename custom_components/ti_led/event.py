"""The event entity that tells automations what happens to indicators."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import Context, CoreState, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.start import async_at_started

from .const import EVENT_INDICATOR
from .coordinator import TiLedConfigEntry
from .driver.show.indicators import Happening
from .entity import TiLedEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's event entity."""
    async_add_entities([TiLedIndicatorEvent(entry.runtime_data, "indicator_event")])


class TiLedIndicatorEvent(TiLedEntity, EventEntity):
    """An indicator was shown, dismissed, expired or ended."""

    _attr_translation_key = "indicator"
    _attr_event_types = [happening.value for happening in Happening]  # noqa: RUF012

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_at_started(self.hass, self._update_subscription))
        self.async_on_remove(lambda: self.coordinator.announcer.async_take_events(None))

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()
        self._update_subscription()

    @callback
    def _update_subscription(self, _: object = None) -> None:
        """Take events only while available and started. Otherwise they queue up."""
        heard = self.available and self.hass.state is CoreState.running
        self.coordinator.announcer.async_take_events(
            self._handle_event if heard else None
        )

    @callback
    def _handle_event(self, happening: Happening, name: str, cause: object) -> None:
        self._trigger_event(happening.value, {ATTR_NAME: name})
        self.async_write_change(cause)
        data = {
            ATTR_DEVICE_ID: self.device_entry and self.device_entry.id,
            ATTR_ENTITY_ID: self.entity_id,
            ATTR_NAME: name,
            "type": happening.value,
        }
        context = cause if isinstance(cause, Context) else None
        self.hass.bus.async_fire(EVENT_INDICATOR, data, context=context)
