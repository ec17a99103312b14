"""The first table of recipes in docs/indicators.md: things with several looks."""

import asyncio
from datetime import timedelta
import re

from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest

from ..dialog import answer, becomes, is_in, second_page, suggested
from ..rig import BLUE, GREEN, RED
from .test_recipes import PAGE

KINDS = {
    "A look for each state": "table",
    "A state": "state",
    "An event": "event",
    "A number": "value",
    "Dim other indicators": "dim",
}
TABLE = dict(re.findall(rf"(?m)^\| ([^|]+) \|[^|]+\| ({'|'.join(KINDS)}) \|", PAGE))
ALARM, LOCK, DOOR = "alarm_control_panel.house", "lock.front", "binary_sensor.door"
BIN, GARAGE, MAILBOX = "sensor.bin", "cover.garage", "binary_sensor.mailbox"
SKY, TEA, OVEN, TV = "weather.home", "timer.tea", "sensor.oven", "media_player.tv"
BINS = {"options": ["glass", "paper", "bio"]}
BAR = {"style": "gauge", "colors": [{"value": 0, "color": [*GREEN]}]}


def opens(entity_id):
    return [{"trigger": "state", "entity_id": entity_id, "to": "on"}]


def in_100_seconds():
    return (dt_util.utcnow() + timedelta(seconds=100)).isoformat()


def playing():
    since = {"media_position_updated_at": dt_util.utcnow()}
    return {"media_position": 0, "media_duration": 100, **since}


# The entity, the states before, the answers, and steps with the light after each. A
# step is a report, an action or seconds. The light has the lit colours of each LED,
# in capitals if bright.
RECIPES = {
    "The alarm": (
        ALARM,
        [(ALARM, "disarmed")],
        {},
        [(0, "g g g g"), ((ALARM, "armed_away"), "R R R R")],
    ),
    "The front door: dark if locked, amber if unlocked, red if open": (
        LOCK,
        [(LOCK, "locked"), (DOOR, "off")],
        {
            "looks": [
                {"conditions": [is_in(DOOR, "on")], "color": [*RED]},
                {"states": ["unlocked"], "color": [255, 160, 0]},
            ]
        },
        [
            (0, "- - - -"),
            ((LOCK, "unlocked"), "RG RG RG RG"),
            ((DOOR, "on"), "R R R R"),
        ],
    ),
    "The next bin": (
        BIN,
        [(BIN, "glass", BINS)],
        {},
        [(0, "G G G G"), ((BIN, "paper", BINS), "B B B B")],
    ),
    "The garage: a chase, and then steady and dimmer": (
        GARAGE,
        [(GARAGE, "closed")],
        {
            "states": ["open"],
            "color": [*RED],
            "brightness": 80,
            "more": {"intro_effect": "chase", "intro_brightness": 255},
        },
        [((GARAGE, "open"), "R - - -"), (15, "r r r r")],
    ),
    "Mail, until the front door opens": (
        None,
        [(MAILBOX, "off"), (DOOR, "off")],
        {"triggers": opens(MAILBOX), "color": [*BLUE], "more": {"until": opens(DOOR)}},
        [((MAILBOX, "on"), "B B B B"), ((DOOR, "on"), "- - - -")],
    ),
    "The forecast on leaving": (
        SKY,
        [(SKY, "rainy"), (DOOR, "off")],
        {
            "triggers": opens(DOOR),
            "duration": {"minutes": 2},
            "more": {"looks": [{"states": ["rainy"], "color": [*BLUE]}]},
        },
        [(0, "- - - -"), ((DOOR, "on"), "B B B B"), (121, "- - - -")],
    ),
    "A timer: green, blue while paused, red when done": (
        TEA,
        [],
        BAR
        | {
            "more": {
                "looks": [
                    {"states": ["paused"], "color": [*BLUE]},
                    {
                        "states": ["idle"],
                        "conditions": [
                            is_in(TEA, "finished", attribute="last_transition")
                        ],
                        "color": [*RED],
                    },
                ]
            }
        },
        [
            *((0, "- - - -"), ("timer.start", "G G G G"), (51, "G G - -")),
            *(("timer.pause", "B B - -"), ("timer.start", "G G - -"), (50, "R R R R")),
            *(("timer.start", "G G G G"), ("timer.cancel", "- - - -")),
        ],
    ),
    "The oven's time left": (
        OVEN,
        [(OVEN, in_100_seconds)],
        BAR,
        [(0, "G G G G"), (51, "G G - -"), (50, "- - - -")],
    ),
    "How far a film has come": (
        TV,
        [(TV, "playing", playing)],
        BAR | {"attribute": "media_position"},
        [(49, "G G - -"), ((TV, "off"), "- - - -")],
    ),
    "Everything dimmer at night, but for the smoke alarm": (
        None,
        [("sun.sun", "above_horizon")],
        {"conditions": [is_in("sun.sun", "below_horizon")]},
        [(0, "G R - -"), (("sun.sun", "below_horizon"), "g R - -")],
    ),
}


def light(device):
    def letters(seen):
        lit = (
            c if v > 50 else c.lower() for c, v in zip("RGB", seen, strict=True) if v
        )
        return "".join(lit) or "-"

    return " ".join(letters(device.seen(module)) for module in range(4))


@pytest.mark.parametrize("title", TABLE)
async def test_a_recipe(rig, lp5813, title):
    def report(entity_id, *parts):
        state, *more = (part() if callable(part) else part for part in parts)
        return becomes(rig, state, entity_id, **(more[0] if more else {}))

    config = {"timer": {"tea": {"duration": 100}}}
    assert await async_setup_component(rig.hass, "timer", config)
    (entity_id, before, answers, steps), kind = RECIPES[title], KINDS[TABLE[title]]
    for each in before:
        await report(*each)
    if kind == "dim":
        await rig.show(lp5813.lights[0], "Locked", color="lime")
        await rig.show(lp5813.lights[1], "Smoke", color="red", priority=90)
    subject = {"entity_id": entity_id} if entity_id else {}
    result = await second_page(lp5813, lights=[None], kind=kind, **subject)
    rows = {"looks": suggested(result, "looks")} if kind == "table" else {}
    await answer(lp5813, result, **rows | answers)
    for step, expected in steps:
        if isinstance(step, str):
            await rig.call(step, entity_id)
        await (
            report(*step)
            if isinstance(step, tuple)
            else asyncio.sleep(0.01 if isinstance(step, str) else step)
        )
        assert light(lp5813) == expected, step


def test_every_recipe_is_in_the_docs():
    assert list(TABLE) == list(RECIPES)
