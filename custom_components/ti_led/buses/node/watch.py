"""Notice at once that a node has come back."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import ATTR_DOMAIN, ATTR_SERVICE, EVENT_SERVICE_REGISTERED
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util.signal_type import SignalTypeFormat

from ...const import DOMAIN
from ...private import CoreChangedError, nodes
from . import ESPHOME, async_get_node, async_may_answer

# Sent, with a node's MAC address, when calls that had timed out are worth a retry.
SIGNAL_POLL: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_poll_{}")


class NodeWatch:
    """Calls back when a node connects, loads, gains the package or ends a stall."""

    def __init__(self, hass: HomeAssistant, mac: str, returned: CALLBACK_TYPE) -> None:
        """Begin to watch."""
        self._hass, self._mac, self._returned = hass, mac, returned
        # While the node's entry is loaded, what ends the subscription to it.
        self._unsubscribe: CALLBACK_TYPE | None = None
        self._cancels = [
            self._async_unsubscribe,
            async_dispatcher_connect(hass, SIGNAL_POLL.format(mac), returned),
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_handle_entry
            ),
            hass.bus.async_listen(
                EVENT_SERVICE_REGISTERED,
                self._async_notify_if_connected,
                self._is_its_action,
            ),
        ]
        node = async_get_node(hass, mac)
        if node and node.entry.state is ConfigEntryState.LOADED:
            self._async_subscribe(node.entry)

    @callback
    def async_stop(self) -> None:
        """Stop watching."""
        for cancel in self._cancels:
            cancel()

    @callback
    def _async_notify_if_connected(self, _: object = None) -> None:
        if (node := async_get_node(self._hass, self._mac)) and async_may_answer(node):
            self._returned()

    @callback
    def _async_handle_entry(
        self, change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        """Subscribe to the node's connection while its ESPHome entry is loaded."""
        if (entry.domain, entry.unique_id) != (ESPHOME, self._mac):
            return
        if entry.state is not ConfigEntryState.LOADED:
            self._async_unsubscribe()
        elif self._unsubscribe is None:
            self._async_subscribe(entry)
            self._async_notify_if_connected()

    @callback
    def _async_subscribe(self, entry: ConfigEntry) -> None:
        try:
            self._unsubscribe = nodes.subscribe(entry, self._async_notify_if_connected)
        except CoreChangedError:
            self._unsubscribe = lambda: None  # The poll will notice.

    @callback
    def _async_unsubscribe(self) -> None:
        if self._unsubscribe:
            self._unsubscribe()
            self._unsubscribe = None

    @callback
    def _is_its_action(self, data: Mapping[str, Any]) -> bool:
        node = data[ATTR_DOMAIN] == ESPHOME and async_get_node(self._hass, self._mac)
        return bool(node and node.action == data[ATTR_SERVICE])
