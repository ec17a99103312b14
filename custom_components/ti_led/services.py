"""The integration's actions."""

import asyncio
from collections import defaultdict
from dataclasses import replace
from typing import Any

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_EFFECT,
    DOMAIN as LIGHT_DOMAIN,
)
from homeassistant.const import ATTR_NAME
from homeassistant.core import (
    EntityServiceResponse,
    HomeAssistant,
    ServiceCall,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_register_batched_platform_entity_service
import voluptuous as vol

from .const import DOMAIN
from .driver.controller import Controller
from .driver.show.pattern import CUSTOM, STEADY, Effect
from .driver.show.state import Command
from .errors import invalid, translate_errors
from .library import LIBRARY
from .light import TiLedLight
from .steps import check_period, read_field, read_steps

ATTR_COLOR = "color"
ATTR_LEVEL = "level"
ATTR_REPEAT = "repeat"
ATTR_SPEED = "speed"
ATTR_STEPS = "steps"

# Values are read by the handlers, whose errors are translated and name the step.
_LOOK: dict[Any, Any] = {
    vol.Optional(ATTR_COLOR): cv.match_all,
    vol.Optional(ATTR_BRIGHTNESS): cv.match_all,
}
PLAY_PATTERN_SCHEMA = _LOOK | {
    vol.Optional(ATTR_EFFECT): cv.string,
    vol.Optional(ATTR_STEPS): cv.match_all,
    vol.Optional(ATTR_SPEED): cv.match_all,
    vol.Optional(ATTR_REPEAT): cv.match_all,
}
SHOW_LEVEL_SCHEMA = _LOOK | {vol.Required(ATTR_LEVEL): cv.match_all}
DELETE_PATTERN_SCHEMA = vol.Schema({vol.Required(ATTR_NAME): cv.string})
SAVE_PATTERN_SCHEMA = DELETE_PATTERN_SCHEMA.extend(
    {vol.Required(ATTR_STEPS): cv.match_all}
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    async_register_batched_platform_entity_service(
        hass,
        DOMAIN,
        "play_pattern",
        entity_domain=LIGHT_DOMAIN,
        func=_async_play_pattern,
        schema=PLAY_PATTERN_SCHEMA,
        supports_response=SupportsResponse.OPTIONAL,
    )
    async_register_batched_platform_entity_service(
        hass,
        DOMAIN,
        "show_level",
        entity_domain=LIGHT_DOMAIN,
        func=_async_show_level,
        schema=SHOW_LEVEL_SCHEMA,
    )
    hass.services.async_register(
        DOMAIN, "save_pattern", _async_save_pattern, SAVE_PATTERN_SCHEMA
    )
    hass.services.async_register(
        DOMAIN, "delete_pattern", _async_delete_pattern, DELETE_PATTERN_SCHEMA
    )


@translate_errors
async def _async_play_pattern(
    lights: list[TiLedLight], call: ServiceCall
) -> EntityServiceResponse | None:
    data = call.data
    if (ATTR_EFFECT in data) == (ATTR_STEPS in data):
        raise invalid("effect_or_steps")
    speed = read_field(data, ATTR_SPEED) or 1
    custom = (
        Effect(CUSTOM, read_steps(data[ATTR_STEPS])) if ATTR_STEPS in data else None
    )
    base = replace(_look(call), speed=speed, repeat=read_field(data, ATTR_REPEAT))

    commands = {}
    for light in lights:
        effect = custom or light.find_effect(data[ATTR_EFFECT])
        if not effect.across:
            check_period(effect.steps, speed)
        commands[light] = replace(base, module=light.module, effect=effect)
    # If any light has to begin, those already playing begin again with it.
    if not base.repeat and any(map(_would_change, commands.items())):
        commands = {light: replace(c, restart=True) for light, c in commands.items()}
    await _async_send(commands, call)
    if not call.return_response:
        return None

    response: EntityServiceResponse = {}
    for light in lights:
        on_chip, reason, period = await light.controller.playback(light.members)
        response[light.entity_id] = {
            "played_by": "chip" if on_chip else "host",
            "reason": reason,
            "period": round(period, 3),
        }
    return response


@translate_errors
async def _async_show_level(lights: list[TiLedLight], call: ServiceCall) -> None:
    if (level := read_field(call.data, ATTR_LEVEL)) is None:
        raise invalid("invalid_level", field=ATTR_LEVEL, value=None)
    command = replace(_look(call), effect=STEADY, level=level / 100)
    # A device or an area brings the modules along with their main light.
    whole = [
        light for light in lights if len(light.members) == len(light.controller.states)
    ]
    gauges = {light.controller for light in whole}
    for light in lights:
        if light.controller not in gauges:
            raise invalid("not_main_light", light=light.entity_id)
    await _async_send(dict.fromkeys(whole, command), call)


async def _async_save_pattern(call: ServiceCall) -> None:
    steps = read_steps(call.data[ATTR_STEPS])
    old, new = await call.hass.data[LIBRARY].async_save(call.data[ATTR_NAME], steps)
    if old:
        await _async_replace_effect(call.hass, old, new)


async def _async_delete_pattern(call: ServiceCall) -> None:
    old = await call.hass.data[LIBRARY].async_delete(call.data[ATTR_NAME])
    await _async_replace_effect(call.hass, old, STEADY)


def _look(call: ServiceCall) -> Command:
    """Return a command with the call's colour and brightness."""
    return Command(
        None,
        color=read_field(call.data, ATTR_COLOR),
        brightness=read_field(call.data, ATTR_BRIGHTNESS),
    )


def _would_change(target: tuple[TiLedLight, Command]) -> bool:
    light, command = target
    states = light.controller.states
    return any(
        states[index].after(command, index, len(states)) != states[index]
        for index in light.members
    )


async def _async_send(commands: dict[TiLedLight, Command], call: ServiceCall) -> None:
    by_chip: defaultdict[Controller, list[Command]] = defaultdict(list)
    for light, command in commands.items():
        light.async_set_context(call.context)
        by_chip[light.controller].append(command)
    await asyncio.gather(*(chip.send(*batch) for chip, batch in by_chip.items()))


async def _async_replace_effect(hass: HomeAssistant, old: Effect, new: Effect) -> None:
    entries = hass.config_entries.async_loaded_entries(DOMAIN)
    await asyncio.gather(
        *(entry.runtime_data.controller.replace_effect(old, new) for entry in entries)
    )
