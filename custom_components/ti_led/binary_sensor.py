"""Problem sensors: LED open (LOD), LED short (LSD) and thermal shutdown (TSD)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry, TiLedCoordinator
from .driver.board.channels import channel_name
from .driver.board.faults import Faults, among
from .driver.board.wiring import Module
from .entity import TiLedEntity, async_remove_stale_entities

PARALLEL_UPDATES = 0

# With more modules than this, their own sensors start disabled.
MOST_ENABLED_MODULES = 12


@dataclass(frozen=True, kw_only=True)
class TiLedFaultDescription(BinarySensorEntityDescription):
    """A kind of fault. Its key is the name of the model's flag."""

    # Returns the channels at fault, as a bitmap.
    channels_fn: Callable[[Faults], int]
    per_module: bool = True


SENSORS = (
    TiLedFaultDescription(key="open", channels_fn=lambda faults: faults.open),
    TiLedFaultDescription(key="short", channels_fn=lambda faults: faults.short),
    TiLedFaultDescription(
        key="overheating",
        # Thermal shutdown puts out every LED.
        channels_fn=lambda faults: ~0 if faults.overheating else 0,
        per_module=False,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a sensor for each fault that the chip can report."""
    coordinator = entry.runtime_data
    board = coordinator.controller.board
    sensors = [
        TiLedFaultSensor(coordinator, description, module)
        for description in SENSORS
        if description.key in board.model.flags
        for module in (None, *(board.modules if description.per_module else ()))
    ]
    async_remove_stale_entities(hass, entry, Platform.BINARY_SENSOR, sensors)
    async_add_entities(sensors)


class TiLedFaultSensor(TiLedEntity, BinarySensorEntity):
    """One kind of fault, on one module or with None on the whole chip."""

    entity_description: TiLedFaultDescription
    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    def __init__(
        self,
        coordinator: TiLedCoordinator,
        description: TiLedFaultDescription,
        module: Module | None,
    ) -> None:
        """Watch the module's channels."""
        kind, board = description.key, coordinator.controller.board
        super().__init__(coordinator, f"{kind}_{module.key}" if module else kind)
        self.entity_description = description
        self._channels = sorted(module.channels if module else board.channels)
        self._attr_translation_key = f"module_{kind}" if module else kind
        if module:
            self._attr_translation_placeholders = {"module": module.name}
            self._attr_entity_registry_enabled_default = (
                len(board.modules) <= MOST_ENABLED_MODULES
            )

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._at_fault)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        model = self.controller.board.model
        return {"leds": [channel_name(model, channel) for channel in self._at_fault]}

    @property
    def _at_fault(self) -> list[int]:
        flagged = self.entity_description.channels_fn(self.coordinator.data)
        return among(self._channels, flagged)
