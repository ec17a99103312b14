"""The live page's back end.

It speaks over Home Assistant's WebSocket, whose login keeps other sites out.
"""

import asyncio
from collections.abc import Callable
from datetime import timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

from homeassistant.components import panel_custom, websocket_api
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey
import voluptuous as vol

from .. import Bus, Lp581x, Transfer
from .boards import BUS_SPEED, Board
from .dashboard import entities_of, lights_of

PAGE_URL = "/ti-led-demo"
FRAME_TIME = timedelta(seconds=1 / 30)
SHOWN_TRANSFERS = 8
# A bus that has been silent for this long is between two updates, in seconds.
_PAUSE = 0.003

_BENCH: HassKey[tuple[Bus, list[Board]]] = HassKey("ti_led_demo")
_MISHAPS: dict[str, Callable[[Board], None]] = {
    "dip": lambda board: board.chip.dip(),
    "unplug": lambda board: board.chip.set_power(False),
    "plug_in": lambda board: board.chip.set_power(True),
    "overheat": lambda board: board.chip.set_hot(True),
    "cool": lambda board: board.chip.set_hot(False),
    "disconnect": lambda board: board.node.disconnect() if board.node else None,
    "connect": lambda board: board.node.connect() if board.node else None,
}


async def async_setup_page(hass: HomeAssistant, bus: Bus, boards: list[Board]) -> None:
    """Serve the page, and put it in the sidebar."""
    hass.data[_BENCH] = (bus, boards)
    folder = str(Path(__file__).parent / "page")
    await hass.http.async_register_static_paths(
        [StaticPathConfig(PAGE_URL, folder, cache_headers=False)]
    )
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

    async def send(*_: object) -> None:
        await _await_pause(bus)
        with bus.lock:
            wires = [bus, *(board.node.bus for board in boards if board.node)]
            since = bus.clock.now() - 1
            # No two boards share an address, even on different buses.
            recent = [
                transfer
                for wire in wires
                for transfer in takewhile(
                    lambda t: t.time > since, reversed(wire.traffic)
                )
            ]
            chips = [_describe(hass, board, recent) for board in boards]
        if msg["id"] in connection.subscriptions:
            connection.send_event(msg["id"], chips)

    connection.subscriptions[msg["id"]] = async_track_time_interval(
        hass, send, FRAME_TIME, cancel_on_shutdown=True
    )
    connection.send_result(msg["id"])


async def _await_pause(bus: Bus) -> None:
    """Let an update finish, but wait no longer than a frame.

    No eye sees the instant between a new current and its PWM. Drawn, it would last.
    """
    for _ in range(int(FRAME_TIME.total_seconds() / _PAUSE)):
        if not bus.traffic or bus.clock.now() - bus.traffic[-1].time > _PAUSE:
            return
        await asyncio.sleep(_PAUSE)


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
    board = _board(hass, msg["address"])
    if board is None or msg["led"] not in board.chip.names:
        connection.send_error(msg["id"], websocket_api.ERR_NOT_FOUND, "No such LED")
        return
    with hass.data[_BENCH][0].lock:
        board.chip.set_fault(msg["led"], msg["fault"])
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
    if (board := _board(hass, msg["address"])) is None:
        connection.send_error(msg["id"], websocket_api.ERR_NOT_FOUND, "No such chip")
        return
    with hass.data[_BENCH][0].lock:
        _MISHAPS[msg["mishap"]](board)
    connection.send_result(msg["id"])


def _board(hass: HomeAssistant, address: int) -> Board | None:
    boards = hass.data[_BENCH][1]
    return next((board for board in boards if board.chip.address == address), None)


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
        "node": board.node and board.node.name,
        "connected": board.node is None or board.node.connected,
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
