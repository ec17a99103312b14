"""The buttons: self-test, reset, and clearing the indicators."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.button import (
    ButtonDeviceClass,
    ButtonEntity,
    ButtonEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import TiLedConfigEntry, TiLedCoordinator
from .driver.controller import Controller
from .entity import TiLedEntity
from .errors import translate_errors

# The driver has self-tests and resets take turns. Clearing need not wait for them.
PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class TiLedButtonDescription(ButtonEntityDescription):
    """Something that a chip can be told to do."""

    press_fn: Callable[[Controller], Awaitable[None]]


BUTTONS = (
    TiLedButtonDescription(
        key="self_test",
        translation_key="self_test",
        entity_category=EntityCategory.DIAGNOSTIC,
        press_fn=Controller.self_test,
    ),
    TiLedButtonDescription(
        key="reset",
        translation_key="reset",
        device_class=ButtonDeviceClass.RESTART,
        entity_category=EntityCategory.CONFIG,
        press_fn=Controller.reset,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's buttons."""
    coordinator = entry.runtime_data
    buttons = [TiLedButton(coordinator, button) for button in BUTTONS]
    async_add_entities([*buttons, TiLedClearButton(coordinator, "clear_indicators")])


class TiLedButton(TiLedEntity, ButtonEntity):
    """A button of one chip."""

    entity_description: TiLedButtonDescription

    def __init__(
        self, coordinator: TiLedCoordinator, description: TiLedButtonDescription
    ) -> None:
        """Take a description."""
        super().__init__(coordinator, description.key)
        self.entity_description = description

    @translate_errors
    @override
    async def async_press(self) -> None:
        try:
            await self.entity_description.press_fn(self.controller)
        finally:
            await self.coordinator.async_refresh()


class TiLedClearButton(TiLedEntity, ButtonEntity):
    """Clears all of a chip's indicators."""

    _attr_translation_key = "clear_indicators"

    @override
    async def async_press(self) -> None:
        await self.controller.clear(cause=self._context)
