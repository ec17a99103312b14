"""Changes that no plain report tells of: in registries, whole domains and gaps."""

import asyncio
from unittest.mock import patch

from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
    label_registry as lr,
)
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import MockEntity, MockEntityPlatform

from custom_components.ti_led.rules.sources.checks import Check

from ..dialog import (
    DARK,
    DOOR,
    R,
    add,
    answer,
    becomes,
    is_in,
    of_a_device,
    repairs,
    restart,
    second_page,
)
from .calendars import add_calendar
from .test_gaps import passes

WASHER, ME = "sensor.washer", "person.me"


def holds(text):
    return {"condition": "template", "value_template": f"{{{{ {text} }}}}"}


def turns_true(text):
    return {"trigger": "template", "value_template": f"{{{{ {text} }}}}"}


async def test_a_template_over_an_integration_that_loads_after_us(rig, lp5813):
    text = "integration_entities('hub') | select('is_state', 'unknown') | list != []"
    await add(lp5813, kind="condition", conditions=[holds(text)])
    async with restart(lp5813):
        platform = MockEntityPlatform(rig.hass, domain="sensor", platform_name="hub")
        await platform.async_add_entities([MockEntity(name="leak", unique_id="1")])
    await asyncio.sleep(200)
    assert lp5813.rgb() == R


async def test_a_template_over_a_label_sees_a_new_member(rig, lp5813):
    label = lr.async_get(rig.hass).async_create("windows")
    window, _ = of_a_device(rig, "binary_sensor")
    await becomes(rig, "off", window)
    text = "label_entities('windows') | select('is_state', 'on') | list != []"
    await add(lp5813, kind="condition", conditions=[holds(text)])
    er.async_get(rig.hass).async_update_entity(window, labels={label.label_id})
    await asyncio.sleep(10)
    await becomes(rig, "on", window)
    await asyncio.sleep(120)
    assert lp5813.rgb() == R


async def test_a_late_calendar_cuts_no_other_triggers_wait(rig, lp5813):
    assert await async_setup_component(rig.hass, "calendar", {})
    await becomes(rig, "closed")
    starts = {
        "trigger": "calendar.event_started",
        "target": {"entity_id": "calendar.bins"},
    }
    opens = {"trigger": "state", "entity_id": DOOR, "to": "open", "for": 20}
    await add(lp5813, kind="event", triggers=[starts, opens])
    await becomes(rig, "open")
    await add_calendar(rig.hass, "calendar.bins", every=1000)
    await asyncio.sleep(21)
    assert lp5813.rgb() == R


async def test_leaving_a_zone_through_a_gap_is_an_event(rig, lp5813):
    assert await async_setup_component(rig.hass, "zone", {})
    config = rig.hass.config
    home = {"latitude": config.latitude, "longitude": config.longitude}
    await becomes(rig, "home", ME, **home, gps_accuracy=1, in_zones=["zone.home"])
    leaves = {"trigger": "zone", "entity_id": ME, "zone": "zone.home", "event": "leave"}
    await add(lp5813, kind="event", triggers=[leaves])
    await becomes(rig, "unknown", ME, in_zones=[])
    await becomes(
        rig, "not_home", ME, latitude=1, longitude=1, gps_accuracy=1, in_zones=[]
    )
    assert lp5813.rgb() == R


@pytest.mark.parametrize(
    "trigger",
    [
        {"trigger": "state", "entity_id": WASHER, "to": "done"},
        turns_true(f"is_state('{WASHER}', 'done')"),
    ],
    ids=["state", "template"],
)
async def test_the_first_value_of_a_sensor_is_an_event(rig, lp5813, trigger):
    await becomes(rig, "unknown", WASHER)
    await add(lp5813, kind="event", triggers=[trigger])
    await asyncio.sleep(600)
    await becomes(rig, "done", WASHER)
    assert lp5813.rgb() == R


ANY_COVER = "states.cover | selectattr('state', 'eq', 'open') | list != []"


async def test_a_blip_fires_no_template_over_a_domain(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, kind="event", triggers=[turns_true(ANY_COVER)])
    for state in ("unavailable", "open"):
        await becomes(rig, state)
        await asyncio.sleep(5)
    assert lp5813.rgb() == DARK


async def test_a_restart_fires_no_template_over_a_domain(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, kind="event", triggers=[turns_true(ANY_COVER)])
    async with restart(lp5813, DOOR):
        pass
    await becomes(rig, "open")
    await asyncio.sleep(5)
    assert lp5813.rgb() == DARK


