"""Rules that follow conditions, numbers and events."""

import asyncio
from copy import deepcopy
from itertools import pairwise
from unittest.mock import patch

from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
)
from homeassistant.helpers.json import json_dumps
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx

from custom_components.ti_led.rules.rule import Rule

from ..dialog import (
    DARK,
    DOOR,
    RINGS,
    G,
    R,
    add,
    answer,
    becomes,
    is_in,
    names,
    of_a_device,
    record_events,
    repairs,
    restart,
    ring,
    second_page,
    suggested,
)
from ..rig import BLUE, GREEN, RED, writes

CO2, HOME, BELL = "sensor.co2", "person.me", "event.doorbell"
ABOVE = {"condition": "numeric_state", "entity_id": CO2, "above": 1000}
ALL_RED = [{"value": 0, "color": list(RED)}]
# A rule of each kind that is red after `light_up`.
KINDS = {
    "state": {},
    "value": {"kind": "value", "entity_id": CO2, "colors": ALL_RED},
    "event": {"kind": "event", "triggers": RINGS},
}


def template(text):
    return {"condition": "template", "value_template": f"{{{{ {text} }}}}"}


async def light_up(rig):
    await becomes(rig, "open")
    await becomes(rig, "5", CO2)
    await ring(rig)


def bar(device, modules=range(4)):
    return [max(device.seen(module)) for module in modules]


async def test_conditions_must_all_hold(rig, device):
    await becomes(rig, "400", CO2)
    await becomes(rig, "home", HOME)
    await add(device, kind="condition", conditions=[ABOVE, is_in(HOME, "home")])
    assert json_dumps(device.entry.as_dict())
    for entity_id, state, light in (
        (CO2, "1001", R),
        (HOME, "not_home", DARK),
        (HOME, "home", R),
        (CO2, "unavailable", DARK),
        (CO2, "1200", R),
        (CO2, "900", DARK),
    ):
        await becomes(rig, state, entity_id)
        assert device.rgb() == light
        assert (
            device.state("indicator").context == rig.hass.states.get(entity_id).context
        )


@pytest.mark.parametrize("nested", [False, True])
async def test_any_window_of_an_area_beside_a_dead_one(rig, lp5813, nested):
    assert await async_setup_component(rig.hass, "window", {})
    area, registry = ar.async_get(rig.hass).async_create("hall"), er.async_get(rig.hass)

    async def window(name, state):
        await becomes(rig, state, f"binary_sensor.{name}", device_class="window")

    for name, state in (("a", "off"), ("b", "off"), ("dead", "unavailable")):
        known = registry.async_get_or_create(
            "binary_sensor", "test", name, suggested_object_id=name
        )
        registry.async_update_entity(known.entity_id, area_id=area.id)
        await window(name, state)
    is_open = {"condition": "window.is_open", "target": {"area_id": area.id}}
    if nested:
        is_open = {
            "condition": "or",
            "conditions": [is_open, {"enabled": False} | ABOVE],
        }
    await add(lp5813, kind="condition", conditions=[is_open])
    await window("a", "on")
    await lp5813.press("clear_indicators")
    for state in ("unavailable", "on"):
        await window("a", state)
    assert lp5813.rgb() == DARK
    for name, state in (
        ("a", "unavailable"),
        ("b", "unavailable"),
        ("a", "off"),
        ("a", "on"),
    ):
        await window(name, state)
    assert lp5813.rgb() == R


@pytest.mark.parametrize("trouble", ["restart", "gap"])
async def test_open_for_five_minutes(rig, lp5813, trouble):
    await becomes(rig, "open")
    timed = is_in(DOOR, "open") | {"for": {"minutes": 5}}
    await add(lp5813, kind="condition", conditions=[timed])
    await asyncio.sleep(298)
    assert lp5813.rgb() == DARK
    await asyncio.sleep(3.1)
    assert lp5813.rgb() == R
    if trouble == "restart":
        async with restart(lp5813, DOOR):
            pass
    await becomes(rig, "unavailable")
    await becomes(rig, "open")
    await asyncio.sleep(150)
    assert lp5813.rgb() == R
    for state in ("closed", "open"):
        await becomes(rig, state)
    assert lp5813.rgb() == DARK


