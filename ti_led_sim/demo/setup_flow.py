"""Add chips and indicators as a user does, through the integration's flows."""

from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowResultType

from .house import Thing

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
    chip = {"model": model} | ({} if "spidev" in bus else {"address": hex(address)})
    for answers in ({"bus": bus}, chip, wiring):
        result = await flows.async_configure(flow_id, answers)
        if result["type"] is FlowResultType.MENU:
            # A bus of the computer's own, such as a Raspberry Pi's bus 0.
            result = await flows.async_configure(flow_id, {"next_step_id": "scan"})
        while result["type"] is FlowResultType.SHOW_PROGRESS:
            await hass.async_block_till_done()
            result = await flows.async_configure(flow_id)
        if result.get("errors") or result["type"] is FlowResultType.ABORT:
            raise RuntimeError(f"The {model} was refused: {result}")
    return result["result"]


async def async_add_indicator(
    hass: HomeAssistant, entry: ConfigEntry, thing: Thing, lights: list[str]
) -> None:
    """Have some lights show a thing."""
    flows = hass.config_entries.subentries
    result = await flows.async_init(
        (entry.entry_id, "indicator"), context={"source": "user"}
    )
    look: dict[str, Any] = {"effect": thing.effect, "priority": thing.priority}
    if thing.color:
        look["color"] = list(thing.color)
    subject = {"kind": thing.kind, "entity_id": thing.switch}
    for answers in (
        {"name": thing.name, "lights": lights, **subject},
        thing.answers | look,
    ):
        result = await flows.async_configure(result["flow_id"], answers)
        if result.get("errors") or result["type"] is FlowResultType.ABORT:
            raise RuntimeError(f"The indicator {thing.name} was refused: {result}")