async def test_a_restart_ends_no_dismissal_of_a_template_over_a_domain(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, kind="condition", conditions=[holds(ANY_COVER)])
    await lp5813.press("clear_indicators")
    async with restart(lp5813, DOOR):
        await becomes(rig, "open")
    await asyncio.sleep(5)
    assert lp5813.rgb() == DARK


async def test_a_tracker_may_name_places_that_are_no_zones(rig, lp5813):
    tracker = "device_tracker.tag"
    await becomes(rig, "kitchen", tracker)
    await add(lp5813, entity_id=tracker, states=["kitchen"])
    await becomes(rig, "not_home", tracker)
    assert repairs(rig) == {}


async def test_a_template_triggers_repair_ends_when_it_works(rig, lp5813):
    await becomes(rig, "closed")
    await becomes(rig, "unavailable", "number.wait")
    waits = turns_true(f"is_state('{DOOR}', 'open')")
    waits["for"] = "{{ states('number.wait') }}"
    await add(lp5813, kind="event", triggers=[waits])
    await passes(rig, DOOR, "open", "closed")
    await becomes(rig, "5", "number.wait")
    await becomes(rig, "open")
    await asyncio.sleep(6)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


async def test_a_template_sees_a_change_during_a_gap_and_a_reload(rig, lp5813):
    await becomes(rig, "running", WASHER)
    text = f"is_state('{WASHER}', 'done')"
    await add(lp5813, kind="event", triggers=[turns_true(text)])
    await becomes(rig, "unavailable", WASHER)
    await lp5813.reload()
    await becomes(rig, "done", WASHER)
    assert lp5813.rgb() == R


async def test_a_report_costs_the_same_however_many_members_wait(rig, lp5813):
    area, registry = ar.async_get(rig.hass).async_create("hall"), er.async_get(rig.hass)
    lights = []
    for n in range(300):
        lights.append(registry.async_get_or_create("switch", "x", str(n)).entity_id)
        registry.async_update_entity(lights[-1], area_id=area.id)
        rig.hass.states.async_set(lights[-1], "off")
    long_on = {
        "condition": "switch.is_on",
        "target": {"area_id": area.id},
        "options": {"behavior": "any", "for": {"hours": 1}},
    }
    await add(lp5813, kind="condition", conditions=[long_on])
    looks = []

    def counted(check, name):
        looks.append(name == "due")
        return object.__getattribute__(check, name)

    with patch.object(Check, "__getattribute__", counted, create=True):
        for light in lights:
            rig.hass.states.async_set(light, "on")
    assert sum(looks) < 20 * len(lights)


async def test_a_template_trigger_that_can_never_render_is_refused(rig, lp5813):
    await becomes(rig, "5", WASHER)
    result = await second_page(lp5813, kind="event")
    result = await answer(
        lp5813, result, triggers=[turns_true(f"states('{WASHER}') > 9")]
    )
    assert result["errors"] == {"base": "broken_trigger"}


async def test_a_gap_that_a_template_only_guards_against_fires_nothing(rig, lp5813):
    await becomes(rig, "done", WASHER)
    text = f"has_value('{WASHER}') and is_state('{WASHER}', 'done')"
    await add(lp5813, kind="event", triggers=[turns_true(text)])
    await passes(rig, WASHER, "unavailable", "done")
    assert lp5813.rgb() == DARK


async def test_a_default_from_start_up_arms_no_wait(rig, lp5813):
    await becomes(rig, "open")
    await add(
        lp5813, kind="condition", conditions=[is_in(DOOR, "open", **{"for": 300})]
    )
    await asyncio.sleep(301)
    async with restart(lp5813, DOOR):
        await becomes(rig, "closed")
    await asyncio.sleep(100)
    await becomes(rig, "open")
    assert lp5813.rgb() == DARK


async def test_a_trigger_on_a_renamed_zones_name_raises_a_repair(rig, lp5813):
    await becomes(rig, "0", "zone.work", friendly_name="Work")
    await becomes(rig, "home", ME)
    arrives = {"trigger": "state", "entity_id": ME, "to": "Work"}
    await add(lp5813, kind="event", triggers=[arrives])
    await becomes(rig, "0", "zone.work", friendly_name="Office")
    await becomes(rig, "Office", ME)
    await asyncio.sleep(10)
    assert repairs(rig)
