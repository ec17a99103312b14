"""A rule shows what is so, or is refused, or raises a repair."""

import asyncio
from datetime import timedelta
from unittest.mock import patch

from homeassistant.core import CoreState
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.template import Template
from homeassistant.helpers.translation import async_get_translations
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest import approx

from custom_components.ti_led.rules.sources.checks import Check
from custom_components.ti_led.rules.sources.possible_states import STATES

from ..dialog import (
    DARK,
    DOOR,
    RINGS,
    R,
    add,
    answer,
    becomes,
    is_in,
    names,
    of_a_device,
    repairs,
    restart,
    ring,
    second_page,
    suggested,
)
from ..rig import BLUE
from .calendars import add_calendar
from .test_gaps import in_an_area, passes

WASHER, ME, ROOM, LOCK = "sensor.washer", "person.me", "sensor.room", "lock.front"
HOUR = {"for": {"hours": 1}}
WINDOWS = ["binary_sensor.left", "binary_sensor.right"]


def template(text, **more):
    return {"trigger": "template", "value_template": f"{{{{ {text} }}}}", **more}


async def refusal(device, kind="state", entity_id=DOOR, **answers):
    result = await second_page(device, kind=kind, entity_id=entity_id)
    result = await answer(device, result, **answers)
    return result["errors"]["base"], str(result["description_placeholders"])


@pytest.mark.parametrize("loads", ["during start-up", "after the start"])
@pytest.mark.parametrize("target", ["entity", "area"])
async def test_a_calendar_that_loads_after_us(rig, lp5813, loads, target):
    assert await async_setup_component(rig.hass, "calendar", {})
    bins = "calendar.bins"
    registry, area = er.async_get(rig.hass), ar.async_get(rig.hass).async_create("hall")
    registry.async_get_or_create(
        "calendar", "calendar", bins, suggested_object_id="bins"
    )
    registry.async_update_entity(bins, area_id=area.id)
    where = {"entity_id": bins} if target == "entity" else {"area_id": area.id}
    starts = {"trigger": "calendar.event_started", "target": where}
    await add(lp5813, kind="event", triggers=[starts])

    async def load():
        await asyncio.sleep(5)
        await add_calendar(rig.hass, bins, every=100)

    async with restart(lp5813):
        if loads == "during start-up":
            await load()
    if loads == "after the start":
        await load()
    await asyncio.sleep(99)
    assert lp5813.rgb() == DARK
    await asyncio.sleep(2)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


async def test_a_trigger_on_the_start_itself(rig, lp5813):
    starts = {"trigger": "homeassistant", "event": "start"}
    await add(lp5813, kind="event", triggers=[starts])
    await lp5813.unload()
    rig.hass.set_state(CoreState.not_running)
    await lp5813.reload()
    await rig.hass.async_start()
    await asyncio.sleep(0.01)
    assert lp5813.rgb() == R


@pytest.mark.parametrize("wait", [{}, {"for": 10}])
@pytest.mark.parametrize(
    "text", [f"is_state('{WASHER}', 'done')", f"states('{WASHER}') != 'running'"]
)
async def test_a_template_trigger_fires_only_for_a_true_change(rig, lp5813, text, wait):
    async def light_after(*states):
        await passes(rig, WASHER, *states)
        await asyncio.sleep(11)
        light = lp5813.rgb()
        await lp5813.press("clear_indicators")
        return light

    await becomes(rig, "done", WASHER)
    await add(lp5813, kind="event", triggers=[template(text, **wait)])
    assert await light_after("unavailable", "done") == DARK
    async with restart(lp5813, WASHER):
        pass
    assert await light_after("done") == DARK
    assert await light_after("running", "unavailable") == DARK
    assert await light_after("done") == R


async def test_a_template_trigger_may_ask_about_a_gap(rig, lp5813):
    await becomes(rig, "done", WASHER)
    await add(lp5813, kind="event", triggers=[template(f"not has_value('{WASHER}')")])
    await becomes(rig, "unavailable", WASHER)
    assert lp5813.rgb() == R


async def test_a_dead_entity_keeps_no_template_trigger_from_firing(rig, lp5813):
    await becomes(rig, "closed")
    await becomes(rig, "unavailable", WASHER)
    text = f"is_state('{DOOR}', 'open') and not is_state('{WASHER}', 'running')"
    await add(lp5813, kind="event", triggers=[template(text)])
    await becomes(rig, "open")
    assert lp5813.rgb() == R


