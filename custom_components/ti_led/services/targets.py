"""Find the lights that an action is aimed at."""

from collections.abc import Mapping
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.components.light import DOMAIN as LIGHT_DOMAIN
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_ENTITY_ID, CONF_EXCLUDE, ENTITY_MATCH_ALL
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import async_get_platforms

from ..const import DOMAIN, LOGGER
from ..errors import invalid
from ..light import TiLedLight
from ..private.targets import async_select, async_wait_for_setup, group_members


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


async def async_require_control(call: ServiceCall) -> None:
    """Refuse a call unless its user may control every light of every chip."""
    if (user_id := call.context.user_id) is None:
        return
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise UnknownUser(context=call.context)
    rights, lights = user.permissions, _registered_lights(call.hass)
    if not rights.access_all_entities(POLICY_CONTROL) and not (
        lights and all(rights.check_entity(light, POLICY_CONTROL) for light in lights)
    ):
        raise Unauthorized(context=call.context, permission=POLICY_CONTROL)


async def async_find_lights(call: ServiceCall) -> list[TiLedLight]:
    """Return a call's lights, with those in light groups and those unavailable."""
    hass = call.hass
    entries = _registered_lights(hass)
    named = await _async_resolve(
        call, [*entries, *hass.states.async_entity_ids(LIGHT_DOMAIN)]
    )
    # A chip's lights are missing for a moment while it is being set up.
    for entry in {entries[entity_id] for entity_id in named if entity_id in entries}:
        await async_wait_for_setup(entry)
    known = async_all_lights(hass)
    lights = [known[entity_id] for entity_id in named if entity_id in known]
    if not lights:
        if call.return_response:
            raise invalid("no_lights")
        LOGGER.warning(
            "%s did nothing: its target has no light of a TI LED driver,"
            " or that device is disabled",
            call.service,
        )
    elif absent := sorted((entries.keys() - known.keys()).intersection(named)):
        LOGGER.warning("%s did not reach %s", call.service, ", ".join(absent))
    return lights


def _registered_lights(hass: HomeAssistant) -> dict[str, ConfigEntry]:
    """Return the config entry of each light, whether or not its chip is loaded."""
    return {
        entity.entity_id: entry
        for entry in hass.config_entries.async_entries(DOMAIN)
        for entity in er.async_entries_for_config_entry(
            er.async_get(hass), entry.entry_id
        )
        if entity.domain == LIGHT_DOMAIN
    }


async def _async_resolve(call: ServiceCall, lights: list[str]) -> list[str]:
    """Return those of `lights` that a call targets, with groups expanded."""
    candidates = dict.fromkeys(lights)
    found: list[str] = []

    async def add_selected(target: Mapping[str, Any]) -> None:
        query = ServiceCall(
            call.hass,
            call.domain,
            call.service,
            data=dict(target),
            context=call.context,
        )
        selected = await async_select(query, candidates)
        # Core gives a set, and a gauge runs along the lights as they were listed.
        listed = dict.fromkeys([*target.get(ATTR_ENTITY_ID, ()), *candidates])
        found.extend(entity_id for entity_id in listed if entity_id in selected)

    await add_selected(call.data)
    if call.data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL:
        return found
    # Core selects among a group's members too, as some may be excluded or forbidden.
    exclude = {CONF_EXCLUDE: call.data.get(CONF_EXCLUDE)}
    asked = set(found)
    while members := [
        member
        for light in found
        for member in group_members(call.hass, light)
        if member in candidates and member not in asked
    ]:
        asked.update(members)
        await add_selected({ATTR_ENTITY_ID: members} | exclude)
    return found