async def test_a_late_window_does_not_hold_up_one_that_opens(rig, lp5813):
    windows = ["cover.a", "cover.b"]
    for window in windows:
        await becomes(rig, "closed", window)
    await add(
        lp5813, kind="condition", conditions=[is_in(windows, "open", match="any")]
    )
    async with restart(lp5813, *windows):
        for window in windows:
            await becomes(rig, "unavailable", window)
    await becomes(rig, "open", "cover.a")
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


@pytest.mark.parametrize(
    ("kind", "answers", "error"),
    [
        ("condition", {"conditions": []}, "no_conditions"),
        ("condition", {"conditions": [is_in("", "on")]}, "broken_condition"),
        ("condition", {"conditions": [is_in("lock.gone", "on")]}, "broken_condition"),
        ("condition", {"conditions": [{"condition": "nope"}]}, "broken_condition"),
        ("condition", {"conditions": [template("1 +")]}, "broken_condition"),
        (
            "condition",
            {"conditions": [template(False), template("1 / 0")]},
            "broken_condition",
        ),
        ("condition", {"conditions": 5}, "broken_condition"),
        (
            "condition",
            {"conditions": [{"condition": "trigger", "id": "0"}]},
            "broken_condition",
        ),
        ("event", {"triggers": []}, "no_triggers"),
        (
            "event",
            {"triggers": [{"trigger": "state", "entity_id": ""}]},
            "broken_trigger",
        ),
        ("event", {"triggers": [{"trigger": "nope"}]}, "broken_trigger"),
        ("event", {"triggers": RINGS, "duration": {"days": 999}}, "invalid_duration"),
        (
            "event",
            {"triggers": RINGS, "more": {"conditions": [{}]}},
            "broken_condition",
        ),
        (
            "event",
            {"triggers": RINGS, "effect": "police", "more": {"speed": 10}},
            "period_too_short",
        ),
        ("value", {"minimum": 5, "maximum": 5}, "bad_range"),
        ("value", {"colors": [{"value": "nan", "color": [0, 0, 0]}]}, "bad_range"),
        ("value", {"attribute": "friendly_name"}, "no_number"),
        ("value", {"attribute": "nope"}, "no_number"),
    ],
)
async def test_what_would_not_work_is_refused(rig, lp5813, kind, answers, error):
    await becomes(rig, "5", CO2, friendly_name="Air")
    result = await second_page(lp5813, kind=kind, entity_id=CO2)
    result = await answer(lp5813, result, **answers)
    assert (result["errors"], lp5813.entry.subentries) == ({"base": error}, {})


async def test_a_number_needs_an_entity_that_has_one(rig, lp5813):
    await becomes(rig, "open", current_position=50)
    result = await second_page(lp5813, kind="value")
    assert result["errors"] == {"base": "no_entity_chosen"}
    result = await second_page(lp5813, lights=[None], kind="value", entity_id=DOOR)
    result = await answer(lp5813, result, style="gauge")
    assert result["errors"] == {"base": "no_number"}
    await answer(lp5813, result, style="gauge", attribute="current_position")
    assert [light > 0 for light in bar(lp5813)] == [True, True, False, False]
    await becomes(rig, "open")
    assert lp5813.chip.light() == {}
    # It can still be edited while the attribute is away.
    rule, same = next(iter(lp5813.entry.subentries)), {"attribute": "current_position"}
    await add(lp5813, rule, kind="value", **same)


async def test_a_condition_that_breaks_harms_no_other_rule(rig, lp5813, caplog):
    await light_up(rig)
    await add(
        lp5813,
        name="Air",
        lights=[1],
        kind="condition",
        conditions=[template(f"states('{CO2}') | float > 1")],
    )
    await add(lp5813)
    await becomes(rig, "unavailable", CO2)
    assert (names(lp5813), repairs(rig)) == (["Garage"], {})
    await becomes(rig, "high", CO2)
    await asyncio.sleep(10)
    assert (names(lp5813), "“Air”" in repairs(rig)["rule_broken"]) == (["Garage"], True)
    assert "float" not in caplog.text
    await becomes(rig, "2", CO2)
    assert (names(lp5813), repairs(rig)) == (["Garage", "Air"], {})


