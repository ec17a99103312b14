"""The preview in a rule's dialog, which the frontend asks for at every edit."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util.hass_dict import HassKey
import voluptuous as vol

from ..const import CONF_MODULES, DOMAIN
from ..coordinator import TiLedConfigEntry
from ..indicators.modules import find_modules
from ..preview import async_get_previews
from .rule_answers import read_draft_look


class Page(NamedTuple):
    """The second page of a dialog, as it is being shown."""

    entry: TiLedConfigEntry
    rule: Mapping[str, Any]
    schema: vol.Schema


# By the flow's ID.
_PAGES: HassKey[dict[str, Page]] = HassKey(f"{DOMAIN}_pages")


@callback
def async_offer_preview(hass: HomeAssistant, flow_id: str, page: Page | None) -> None:
    """Take the page that a dialog shows, or with None end its preview."""
    pages = hass.data.setdefault(_PAGES, {})
    if page:
        pages[flow_id] = page
    else:
        pages.pop(flow_id, None)
        async_get_previews(hass).async_end(flow_id)


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/start_preview",
        vol.Required("flow_id"): str,
        vol.Required("flow_type"): "config_subentries_flow",
        vol.Required("user_input"): dict,
    }
)
@websocket_api.async_response
async def start_preview(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Show a dialog's look on its lights, and say so in the dialog."""
    # Set first, since the page may close while the texts are read.
    connection.subscriptions[msg["id"]] = lambda: None
    texts = await async_get_translations(hass, hass.config.language, "common", {DOMAIN})
    if msg["id"] not in connection.subscriptions:
        return
    page = hass.data[_PAGES].get(msg["flow_id"])

    def say(key: str) -> None:
        name = page.rule[CONF_NAME] if page else ""
        attributes = {"friendly_name": name, "icon": "mdi:led-on"}
        state = texts[f"component.{DOMAIN}.common.preview_{key}"]
        connection.send_event(msg["id"], {"state": state, "attributes": attributes})

    connection.send_result(msg["id"])
    if page is None or page.entry.state is not ConfigEntryState.LOADED:
        say("unreachable")
        return
    with suppress(vol.Invalid, ServiceValidationError):
        connection.subscriptions[msg["id"]] = _async_show(hass, page, msg, say)
        say("shown" if page.entry.runtime_data.last_update_success else "unreachable")
        return
    # The form names the mistake once it is submitted.
    say("invalid")


@callback
def _async_show(
    hass: HomeAssistant, page: Page, msg: dict[str, Any], say: Callable[[str], None]
) -> Callable[[], None]:
    entry, rule, schema = page
    board = entry.runtime_data.controller.board
    look = read_draft_look(hass, rule, schema, msg["user_input"], len(board.modules))
    modules, _ = find_modules(board, rule[CONF_MODULES])
    return async_get_previews(hass).async_show(
        msg["flow_id"], entry, modules, look, lambda: say("ended")
    )
