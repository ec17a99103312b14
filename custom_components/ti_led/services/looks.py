"""Read how an action wants its lights to look."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from homeassistant.components.light import ATTR_BRIGHTNESS, ATTR_EFFECT
from homeassistant.core import ServiceCall
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..const import ATTR_SPEED, LOGGER
from ..driver.show.pattern import CUSTOM, Effect
from ..driver.show.state import Command
from ..errors import invalid
from ..light import TiLedLight
from ..looks import ATTR_COLOR, ATTR_STEPS
from ..looks.fields import check_period, field_schema, read_field, read_steps

# Values are read by the handlers, whose errors are translated and name the step.
LOOK_SCHEMA = field_schema(ATTR_COLOR, ATTR_BRIGHTNESS)
PATTERN_SCHEMA: dict[Any, Any] = (
    LOOK_SCHEMA
    | field_schema(ATTR_SPEED, ATTR_STEPS)
    # A template that renders None means no effect, as that word does.
    | {vol.Optional(ATTR_EFFECT): vol.Any(None, cv.string)}
)


def read_look(call: ServiceCall) -> Command:
    """Return a command with the call's colour and brightness."""
    return Command(
        None,
        color=read_field(call.data, ATTR_COLOR),
        brightness=read_field(call.data, ATTR_BRIGHTNESS),
        cause=call.context,
    )


def read_patterns(
    call: ServiceCall, lights: Sequence[TiLedLight]
) -> dict[TiLedLight, Command]:
    """Return each light's command, with the call's effect or steps if it has any."""
    name, steps = call.data.get(ATTR_EFFECT), call.data.get(ATTR_STEPS)
    if name and steps is not None:
        raise invalid("effect_or_steps")
    speed = read_field(call.data, ATTR_SPEED) or 1
    has_steps = ATTR_STEPS in call.data and not name
    custom = Effect(CUSTOM, read_steps(steps)) if has_steps else None
    look = replace(read_look(call), speed=speed)
    commands = {}
    for light in lights:
        effect = custom or light.find_effect(name or "")
        if not effect.across:
            check_period(effect.steps, speed)
        commands[light] = replace(look, module=light.module, effect=effect)
    return commands


def gauges_among(
    lights: Sequence[TiLedLight], named: Collection[str] | None = None
) -> list[TiLedLight]:
    """Return the lights that cover a whole chip, and so can show a gauge.

    Raise for a module that is targeted without its main light. If it is not among the
    `named` entity IDs, skip it instead: an area or a group brought it in.
    """
    whole = [
        light for light in lights if len(light.members) == len(light.controller.states)
    ]
    chips = {light.controller for light in whole}
    strays = [light.entity_id for light in lights if light.controller not in chips]
    for stray in strays:
        if named is None or stray in named:
            raise invalid("not_main_light", light=stray)
    if strays and not whole:
        LOGGER.warning("A gauge needs a main light, not %s", ", ".join(strays))
    return whole
