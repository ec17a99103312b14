"""The preview in a rule's dialog, which the frontend asks for at every edit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_BRIGHTNESS, CONF_EFFECT, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util.hass_dict import HassKey
import voluptuous as vol

from ...const import CONF_MODULES, DOMAIN
from ...coordinator import TiLedConfigEntry
from ...coordinator.preview import async_ask_playback, async_get_previews
from ...driver.errors import DriverError
from ...driver.show.pattern import STEADY
from ...driver.show.state import Command
from ...looks import ATTR_COLOR
from .. import CONF_COLORS, CONF_KIND, CONF_LOOKS, Kind
from ..modules import find_modules
from .answers import read_draft_look
from .forms import MORE


@dataclass
class Page:
    """The second page of a dialog, as it is being shown."""

    entry: TiLedConfigEntry
    rule: Mapping[str, Any]
    schema: vol.Schema
    # Its answers at the last edit, and the row of `looks` that was last edited.
    answers: Mapping[str, Any] = field(default_factory=dict)
    row: int | None = None

    def note_edit(self, answers: Mapping[str, Any]) -> None:
        """Take the answers after an edit, and find which row it was made to."""
        old, new = _rows_in(self.answers), _rows_in(answers)
        edited = next((n for n, row in enumerate(new) if row not in old), None)
        if edited is not None:
            self.row = edited
        elif self.row is not None and self.row < len(old):
            # It may have been moved or deleted.
            self.row = new.index(old[self.row]) if old[self.row] in new else None
        own = {key for key in _OWN_LOOK if answers.get(key) != self.answers.get(key)}
        if edited is None and own:
            self.row = None
        if self.rule[CONF_KIND] == Kind.TABLE and self.row is None:
            # A table's own look shows only in the rows that leave it out.
            heirs = (
                n
                for n, row in enumerate(new)
                if isinstance(row, dict) and own - set(row)
            )
            self.row = next(heirs, 0)
        self.answers = answers


def _rows_in(answers: Mapping[str, Any]) -> list[Any]:
    more = answers.get(MORE)
    folded = more.get(CONF_LOOKS) if isinstance(more, Mapping) else None
    return cv.ensure_list(answers.get(CONF_LOOKS, folded))


_OWN_LOOK = (ATTR_COLOR, CONF_COLORS, CONF_EFFECT, CONF_BRIGHTNESS)
# By the flow's ID.
_PAGES: HassKey[dict[str, Page]] = HassKey(f"{DOMAIN}_pages")


@callback
def async_offer_preview(hass: HomeAssistant, flow_id: str, page: Page | None) -> None:
    """Register the page that a dialog shows, or with None end its preview."""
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
    """Show a dialog's look on its lights, and send the dialog a status text."""
    # Set first, since the page may close meanwhile.
    connection.subscriptions[msg["id"]] = lambda: None
    texts = await async_get_translations(hass, hass.config.language, "common", {DOMAIN})
    page, draft, trouble = hass.data[_PAGES].get(msg["flow_id"]), None, "unreachable"
    if page and page.entry.state is ConfigEntryState.LOADED:
        try:
            with suppress(DriverError):
                draft = await _async_read_look(hass, page, msg["user_input"])
        except vol.Invalid, ServiceValidationError:
            # The form names the mistake once it is submitted.
            trouble = "invalid"
    if msg["id"] not in connection.subscriptions:
        return

    def send_status(key: str) -> None:
        name = page.rule[CONF_NAME] if page else ""
        attributes = {"friendly_name": name, "icon": "mdi:led-on"}
        state = texts[f"component.{DOMAIN}.common.preview_{key}"]
        connection.send_event(msg["id"], {"state": state, "attributes": attributes})

    connection.send_result(msg["id"])
    # The dialog may have closed, or the entry been unloaded.
    is_open = msg["flow_id"] in hass.data[_PAGES]
    if not (page and draft and is_open and page.entry.state is ConfigEntryState.LOADED):
        send_status(trouble)
        return
    connection.subscriptions[msg["id"]] = async_get_previews(hass).async_show(
        msg["flow_id"], page.entry, *draft, lambda: send_status("ended")
    )
    send_status(
        "shown" if page.entry.runtime_data.last_update_success else "unreachable"
    )


async def _async_read_look(
    hass: HomeAssistant, page: Page, answers: Mapping[str, Any]
) -> tuple[tuple[int, ...], Command]:
    """Return a rule's modules, and the look that they would really show.

    An `away` rule shows a steady light if only the host could play its effect.
    """
    rule, controller = page.rule, page.entry.runtime_data.controller
    page.note_edit(answers)
    count = len(controller.board.modules)
    look = read_draft_look(hass, rule, page.schema, answers, count, page.row)
    modules, _ = find_modules(controller.board, rule[CONF_MODULES])
    if rule[CONF_KIND] == Kind.AWAY and modules:
        playback, _ = await async_ask_playback(controller, modules, look)
        look = replace(look, effect=STEADY) if playback.played_by == "host" else look
    return modules, look
