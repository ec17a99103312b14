"""Show a chip's device as connected through its node's."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from . import async_get_node


@callback
def async_connect_device(
    hass: HomeAssistant, entry: ConfigEntry, mac: str | None
) -> None:
    """Keep an entry's device under a node's, or with None under nothing.

    Either device may be made later: the chip's with its entities, and the node's
    whenever the node is added again.
    """
    registry = dr.async_get(hass)

    @callback
    def connect(_: Event[dr.EventDeviceRegistryUpdatedData] | None = None) -> None:
        via = None
        if mac and (node := async_get_node(hass, mac)):
            connection = (dr.CONNECTION_NETWORK_MAC, mac)
            via = registry.async_get_device_by_connection(
                connection, node.entry.entry_id
            )
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            if via or not mac:
                via_id = via.id if via else None
                registry.async_update_device(device.id, via_device_id=via_id)

    @callback
    def is_new(data: dr.EventDeviceRegistryUpdatedData) -> bool:
        return data["action"] == "create"

    connect()
    if mac:
        entry.async_on_unload(
            hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, connect, is_new)
        )
