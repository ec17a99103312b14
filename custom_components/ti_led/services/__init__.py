"""The integration's actions."""

from homeassistant.core import HomeAssistant, callback

from .indicators import async_setup_actions
from .patterns import async_setup_pattern_actions


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register all the actions."""
    async_setup_pattern_actions(hass)
    async_setup_actions(hass)
