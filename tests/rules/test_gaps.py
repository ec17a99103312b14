"""Conditions and triggers whose entities fall silent, come late, or are renamed."""

import asyncio

from homeassistant.const import EntityCategory
from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
)
from homeassistant.helpers.target import TargetSelection
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    async_capture_events,
)

from ..dialog import (
    DARK,
    DOOR,
    RINGS,
    R,
    add,
    becomes,
    is_in,
    names,
    of_a_device,
    repairs,
    restart,
    ring,
)
from ..rig import POLL

FRONT, BACK, ALARM = "lock.front", "lock.back", "alarm_control_panel.house"
LEAK, POWER = "binary_sensor.leak", "sensor.power"
DAMP, LIMIT = "sensor.humidity", "input_number.limit"
IN_USE = {"condition": "numeric_state", "entity_id": POWER, "above": 1}
ALL_LOCKED = {
    "apart": [is_in(FRONT, "locked"), is_in(BACK, "locked")],
    "and": [
        {"and": [is_in(FRONT, "locked"), is_in(BACK, "locked")], "enabled": True},
    ],
    "listed": [is_in([FRONT, BACK], "locked")],
    "all": [
        {
            "condition": "lock.is_locked",
            "target": {"entity_id": [FRONT, BACK]},
            "options": {"behavior": "all"},
        }
    ],
}


async def passes(rig, entity_id, *states, **attributes):
    for state in states:
        await becomes(rig, state, entity_id, **attributes)


def in_an_area(rig, *entity_ids, **details):
    area, registry = ar.async_get(rig.hass).async_create("hall"), er.async_get(rig.hass)
    for entity_id in entity_ids:
        domain, name = entity_id.split(".")
        registry.async_get_or_create(
            domain, "test", name, suggested_object_id=name, **details
        )
        registry.async_update_entity(entity_id, area_id=area.id)
    return area.id


@pytest.fixture(params=ALL_LOCKED)
async def all_locked(request, rig, lp5813):
    assert await async_setup_component(rig.hass, "lock", {})
    for lock in (FRONT, BACK):
        await becomes(rig, "locked", lock)
    await add(lp5813, kind="condition", conditions=ALL_LOCKED[request.param])
    assert lp5813.rgb() == R


@pytest.mark.usefixtures("all_locked")
async def test_an_open_lock_that_falls_silent_is_not_locked(rig, lp5813):
    await passes(rig, FRONT, "unlocked", "unavailable")
    assert lp5813.rgb() == DARK
    await becomes(rig, "locked", FRONT)
    assert lp5813.rgb() == R


@pytest.mark.usefixtures("all_locked")
async def test_a_silent_lock_does_not_hide_the_end_of_a_dismissal(rig, lp5813):
    await lp5813.press("clear_indicators")
    await becomes(rig, "unavailable", BACK)
    await passes(rig, FRONT, "unlocked", "locked")
    await becomes(rig, "locked", BACK)
    assert lp5813.rgb() == R


@pytest.mark.usefixtures("all_locked")
@pytest.mark.parametrize("late", [[BACK], [FRONT, BACK]])
async def test_a_late_lock_does_not_hide_one_that_opens(rig, lp5813, late):
    async with restart(lp5813, *late):
        pass
    assert lp5813.rgb() == R
    await becomes(rig, "unlocked", FRONT)
    assert lp5813.rgb() == DARK


async def test_a_disabled_all_holds_nothing_back(rig, lp5813):
    assert await async_setup_component(rig.hass, "lock", {})
    await becomes(rig, "open")
    disabled = ALL_LOCKED["all"][0] | {"enabled": False}
    await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open"), disabled])
    assert lp5813.rgb() == R


async def test_all_of_an_area_are_those_that_are_enabled(rig, lp5813):
    assert await async_setup_component(rig.hass, "lock", {})
    area, by_user = in_an_area(rig, FRONT, BACK), er.RegistryEntryDisabler.USER
    er.async_get(rig.hass).async_update_entity(BACK, disabled_by=by_user)
    await becomes(rig, "locked", FRONT)
    in_hall = ALL_LOCKED["all"][0] | {"target": {"area_id": area}}
    await add(lp5813, kind="condition", conditions=[in_hall])
    assert lp5813.rgb() == R
    await becomes(rig, "unavailable", FRONT)
    assert lp5813.rgb() == DARK
    ar.async_get(rig.hass).async_delete(area)
    await asyncio.sleep(2)
    assert lp5813.rgb() == DARK


