"""Read the inner keys of core's triggers: their validated settings, and a firing."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_ATTRIBUTE, CONF_DOMAIN, CONF_TYPE
from homeassistant.core import State

from . import guarded

# A device's trigger on a number does not say which attribute it reads.
_DEVICE_ATTRIBUTES = {
    ("climate", "current_humidity_changed"): "current_humidity",
    ("climate", "current_temperature_changed"): "current_temperature",
    ("cover", "position"): "current_position",
    ("cover", "tilt_position"): "current_tilt_position",
    ("humidifier", "current_humidity_changed"): "current_humidity",
    ("humidifier", "target_humidity_changed"): "humidity",
}


def kind_of(config: Mapping[str, Any]) -> str:
    """Return what a user wrote under `trigger:`, which validation has renamed."""
    with guarded():
        return str(config["platform"])


def attribute_of(config: Mapping[str, Any]) -> str | None:
    """Return the attribute that a trigger follows in place of the state, if any."""
    of_device = config.get(CONF_DOMAIN, ""), config.get(CONF_TYPE, "")
    return config.get(CONF_ATTRIBUTE) or _DEVICE_ATTRIBUTES.get(of_device)


def change_of(
    config: Mapping[str, Any], fired: Mapping[str, Any]
) -> tuple[State | None, State | None] | None:
    """Return the old and new state for which a trigger has fired, if it was for one."""
    # Some devices' triggers name an entity, but fire for an event.
    if kind_of(config) == "device" and not {"from_state", "to_state"} & fired.keys():
        return None
    with guarded():
        return fired["from_state"], fired["to_state"]
