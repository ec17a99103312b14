"""The pattern designer's WebSocket commands. It saves and deletes by actions."""

from typing import Any

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
import voluptuous as vol

from ..const import DOMAIN
from ..coordinator.preview import async_ask_playback, async_get_previews
from ..driver.errors import DriverError
from ..driver.show.builtin import MODULE_EFFECTS
from ..driver.show.pattern import CUSTOM, Effect
from ..driver.show.state import Command
from ..errors import invalid, translate_errors
from ..looks.fields import read_steps, write_steps
from ..looks.library import LIBRARY
from .pasting import read_pasted
from .picture import async_get_entry
from .plans import write_track

# The colour in which the designer shows a step that has none.
OWN_COLOR = (255, 160, 0)
# In characters. The longest pattern needs far fewer.
MAX_PASTED = 30_000


@websocket_api.require_admin
@websocket_api.websocket_command({vol.Required("type"): f"{DOMAIN}/patterns"})
@callback
def list_patterns(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the saved patterns."""
    connection.send_result(msg["id"], hass.data[LIBRARY].as_rows())


@websocket_api.require_admin
@websocket_api.websocket_command({vol.Required("type"): f"{DOMAIN}/built_in"})
@callback
def list_built_in(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the steps of each built-in effect that one light can play, by its name."""
    steps = {name: write_steps(effect.steps) for name, effect in MODULE_EFFECTS.items()}
    connection.send_result(msg["id"], steps)


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/read_pattern",
        vol.Required("yaml"): vol.All(str, vol.Length(max=MAX_PASTED)),
    }
)
@callback
def read_pattern(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the name and the steps of a pasted pattern."""
    try:
        connection.send_result(msg["id"], read_pasted(msg["yaml"]))
    except HomeAssistantError as err:
        connection.send_error(msg["id"], websocket_api.ERR_INVALID_FORMAT, str(err))


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/design",
        vol.Required("device_id"): str,
        vol.Required("steps"): list,
        vol.Optional("module"): int,
        vol.Optional("show", default=False): bool,
    }
)
@websocket_api.async_response
async def design(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send how some steps would be played, and with `show` preview them."""
    try:
        await _async_design(hass, connection, msg)
    except HomeAssistantError as err:
        # Not raised, or every slip in typing would be logged.
        connection.subscriptions.pop(msg["id"], lambda: None)()
        connection.send_error(msg["id"], websocket_api.ERR_INVALID_FORMAT, str(err))


@translate_errors
async def _async_design(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    entry = async_get_entry(hass, msg["device_id"])
    if entry is None or entry.state is not ConfigEntryState.LOADED:
        raise DriverError("chip_unavailable")
    controller = entry.runtime_data.controller
    modules = tuple(range(len(controller.board.modules)))
    if "module" in msg:
        if msg["module"] not in modules:
            raise invalid("no_lights")
        modules = (msg["module"],)
    look = Command(
        None, color=OWN_COLOR, effect=Effect(CUSTOM, read_steps(msg["steps"]))
    )

    connection.subscriptions[msg["id"]] = lambda: None
    if msg["show"]:
        if not entry.runtime_data.last_update_success:
            raise DriverError("chip_unavailable")
        connection.subscriptions[msg["id"]] = async_get_previews(hass).async_show(
            connection,
            entry,
            modules,
            look,
            lambda: connection.send_event(msg["id"], {"ended": True}),
        )
    playback, track = await async_ask_playback(controller, modules, look)
    connection.send_result(msg["id"])
    connection.send_event(msg["id"], playback.as_dict() | {"track": write_track(track)})