@pytest.mark.parametrize("kind", ["condition", "event"])
async def test_one_that_cannot_be_loaded_is_tried_again(rig, lp5813, kind):
    registry = er.async_get(rig.hass)
    known = registry.async_get_or_create(
        "cover", "x", "1", suggested_object_id="garage"
    )
    await becomes(rig, "closed")
    fields = {
        "condition": {"conditions": [is_in(known.id, "open")]},
        "event": {"triggers": [{"trigger": "state", "entity_id": known.id}]},
    }
    await add(lp5813, kind=kind, **fields[kind])
    registry.async_remove(DOOR)
    async with restart(lp5813, DOOR):
        assert repairs(rig) == {}
    await asyncio.sleep(121)
    assert list(repairs(rig)) == ["rule_broken"]
    registry.async_get_or_create("cover", "x", "1", suggested_object_id="garage")
    await becomes(rig, "closed")
    await asyncio.sleep(60)
    await becomes(rig, "open")
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


async def test_a_rename_reaches_conditions(rig, lp5813):
    config = {"input_boolean": {"door": {"initial": True}}}
    assert await async_setup_component(rig.hass, "input_boolean", config)
    await add(
        lp5813, kind="condition", conditions=[is_in(["input_boolean.door"], "on")]
    )
    with lp5813.traffic() as traffic:
        er.async_get(rig.hass).async_update_entity(
            "input_boolean.door", new_entity_id="input_boolean.gate"
        )
        await asyncio.sleep(1)
    assert (writes(traffic), repairs(rig)) == ([], {})
    await rig.call("input_boolean.turn_off", "input_boolean.gate")
    await asyncio.sleep(0.01)
    assert lp5813.rgb() == DARK


@pytest.mark.parametrize("kind", KINDS)
async def test_only_while(rig, lp5813, kind):
    await becomes(rig, "not_home", HOME)
    await add(lp5813, more={"conditions": [is_in(HOME, "home")]}, **KINDS[kind])
    events = record_events(lp5813)
    await light_up(rig)
    await lp5813.press("clear_indicators")
    for state, light in (
        ("unavailable", DARK),
        ("home", R),
        ("unavailable", DARK),
        ("home", R),
        ("not_home", DARK),
        ("home", R),
    ):
        await becomes(rig, state, HOME)
        assert lp5813.rgb() == light
    with lp5813.traffic() as traffic:
        async with restart(lp5813, HOME, DOOR, CO2):
            await becomes(rig, "home", HOME)
        await becomes(rig, "open")
        await becomes(rig, "5", CO2)
    assert (writes(traffic), lp5813.rgb()) == ([], R)
    await lp5813.press("clear_indicators")
    for state in ("not_home", "home"):
        await becomes(rig, state, HOME)
    assert lp5813.rgb() == DARK
    assert [kind for kind, _ in events] == ["shown", "ended", "shown", "dismissed"]


@pytest.mark.parametrize("kind", KINDS)
async def test_every_kind_takes_a_speed_and_keeps_it(rig, lp5813, kind):
    look = {"effect": "blink"} | KINDS[kind]
    rule = await add(lp5813, more={"speed": 2}, **look)
    await add(lp5813, rule, **look)
    await light_up(rig)
    reds = [red for red, _, _ in await lp5813.watch(1.08, step=0.27)]
    assert reds == approx([100, 0, 100, 0])


@pytest.mark.parametrize("kind", KINDS)
async def test_a_rule_costs_nothing_while_its_entities_are_still(rig, lp5813, kind):
    await becomes(rig, "home", HOME)
    await add(lp5813, more={"conditions": [is_in(HOME, "home")]}, **KINDS[kind])
    await light_up(rig)
    await asyncio.sleep(70)
    with patch.object(Rule, "async_update") as update:
        await asyncio.sleep(600)
    assert (update.call_count, lp5813.rgb()) == (0, R)