@pytest.mark.skipif(
    not hasattr(TargetSelection({}), "exclude"), reason="runs in scripts/test-newest"
)
@pytest.mark.parametrize("state", ["unavailable", None])
async def test_what_a_target_excludes_is_not_needed(rig, lp5813, state):
    assert await async_setup_component(rig.hass, "lock", {})
    there = {"area_id": in_an_area(rig, FRONT, BACK), "exclude": {"entity_id": BACK}}
    await passes(rig, FRONT, "locked")
    await passes(rig, BACK, "locked")
    locked = ALL_LOCKED["all"][0] | {"target": there}
    await add(lp5813, kind="condition", conditions=[locked])
    opens = {"trigger": "lock.unlocked", "target": there}
    await add(lp5813, name="Opened", kind="event", triggers=[opens])
    await becomes(rig, state, BACK)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


@pytest.mark.parametrize("meanwhile", ["nothing", "reload"])
async def test_a_gap_in_the_one_low_battery_ends_no_dismissal(rig, lp5813, meanwhile):
    assert await async_setup_component(rig.hass, "battery", {})
    low, full, battery = (
        "binary_sensor.a",
        "binary_sensor.b",
        {"device_class": "battery"},
    )
    area = in_an_area(
        rig,
        low,
        full,
        original_device_class="battery",
        entity_category=EntityCategory.DIAGNOSTIC,
    )
    await becomes(rig, "on", low, **battery)
    await becomes(rig, "off", full, **battery)
    is_low = {"condition": "battery.is_low", "target": {"area_id": area}}
    await add(lp5813, kind="condition", conditions=[is_low])
    await lp5813.press("clear_indicators")
    await becomes(rig, "unavailable", low, **battery)
    if meanwhile == "reload":
        await lp5813.reload()
    await becomes(rig, "on", low, **battery)
    assert lp5813.rgb() == DARK
    await passes(rig, low, "off", "on", **battery)
    assert lp5813.rgb() == R


async def test_one_report_makes_no_other_entitys_default_true(rig, lp5813):
    await becomes(rig, "armed_away", ALARM)
    await becomes(rig, "5", POWER)
    await add(lp5813, kind="condition", conditions=[is_in(ALARM, "armed_away"), IN_USE])
    await lp5813.press("clear_indicators")
    async with restart(lp5813):
        await becomes(rig, "disarmed", ALARM)
    await becomes(rig, "6", POWER)
    await becomes(rig, "armed_away", ALARM)
    assert lp5813.rgb() == DARK


async def test_an_error_does_not_hide_the_end_of_a_dismissal(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, "5", POWER)
    errs = f"{{{{ states('{POWER}') | float > 1 }}}}"
    await add(lp5813, kind="condition", conditions=[errs, is_in(DOOR, "open")])
    await lp5813.press("clear_indicators")
    await becomes(rig, "unavailable", POWER)
    await passes(rig, DOOR, "closed", "open")
    await becomes(rig, "5", POWER)
    assert lp5813.rgb() == R


async def test_a_resting_crowd_misses_no_door(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, "5", POWER)
    for number in range(40):
        conditions = [IN_USE, *[is_in(DOOR, "open")] * (number == 0)]
        await add(lp5813, name=f"n{number}", kind="condition", conditions=conditions)
    await lp5813.press("clear_indicators")
    await asyncio.sleep(1)
    await becomes(rig, "6", POWER)
    await passes(rig, DOOR, "closed", "open")
    assert (lp5813.rgb(), names(lp5813)) == (R, ["n0"])


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("meanwhile", ["reload", "restart", "disarm"])
async def test_only_a_true_end_in_a_gap_ends_a_dismissal(
    rig, lp5813, meanwhile, nested
):
    await becomes(rig, "unlocked", FRONT)
    await becomes(rig, "armed_away", ALARM)
    both = [is_in(FRONT, "unlocked"), is_in(ALARM, "armed_away")]
    await add(lp5813, kind="condition", conditions=[{"and": both}] if nested else both)
    await lp5813.press("clear_indicators")
    await becomes(rig, "unavailable", FRONT)
    if meanwhile == "reload":
        await lp5813.reload()
    elif meanwhile == "restart":
        async with restart(lp5813):
            pass
    else:
        await passes(rig, ALARM, "disarmed", "armed_away")
    await asyncio.sleep(130)
    await becomes(rig, "unlocked", FRONT)
    assert lp5813.rgb() == (R if meanwhile == "disarm" else DARK)


@pytest.mark.parametrize(
    "above",
    [
        {"condition": "numeric_state", "entity_id": DAMP, "above": LIMIT},
        {
            "condition": "humidity.is_value",
            "target": {"entity_id": DAMP},
            "options": {"threshold": {"type": "above", "value": {"entity": LIMIT}}},
        },
    ],
)
async def test_a_gap_in_a_threshold_ends_no_dismissal(rig, lp5813, above):
    assert await async_setup_component(rig.hass, "humidity", {})
    await becomes(rig, "80", DAMP, device_class="humidity", unit_of_measurement="%")
    await becomes(rig, "60", LIMIT, unit_of_measurement="%")
    await add(lp5813, kind="condition", conditions=[above])
    assert lp5813.rgb() == R
    await lp5813.press("clear_indicators")
    await passes(rig, LIMIT, "unavailable", "60", unit_of_measurement="%")
    assert lp5813.rgb() == DARK


