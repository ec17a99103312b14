"""Serve the dashboard card and the designer, and register their commands."""

from pathlib import Path

from homeassistant.components import frontend, websocket_api
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.loader import async_get_integration
from homeassistant.setup import async_when_setup

from ..const import DOMAIN
from .designer import design, list_built_in, list_patterns, read_pattern
from .watch import watch_device


@callback
def async_setup_card(hass: HomeAssistant) -> None:
    """Register the commands, and the card if there is a frontend."""
    for command in (watch_device, design, list_patterns, list_built_in, read_pattern):
        websocket_api.async_register_command(hass, command)
    async_when_setup(hass, frontend.DOMAIN, _async_serve)


async def _async_serve(hass: HomeAssistant, _: str) -> None:
    """Serve `www/`, and have the frontend load the card."""
    # With the version in its path, no file of an earlier one can come from a cache.
    url = f"/{DOMAIN}/{(await async_get_integration(hass, DOMAIN)).version}"
    folder = str(Path(__file__).parent / "www")
    await hass.http.async_register_static_paths(
        [StaticPathConfig(url, folder, cache_headers=False)]
    )
    frontend.add_extra_js_url(hass, f"{url}/card.js")