async def test_a_crowd_on_a_busy_sensor_keeps_no_other_rule_waiting(rig, lp5813):
    colors = [{"value": 0, "color": list(GREEN)}, {"value": 99, "color": list(RED)}]
    for number in range(40):
        await add(
            lp5813, None, f"n{number}", [0], "value", entity_id=CO2, colors=colors
        )
    await add(lp5813, lights=[1])
    await becomes(rig, "0", CO2)
    await asyncio.sleep(1)
    assert lp5813.rgb() == G

    seen = set()
    for value in range(1, 100):
        await becomes(rig, "open" if value % 2 else "closed", at=value)
        assert lp5813.rgb(1) == (R if value % 2 else DARK)
        await becomes(rig, str(value), CO2)
        seen.add(tuple(lp5813.rgb()))
    # Forty rules rest for a tenth of a second, and that took two.
    assert len(seen) == approx(20, abs=2)
    await asyncio.sleep(0.1)
    assert lp5813.rgb() == R


async def test_a_colour_follows_a_number_evenly(rig, lp5813):
    stops = [(2000, RED), (400, GREEN), (3000, BLUE)]
    colors = [{"value": value, "color": list(color)} for value, color in stops]
    await add(lp5813, kind="value", entity_id=CO2, colors=colors, lights=[0, 1])
    events, seen = record_events(lp5813), []
    for value in range(200, 2001, 200):
        await becomes(rig, str(value), CO2)
        seen.append(lp5813.seen(1))
    assert (seen[0], seen[1], seen[-1]) == ([0, 100, 0], [0, 100, 0], [100, 0, 0])
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(seen[1:]))
    # Half way in Oklab is (208, 168, 0), and not the dark olive of sRGB.
    assert seen[5] == approx([83.5, 69, 0], abs=1)
    for state in ("unknown", "inf"):
        await becomes(rig, state, CO2)
        assert lp5813.chip.light() == {}
    assert events == [("shown", "Garage"), ("ended", "Garage")]


async def test_two_gauges_share_a_ring(rig, lp5813):
    for name, lights in (("a", [1, 0]), ("b", [2, 3])):
        await add(
            lp5813,
            name=name,
            lights=lights,
            kind="value",
            style="gauge",
            entity_id=f"sensor.{name}",
            colors=ALL_RED,
            minimum=10,
            maximum=30,
        )
        await becomes(rig, "25", f"sensor.{name}")
    assert bar(lp5813) == approx([50, 100, 100, 50], abs=0.5)
    await becomes(rig, "-1", "sensor.b")
    await lp5813.reload()
    assert bar(lp5813) == approx([50, 100, 0, 0], abs=0.5)


@pytest.mark.parametrize("grouped", [False, True])
async def test_an_actions_gauge_runs_along_its_lights(rig, lp5813, grouped):
    lights = [lp5813.lights[module] for module in (3, 0, 2)]
    await rig.group("ring", *lights)
    await rig.show("light.ring" if grouped else lights, "Tank", level=50)
    await lp5813.reload()
    assert bar(lp5813) == approx([50, 0, 0, 100], abs=0.5)


@pytest.mark.parametrize(
    ("state", "attributes", "scale", "first"),
    [
        ("5", {"unit_of_measurement": "%"}, (0, 100), GREEN),
        ("5", {"unit_of_measurement": "%", "device_class": "battery"}, (0, 100), RED),
        ("5", {"min": 0, "max": 8, "unit_of_measurement": "%"}, (0, 8), GREEN),
        ("600", {"device_class": "carbon_dioxide"}, (400, 2000), GREEN),
        ("2300", {}, (0, 10_000), GREEN),
    ],
)
async def test_what_is_suggested(rig, lp5813, state, attributes, scale, first):
    await becomes(rig, state, CO2, **attributes)
    result = await second_page(lp5813, kind="value", entity_id=CO2)
    colors = suggested(result, "colors")
    assert (suggested(result, "minimum"), suggested(result, "maximum")) == scale
    assert colors[0] == {"value": scale[0], "color": list(first)}
    # The colours follow a range that is changed.
    await answer(lp5813, result, minimum=-2, maximum=-1, colors=colors)
    assert lp5813.rgb() == (R if first == GREEN else G)