async def test_a_condition_guards_the_next_from_its_error(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, "5", POWER)
    await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open"), IN_USE])
    await becomes(rig, "closed")
    await becomes(rig, "idle", POWER)
    assert (lp5813.rgb(), repairs(rig)) == (DARK, {})


@pytest.mark.parametrize(
    ("trigger", "before", "after"),
    [
        ({"trigger": "numeric_state", "below": 5}, "500", "1"),
        ({"trigger": "state", "to": "idle"}, "busy", "idle"),
    ],
)
async def test_a_gap_only_puts_off_a_trigger_that_waits(
    rig, lp5813, trigger, before, after
):
    await becomes(rig, before, POWER)
    waits = trigger | {"entity_id": POWER, "for": {"minutes": 3}}
    await add(lp5813, kind="event", triggers=[waits])
    await becomes(rig, after, POWER)
    for light in (R, DARK):
        await passes(rig, POWER, "unavailable", after)
        await asyncio.sleep(181)
        assert lp5813.rgb() == light
        await lp5813.press("clear_indicators")


async def test_a_change_during_a_gap_and_a_reload_is_an_event(rig, lp5813):
    await becomes(rig, "off", LEAK)
    wet = {"trigger": "state", "entity_id": LEAK, "to": "on"}
    await add(lp5813, kind="event", triggers=[wet])
    await becomes(rig, "unavailable", LEAK)
    await lp5813.reload()
    await becomes(rig, "on", LEAK)
    assert lp5813.rgb() == R


@pytest.mark.parametrize(("last", "light"), [("off", R), ("on", DARK)])
async def test_a_gap_that_begins_during_a_reload(rig, lp5813, last, light):
    await becomes(rig, first := {"on": "off", "off": "on"}[last], LEAK)
    wet = {"trigger": "state", "entity_id": LEAK, "to": "on"}
    await add(lp5813, kind="event", triggers=[wet])
    await passes(rig, LEAK, "unavailable", first, last)
    await lp5813.press("clear_indicators")
    await lp5813.unload()
    await becomes(rig, "unavailable", LEAK)
    await lp5813.reload()
    await becomes(rig, "on", LEAK)
    assert lp5813.rgb() == light


async def test_a_triggers_template_sees_only_its_own_entity(rig, lp5813, caplog):
    await becomes(rig, "on", POWER, watts=100)
    await becomes(rig, "closed")
    idles = {"trigger": "numeric_state", "entity_id": POWER, "below": 5, "for": 1}
    idles["value_template"] = (
        "{{ state_attr(trigger.entity_id, 'watts') + state.attributes.watts }}"
    )
    opens = {"trigger": "state", "entity_id": DOOR, "to": "open"}
    await add(lp5813, kind="event", triggers=[idles, opens])
    caplog.clear()
    await becomes(rig, "on", POWER, watts=90)
    await becomes(rig, "open")
    assert (lp5813.rgb(), "Template" in caplog.text) == (R, False)


async def test_a_change_across_a_gap_of_an_attribute(rig, lp5813):
    await becomes(rig, "open", fault=0)
    faults = {"trigger": "state", "entity_id": DOOR, "attribute": "fault"}
    await add(lp5813, kind="event", triggers=[faults])
    for fault, light in ((0, DARK), (1, R)):
        await becomes(rig, "unavailable")
        await becomes(rig, "open", fault=fault)
        assert lp5813.rgb() == light


@pytest.mark.parametrize("bell", ["event.doorbell", "button.doorbell"])
async def test_a_first_ring_just_after_a_start(rig, lp5813, bell):
    await becomes(rig, "unknown", bell)
    await add(lp5813, kind="event", triggers=[{"trigger": "state", "entity_id": bell}])
    async with restart(lp5813):
        pass
    await becomes(rig, "12:00", bell)
    assert lp5813.rgb() == R


async def test_a_devices_trigger_passes_over_a_gap(rig, lp5813):
    power = {"device_class": "power", "unit_of_measurement": "W"}
    washer, named = of_a_device(
        rig, "sensor", original_device_class="power", unit_of_measurement="W"
    )
    await becomes(rig, "0", washer, **power)
    done = named | {"trigger": "device", "type": "power", "below": 5}
    await add(lp5813, kind="event", triggers=[done])
    await passes(rig, washer, "unavailable", "1", **power)
    assert lp5813.rgb() == DARK
    await passes(rig, washer, "500", "unavailable", "0", **power)
    assert lp5813.rgb() == R


