"""Keep a card's picture up to date, for as long as it is subscribed."""

import asyncio
from collections.abc import Mapping
from math import inf
from typing import Any

from homeassistant.auth.models import User
from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.json import json_bytes
import voluptuous as vol

from ..const import DOMAIN
from ..rules import rules_of
from ..rules.manager import RULES
from .picture import async_describe_rules, async_get_entry, async_picture

# Poll for changes this often. Polling needs no listeners, and survives a reload.
INTERVAL = 0.1
# Names and permissions are looked up again this often.
REFRESH_TIME = 2
# The rules are described again this often, or sooner if they or the lights are edited.
RULES_TIME = 15
# A large picture delays the next, which bounds the time spent on them too.
BYTES_PER_SECOND = 12_000
# After a quiet spell, so many seconds' worth may go at once.
BURST_TIME = 2.5


@websocket_api.websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/watch",
        vol.Required("device_id"): str,
        vol.Optional("rules", default=False): bool,
    }
)
@callback
def watch_device(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send a device's picture, and again whenever it differs.

    With `rules`, it also has `labels`, `rules` and `statuses`, each when that differs.
    """
    connection.send_result(msg["id"])
    task = hass.async_create_background_task(
        _async_follow(hass, connection, msg), f"{DOMAIN} card"
    )
    connection.subscriptions[msg["id"]] = task.cancel


async def _async_follow(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send each changed picture, within the rate limit, until cancelled."""
    device_id, sent, rate_limit_end = msg["device_id"], None, -inf
    rules = _RuleNews(hass, connection.user, device_id) if msg["rules"] else None
    while True:
        now, sources = hass.loop.time(), _sources(hass, device_id)
        picture = async_picture(hass, connection.user, device_id)
        if (news := rules.take(picture) if rules else {}) or picture != sent:
            sent = picture
            event = websocket_api.event_message(
                msg["id"], picture | news | {"now": now}
            )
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


class _RuleNews:
    """What one card has not been told of the rules, which are large but seldom new."""

    def __init__(self, hass: HomeAssistant, user: User, device_id: str) -> None:
        self._hass, self._user, self._device_id = hass, user, device_id
        self._told: dict[str, Any] = {}
        # When the rules were last described, and from what.
        self._described_at, self._described_from = -inf, object()

    def take(self, picture: dict[str, Any]) -> dict[str, Any]:
        """Return the parts that differ from those that were last taken."""
        hass, parts = self._hass, dict(self._told)
        statuses, now = _statuses(hass, self._device_id), hass.loop.time()
        entry = async_get_entry(hass, self._device_id)
        sources = (
            [rule.data for rule in rules_of(entry)] if entry else [],
            [module["name"] for module in picture.get("modules", ())],
            picture.get("indicators") is None,
        )
        if now - self._described_at > RULES_TIME or sources != self._described_from:
            parts |= async_describe_rules(hass, self._user, self._device_id)
            self._described_at, self._described_from = now, sources
        parts["statuses"] = [statuses.get(rule["id"]) for rule in parts["rules"]]
        told, self._told = self._told, parts
        return {key: part for key, part in parts.items() if part != told.get(key)}


def _statuses(hass: HomeAssistant, device_id: str) -> Mapping[str, str]:
    entry = async_get_entry(hass, device_id)
    if entry is None or entry.state is not ConfigEntryState.LOADED:
        return {}
    return hass.data[RULES][entry.entry_id].statuses.by_rule_id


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
        _statuses(hass, device_id),
    )
