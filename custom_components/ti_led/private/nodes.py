"""Reach a node through the connection that the ESPHome integration holds.

Its public action would do, but each call of an action is an event that the recorder
stores, and an effect makes up to fifty a second.
"""

from collections.abc import Callable
from typing import Any, cast

from homeassistant.config_entries import ConfigEntry

from . import guarded

# Callers set their own limit. The client's 30 s would count a stalled event loop.
_TIMEOUT = 24 * 3600


def node_name(entry: ConfigEntry) -> str:
    """Return the name that a node had when it was last connected."""
    return str(entry.data.get("device_name", entry.title))


def is_connected(entry: ConfigEntry) -> bool:
    """Tell whether a loaded entry has a connection to its node."""
    with guarded():
        return bool(entry.runtime_data.available)


def subscribe(entry: ConfigEntry, listener: Callable[[], None]) -> Callable[[], None]:
    """Listen for a loaded entry's connection to come or go."""
    with guarded():
        unsubscribe = entry.runtime_data.async_subscribe_device_updated(listener)
        return cast(Callable[[], None], unsubscribe)


def find_action(entry: ConfigEntry, name: str) -> object | None:
    """Return the description of one of a node's actions."""
    with guarded():
        actions = entry.runtime_data.services.values()
        return next((action for action in actions if action.name == name), None)


async def async_execute(entry: ConfigEntry, name: str, data: dict[str, Any]) -> bytes:
    """Run one of a node's actions on the entry's connection, and return its JSON."""
    with guarded():
        response = await entry.runtime_data.client.execute_service(
            find_action(entry, name), data, return_response=True, timeout=_TIMEOUT
        )
        return bytes(response.response_data)
