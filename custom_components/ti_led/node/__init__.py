"""ESPHome nodes that lend their I²C bus, as Home Assistant knows them.

Nothing here imports the ESPHome integration, and the manifest does not name it:
either would load it and its packages for those who have no node.
"""

from typing import NamedTuple

from homeassistant.config_entries import SOURCE_IGNORE, ConfigEntry
from homeassistant.core import HomeAssistant, callback

from . import private

ESPHOME = "esphome"
ACTION = "ti_led_i2c"
# A node's bus is this, and then the node's name.
PREFIX = "esphome:"


class Node(NamedTuple):
    """A node that has been added to the ESPHome integration."""

    entry: ConfigEntry
    mac: str

    @property
    def name(self) -> str:
        """Return the name that its firmware has now."""
        return str(self.entry.data.get("device_name", self.entry.title))

    @property
    def path(self) -> str:
        """Return the name of its bus."""
        return PREFIX + self.name

    @property
    def action(self) -> str:
        """Return the name under which Home Assistant offers the package's action."""
        return f"{self.name.replace('-', '_')}_{ACTION}"


@callback
def async_get_node(hass: HomeAssistant, mac: str) -> Node | None:
    """Return the node with a MAC address, unless it is disabled."""
    entry = hass.config_entries.async_entry_for_domain_unique_id(ESPHOME, mac)
    if entry is None or entry.disabled_by or entry.source == SOURCE_IGNORE:
        return None
    return Node(entry, mac)


@callback
def async_list_nodes(hass: HomeAssistant) -> list[Node]:
    """Return the nodes that are set up, with the package or without, by name."""
    entries = hass.config_entries.async_loaded_entries(ESPHOME)
    nodes = [Node(entry, entry.unique_id) for entry in entries if entry.unique_id]
    return sorted(nodes, key=lambda node: node.name)


@callback
def async_has_package(hass: HomeAssistant, node: Node) -> bool:
    """Tell whether a node had the package when it was last connected."""
    try:
        return private.find_action(node.entry, ACTION) is not None
    except private.CoreChangedError:
        return hass.services.has_service(ESPHOME, node.action)
