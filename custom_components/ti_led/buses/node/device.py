"""Show a chip's device as connected through its node's."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ...config import read_location
from ...const import DOMAIN
from . import async_get_node
from .bus import mac_of


@callback
def async_connect_device(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Keep an entry's device under its node's, or on a local bus under nothing."""
    registry = dr.async_get(hass)
    mac = mac_of(read_location(entry.data))

    @callback
    def connect(_: Event[dr.EventDeviceRegistryUpdatedData] | None = None) -> None:
        via = None
        if node := async_get_node(hass, mac):
            via = registry.async_get_device_by_connection(
                (dr.CONNECTION_NETWORK_MAC, node.mac), node.entry.entry_id
            )
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            if (DOMAIN, entry.entry_id) in device.identifiers:
                registry.async_update_device(
                    device.id, via_device_id=via.id if via else None
                )

    @callback
    def is_new(data: dr.EventDeviceRegistryUpdatedData) -> bool:
        return data["action"] == "create"

    connect()
    if mac:
        # A node that is removed and added again gets its device anew.
        entry.async_on_unload(
            hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, connect, is_new)
        )
