"""A stand-in for Home Assistant's ESPHome integration, which reaches simulated nodes.

It has the same entries, devices and actions, and needs neither a network nor any of
that integration's packages.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
import json
from pathlib import Path
import sys
from types import SimpleNamespace
from typing import Any, override

from homeassistant import loader
from homeassistant.config_entries import (
    HANDLERS,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import (
    Event,
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.service import async_set_service_schema
from homeassistant.util.hass_dict import HassKey

from .node import Node

DOMAIN = "esphome"
ACTION = "ti_led_i2c"
REPLY_TIMEOUT = 30

_DESCRIPTION = {
    "description": "Runs a batch of transfers on a simulated node",
    "fields": {"batch": {"required": True, "selector": {"text": None}}},
}
_NODES: HassKey[list[Node]] = HassKey("simulated_nodes")


@callback
def async_install(hass: HomeAssistant, nodes: list[Node]) -> None:
    """Take the place of the ESPHome integration, with these nodes on the network."""
    installed, hass.data[_NODES] = _NODES in hass.data, nodes
    if installed:
        return
    manifest = loader.Manifest(
        domain=DOMAIN, name="ESPHome (simulated)", integration_type="device"
    )
    hass.data[loader.DATA_INTEGRATIONS][DOMAIN] = loader.Integration(
        hass, __name__, Path(__file__).parent, manifest
    )
    for name in (DOMAIN, f"{DOMAIN}.config_flow"):
        hass.data[loader.DATA_COMPONENTS][name] = sys.modules[__name__]
    real, HANDLERS[DOMAIN] = HANDLERS.get(DOMAIN), _Flow

    @callback
    def restore(_: Event) -> None:
        del HANDLERS[DOMAIN]
        if real:
            HANDLERS[DOMAIN] = real

    # The flows are kept for the whole process, and not for one Home Assistant.
    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_CLOSE, restore)


async def async_add_node(hass: HomeAssistant, node: Node) -> ConfigEntry:
    """Add one of the network's nodes to Home Assistant."""
    result = await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "user"}, data={"mac": node.mac, "name": node.name}
    )
    return result["result"]


class _Flow(ConfigFlow):
    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is None:
            return self.async_abort(reason="Simulated nodes cannot be added here.")
        await self.async_set_unique_id(user_input["mac"])
        name = user_input["name"]
        return self.async_create_entry(
            title=name.replace("-", " ").title(), data={"device_name": name}
        )


@dataclass
class _Client:
    node: Node
    closed: bool = False

    async def execute_service(
        self,
        service: object,
        data: dict[str, str],
        *,
        return_response: bool,
        timeout: float = REPLY_TIMEOUT,  # noqa: ASYNC109
    ) -> SimpleNamespace:
        if self.closed:
            raise ConnectionError("Not connected")
        async with asyncio.timeout(timeout):
            reply = await self.node.call(data["batch"])
        return SimpleNamespace(success=True, response_data=json.dumps(reply).encode())


@dataclass
class _RuntimeData:
    client: _Client
    services: dict[int, SimpleNamespace] = field(default_factory=dict)
    subscribers: set[Callable[[], None]] = field(default_factory=set)

    def async_subscribe_device_updated(
        self, subscriber: Callable[[], None]
    ) -> Callable[[], None]:
        self.subscribers.add(subscriber)
        return lambda: self.subscribers.remove(subscriber)

    @property
    def available(self) -> bool:
        return self.client.node.connected


async def async_setup(hass: HomeAssistant, config: object) -> bool:
    """Set up the stand-in."""
    return True


async def async_setup_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Connect to a node, now and whenever it returns."""
    node = next(node for node in hass.data[_NODES] if node.mac == entry.unique_id)
    client = _Client(node)
    data = entry.runtime_data = _RuntimeData(client)

    async def call(call: ServiceCall) -> ServiceResponse:
        try:
            reply = await client.execute_service(None, call.data, return_response=True)
        except OSError as err:
            raise HomeAssistantError(err) from err
        return dict(json.loads(reply.response_data))

    def connected() -> None:
        hass.config_entries.async_update_entry(entry, data={"device_name": node.name})
        dr.async_get(hass).async_get_or_create(
            config_entry_id=entry.entry_id,
            connections={(dr.CONNECTION_NETWORK_MAC, node.mac)},
            name=entry.title,
        )
        # The real one, too, tells of a connection before it has listed the actions.
        for subscriber in list(data.subscribers):
            subscriber()
        # As in the real one, the action outlives the connection and even the entry,
        # and keeps its old name until the entry of a renamed node is reloaded.
        action = f"{node.name.replace('-', '_')}_{ACTION}"
        if node.has_package and not data.services:
            data.services = {1: SimpleNamespace(name=ACTION)}
            hass.services.async_register(
                DOMAIN, action, call, supports_response=SupportsResponse.ONLY
            )
            async_set_service_schema(hass, DOMAIN, action, _DESCRIPTION)
        elif data.services and not node.has_package:
            data.services = {}
            hass.services.async_remove(DOMAIN, action)

    def close() -> None:
        client.closed = True
        node.listeners.remove(connected)

    node.listeners.append(connected)
    entry.async_on_unload(close)
    if node.connected:
        connected()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Let go of a node."""
    return True
