"""The TI LED Drivers integration."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from . import released  # noqa: F401
from .buses.node.bus import mac_of
from .buses.node.device import async_connect_device
from .card import async_setup_card
from .config import read_location
from .const import DOMAIN
from .coordinator import (
    TiLedConfigEntry,
    async_create_coordinator,
    async_forget_chip,
)
from .coordinator.issues import async_track_entries
from .flow.discovery import async_withdraw_offer
from .looks.library import async_load_library
from .migration import async_migrate
from .rules.manager import Rules
from .rules.names import async_follow_names
from .rules.renames import async_follow_renames
from .services import async_setup_services
from .services.editor import async_list_saved_patterns

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.LIGHT,
    Platform.NUMBER,
    Platform.SENSOR,
    Platform.SWITCH,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Load the saved patterns and register the actions and the card."""
    await async_load_library(hass)
    async_setup_services(hass)
    await async_list_saved_patterns(hass)
    async_setup_card(hass)
    async_follow_renames(hass)
    async_follow_names(hass)
    async_track_entries(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: TiLedConfigEntry) -> bool:
    """Set up a chip."""
    entry.runtime_data = await async_create_coordinator(hass, entry)
    await Rules(hass, entry).async_start()
    await entry.runtime_data.async_start()
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    async_connect_device(hass, entry)
    if mac := mac_of(read_location(entry.data)):
        async_withdraw_offer(hass, mac)
    return True


async def async_migrate_entry(hass: HomeAssistant, entry: TiLedConfigEntry) -> bool:
    """Bring an entry of an earlier release up to date."""
    await async_migrate(hass, entry)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: TiLedConfigEntry) -> bool:
    """Unload a chip, and leave its lights as they are."""
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
    """Turn a removed chip's lights off, and delete what was stored for it."""
    await async_forget_chip(hass, entry)