async def test_a_template_triggers_wait_that_cannot_be_read(rig, lp5813):
    await becomes(rig, "closed")
    waits = template(
        f"is_state('{DOOR}', 'open')", **{"for": "{{ trigger.to_state.state }}"}
    )
    await add(lp5813, kind="event", triggers=[waits])
    await becomes(rig, "open")
    assert (lp5813.rgb(), "open" in repairs(rig)["rule_broken"]) == (DARK, True)


@pytest.mark.parametrize(
    ("given", "states", "light"),
    [
        ({"from": "running"}, ["unavailable", "running"], DARK),
        ({"from": "running"}, ["unavailable", "done"], R),
        ({"from": "running", "to": "done"}, [None, "done"], R),
        ({"from": "idle"}, ["unknown", "done"], DARK),
        ({"not_from": "running"}, ["unknown", "done"], DARK),
        ({"from": "running", "to": "unavailable"}, ["unavailable"], R),
        ({"to": ["done", "unknown"]}, ["unavailable"], DARK),
    ],
)
async def test_a_gap_is_an_event_only_where_it_is_named(
    rig, lp5813, given, states, light
):
    await becomes(rig, "running", WASHER)
    changes = {"trigger": "state", "entity_id": WASHER, **given}
    await add(lp5813, kind="event", triggers=[changes])
    await passes(rig, WASHER, *states)
    assert lp5813.rgb() == light


async def test_a_gap_in_a_triggers_threshold_is_no_event(rig, lp5813):
    await becomes(rig, "30", ROOM)
    await becomes(rig, "20", limit := "input_number.limit")
    rises = {"trigger": "numeric_state", "entity_id": ROOM, "above": limit}
    await add(lp5813, kind="event", triggers=[rises])
    for threshold, value in (("unavailable", "31"), ("20", "32")):
        await becomes(rig, threshold, limit)
        await becomes(rig, value, ROOM)
    assert lp5813.rgb() == DARK


async def test_a_devices_trigger_on_an_attribute_passes_over_a_gap(rig, lp5813):
    climate, named = of_a_device(rig, "climate")
    await becomes(rig, "heat", climate, current_temperature=25)
    warm = {"trigger": "device", "type": "current_temperature_changed", "above": 24}
    await add(lp5813, kind="event", triggers=[named | warm])
    for temperatures, light in (([26], DARK), ([20, 26], R)):
        for temperature in temperatures:
            await becomes(rig, "unavailable", climate, current_temperature=None)
            await becomes(rig, "heat", climate, current_temperature=temperature)
        assert lp5813.rgb() == light


@pytest.mark.parametrize(
    "fields",
    [
        {"entity_id": LOCK, "states": ["locked"]},
        {"kind": "condition", "conditions": [is_in(LOCK, "locked")]},
        {"kind": "value", "entity_id": LOCK, "attribute": "battery"},
    ],
)
async def test_the_wait_for_a_vanished_entity_ends(rig, lp5813, fields):
    in_an_area(rig, LOCK)
    await becomes(rig, "locked", LOCK, battery=5)
    await add(lp5813, **fields)
    await becomes(rig, None, LOCK)
    assert any(lp5813.rgb())
    await asyncio.sleep(31)
    assert (lp5813.rgb(), list(repairs(rig))) == (DARK, ["rule_entity_missing"])


