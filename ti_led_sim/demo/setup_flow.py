"""Add a chip as a user does, through the integration's set-up flow."""

from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowResultType

DOMAIN = "ti_led"


async def async_add_chip(
    hass: HomeAssistant, bus: str, address: int, model: str, **wiring: Any
) -> ConfigEntry:
    """Answer the flow's forms, and return the new entry."""
    flows = hass.config_entries.flow
    result: ConfigFlowResult = await flows.async_init(
        DOMAIN, context={"source": "user"}
    )
    flow_id = result["flow_id"]
    for answers in ({"bus": bus}, {"address": hex(address), "model": model}, wiring):
        result = await flows.async_configure(flow_id, answers)
        while result["type"] is FlowResultType.SHOW_PROGRESS:
            await hass.async_block_till_done()
            result = await flows.async_configure(flow_id)
        if result.get("errors") or result["type"] is FlowResultType.ABORT:
            raise RuntimeError(f"The {model} was refused: {result}")
    return result["result"]
