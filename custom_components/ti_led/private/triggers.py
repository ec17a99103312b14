"""Read the inner keys of core's triggers: their validated settings, and a firing."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import State

from . import guarded


def kind_of(config: Mapping[str, Any]) -> str:
    """Return what a user wrote under `trigger:`, which validation has renamed."""
    with guarded():
        return str(config["platform"])


def index_of(fired: Mapping[str, Any]) -> int:
    """Return which of a list of triggers has fired."""
    with guarded():
        return int(fired["idx"])


def change_of(
    config: Mapping[str, Any], fired: Mapping[str, Any]
) -> tuple[State | None, State | None] | None:
    """Return the old and new state for which a trigger has fired, if it was for one."""
    # Some devices' triggers name an entity, but fire for an event.
    if kind_of(config) == "device" and not {"from_state", "to_state"} & fired.keys():
        return None
    with guarded():
        return fired["from_state"], fired["to_state"]
