"""Conditions and triggers whose entities fall silent, come late, or are renamed."""

import asyncio

from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_capture_events,
)

from .dialog import DARK, DOOR, R, add, becomes, is_in, names, repairs, restart
from .rig import POLL

FRONT, BACK, ALARM = "lock.front", "lock.back", "alarm_control_panel.house"
LEAK, POWER = "binary_sensor.leak", "sensor.power"
RINGS = [{"trigger": "event", "event_type": "doorbell"}]
ALL_LOCKED = {
    "apart": [is_in(FRONT, "locked"), is_in(BACK, "locked")],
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


async def ring(rig):
    rig.hass.bus.async_fire("doorbell")
    await asyncio.sleep(0.01)


def of_a_device(rig, domain, **details):
    """Return an entity's ID, and how a device's trigger or condition names it."""
    (owner := MockConfigEntry(domain="test")).add_to_hass(rig.hass)
    device = dr.async_get(rig.hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={("test", "1")}
    )
    known = er.async_get(rig.hass).async_get_or_create(
        domain, "test", "1", device_id=device.id, **details
    )
    named = {"device_id": device.id, "domain": domain, "entity_id": known.id}
    return known.entity_id, named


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
async def test_a_late_lock_does_not_hide_one_that_opens(rig, lp5813):
    async with restart(lp5813, BACK):
        pass
    assert lp5813.rgb() == R
    await becomes(rig, "unlocked", FRONT)
    assert lp5813.rgb() == DARK


async def test_all_of_an_area_are_those_that_are_enabled(rig, lp5813):
    assert await async_setup_component(rig.hass, "lock", {})
    area, registry = ar.async_get(rig.hass).async_create("hall"), er.async_get(rig.hass)
    for name, disabled in (("front", None), ("old", er.RegistryEntryDisabler.USER)):
        known = registry.async_get_or_create(
            "lock", "test", name, suggested_object_id=name, disabled_by=disabled
        )
        registry.async_update_entity(known.entity_id, area_id=area.id)
    await becomes(rig, "locked", FRONT)
    in_hall = ALL_LOCKED["all"][0] | {"target": {"area_id": area.id}}
    await add(lp5813, kind="condition", conditions=[in_hall])
    assert lp5813.rgb() == R
    await becomes(rig, "unavailable", FRONT)
    assert lp5813.rgb() == DARK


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


async def test_a_gap_in_a_threshold_ends_no_dismissal(rig, lp5813):
    await becomes(rig, "900", POWER)
    await becomes(rig, "800", limit := "input_number.limit")
    above = {"condition": "numeric_state", "entity_id": POWER, "above": limit}
    await add(lp5813, kind="condition", conditions=[above])
    assert lp5813.rgb() == R
    await lp5813.press("clear_indicators")
    await passes(rig, limit, "unavailable", "800")
    assert lp5813.rgb() == DARK


async def test_a_condition_guards_the_next_from_its_error(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, "5", POWER)
    above = {"condition": "numeric_state", "entity_id": POWER, "above": 1}
    await add(lp5813, kind="condition", conditions=[is_in(DOOR, "open"), above])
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


async def test_so_is_a_change_of_an_attribute(rig, lp5813):
    await becomes(rig, "open", fault=0)
    faults = {"trigger": "state", "entity_id": DOOR, "attribute": "fault"}
    await add(lp5813, kind="event", triggers=[faults])
    for fault, light in ((0, DARK), (1, R)):
        await becomes(rig, "unavailable")
        await becomes(rig, "open", fault=fault)
        assert lp5813.rgb() == light


async def test_a_first_ring_just_after_a_start(rig, lp5813):
    await becomes(rig, "unknown", bell := "event.doorbell")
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
    await add(lp5813, rule, kind="event", triggers=RINGS, priority=60)
    assert lp5813.rgb() == DARK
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
