"""Each recipe of docs/indicators.md, and its automation."""

import asyncio
import re

from homeassistant.helpers import area_registry as ar, entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml
import pytest

from ..conftest import ROOT
from ..dialog import add, becomes, is_in, names

PAGE = (ROOT / "docs" / "indicators.md").read_text()
KINDS = {
    "A state": "state",
    "Conditions": "condition",
    "A number": "value",
    "An event": "event",
}
TABLE = dict(re.findall(rf"(?m)^\| ([^|]+) \| ({'|'.join(KINDS)}) \|", PAGE))
CO2 = ("sensor.co2", {"device_class": "carbon_dioxide"})
WINDOW = ("binary_sensor.window", {"device_class": "window"})
BATTERY = ("sensor.battery", {"device_class": "battery", "unit_of_measurement": "%"})
BELL = ("event.bell", {"event_type": "ring", "event_types": ["ring"]})
LOCK, ALARM, ME = "lock.door", "alarm_control_panel.house", "person.me"
RED, GREEN, HALF_BAR = ["A1", "B1"], ["A0", "B0"], ["A0", "A1"]

# The answers, the states before, and then steps with the LEDs that are lit after each.
# A step is an entity and its new state, an action, or seconds.
RECIPES = {
    "The garage is open": (
        {"entity_id": "cover.garage", "states": ["open", "opening"]},
        {"cover.garage": "closed"},
        [(("cover.garage", "opening"), RED), (("cover.garage", "closed"), [])],
    ),
    "A device is offline": (
        {"entity_id": "switch.pump", "states": ["unavailable"]},
        {"switch.pump": "on"},
        [(0, []), (("switch.pump", "unavailable"), RED)],
    ),
    "Stale air": (
        {
            "conditions": [
                {"condition": "numeric_state", "entity_id": CO2[0], "above": 1000}
            ]
        },
        {CO2[0]: "900"},
        [(0, []), ((CO2[0], "1100"), RED)],
    ),
    "Any window open": (
        {
            "conditions": [
                {
                    "condition": "window.is_open",
                    "target": {"area_id": "hall"},
                    "options": {"behavior": "any"},
                }
            ]
        },
        {WINDOW[0]: "off"},
        [(0, []), ((WINDOW[0], "on"), RED)],
    ),
    "The fridge left open": (
        {"conditions": [is_in("binary_sensor.fridge", "on") | {"for": {"minutes": 5}}]},
        {"binary_sensor.fridge": "on"},
        [(290, []), (20, RED)],
    ),
    "Unlocked while armed": (
        {"conditions": [is_in(LOCK, "unlocked"), is_in(ALARM, "armed_away")]},
        {LOCK: "unlocked", ALARM: "disarmed"},
        [(0, []), ((ALARM, "armed_away"), RED), ((LOCK, "locked"), [])],
    ),
    "Air quality, green to red": (
        {"entity_id": CO2[0]},
        {CO2[0]: "400"},
        [(0, GREEN), ((CO2[0], "2000"), RED)],
    ),
    "A battery's charge": (
        {"entity_id": BATTERY[0], "style": "gauge"},
        {BATTERY[0]: "100"},
        [(0, GREEN), ((BATTERY[0], "50"), HALF_BAR)],
    ),
    "A timer running down": (
        {"entity_id": "timer.tea", "style": "gauge"},
        {},
        [(0, []), ("timer.start", None), (55, HALF_BAR), (50, [])],
    ),
    "The doorbell": (
        {
            "triggers": [
                {
                    "trigger": "event.received",
                    "target": {"entity_id": BELL[0]},
                    "options": {"event_type": ["ring"]},
                }
            ],
            "duration": {"seconds": 30},
        },
        {BELL[0]: "2026-01-01T12:00:00.000+00:00"},
        [(0, []), ((BELL[0], "2026-01-01T12:05:00.000+00:00"), RED), (31, [])],
    ),
    "The wash is done, once someone is home": (
        {
            "triggers": [
                {"trigger": "numeric_state", "entity_id": "sensor.power", "below": 5}
                | {"for": {"minutes": 3}}
            ],
            "more": {"conditions": [is_in(ME, "home")]},
        },
        {"sensor.power": "300", ME: "not_home"},
        [(("sensor.power", "1"), []), (181, []), ((ME, "home"), RED)],
    ),
}


@pytest.mark.parametrize("title", TABLE)
async def test_a_recipe(rig, lp5813, title):
    async def report(entity_id, state):
        attributes = dict([CO2, WINDOW, BATTERY, BELL]).get(entity_id, {})
        await becomes(rig, state, entity_id, **attributes)

    for domain, config in (("window", {}), ("timer", {"tea": {"duration": 100}})):
        assert await async_setup_component(rig.hass, domain, {domain: config})
    registry = er.async_get(rig.hass)
    registry.async_get_or_create(
        "binary_sensor", "x", "1", suggested_object_id="window"
    )
    registry.async_update_entity(
        WINDOW[0], area_id=ar.async_get(rig.hass).async_create("hall").id
    )
    answers, states, steps = RECIPES[title]
    for entity_id, state in states.items():
        await report(entity_id, state)
    await add(lp5813, lights=[0, 1], kind=KINDS[TABLE[title]], **answers)
    for step, lit in steps:
        if isinstance(step, str):
            await rig.call(step, answers["entity_id"])
            continue
        await (report(*step) if isinstance(step, tuple) else asyncio.sleep(step))
        assert sorted(lp5813.chip.light()) == lit


def test_every_recipe_is_in_the_docs():
    assert list(TABLE) == list(RECIPES)


async def test_an_automation_follows_a_dismissal(rig, lp5813):
    config = parse_yaml(re.search(r"(?s)```yaml\n(triggers.*?)```", PAGE)[1])
    assert await async_setup_component(rig.hass, "automation", {"automation": config})
    for name in ("Medicine", "Door"):
        await rig.show(lp5813.main, name)
    await lp5813.press("clear_indicators")
    await asyncio.sleep(0.1)
    assert (names(lp5813), lp5813.seen()) == (["Medicine taken"], [0, 100, 0])