@pytest.mark.parametrize("kind", ["event", "condition"])
async def test_a_devices_entity_is_renamed_and_deleted(rig, lp5813, kind):
    old, named = of_a_device(rig, "binary_sensor")
    await becomes(rig, "off", old)
    fields = {
        "event": {"triggers": [named | {"trigger": "device", "type": "turned_on"}]},
        "condition": {"conditions": [named | {"condition": "device", "type": "is_on"}]},
    }
    await add(lp5813, kind=kind, **fields[kind])
    er.async_get(rig.hass).async_update_entity(old, new_entity_id=LEAK)
    await becomes(rig, None, old)
    await passes(rig, LEAK, "off", "on")
    assert (lp5813.rgb(), repairs(rig)) == (R, {})
    er.async_get(rig.hass).async_remove(LEAK)
    await becomes(rig, None, LEAK)
    assert LEAK in repairs(rig)["rule_entity_missing"].replace("\\", "")


@pytest.mark.parametrize("kind", ["event", "condition"])
async def test_a_deleted_area_raises_a_repair(rig, lp5813, kind):
    assert await async_setup_component(rig.hass, "window", {})
    areas = ar.async_get(rig.hass)
    there = {"target": {"area_id": areas.async_create("attic").id}}
    fields = {
        "event": {"triggers": [there | {"trigger": "window.opened"}]},
        "condition": {"conditions": [there | {"condition": "window.is_open"}]},
    }
    await add(lp5813, kind=kind, **fields[kind])
    assert repairs(rig) == {}
    areas.async_delete("attic")
    await asyncio.sleep(0.01)
    assert "follows attic" in repairs(rig)["rule_entity_missing"]
    areas.async_create("attic")
    await asyncio.sleep(0.01)
    assert repairs(rig) == {}


@pytest.mark.parametrize(
    "new", [{"kind": "away"}, {"kind": "event", "triggers": RINGS}]
)
async def test_a_change_of_kind_while_the_entry_is_disabled(rig, lp5813, new):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await lp5813.disable()
    await add(lp5813, rule, **new)
    await rig.hass.config_entries.async_set_disabled_by(lp5813.entry.entry_id, None)
    await asyncio.sleep(1)
    assert (lp5813.rgb(), names(lp5813)) == (DARK, [])


async def test_an_edit_does_not_bring_an_old_event_back(rig, lp5813):
    rule = await add(lp5813, kind="event", triggers=RINGS)
    await ring(rig)
    await lp5813.press("clear_indicators")
    await add(lp5813, rule, kind="event", triggers=RINGS, lights=[0, 1])
    assert lp5813.chip.light() == {}
    await ring(rig)
    assert lp5813.rgb() == R


async def test_a_dismissed_number_returns_from_beyond_its_range(rig, lp5813):
    await becomes(rig, "1300", POWER, device_class="carbon_dioxide")
    await add(lp5813, kind="value", entity_id=POWER)
    for value in ("2200", "5000"):
        await lp5813.press("clear_indicators")
        await lp5813.reload()
        assert lp5813.rgb() == DARK
        await becomes(rig, value, POWER, device_class="carbon_dioxide")
        assert lp5813.rgb() == R


async def test_a_dismissal_in_an_outage_is_told_after_a_reload(rig, lp5813):
    told = async_capture_events(rig.hass, "told")
    automation = {
        "triggers": {
            "trigger": "event.received",
            "target": {"entity_id": lp5813.entities["indicator_event"]},
            "options": {"event_type": ["dismissed"]},
        },
        "actions": [{"event": "told"}],
    }
    assert await async_setup_component(
        rig.hass, "automation", {"automation": automation}
    )
    await rig.show(lp5813.main, "Medicine")
    lp5813.chip.set_power(False)
    await asyncio.sleep(2 * POLL)
    await rig.clear(lp5813.main)
    await lp5813.reload()
    lp5813.chip.set_power(True)
    await asyncio.sleep(2 * POLL)
    assert len(told) == 1


async def test_enabling_the_event_entity_tells_nothing_old(rig, lp5813):
    registry, entity_id = er.async_get(rig.hass), lp5813.entities["indicator_event"]
    registry.async_update_entity(entity_id, disabled_by=er.RegistryEntryDisabler.USER)
    await rig.show(lp5813.main, "Medicine")
    await rig.clear(lp5813.main)
    await asyncio.sleep(60)
    registry.async_update_entity(entity_id, disabled_by=None)
    await asyncio.sleep(60)
    assert lp5813.state("indicator_event").state == "unknown"
