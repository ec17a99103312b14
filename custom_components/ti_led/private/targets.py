"""Ask core which lights an action's target means, as it would for its own actions."""

from collections.abc import Iterable

from homeassistant.components.light import DATA_COMPONENT
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.helpers import service
from homeassistant.helpers.entity import Entity

from . import guarded


class _StandIn(Entity):
    """An always available entity, since core's selection drops unavailable ones."""

    def __init__(self, entity_id: str) -> None:
        self.entity_id = entity_id


async def async_select(call: ServiceCall, entity_ids: Iterable[str]) -> set[str]:
    """Return the entities that a call targets, once core has checked permissions."""
    selected: set[str] = set()

    async def collect(entities: list[Entity], _: ServiceCall) -> None:
        selected.update(entity.entity_id for entity in entities)

    with guarded():
        stand_ins = {entity_id: _StandIn(entity_id) for entity_id in entity_ids}
        await service.batched_entity_service_call(call.hass, stand_ins, collect, call)
    return selected


def group_members(hass: HomeAssistant, entity_id: str) -> list[str]:
    """Return a light group's members, or none for any other light."""
    with guarded():
        component = hass.data.get(DATA_COMPONENT)
        # Ask the entity, since a group's state has no members while it is unavailable.
        light = component and component.get_entity(entity_id)
    listed = light and (light.extra_state_attributes or {}).get(ATTR_ENTITY_ID)
    return list(listed) if isinstance(listed, list | tuple) else []


async def async_wait_for_setup(entry: ConfigEntry) -> None:
    """Wait until any set-up or reload of a config entry has finished."""
    with guarded():
        async with entry.setup_lock:
            pass
