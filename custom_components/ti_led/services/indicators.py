"""The actions that show, clear and restore indicators."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from math import inf

from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..const import DOMAIN
from ..driver.controller import Controller
from ..driver.show.indicators import DEFAULT_PRIORITY, Indicator
from ..errors import invalid
from ..light import TiLedLight
from ..looks import ATTR_LEVEL
from ..looks.fields import field_schema, read_field
from ..looks.library import read_name
from ..rules import CONF_PRIORITY, MAX_INDICATORS, is_rule_name
from ..rules.manager import RULES
from .looks import PATTERN_SCHEMA, gauges_among, read_patterns
from .targets import async_find_lights

ATTR_DURATION = "duration"

SHOW_SCHEMA = cv.make_entity_service_schema(
    PATTERN_SCHEMA
    | field_schema(ATTR_LEVEL, CONF_PRIORITY, ATTR_DURATION)
    | {vol.Required(ATTR_NAME): cv.string}
)
CLEAR_SCHEMA = cv.make_entity_service_schema({vol.Optional(ATTR_NAME): cv.string})


@callback
def async_setup_actions(hass: HomeAssistant) -> None:
    """Register the actions that show, clear and restore indicators."""
    hass.services.async_register(DOMAIN, "show_indicator", _async_show, SHOW_SCHEMA)
    hass.services.async_register(DOMAIN, "clear_indicator", _async_clear, CLEAR_SCHEMA)
    hass.services.async_register(
        DOMAIN, "restore_indicator", _async_restore, CLEAR_SCHEMA
    )


async def _async_show(call: ServiceCall) -> None:
    name = read_name(call.data[ATTR_NAME])
    level, priority, duration = (
        read_field(call.data, field)
        for field in (ATTR_LEVEL, CONF_PRIORITY, ATTR_DURATION)
    )
    lights = await async_find_lights(call)
    for entry in {light.coordinator.config_entry for light in lights}:
        if is_rule_name(entry, name):
            raise invalid("name_of_a_rule", name=name)
    if level is not None:
        lights, level = _bars_among(lights, call), level / 100
    looks = {
        light.controller: replace(command, module=None, level=level, cause=None)
        for light, command in read_patterns(call, lights).items()
    }
    modules = _modules_by_chip(lights)
    for chip in modules:
        keys = {i.key for i in chip.display.indicators.shown if i.rule is None}
        if len(keys) >= MAX_INDICATORS and name.casefold() not in keys:
            raise invalid("too_many_indicators", most=MAX_INDICATORS)
    now = call.hass.loop.time()
    shown = {
        chip: Indicator(
            name=name,
            modules=frozenset(order),
            look=looks[chip],
            priority=DEFAULT_PRIORITY if priority is None else priority,
            start=now,
            end=now + (duration or inf),
            bar=() if level is None else order,
        )
        for chip, order in modules.items()
    }
    await asyncio.gather(*(chip.show(new, call.context) for chip, new in shown.items()))


async def _async_clear(call: ServiceCall) -> None:
    name = read_name(call.data[ATTR_NAME]) if ATTR_NAME in call.data else None
    chips = _modules_by_chip(await async_find_lights(call))
    await asyncio.gather(
        *(chip.clear(set(order), name, call.context) for chip, order in chips.items())
    )


async def _async_restore(call: ServiceCall) -> None:
    name = read_name(call.data[ATTR_NAME]) if ATTR_NAME in call.data else None
    lights = await async_find_lights(call)
    rules = {
        light.controller: call.hass.data[RULES][light.coordinator.config_entry.entry_id]
        for light in lights
    }
    await asyncio.gather(
        *(
            rules[chip].async_restore(set(order), name, call.context)
            for chip, order in _modules_by_chip(lights).items()
        )
    )


def _bars_among(lights: list[TiLedLight], call: ServiceCall) -> list[TiLedLight]:
    """Return the lights that can show a level: several modules, or a chip."""
    modules = _modules_by_chip(lights)
    bars = [light for light in lights if len(modules[light.controller]) > 1]
    alone = [light for light in lights if light not in bars]
    return bars + gauges_among(alone, call.data.get(ATTR_ENTITY_ID, ()))


def _modules_by_chip(lights: Iterable[TiLedLight]) -> dict[Controller, tuple[int, ...]]:
    """Return each chip's targeted modules, in the order that they were listed.

    A main light gives all of its chip's modules, in the chip's own order.
    """
    modules: dict[Controller, tuple[int, ...]] = defaultdict(tuple)
    for light in sorted(lights, key=lambda light: light.module is not None):
        order = (*modules[light.controller], *light.members)
        modules[light.controller] = tuple(dict.fromkeys(order))
    return modules
