"""The live page's back end.

It speaks over Home Assistant's WebSocket, whose login keeps other sites out.
"""

from collections.abc import Callable
from datetime import timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

from homeassistant.components import frontend, panel_custom, websocket_api
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey
import voluptuous as vol

from .. import Bus, Chip, Lp581x, Transfer
from .boards import BUS_SPEED, Board
from .dashboard import entities_of, lights_of

PAGE_URL = "/ti-led-demo"
FRAME_TIME = timedelta(seconds=1 / 30)
SHOWN_TRANSFERS = 8

_BENCH: HassKey[tuple[Bus, list[Board]]] = HassKey("ti_led_demo")
_MISHAPS: dict[str, Callable[[Chip], None]] = {
    "dip": Chip.dip,
    "unplug": lambda chip: chip.set_power(False),
    "plug_in": lambda chip: chip.set_power(True),
    "overheat": lambda chip: chip.set_hot(True),
    "cool": lambda chip: chip.set_hot(False),
}


async def async_setup_page(hass: HomeAssistant, bus: Bus, boards: list[Board]) -> None:
    """Serve the page, and put it in the sidebar."""
    hass.data[_BENCH] = (bus, boards)
    folder = str(Path(__file__).parent / "page")
    await hass.http.async_register_static_paths(
        [StaticPathConfig(PAGE_URL, folder, cache_headers=False)]
    )
    frontend.add_extra_js_url(hass, f"{PAGE_URL}/card.js")
    await panel_custom.async_register_panel(
        hass,
        "ti-led-live",
        "ti-led-live",
        sidebar_title="Simulated chips",
        sidebar_icon="mdi:chip",
        module_url=f"{PAGE_URL}/panel.js",
    )
    for command in (_watch, _set_fault, _cause):
        websocket_api.async_register_command(hass, command)


@websocket_api.websocket_command({vol.Required("type"): "ti_led_demo/watch"})
@callback
def _watch(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    bus, boards = hass.data[_BENCH]

    @callback
    def send(*_: object) -> None:
        with bus.lock:
            since = bus.clock.now() - 1
            recent = list(takewhile(lambda t: t.time > since, reversed(bus.traffic)))
            connection.send_event(
                msg["id"], [_describe(hass, board, recent) for board in boards]
            )

    connection.subscriptions[msg["id"]] = async_track_time_interval(
        hass, send, FRAME_TIME, cancel_on_shutdown=True
    )
    connection.send_result(msg["id"])


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        vol.Required("type"): "ti_led_demo/set_fault",
        vol.Required("address"): int,
        vol.Required("led"): str,
        vol.Required("fault"): vol.In(("open", "short", None)),
    }
)
@callback
def _set_fault(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    if (chip := _chip(hass, msg["address"])) is None or msg["led"] not in chip.names:
        connection.send_error(msg["id"], websocket_api.ERR_NOT_FOUND, "No such LED")
        return
    with hass.data[_BENCH][0].lock:
        chip.set_fault(msg["led"], msg["fault"])
    connection.send_result(msg["id"])


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        vol.Required("type"): "ti_led_demo/cause",
        vol.Required("address"): int,
        vol.Required("mishap"): vol.In(_MISHAPS),
    }
)
@callback
def _cause(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    if (chip := _chip(hass, msg["address"])) is None:
        connection.send_error(msg["id"], websocket_api.ERR_NOT_FOUND, "No such chip")
        return
    with hass.data[_BENCH][0].lock:
        _MISHAPS[msg["mishap"]](chip)
    connection.send_result(msg["id"])


def _chip(hass: HomeAssistant, address: int) -> Chip | None:
    chips = (board.chip for board in hass.data[_BENCH][1])
    return next((chip for chip in chips if chip.address == address), None)


def _describe(
    hass: HomeAssistant, board: Board, recent: list[Transfer]
) -> dict[str, Any]:
    chip, entities = board.chip, entities_of(hass, board)
    own = [t for t in recent if 0 <= t.address - chip.address < chip.pages]
    kinds = ("open", "short", "overheating")
    return {
        "address": chip.address,
        "model": chip.model.upper(),
        "colors": board.colors,
        "modules": board.modules,
        "full": board.full,
        "light": chip.light(),
        "faults": dict(chip.faults),
        "powered": chip.powered,
        "hot": chip.hot,
        "engine": isinstance(chip, Lp581x) and bool(chip.animations),
        "entity": next(iter(lights_of(entities)), None),
        "sensors": [entities[kind] for kind in kinds if kind in entities],
        "bytes": sum(transfer.wire_bytes for transfer in own),
        "share": sum(transfer.seconds(BUS_SPEED) for transfer in own),
        "transfers": [[t.time, _spell(t)] for t in own[:SHOWN_TRANSFERS]],
    }


def _spell(transfer: Transfer) -> str:
    """Return a transfer as `58 write 44: FF 00`."""
    pointer, data = transfer.written[:1].hex().upper(), transfer.written[1:]
    what = f"write {pointer}: {data.hex(' ').upper()}"
    if not data:
        what = f"read  {pointer or '--'}: {transfer.read} bytes"
    return f"{transfer.address:02X} {what}" + ("" if transfer.ok else " (no answer)")
