"""ESPHome nodes that lend their I²C bus, as Home Assistant knows them.

Nothing here imports the ESPHome integration, and the manifest does not name it:
either would load it and its packages for those who have no node.
"""

from typing import NamedTuple

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback

from ...private import CoreChangedError, nodes

ESPHOME = "esphome"
ACTION = "ti_led_i2c"
# The path of a node's bus is this prefix and the node's name.
PREFIX = "esphome:"


class Node(NamedTuple):
    """A node that has been added to the ESPHome integration."""

    entry: ConfigEntry
    mac: str

    @property
    def name(self) -> str:
        """Return the name that its firmware has now."""
        return nodes.node_name(self.entry)

    @property
    def path(self) -> str:
        """Return the name of its bus."""
        return PREFIX + self.name

    @property
    def action(self) -> str:
        """Return the name under which Home Assistant offers the package's action."""
        return f"{self.name.replace('-', '_')}_{ACTION}"


@callback
def async_get_node(hass: HomeAssistant, mac: str | None) -> Node | None:
    """Return the node with a MAC address."""
    return next((node for node in async_list_nodes(hass) if node.mac == mac), None)


@callback
def async_get_node_by_name(hass: HomeAssistant, name: str) -> Node | None:
    """Return the node with a name. Of several, prefer one that is connected."""
    return max(
        (node for node in reversed(async_list_nodes(hass)) if node.name == name),
        key=lambda node: (async_may_answer(node), async_has_package(hass, node)),
        default=None,
    )


@callback
def async_list_nodes(hass: HomeAssistant) -> list[Node]:
    """Return all nodes, loaded or not, and with the package or without."""
    entries = hass.config_entries.async_entries(ESPHOME, include_ignore=False)
    return [Node(entry, entry.unique_id) for entry in entries if entry.unique_id]


@callback
def async_has_package(hass: HomeAssistant, node: Node) -> bool:
    """Tell whether a loaded node had the package when it was last connected."""
    if node.entry.state is not ConfigEntryState.LOADED:
        return False
    try:
        return nodes.find_action(node.entry, ACTION) is not None
    except CoreChangedError:
        return hass.services.has_service(ESPHOME, node.action)


@callback
def async_may_answer(node: Node) -> bool:
    """Tell whether a node is loaded and, as far as can be told, connected."""
    if node.entry.state is not ConfigEntryState.LOADED:
        return False
    try:
        return nodes.is_connected(node.entry)
    except CoreChangedError:
        return True
