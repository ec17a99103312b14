"""Keep a card's picture up to date, for as long as it is subscribed."""

import asyncio
from math import inf
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.json import json_bytes
import voluptuous as vol

from ..const import DOMAIN
from .picture import async_get_entry, async_picture

# Poll for changes this often. Polling needs no listeners, and survives a reload.
INTERVAL = 0.1
# Names and permissions are looked up again this often.
REFRESH_TIME = 2
# A large picture delays the next, which bounds the time spent on them too.
BYTES_PER_SECOND = 12_000
# After a quiet spell, so many seconds' worth may go at once.
BURST_TIME = 2.5


@websocket_api.websocket_command(
    {vol.Required("type"): f"{DOMAIN}/watch", vol.Required("device_id"): str}
)
@callback
def watch_device(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send a device's picture, and again whenever it differs."""
    connection.send_result(msg["id"])
    task = hass.async_create_background_task(
        _async_follow(hass, connection, msg["id"], msg["device_id"]), f"{DOMAIN} card"
    )
    connection.subscriptions[msg["id"]] = task.cancel


async def _async_follow(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    msg_id: int,
    device_id: str,
) -> None:
    """Send each changed picture, within the rate limit, until cancelled."""
    sent, rate_limit_end = None, -inf
    while True:
        now, sources = hass.loop.time(), _sources(hass, device_id)
        if (picture := async_picture(hass, connection.user, device_id)) != sent:
            sent = picture
            event = websocket_api.event_message(msg_id, picture | {"now": now})
            connection.send_message(message := json_bytes(event))
            rate_limit_end = (
                max(rate_limit_end, now - BURST_TIME) + len(message) / BYTES_PER_SECOND
            )
            await asyncio.sleep(rate_limit_end - now)
        while True:
            await asyncio.sleep(INTERVAL)
            if (
                hass.loop.time() - now > REFRESH_TIME
                or _sources(hass, device_id) != sources
            ):
                break


def _sources(hass: HomeAssistant, device_id: str) -> object:
    """Return what a picture is drawn from, which is cheap to compare."""
    entry = async_get_entry(hass, device_id)
    if (coordinator := getattr(entry, "runtime_data", None)) is None:
        return None
    controller = coordinator.controller
    return (
        entry and entry.state,
        coordinator.reachable,
        controller.faults,
        controller.display,
    )
