"""The diagnostics download."""

from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.redact import async_redact_data

from .buses import async_describe_bus
from .config import read_board, read_location
from .coordinator import TiLedConfigEntry
from .driver.board.channels import channel_name
from .driver.board.faults import among
from .driver.board.wiring import as_row

# A USB adapter's serial number, and a node's MAC address.
_PRIVATE = {"serial", "place"}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: TiLedConfigEntry
) -> dict[str, Any]:
    """Describe a chip. One that never answered still has its adapter and wiring."""
    board = read_board(entry.data, entry.options)
    adapter = await async_describe_bus(hass, read_location(entry.data))
    identity = adapter.identity and adapter.identity._asdict()
    report: dict[str, Any] = {
        "data": async_redact_data(dict(entry.data), _PRIVATE),
        "options": dict(entry.options),
        "setup_error": entry.reason,
        "adapter": async_redact_data(
            adapter._asdict() | {"identity": identity}, _PRIVATE
        ),
        "wiring": [as_row(board.model, module) for module in board.modules],
    }
    if (coordinator := getattr(entry, "runtime_data", None)) is None:
        return report

    def names(channels: int) -> list[str]:
        at_fault = among(board.channels, channels)
        return [channel_name(board.model, channel) for channel in sorted(at_fault)]

    controller = coordinator.controller
    return report | {
        "setup_error": str(coordinator.last_exception)
        if coordinator.data is None
        else None,
        "error": controller.error and repr(controller.error),
        "lights": [
            {
                "on": state.on,
                "color": state.color,
                "brightness": state.shown_brightness,
                "effect": state.effect.name,
            }
            for state in controller.states
        ],
        # Names may be private, such as who is at home.
        "indicators": [
            {"modules": sorted(indicator.lit), "priority": indicator.priority}
            for indicator in controller.display.indicators.ranked
        ],
        "faults": {
            "open": names(controller.faults.open),
            "short": names(controller.faults.short),
            "overheating": controller.faults.overheating,
        },
        **await controller.inspect(),
    }
