"""The actions for patterns and gauges."""

import asyncio
from collections import defaultdict
from dataclasses import replace
from typing import Any

from homeassistant.components.light import ATTR_EFFECT
from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..const import DOMAIN, LOGGER
from ..driver.controller import Controller
from ..driver.errors import DriverError
from ..driver.show.pattern import STEADY, Effect
from ..driver.show.state import Command
from ..errors import invalid, translate_errors
from ..light import TiLedLight
from ..looks import ATTR_LEVEL, ATTR_STEPS
from ..looks.fields import field_schema, read_field, read_steps
from ..looks.library import LIBRARY
from .looks import LOOK_SCHEMA, PATTERN_SCHEMA, gauges_among, read_look, read_patterns
from .targets import async_all_lights, async_find_lights, async_require_control

ATTR_REPEAT = "repeat"

PLAY_PATTERN_SCHEMA = PATTERN_SCHEMA | field_schema(ATTR_REPEAT)
SHOW_LEVEL_SCHEMA = LOOK_SCHEMA | {vol.Required(ATTR_LEVEL): cv.match_all}
DELETE_PATTERN_SCHEMA = vol.Schema({vol.Required(ATTR_NAME): cv.string})
SAVE_PATTERN_SCHEMA = DELETE_PATTERN_SCHEMA.extend(
    {vol.Required(ATTR_STEPS): cv.match_all}
)


@callback
def async_setup_pattern_actions(hass: HomeAssistant) -> None:
    """Register the actions for patterns and gauges."""
    register, targeted = hass.services.async_register, cv.make_entity_service_schema
    register(
        DOMAIN,
        "play_pattern",
        _async_play_pattern,
        targeted(PLAY_PATTERN_SCHEMA),
        supports_response=SupportsResponse.OPTIONAL,
    )
    register(DOMAIN, "show_level", _async_show_level, targeted(SHOW_LEVEL_SCHEMA))
    register(DOMAIN, "save_pattern", _async_save_pattern, SAVE_PATTERN_SCHEMA)
    register(DOMAIN, "delete_pattern", _async_delete_pattern, DELETE_PATTERN_SCHEMA)


@translate_errors
async def _async_play_pattern(call: ServiceCall) -> ServiceResponse:
    if ATTR_EFFECT not in call.data and ATTR_STEPS not in call.data:
        raise invalid("effect_or_steps")
    lights = _available(await async_find_lights(call), call)
    commands = read_patterns(call, lights)
    repeat = read_field(call.data, ATTR_REPEAT)
    # If any light has to begin, those already playing begin again with it.
    restart = not repeat and any(map(_would_change, commands.items()))
    await _async_send(
        {
            light: replace(c, repeat=repeat, restart=restart)
            for light, c in commands.items()
        }
    )
    if not call.return_response:
        return None

    response: dict[str, Any] = {}
    for light in lights:
        playback = await light.controller.playback(light.members, counted=bool(repeat))
        response[light.entity_id] = playback.as_dict()
    return response


@translate_errors
async def _async_show_level(call: ServiceCall) -> None:
    if (level := read_field(call.data, ATTR_LEVEL)) is None:
        raise invalid("invalid_level", field=ATTR_LEVEL, value=None)
    command = replace(read_look(call), effect=STEADY, level=level / 100)
    named = call.data.get(ATTR_ENTITY_ID, ())
    gauges = gauges_among(await async_find_lights(call), named)
    await _async_send(dict.fromkeys(_available(gauges, call), command))


async def _async_save_pattern(call: ServiceCall) -> None:
    await async_require_control(call)
    steps = read_steps(call.data[ATTR_STEPS])
    _set_context_on_lights(call)
    old, new = await call.hass.data[LIBRARY].async_save(call.data[ATTR_NAME], steps)
    if old:
        await _async_replace_effect(call, old, new)


async def _async_delete_pattern(call: ServiceCall) -> None:
    await async_require_control(call)
    _set_context_on_lights(call)
    old = await call.hass.data[LIBRARY].async_delete(call.data[ATTR_NAME])
    await _async_replace_effect(call, old, STEADY)


def _available(lights: list[TiLedLight], call: ServiceCall) -> list[TiLedLight]:
    """Skip unavailable lights as core does, so that an automation goes on."""
    available = [light for light in lights if light.available]
    if missing := ", ".join(light.entity_id for light in lights if not light.available):
        if call.return_response and not available:
            raise DriverError("lights_unavailable", lights=missing)
        LOGGER.warning(
            "%s did not reach these unavailable lights: %s", call.service, missing
        )
    return available


def _would_change(target: tuple[TiLedLight, Command]) -> bool:
    """Tell whether a command would change any of its light's modules."""
    light, command = target
    states = light.controller.states
    return any(
        states[index].after(command, index, len(states)) != states[index]
        for index in light.members
    )


async def _async_send(commands: dict[TiLedLight, Command]) -> None:
    """Send the commands to all chips at once, in one batch for each chip."""
    by_chip: defaultdict[Controller, list[Command]] = defaultdict(list)
    for light, command in commands.items():
        by_chip[light.controller].append(command)
    await asyncio.gather(*(chip.send(*batch) for chip, batch in by_chip.items()))


def _set_context_on_lights(call: ServiceCall) -> None:
    """Attribute the coming change of every light's effect list to this call."""
    for light in async_all_lights(call.hass).values():
        light.async_set_context(call.context)


async def _async_replace_effect(call: ServiceCall, old: Effect, new: Effect) -> None:
    """Replace an effect on every chip that is playing it."""
    # An entry that is still being set up has read its lights' effects already.
    chips: list[Controller] = [
        entry.runtime_data.controller
        for entry in call.hass.config_entries.async_entries(DOMAIN)
        if hasattr(entry, "runtime_data")
    ]
    await asyncio.gather(
        *(chip.replace_effect(old, new, call.context) for chip in chips)
    )
