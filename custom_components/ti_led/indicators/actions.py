"""The actions that show and clear indicators."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf

from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME, CONF_NAME
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..const import DOMAIN
from ..driver.controller import Controller
from ..driver.show.indicators import DEFAULT_PRIORITY, Indicator, Indicators
from ..errors import invalid
from ..library import read_name
from ..light import TiLedLight
from ..looks import ATTR_LEVEL, PATTERN_SCHEMA, gauges_among, read_patterns
from ..steps import field_schema, read_field
from ..targets import async_find_lights
from . import CONF_PRIORITY, MAX_INDICATORS
from .rules import rules_of

ATTR_DURATION = "duration"

SHOW_SCHEMA = cv.make_entity_service_schema(
    PATTERN_SCHEMA
    | field_schema(ATTR_LEVEL, CONF_PRIORITY, ATTR_DURATION)
    | {vol.Required(ATTR_NAME): cv.string}
)
CLEAR_SCHEMA = cv.make_entity_service_schema({vol.Optional(ATTR_NAME): cv.string})


@callback
def async_setup_actions(hass: HomeAssistant) -> None:
    """Register the actions."""
    hass.services.async_register(DOMAIN, "show_indicator", _async_show, SHOW_SCHEMA)
    hass.services.async_register(DOMAIN, "clear_indicator", _async_clear, CLEAR_SCHEMA)


async def _async_show(call: ServiceCall) -> None:
    name = read_name(call.data[ATTR_NAME])
    level, priority, duration = (
        read_field(call.data, field)
        for field in (ATTR_LEVEL, CONF_PRIORITY, ATTR_DURATION)
    )
    lights = await async_find_lights(call)
    for entry in {light.coordinator.config_entry for light in lights}:
        if name.casefold() in (
            rule.data[CONF_NAME].casefold() for rule in rules_of(entry)
        ):
            raise invalid("name_of_a_rule", name=name)
    if level is not None:
        named = call.data.get(ATTR_ENTITY_ID, ())
        lights, level = gauges_among(lights, named), level / 100
    looks = {
        light.controller: replace(command, module=None, level=level, cause=None)
        for light, command in read_patterns(call, lights).items()
    }
    now = call.hass.loop.time()
    changes = {}
    for chip, modules in _modules_by_chip(lights).items():
        indicator = Indicator(
            name,
            modules,
            looks[chip],
            DEFAULT_PRIORITY if priority is None else priority,
            start=now,
            end=now + (duration or inf),
        )
        before = chip.display.indicators
        changes[chip] = before.showing(indicator)
        if len(changes[chip].names) > max(MAX_INDICATORS, len(before.names)):
            raise invalid("too_many_indicators", most=MAX_INDICATORS)
    await _async_indicate(changes, now, call)


async def _async_clear(call: ServiceCall) -> None:
    name = read_name(call.data[ATTR_NAME]) if ATTR_NAME in call.data else None
    changes = {
        chip: chip.display.indicators.without(modules, name)
        for chip, modules in _modules_by_chip(await async_find_lights(call)).items()
    }
    await _async_indicate(changes, call.hass.loop.time(), call)


def _modules_by_chip(lights: Iterable[TiLedLight]) -> dict[Controller, frozenset[int]]:
    modules: dict[Controller, frozenset[int]] = defaultdict(frozenset)
    for light in lights:
        modules[light.controller] |= set(light.members)
    return modules


async def _async_indicate(
    changes: Mapping[Controller, Indicators], now: float, call: ServiceCall
) -> None:
    await asyncio.gather(
        *(chip.indicate(new, now, call.context) for chip, new in changes.items())
    )
