"""Calls to a node, on the connection that the ESPHome integration holds."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.json import json_loads_object

from ...const import LOGGER
from ...driver.bus.node import Reply
from ...driver.errors import BusError
from ...private import CoreChangedError, nodes
from . import ACTION, ESPHOME, Node, async_get_node, async_has_package, async_may_answer
from .watch import SIGNAL_POLL


class NodeLink:
    """Calls one node. It looks the node up each time, as its entry may reload."""

    def __init__(self, hass: HomeAssistant, mac: str | None, path: str) -> None:
        """Prepare to reach a node. `path` names its bus until the node is found."""
        self.path = path
        self._hass, self._mac = hass, mac
        self._use_public_action = False

    async def call(self, batch: str) -> Reply:
        """Send the node a batch of I²C transfers, and return its reply."""
        node = async_get_node(self._hass, self._mac)
        if node is None or node.entry.disabled_by:
            raise BusError("node_missing", bus=self.path)
        self.path = node.path
        if not async_may_answer(node):
            raise BusError("node_unreachable", bus=self.path)
        if not async_has_package(self._hass, node):
            raise BusError("package_missing", bus=self.path)
        try:
            return await self._call(node, {"batch": batch})
        except Exception as err:
            # The client's own exceptions cannot be named without importing it.
            raise BusError("node_unreachable", bus=self.path) from err

    def request_polls(self) -> None:
        """Have the node's chips polled now."""
        async_dispatcher_send(self._hass, SIGNAL_POLL.format(self._mac))

    async def _call(self, node: Node, data: dict[str, str]) -> Reply:
        """Use the connection directly, or the public action if core has changed."""
        if not self._use_public_action:
            try:
                text = await nodes.async_execute(node.entry, ACTION, data)
                return json_loads_object(text)
            except CoreChangedError as err:
                self._use_public_action = True
                LOGGER.warning(
                    "The ESPHome integration has changed (%s), so %s is now reached"
                    " through its action, whose every call the recorder stores."
                    " Look for an update of TI LED Drivers",
                    err,
                    self.path,
                )
        reply = await self._hass.services.async_call(
            ESPHOME, node.action, data, blocking=True, return_response=True
        )
        return reply or {}