async def test_the_wait_for_a_condition_that_never_loads_ends(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open")])
    with patch(
        "homeassistant.helpers.condition.async_from_config",
        lambda *_: asyncio.Event().wait(),
    ):
        await lp5813.reload()
        await asyncio.sleep(61)
        assert (lp5813.rgb(), list(repairs(rig))) == (DARK, ["rule_broken"])
    await asyncio.sleep(60)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


@pytest.mark.parametrize("names_it", ["as a condition", "as a target"])
@pytest.mark.parametrize("reload", [False, True])
async def test_an_away_rule_counts_without_its_device(rig, lp5813, names_it, reload):
    assert await async_setup_component(rig.hass, "lock", {})
    lock, named = of_a_device(rig, "lock")
    await becomes(rig, "unlocked", lock)
    locked = named | {"condition": "device", "type": "is_locked"}
    if names_it == "as a target":
        locked = {
            "condition": "lock.is_locked",
            "target": {"device_id": named["device_id"]},
        }
    await add(lp5813, kind="away", more={"conditions": [locked]})
    dr.async_get(rig.hass).async_remove_device(named["device_id"])
    await becomes(rig, None, lock)
    if reload:
        await lp5813.reload()
    await asyncio.sleep(1)
    assert repairs(rig)
    await rig.hass.async_stop()
    assert lp5813.rgb() == R


@pytest.mark.parametrize(
    "attributes",
    [
        {"finishes_at": "2026-13-45T25:00:00+00:00"},
        {"finishes_at": "soon"},
        {"finishes_at": "2099-01-01T00:00:00+00:00", "duration": "9" * 30 + ":00:00"},
    ],
)
async def test_one_rules_error_harms_no_other(rig, lp5813, attributes):
    await becomes(rig, "open")
    await add(lp5813, name="Tea", lights=[1], kind="value", entity_id="timer.tea")
    await add(lp5813)
    await becomes(rig, "active", "timer.tea", **attributes)
    await lp5813.reload()
    assert (names(lp5813), "“Tea”" in repairs(rig)["rule_broken"]) == (["Garage"], True)
    end = dt_util.utcnow() + timedelta(seconds=9)
    await becomes(rig, "active", "timer.tea", finishes_at=end.isoformat())
    assert (names(lp5813), repairs(rig)) == (["Tea", "Garage"], {})


async def test_a_rule_with_damaged_fields_harms_no_other(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813, name="Bad", lights=[1])
    damaged = lp5813.entry.subentries[rule]
    await add(lp5813)
    data = damaged.data | {"brightness": "bright"}
    rig.hass.config_entries.async_update_subentry(lp5813.entry, damaged, data=data)
    await lp5813.reload()
    assert (names(lp5813), list(repairs(rig))) == (["Garage"], ["rule_broken"])


@pytest.mark.parametrize("loaded", [True, False])
async def test_a_wait_that_is_added_to_a_lit_rule_is_kept(rig, lp5813, loaded):
    await becomes(rig, "open")
    await becomes(rig, "home", ME)
    rule = await add(lp5813)
    if not loaded:
        await lp5813.unload()
    await add(lp5813, rule, more={"conditions": [is_in(ME, "home", **HOUR)]})
    await lp5813.reload()
    await asyncio.sleep(3590)
    assert lp5813.rgb() == DARK
    await asyncio.sleep(11)
    assert lp5813.rgb() == R


@pytest.mark.parametrize("as_target", [False, True])
async def test_one_windows_gap_does_not_skip_anothers_wait(rig, lp5813, as_target):
    assert await async_setup_component(rig.hass, "window", {})
    (left, right), window = WINDOWS, {"device_class": "window"}
    await becomes(rig, "on", left, **window)
    await becomes(rig, "off", right, **window)
    is_open = is_in(WINDOWS, "on", match="any", **HOUR)
    if as_target:
        target = {"entity_id": WINDOWS}
        is_open = {"condition": "window.is_open", "target": target, "options": HOUR}
    await add(lp5813, kind="condition", conditions=[is_open])
    await asyncio.sleep(3601)
    assert lp5813.rgb() == R
    await becomes(rig, "unavailable", left, **window)
    await becomes(rig, "on", right, **window)
    await asyncio.sleep(3590)
    assert lp5813.rgb() == DARK
    await asyncio.sleep(11)
    assert lp5813.rgb() == R


async def test_a_sensor_that_died_while_true_is_forgotten(rig, lp5813):
    left, right = WINDOWS
    for window in WINDOWS:
        await becomes(rig, "on", window)
    await add(lp5813, kind="condition", conditions=[is_in(WINDOWS, "on", match="any")])
    await lp5813.press("clear_indicators")
    await becomes(rig, "unavailable", right)
    await asyncio.sleep(601)
    await passes(rig, left, "off", "on")
    assert lp5813.rgb() == R


async def test_a_template_whose_sensor_is_offline_is_in_a_gap(rig, lp5813):
    await becomes(rig, "30", ROOM)
    warm = {
        "kind": "condition",
        "conditions": [f"{{{{ states('{ROOM}') | float > 1 }}}}"],
    }
    rule = await add(lp5813, **warm)
    await becomes(rig, "unavailable", ROOM)
    async with restart(lp5813):
        pass
    await asyncio.sleep(200)
    assert (lp5813.rgb(), repairs(rig)) == (DARK, {})
    await add(lp5813, rule, color=[*BLUE], **warm)
    await becomes(rig, "30", ROOM)
    assert lp5813.rgb() == approx([0, 0, 1])


@pytest.mark.parametrize(
    ("asks", "light"),
    [
        (is_in(DOOR, "unavailable"), R),
        (f"{{{{ not has_value('{DOOR}') }}}}", R),
        ({"not": [is_in(DOOR, "unavailable")]}, DARK),
        ({"not": [is_in(DOOR, "closed")]}, DARK),
    ],
)
async def test_what_asks_about_a_gap_still_answers(rig, lp5813, asks, light):
    await becomes(rig, "closed")
    await add(lp5813, kind="condition", conditions=[asks])
    await becomes(rig, "unavailable")
    assert lp5813.rgb() == light


@pytest.mark.parametrize(
    ("before", "after"),
    [(("20", "°C"), ("68", "°F")), (("1500", "W"), ("1.5", "kW"))],
)
async def test_the_light_outlasts_a_change_of_unit(rig, lp5813, before, after):
    def report(state, unit):
        return becomes(rig, state, ROOM, unit_of_measurement=unit)

    await report(*before)
    gauge = {"kind": "value", "entity_id": ROOM, "style": "gauge", "lights": [None]}
    stops = [{"value": 0, "color": [*BLUE]}, {"value": 3000, "color": [255, 0, 0]}]
    rule = await add(lp5813, colors=stops, **gauge)
    light = lp5813.chip.light()
    await report(*after)
    await lp5813.reload()
    assert lp5813.chip.light() == approx(light)
    # An edit shows the numbers in the new unit.
    result = await second_page(
        lp5813, rule, lights=[None], kind="value", entity_id=ROOM
    )
    left = {key: suggested(result, key) for key in ("minimum", "maximum", "colors")}
    assert (left["minimum"] + left["maximum"]) / 2 == approx(float(after[0]))
    await answer(lp5813, result, style="gauge", **left)
    assert lp5813.chip.light() == approx(light)

    await report("7", "apples")
    assert lp5813.chip.light() == {}
    assert "apples" in repairs(rig)["rule_broken"]
    await add(lp5813, rule, minimum=0, maximum=10, **gauge)
    assert (any(lp5813.rgb()), repairs(rig)) == (True, {})


async def test_an_edit_converts_a_range_that_has_no_colours(rig, lp5813):
    await becomes(rig, "20", ROOM, unit_of_measurement="°C")
    subject = {"kind": "value", "entity_id": ROOM}
    rule = await add(lp5813, minimum=10, maximum=30, **subject)
    await becomes(rig, "68", ROOM, unit_of_measurement="°F")
    result = await second_page(lp5813, rule, **subject)
    assert (suggested(result, "minimum"), suggested(result, "maximum")) == (50, 86)


async def test_a_rule_that_is_made_in_a_gap_learns_its_unit(rig, lp5813):
    await add(lp5813, kind="value", entity_id=ROOM, minimum=10, maximum=30)
    await becomes(rig, "20", ROOM, unit_of_measurement="°C")
    light = lp5813.chip.light()
    await lp5813.press("clear_indicators")
    await becomes(rig, "68", ROOM, unit_of_measurement="°F")
    await lp5813.reload()
    assert lp5813.chip.light() == {}
    await passes(rig, ROOM, "none", "68", unit_of_measurement="°F")
    assert lp5813.chip.light() == approx(light)


@pytest.mark.parametrize("text", ["21,5", "1:25"])
async def test_a_number_that_never_comes_raises_a_repair(rig, lp5813, text):
    await becomes(rig, "unavailable", ROOM)
    await add(lp5813, kind="value", entity_id=ROOM)
    await becomes(rig, text, ROOM)
    assert "is not a number" in repairs(rig)["rule_broken"]
    await passes(rig, ROOM, "21", text)
    await lp5813.reload()
    assert (lp5813.rgb(), repairs(rig)) == (DARK, {})


@pytest.mark.parametrize(
    ("entity_id", "now", "asked", "offered"),
    [
        ("climate.hall", "heat", "heating", "heat_cool"),
        ("weather.home", "sunny", "rain", "rainy"),
        ("vacuum.robot", "docked", "charging", "docked"),
        (ME, "home", "Work", "Office"),
    ],
)
@pytest.mark.parametrize("kind", ["state", "condition", "event"])
async def test_a_state_that_does_not_exist_is_refused(
    rig, lp5813, kind, entity_id, now, asked, offered
):
    await becomes(rig, "0", "zone.work", friendly_name="Office")
    await becomes(rig, now, entity_id)
    answers = {
        "state": {"states": [asked]},
        "condition": {"conditions": [is_in(entity_id, asked)]},
        "event": {
            "triggers": [{"trigger": "state", "entity_id": entity_id, "to": asked}]
        },
    }
    _, details = await refusal(lp5813, kind, entity_id, **answers[kind])
    assert offered in details


async def test_the_lists_of_states_are_cores(rig):
    texts = await async_get_translations(rig.hass, "en", "entity_component", STATES)
    for domain, states in STATES.items():
        prefix = f"component.{domain}.entity_component._.state."
        named = {key.removeprefix(prefix) for key in texts if key.startswith(prefix)}
        # Core has names for these two, but gives them to no entity.
        assert named - {"armed", "stopped"} <= set(states.split()), domain
        assert named


@pytest.mark.parametrize(
    "fields",
    [
        {"entity_id": ME, "states": ["Work", "home"]},
        {"kind": "condition", "conditions": [is_in(ME, "Work")]},
    ],
)
async def test_a_renamed_zone_raises_a_repair(rig, lp5813, fields):
    await becomes(rig, "0", "zone.work", friendly_name="Work")
    await becomes(rig, "not_home", ME)
    await add(lp5813, **fields)
    assert repairs(rig) == {}
    await becomes(rig, "0", "zone.work", friendly_name="Office")
    assert "never “Work”" in repairs(rig)["rule_broken"]


@pytest.mark.parametrize(
    ("text", "is_refused"),
    [
        ("trigger is defined", True),
        ("this is defined and this.state == 'on'", True),
        ("is_state('sensor.trigger', 'trigger')", False),
    ],
)
async def test_what_needs_an_automation_is_refused(rig, lp5813, text, is_refused):
    more = {"conditions": [f"{{{{ {text} }}}}"]}
    result = await second_page(lp5813, kind="event")
    result = await answer(lp5813, result, triggers=RINGS, more=more)
    assert ("within an automation" in str(result)) == is_refused
    assert len(lp5813.entry.subentries) == (not is_refused)


@pytest.mark.parametrize(
    ("value", "unit", "change"),
    [
        (-27, "°C", 2),
        (-1500, "W", 500),
        (-67, "dBm", 8),
        (0.12, "EUR/kWh", 0.03),
        (1013, "hPa", 8),
        (140, "%", 30),
    ],
)
async def test_a_suggested_range_shows_the_number_change(
    rig, lp5813, value, unit, change
):
    await becomes(rig, str(value), ROOM, unit_of_measurement=unit)
    result = await second_page(lp5813, lights=[None], kind="value", entity_id=ROOM)
    assert suggested(result, "minimum") < value < suggested(result, "maximum")
    await answer(lp5813, result, style="gauge")
    lengths = []
    for each in (value, value + change):
        await becomes(rig, str(each), ROOM, unit_of_measurement=unit)
        lengths.append(sum(max(lp5813.seen(module)) for module in range(4)))
    assert lengths[1] - lengths[0] > 20


async def test_a_timer_that_is_paused_after_its_dismissal_stays_dark(rig, lp5813):
    config = {"timer": {"tea": {"duration": 60}}}
    assert await async_setup_component(rig.hass, "timer", config)
    await add(lp5813, kind="value", entity_id="timer.tea")
    await rig.call("timer.start", "timer.tea")
    await asyncio.sleep(10.3)
    await lp5813.press("clear_indicators")
    await rig.call("timer.pause", "timer.tea")
    await asyncio.sleep(1)
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize(
    "opens", [is_in(DOOR, "open"), f"{{{{ is_state('{DOOR}', 'open') }}}}"]
)
async def test_a_condition_that_ends_for_an_instant_is_shown_again(rig, lp5813, opens):
    await becomes(rig, "open")
    await add(lp5813, kind="condition", conditions=[opens])
    await lp5813.press("clear_indicators")
    rig.hass.states.async_set(DOOR, "closed")
    await becomes(rig, "open")
    assert lp5813.rgb() == R


async def rename(rig, old, new):
    state = rig.hass.states.get(old).state
    er.async_get(rig.hass).async_update_entity(old, new_entity_id=new)
    await becomes(rig, None, old)
    await becomes(rig, state, new)


async def test_a_colour_edit_after_a_rename_keeps_an_event(rig, lp5813):
    in_an_area(rig, DOOR, LOCK)
    await becomes(rig, "closed")
    await becomes(rig, "locked", LOCK)
    # The door's old ID is then free for another entity.
    await rename(rig, DOOR, "cover.gate")
    await becomes(rig, "closed")
    event = {"kind": "event", "triggers": [{"trigger": "state", "entity_id": DOOR}]}
    rule = await add(lp5813, **event)
    await becomes(rig, "open")
    await add(lp5813, rule, color=[*BLUE], **event)
    assert lp5813.rgb() == approx([0, 0, 1])


async def test_a_wait_outlasts_a_rename(rig, lp5813):
    in_an_area(rig, DOOR)
    await becomes(rig, "open")
    await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open", **HOUR)])
    await asyncio.sleep(3601)
    await rename(rig, DOOR, "cover.gate")
    assert lp5813.rgb() == R


async def test_a_dead_sensor_that_is_replaced_raises_a_repair(rig, lp5813):
    in_an_area(rig, DOOR)
    await becomes(rig, "unavailable")
    rule = await add(lp5813)
    await rename(rig, DOOR, "cover.dead")
    await lp5813.reload()
    assert repairs(rig) == {}
    await becomes(rig, "open")
    assert "cover.garage → cover.dead" in repairs(rig)["rule_entity_replaced"]
    await add(lp5813, rule)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


@pytest.mark.parametrize(
    ("depth", "leaf", "error"),
    [(255, 1, "nested_too_deeply"), (1, 2**70, "cannot_be_stored")],
)
async def test_what_core_could_not_store_is_refused(rig, lp5813, depth, leaf, error):
    for _ in range(depth):
        leaf = {"a": leaf}
    triggers = [RINGS[0] | {"event_data": leaf}]
    assert (await refusal(lp5813, "event", triggers=triggers))[0] == error


async def test_still_conditions_are_not_checked(rig, lp5813):
    assert await async_setup_component(rig.hass, "window", {})
    sensor, named = of_a_device(rig, "binary_sensor")
    area = in_an_area(rig, *WINDOWS, original_device_class="window")
    for entity_id in (sensor, *WINDOWS):
        await becomes(rig, "off", entity_id, device_class="window")
    conditions = [
        named | {"condition": "device", "type": "is_off"},
        f"{{{{ distance('{sensor}') is none }}}}",
        {
            "not": [
                {
                    "condition": "window.is_open",
                    "target": {"area_id": area},
                    "options": HOUR,
                }
            ]
        },
    ]
    await add(lp5813, kind="condition", conditions=conditions)
    with (
        patch.object(Check, "update") as checked,
        patch.object(Template, "async_render") as rendered,
    ):
        await asyncio.sleep(600)
    assert (checked.call_count, rendered.call_count, lp5813.rgb()) == (0, 0, R)


@pytest.mark.parametrize("kind", ["time", "template", "domain"])
async def test_what_no_named_entity_tells_of_is_followed(rig, lp5813, kind):
    rig.clock.set_wall(dt_util.now().replace(hour=11, minute=58).timestamp())
    conditions = {
        "time": {"condition": "time", "after": "12:00:00"},
        "template": "{{ now().hour >= 12 }}",
        "domain": "{{ states.lock | list | count > 0 }}",
    }
    await add(lp5813, kind="condition", conditions=[conditions[kind]])
    assert lp5813.rgb() == DARK
    await becomes(rig, "locked", LOCK)
    await asyncio.sleep(121)
    assert lp5813.rgb() == R


async def test_a_window_that_joins_an_area_counts(rig, lp5813):
    assert await async_setup_component(rig.hass, "window", {})
    area = in_an_area(rig, WINDOWS[0], original_device_class="window")
    await becomes(rig, "on", WINDOWS[0], device_class="window")
    is_open = {"condition": "window.is_open", "target": {"area_id": area}}
    await add(lp5813, kind="condition", conditions=[is_open])
    for place, light in ((None, DARK), (area, R)):
        er.async_get(rig.hass).async_update_entity(WINDOWS[0], area_id=place)
        await asyncio.sleep(0.01)
        assert lp5813.rgb() == light


async def test_a_damaged_memory_loses_no_light(rig, lp5813, hass_storage):
    await add(lp5813, kind="event", triggers=RINGS)
    await ring(rig)
    await lp5813.unload()
    hass_storage[f"ti_led.{lp5813.entry.entry_id}"]["data"]["memories"] = {"x": 5}
    await lp5813.reload()
    assert lp5813.rgb() == R
