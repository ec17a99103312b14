"""The diagnostics download. It holds nothing private, so nothing is redacted."""

from typing import Any

from homeassistant.core import HomeAssistant

from .config import read_board
from .const import CONF_BUS
from .coordinator import TiLedConfigEntry
from .driver.board.channels import channel_name
from .driver.board.faults import among
from .driver.board.wiring import as_row
from .driver.bus.adapters import describe_adapter


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: TiLedConfigEntry
) -> dict[str, Any]:
    """Describe a chip. One that never answered still has its adapter and wiring."""
    board = read_board(entry.data, entry.options)
    adapter = await hass.async_add_executor_job(describe_adapter, entry.data[CONF_BUS])
    report: dict[str, Any] = {
        "data": dict(entry.data),
        "options": dict(entry.options),
        "setup_error": entry.reason,
        "adapter": adapter._asdict(),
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
            {"modules": sorted(indicator.modules), "priority": indicator.priority}
            for indicator in controller.display.indicators.ranked
        ],
        "faults": {
            "open": names(controller.faults.open),
            "short": names(controller.faults.short),
            "overheating": controller.faults.overheating,
        },
        **await controller.inspect(),
    }
