"""The repairs platform, which lets a user choose a lost chip's bus again."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow
from homeassistant.core import HomeAssistant

from .flow.repair import ChooseBusFlow


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return the flow for an entry whose bus cannot be found."""
    return ChooseBusFlow(hass.config_entries.async_get_known_entry(issue_id))
