"""Find the lights that an action is aimed at."""

from collections.abc import Iterable

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.components.light import DATA_COMPONENT, DOMAIN as LIGHT_DOMAIN
from homeassistant.const import ATTR_ENTITY_ID, ENTITY_MATCH_ALL
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from .const import DOMAIN
from .errors import invalid
from .light import TiLedLight


@callback
def async_all_lights(hass: HomeAssistant) -> dict[str, TiLedLight]:
    """Return the lights of every loaded chip, by entity ID."""
    return {
        entity_id: entity
        for platform in async_get_platforms(hass, DOMAIN)
        if platform.domain == LIGHT_DOMAIN
        for entity_id, entity in platform.entities.items()
        if isinstance(entity, TiLedLight)
    }


async def async_find_lights(call: ServiceCall) -> list[TiLedLight]:
    """Return a call's lights, or raise if it has none.

    Unlike core's entity actions, this looks into light groups, and keeps the lights
    that are unavailable.
    """
    hass = call.hass
    if everything := call.data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL:
        named = [
            e.entity_id
            for e in er.async_get(hass).entities.values()
            if e.platform == DOMAIN
        ]
    else:
        selected = async_extract_referenced_entity_ids(hass, TargetSelection(call.data))
        named = _with_members(
            hass, selected.referenced | selected.indirectly_referenced
        )
    await _async_await_reloads(hass, named)
    known = async_all_lights(hass)
    lights = [known[entity_id] for entity_id in named if entity_id in known]
    if not (lights := await _async_permitted(call, lights, skip_others=everything)):
        raise invalid("no_lights")
    return lights


def _with_members(hass: HomeAssistant, entity_ids: Iterable[str]) -> list[str]:
    """Add the members of light groups, and those of any groups among them."""
    found, lights = sorted(entity_ids), hass.data.get(DATA_COMPONENT)
    for entity_id in found:
        # Ask the entity, since a group's state has no members while it is unavailable.
        if lights and (light := lights.get_entity(entity_id)):
            members = (light.extra_state_attributes or {}).get(ATTR_ENTITY_ID)
            if isinstance(members, list | tuple):
                found += [member for member in members if member not in found]
    return found


async def _async_await_reloads(hass: HomeAssistant, entity_ids: list[str]) -> None:
    """Wait for chips that are being set up, whose lights are missing for a moment."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        if entry.setup_lock.locked():
            own = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
            if any(entity.entity_id in entity_ids for entity in own):
                async with entry.setup_lock:
                    pass


async def _async_permitted(
    call: ServiceCall, lights: list[TiLedLight], *, skip_others: bool
) -> list[TiLedLight]:
    """Return the lights that the caller may control, as core's entity actions do."""
    if not call.context.user_id:
        return lights
    if (user := await call.hass.auth.async_get_user(call.context.user_id)) is None:
        raise UnknownUser(context=call.context)
    permitted = []
    for light in lights:
        if user.is_admin or user.permissions.check_entity(
            light.entity_id, POLICY_CONTROL
        ):
            permitted.append(light)
        elif not skip_others:
            raise Unauthorized(
                context=call.context,
                entity_id=light.entity_id,
                permission=POLICY_CONTROL,
            )
    return permitted
