"""The base of the integration's entities."""

from collections.abc import Sequence
from typing import override

from homeassistant.const import Platform
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import TiLedConfigEntry, TiLedCoordinator
from .driver.board.wiring import Module


def unique_id(entry: TiLedConfigEntry, key: str) -> str:
    """Return an entity's unique ID, which is based on the entry's ID.

    A chip has no serial number, and may be moved to another bus.
    """
    return f"{entry.entry_id}_{key}"


def light_key(module: Module | None) -> str:
    """Return the key of a module's light, or with None of the main light."""
    return f"module_{module.key}" if module else "main"


def chip_device_info(coordinator: TiLedCoordinator) -> DeviceInfo:
    """Describe a chip's device."""
    return DeviceInfo(
        identifiers={(DOMAIN, coordinator.config_entry.entry_id)},
        manufacturer="Texas Instruments",
        model=coordinator.controller.board.model.name,
        name=coordinator.config_entry.title,
    )


class TiLedEntity(CoordinatorEntity[TiLedCoordinator]):
    """An entity of one chip."""

    _attr_has_entity_name = True

    def __init__(self, coordinator: TiLedCoordinator, key: str) -> None:
        """Take the key that tells the entity from the chip's others."""
        super().__init__(coordinator)
        self.controller = coordinator.controller
        self._attr_unique_id = unique_id(coordinator.config_entry, key)
        self._attr_device_info = chip_device_info(coordinator)

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.reachable

    @callback
    def async_write_change(self, cause: object) -> None:
        """Write the state, with the context of the command that changed it."""
        self.async_set_context(cause if isinstance(cause, Context) else Context())
        self.async_write_ha_state()


class TiLedIndicatorEntity(TiLedEntity):
    """An entity whose state follows the chip's indicators."""

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(
            self.coordinator.async_add_indicator_listener(self.async_write_change)
        )


@callback
def async_remove_stale_entities(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    platform: Platform,
    entities: Sequence[TiLedEntity],
) -> None:
    """Remove a platform's entities that the present wiring and model lack."""
    registry = er.async_get(hass)
    current = {entity.unique_id for entity in entities}
    for known in er.async_entries_for_config_entry(registry, entry.entry_id):
        if known.domain == platform and known.unique_id not in current:
            registry.async_remove(known.entity_id)