async def test_a_dismissed_number_returns_when_it_is_news(rig, lp5813):
    await becomes(rig, "20", CO2)
    await add(lp5813, **KINDS["value"])
    await lp5813.press("clear_indicators")
    for state in ("40", "unavailable", "69", "0"):
        await becomes(rig, state, CO2)
        await lp5813.reload()
        assert lp5813.rgb() == DARK
    await becomes(rig, "71", CO2)
    assert lp5813.rgb() == R


async def test_a_timer_runs_down_by_itself(rig, lp5813):
    config = {"timer": {"tea": {"duration": 400}}}
    assert await async_setup_component(rig.hass, "timer", config)
    tea = {
        "kind": "value",
        "entity_id": "timer.tea",
        "style": "gauge",
        "lights": [None],
    }
    rule = await add(lp5813, colors=ALL_RED, **tea)
    assert lp5813.chip.light() == {}
    await rig.call("timer.start", "timer.tea")
    await asyncio.sleep(150)
    assert bar(lp5813) == approx([100, 100, 50, 0], abs=1.5)
    await rig.call("timer.pause", "timer.tea")
    await asyncio.sleep(100)
    assert bar(lp5813) == approx([100, 100, 50, 0], abs=1.5)
    await lp5813.press("clear_indicators")
    await rig.call("timer.start", "timer.tea")
    await asyncio.sleep(10)
    assert lp5813.chip.light() == {}
    await rig.call("timer.start", "timer.tea", duration=40)
    await asyncio.sleep(20)
    assert bar(lp5813) == approx([100, 100, 0, 0], abs=11)
    await add(lp5813, rule, **tea)
    await asyncio.sleep(17)
    red, green, _ = lp5813.rgb()
    assert red > 5 * green
    await asyncio.sleep(4)
    assert (lp5813.chip.light(), names(lp5813)) == ({}, [])


async def test_a_moving_gauge_is_seldom_stored(rig, lp5813, hass_storage):
    await becomes(rig, "0", CO2)
    await add(lp5813, kind="value", entity_id=CO2)
    await asyncio.sleep(3)
    files = []
    for step in range(1200):
        await becomes(rig, str(step / 12), CO2)
        await asyncio.sleep(0.09)
        files.append(hass_storage[f"ti_led.{lp5813.entry.entry_id}"])
    assert 1 <= sum(a is not b for a, b in pairwise(files)) <= 2


async def test_an_event_shows_for_its_duration(rig, lp5813, hass_storage):
    rule = await add(lp5813, duration={"minutes": 1, "seconds": 40}, **KINDS["event"])
    result = await second_page(lp5813, rule, kind="event")
    assert suggested(result, "duration") == {"hours": 0, "minutes": 1, "seconds": 40}
    events = record_events(lp5813)
    for _ in "12":
        await ring(rig)
        await asyncio.sleep(60)
    on_disk = deepcopy(hass_storage)
    await lp5813.unload()
    hass_storage.update(on_disk)
    async with restart(lp5813):
        await ring(rig)
    await asyncio.sleep(39)
    assert lp5813.rgb() == R
    await asyncio.sleep(2)
    assert (lp5813.rgb(), [kind for kind, _ in events]) == (DARK, ["shown", "expired"])


async def test_an_event_stays_until_it_is_cleared(rig, lp5813):
    rule = await add(lp5813, duration={"seconds": 0}, **KINDS["event"])
    for _ in "12":
        await ring(rig)
        await asyncio.sleep(1000)
        assert lp5813.rgb() == R
        await rig.clear(lp5813.main, name="garage")
        await lp5813.reload()
        assert lp5813.rgb() == DARK
    await ring(rig)
    await becomes(rig, "closed")
    await add(lp5813, rule, kind="condition", conditions=[is_in(DOOR, "open")])
    assert lp5813.rgb() == DARK


async def test_an_entity_that_comes_back_as_it_was_is_no_event(rig, lp5813):
    await becomes(rig, "unknown", BELL)
    await add(lp5813, kind="event", triggers=[{"trigger": "state", "entity_id": BELL}])
    await add(
        lp5813,
        name="Back",
        lights=[1],
        kind="event",
        triggers=[{"trigger": "state", "entity_id": BELL, "from": "unavailable"}],
    )
    await becomes(rig, "12:00", BELL)
    assert names(lp5813) == ["Garage"]
    await lp5813.press("clear_indicators")
    async with restart(lp5813, BELL):
        pass
    for state in ("12:00", "unavailable", "12:00"):
        await becomes(rig, state, BELL)
    assert names(lp5813) == ["Back"]
    for state in ("unavailable", "12:05"):
        await becomes(rig, state, BELL)
    assert lp5813.rgb() == R


