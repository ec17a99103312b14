"""The buses of ESPHome nodes, as one kind of bus."""

from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ...config import read_location
from ...const import DOMAIN
from ...driver.bus import Transport
from ...driver.bus.adapters import Adapter
from ...driver.bus.identity import Identity, Location
from ...driver.bus.node import NodeTransport
from ...driver.errors import BusError
from . import (
    ESPHOME,
    PREFIX,
    async_get_node,
    async_get_node_by_name,
    async_has_package,
    async_list_nodes,
)
from .link import NodeLink

# The errors that affect every chip on a node at once.
NODE_OUTAGES = {
    *("bus_stuck", "node_bad_reply", "node_contended", "node_missing"),
    *("node_unreachable", "package_missing", "package_too_new", "package_too_old"),
}


def mac_of(location: Location) -> str | None:
    """Return the MAC address of a bus's node, if it is on one."""
    identity = location.identity
    return identity.place if identity and identity.kind == ESPHOME else None


@callback
def async_entries_on_node(hass: HomeAssistant, mac: str | None) -> list[ConfigEntry]:
    """Return the entries of a node's chips."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return [entry for entry in entries if mac_of(read_location(entry.data)) == mac]


async def async_list(hass: HomeAssistant) -> dict[str, str]:
    """Return a label for each node that has the package."""
    return {
        node.path: f"{node.entry.title} · ESPHome"
        for name in sorted({each.name for each in async_list_nodes(hass)})
        if (node := async_get_node_by_name(hass, name))
        and async_has_package(hass, node)
    }


async def async_locate(hass: HomeAssistant, text: str) -> Location:
    """Return the bus of the node that has a name now."""
    path = text.strip()
    if (node := async_get_node_by_name(hass, path.removeprefix(PREFIX))) is None:
        raise BusError("node_missing", bus=path)
    return Location(path, Identity(ESPHOME, node.mac))


async def async_describe(hass: HomeAssistant, location: Location) -> Adapter:
    """Return a node's bus as it is now. One that cannot be found has no route."""
    if (node := async_get_node(hass, mac_of(location))) is None:
        return Adapter(location.path, "", chipset=False, display=False)
    return Adapter(
        node.path,
        node.entry.title,
        chipset=False,
        display=False,
        identity=location.identity,
        route=(node.entry.entry_id,),
    )


def make_transport(hass: HomeAssistant, location: Callable[[], Location]) -> Transport:
    """Return the transport for a node's bus."""
    link = NodeLink(hass, mac_of(location()), location().path)
    return NodeTransport(link, hass.loop)