async def test_a_number_that_comes_back_in_range_is_no_event(rig, lp5813):
    await becomes(rig, "unavailable", CO2)
    falls = {"trigger": "numeric_state", "entity_id": CO2, "below": 5}
    await add(lp5813, kind="event", triggers=[falls])
    for state in ("0", "unavailable", "1", "300", "unavailable"):
        await becomes(rig, state, CO2)
    assert lp5813.rgb() == DARK
    await becomes(rig, "0", CO2)
    assert lp5813.rgb() == R


async def test_a_rename_is_no_event_and_ends_none(rig, lp5813):
    config = {"input_boolean": {"door": {"initial": True}}}
    assert await async_setup_component(rig.hass, "input_boolean", config)
    for name, trigger in (("Never", {"to": "on"}), ("Shut", {"to": "off"})):
        trigger |= {"trigger": "state", "entity_id": "input_boolean.door"}
        await add(lp5813, name=name, kind="event", triggers=[trigger])
    for action in ("turn_off", "turn_on"):
        await rig.call(f"input_boolean.{action}", "input_boolean.door")
        await asyncio.sleep(0.01)
    await rig.clear(lp5813.main, name="Never")
    er.async_get(rig.hass).async_update_entity(
        "input_boolean.door", new_entity_id="input_boolean.gate"
    )
    await asyncio.sleep(1)
    assert names(lp5813) == ["Shut"]


async def test_an_edit_of_the_occasion_begins_anew(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open")])
    timed = is_in(DOOR, "open") | {"for": {"hours": 1}}
    await add(lp5813, rule, kind="condition", conditions=[timed])
    rule = await add(lp5813, name="Bell", **KINDS["event"])
    await ring(rig)
    await add(lp5813, rule, name="Bell", duration={"seconds": 5}, **KINDS["event"])
    await asyncio.sleep(6)
    assert lp5813.chip.light() == {}


async def test_a_device_condition(rig, lp5813):
    entity_id, named = of_a_device(rig, "binary_sensor")
    await becomes(rig, "on", entity_id)
    is_on = named | {"condition": "device", "type": "is_on"}
    await add(lp5813, kind="condition", conditions=[is_on])
    assert lp5813.rgb() == R
    await becomes(rig, "off", entity_id)
    assert lp5813.rgb() == DARK


async def test_a_template_depends_only_on_what_it_last_read(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, DOOR, "input_text.which")
    which = template("is_state(states('input_text.which'), 'open')")
    await add(lp5813, kind="condition", conditions=[which])
    await becomes(rig, "input_text.which", "input_text.which")
    await becomes(rig, None)
    assert (lp5813.rgb(), repairs(rig)) == (DARK, {})


async def test_an_attribute_gets_a_range_of_its_own(rig, lp5813):
    await becomes(rig, "playing", "media_player.tv", volume_level=0.5)
    result = await second_page(
        lp5813, lights=[None], kind="value", entity_id="media_player.tv"
    )
    left = {key: suggested(result, key) for key in ("minimum", "maximum", "colors")}
    await answer(lp5813, result, attribute="volume_level", style="gauge", **left)
    assert bar(lp5813) == approx([100, 100, 0, 0])


async def test_a_trigger_that_cannot_be_attached_raises_a_repair(rig, lp5813):
    unsure = RINGS[0] | {"enabled": "{{ 1 / 0 }}"}
    await add(lp5813, kind="event", triggers=[unsure, RINGS[0] | {"enabled": False}])
    assert "division by zero" in repairs(rig)["rule_broken"]


async def test_the_speed_of_an_effect_across_modules(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, lights=[None], effect="chase", more={"speed": 0.5})
    await asyncio.sleep(1)
    assert list(lp5813.chip.light()) == ["B1"]
