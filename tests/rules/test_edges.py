"""Where a status light must be right: gaps, late entities, loops and losses."""

import asyncio

from homeassistant.core import Context
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from ..dialog import (
    DARK,
    DOOR,
    B,
    R,
    add,
    answer,
    becomes,
    is_in,
    names,
    record_events,
    repairs,
    restart,
    second_page,
)
from ..project.test_released import open_0_2
from ..rig import BLUE, POLL, TWO_COLOURS, writes

OPEN = {
    "state": {},
    "condition": {"kind": "condition", "conditions": [is_in(DOOR, "open")]},
    "failing template": {
        "kind": "condition",
        "conditions": [
            {
                "condition": "template",
                "value_template": "{{ dict(open=1, closed=0)"
                "[states('cover.garage')] > 0 }}",
            }
        ],
    },
    "template": {
        "kind": "condition",
        "conditions": [
            {
                "condition": "template",
                "value_template": f"{{{{ is_state('{DOOR}', 'open') }}}}",
            }
        ],
    },
}


@pytest.fixture(params=OPEN)
async def garage(request, rig, lp5813):
    """A rule that is lit on two modules while the door is open."""
    await becomes(rig, "open")
    return await add(lp5813, lights=[0, 1], **OPEN[request.param])


async def test_a_late_entity_lights_no_rule_on_unavailable(rig, lp5813):
    await becomes(rig, "closed")
    await add(lp5813, states=["unavailable"])
    await add(
        lp5813,
        name="Not",
        kind="condition",
        conditions=[{"condition": "not", "conditions": [is_in(DOOR, "closed")]}],
    )
    with lp5813.every_byte(lp5813.chip.light) as lights:
        async with restart(lp5813, DOOR):
            await becomes(rig, "unavailable")
        await asyncio.sleep(30)
        await becomes(rig, "closed")
    assert not any(lights)
    await becomes(rig, "unavailable")
    assert names(lp5813) == ["Garage"]


async def test_a_late_entity_keeps_its_light(rig, lp5813, garage):
    events = record_events(lp5813)
    with lp5813.traffic() as traffic:
        async with restart(lp5813, DOOR):
            await asyncio.sleep(200)
        await asyncio.sleep(100)
        await becomes(rig, "open")
    assert (writes(traffic), lp5813.rgb(), events) == ([], R, [])


@pytest.mark.parametrize(("pause", "light"), [(5, DARK), (125, R)])
async def test_a_default_state_at_start_up_ends_no_dismissal(
    rig, lp5813, garage, pause, light
):
    await lp5813.press("clear_indicators")
    async with restart(lp5813, DOOR):
        await becomes(rig, "closed")
    await asyncio.sleep(pause)
    await becomes(rig, "open")
    assert lp5813.rgb() == light
    for state in ("closed", "open"):
        await becomes(rig, state)
    assert lp5813.rgb() == R


@pytest.mark.parametrize("gap", ["unavailable", "unknown", None])
@pytest.mark.parametrize("reload", [False, True])
async def test_a_gap_changes_neither_order_nor_dismissal(
    rig, lp5813, garage, gap, reload
):
    await rig.show(lp5813.lights[0], "Later", color="blue")
    await rig.clear(lp5813.lights[1])
    events = record_events(lp5813)
    await becomes(rig, gap)
    if reload:
        await lp5813.reload()
    assert names(lp5813) == ["Later"]
    await becomes(rig, "open")
    assert (lp5813.rgb(0), lp5813.rgb(1)) == (B, DARK)
    assert (names(lp5813), events, repairs(rig)) == (["Later", "Garage"], [], {})


async def test_what_ends_no_dismissal(rig, lp5813):
    await becomes(rig, "opening")
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS)
    rule = await add(lp5813, effect="Bell")
    await lp5813.press("clear_indicators")
    await becomes(rig, "open")
    await rig.call("ti_led.delete_pattern", name="Bell")
    await lp5813.reload()
    await add(lp5813, name="Other", entity_id="cover.other")
    assert lp5813.chip.light() == {}
    await becomes(rig, "open", "cover.gate")
    await add(lp5813, rule, entity_id="cover.gate", color=list(BLUE))
    assert lp5813.rgb() == B


async def test_a_door_that_shuts_for_an_instant_is_shown_again(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813)
    await lp5813.press("clear_indicators")
    rig.hass.states.async_set(DOOR, "closed")
    await becomes(rig, "open")
    assert lp5813.rgb() == R


async def test_a_damaged_indicator_is_no_dismissal(rig, lp5813, garage, hass_storage):
    await lp5813.unload()
    stored = hass_storage[f"ti_led.{lp5813.entry.entry_id}"]["data"]
    stored["indicators"][0]["priority"] = "high"
    await lp5813.reload()
    assert lp5813.rgb() == R


@pytest.mark.parametrize("damage", [{"priority": "high"}, {"name": 5}])
async def test_nor_is_one_that_release_0_2_stored(rig, hass_storage, damage):
    def spoil(data):
        data["indicators"][0] |= damage

    device, _ = await open_0_2(rig, hass_storage, seconds_later=0, change=spoil)
    assert "Garage" in names(device)


async def test_nor_is_the_second_of_one_name(rig, hass_storage):
    def twin(data):
        _, armed = data["rules"].values()
        armed["name"] = "Garage"

    device, _ = await open_0_2(rig, hass_storage, seconds_later=0, change=twin)
    assert "Armed" in names(device)


@pytest.mark.parametrize(("typed", "reported"), [("1", "1.0"), ("On", "on")])
async def test_a_state_is_matched_as_people_read_it(rig, lp5813, typed, reported):
    await add(lp5813, entity_id="sensor.x", states=[typed])
    await becomes(rig, reported, "sensor.x")
    assert lp5813.rgb() == R


@pytest.mark.parametrize(
    ("entity_id", "attributes", "state", "error"),
    [
        ("event.doorbell", {}, "ring", "state_of_an_event"),
        ("binary_sensor.door", {}, "open", "unknown_state"),
        ("person.me", {}, "Away", "unknown_state"),
        ("alarm_control_panel.house", {}, "Armed away", "unknown_state"),
        ("select.mode", {"options": ["Day"]}, "night", "unknown_state"),
        ("sensor.co2", {"unit_of_measurement": "ppm"}, "> 1000", "state_of_a_number"),
    ],
)
async def test_a_state_that_would_never_light_is_refused(
    rig, lp5813, entity_id, attributes, state, error
):
    await becomes(rig, "unknown", entity_id, **attributes)
    result = await second_page(lp5813, entity_id=entity_id)
    result = await answer(lp5813, result, states=[state])
    assert result["errors"] == {"base": error}
    await answer(lp5813, result, states=["unknown"])
    assert any(lp5813.rgb())


async def test_such_a_rule_of_an_earlier_release_raises_a_repair(rig, lp5813):
    await add(lp5813)
    (rule,) = lp5813.entry.subentries.values()
    data = rule.data | {"entity_id": "event.doorbell", "states": ["ring"]}
    rig.hass.config_entries.async_update_subentry(lp5813.entry, rule, data=data)
    await asyncio.sleep(0.01)
    assert "never “ring”" in repairs(rig)["rule_broken"]
    data = data | {"entity_id": DOOR, "states": ["on", "open"]}
    rig.hass.config_entries.async_update_subentry(lp5813.entry, rule, data=data)
    await becomes(rig, "open")
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


async def test_a_change_of_wiring_raises_a_repair(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, name="All", lights=[None])
    rule = await add(lp5813, name="*Gone*", lights=[3])
    await lp5813.configure(count=1)
    assert list(lp5813.chip.light()) == ["A1"]
    assert r"“\*Gone\*” was shown" in repairs(rig)["rule_lights_missing"]
    await lp5813.configure(count=4)
    assert (sorted(names(lp5813)), repairs(rig)) == (["*Gone*", "All"], {})
    await lp5813.configure(count=2)
    rig.hass.config_entries.async_remove_subentry(lp5813.entry, rule)
    assert repairs(rig) == {}


@pytest.mark.parametrize("kind", OPEN)
async def test_deleting_the_entity_raises_a_repair(rig, lp5813, kind):
    registry = er.async_get(rig.hass)
    registry.async_get_or_create("cover", "test", "1", suggested_object_id="garage")
    await becomes(rig, "open")
    await add(lp5813, **OPEN[kind])
    await becomes(rig, None)
    assert (lp5813.rgb(), repairs(rig)) == (R, {})
    registry.async_remove(DOOR)
    await asyncio.sleep(0.01)
    assert lp5813.rgb() == DARK
    assert f"“Garage” on “LP5813” follows {DOOR}" in repairs(rig)["rule_entity_missing"]
    await becomes(rig, "open")
    assert (lp5813.rgb(), repairs(rig)) == (R, {})


async def test_a_rule_that_was_deleted_while_it_was_down(rig, lp5813, garage):
    await lp5813.unload()
    rig.hass.config_entries.async_remove_subentry(lp5813.entry, garage)
    await lp5813.reload()
    assert lp5813.chip.light() == {}


async def test_two_open_dialogs_make_no_two_of_a_name(rig, lp5813, monkeypatch):
    pages = [await second_page(lp5813, entity_id=DOOR) for _ in "123"]
    _, result = [await answer(lp5813, page, states=["open"]) for page in pages[:2]]
    assert (result["step_id"], result["errors"]) == (
        "user",
        {"base": "indicator_exists"},
    )
    monkeypatch.setattr("custom_components.ti_led.rules.dialog.MAX_INDICATORS", 1)
    result = await answer(lp5813, pages[2], states=["open"])
    assert (result["reason"], len(lp5813.entry.subentries)) == (
        "too_many_indicators",
        1,
    )


async def test_a_rule_that_is_deleted_during_its_edit(rig, lp5813):
    rule = await add(lp5813)
    result = await second_page(lp5813, rule, entity_id=DOOR)
    rig.hass.config_entries.async_remove_subentry(lp5813.entry, rule)
    assert (await answer(lp5813, result, states=["open"]))["reason"] == "deleted"


async def test_a_rule_ends_nothing_else_of_its_name(rig, lp5813):
    await rig.show(lp5813.lights[0], "Garage", color="blue")
    await becomes(rig, "open")
    await add(lp5813)
    await becomes(rig, "closed")
    assert lp5813.rgb() == B


async def loop_of_two_chips(rig, one):
    other = await rig.add("lp5009")
    await add(one, entity_id=other.entities["indicator"], states=["none"])
    await add(other, entity_id=one.entities["indicator"], states=["Garage"])


async def loop_through_an_automation(rig, one):
    def act(action):
        return {"action": action, "data": {"entity_id": one.main, "name": "x"}}

    automation = {
        "mode": "parallel",
        "max": 1000,
        "triggers": {"trigger": "state", "entity_id": one.entities["indicator_event"]},
        "actions": [act("ti_led.clear_indicator"), act("ti_led.show_indicator")],
    }
    assert await async_setup_component(
        rig.hass, "automation", {"automation": automation}
    )
    await rig.show(one.main, "x")


@pytest.mark.parametrize("make", [loop_of_two_chips, loop_through_an_automation])
async def test_a_loop_is_damped_and_logged_once(rig, lp5813, caplog, make):
    changes = async_capture_events(rig.hass, "state_changed")
    await make(rig, lp5813)
    await asyncio.sleep(30)
    own = [c for c in changes if c.data["entity_id"] in lp5813.entities.values()]
    assert 30 < len(own) < 160
    assert caplog.text.count("'LP5813' keep changing") == 1
    await rig.show(lp5813.lights[3], "Alarm", color="blue", priority=99)
    assert lp5813.rgb(3) == B
    await asyncio.sleep(1)
    assert names(lp5813)[0] == "Alarm"


async def test_a_burst_loses_no_event_and_is_no_loop(rig, lp5813, caplog):
    events = record_events(lp5813)
    for number in range(60):
        await rig.show(lp5813.main, f"n{number}")
    assert len(names(lp5813)) == 60
    for number in range(60):
        await rig.clear(lp5813.main, name=f"n{number}")
    await asyncio.sleep(1.1)
    assert (len(events), names(lp5813), "loop" in caplog.text) == (120, [], False)


async def test_automations_are_told_what_happened_and_who_did_it(rig, lp5813):
    events, context = record_events(lp5813), Context()
    await add(lp5813)
    await becomes(rig, "open")
    assert lp5813.state("indicator_event").context == rig.hass.states.get(DOOR).context
    await becomes(rig, "closed")
    await becomes(rig, "open")
    await rig.clear(lp5813.lights[1])
    press = {"entity_id": lp5813.entities["clear_indicators"]}
    await rig.hass.services.async_call("button", "press", press, True, context)
    assert lp5813.state("indicator_event").context is context
    await becomes(rig, "closed")
    assert [kind for kind, _ in events] == ["shown", "ended", "shown", "dismissed"]

    events.clear()
    lp5813.chip.set_power(False)
    for level in (10, 20):
        await rig.show(lp5813.main, "Tank", level=level, duration=10)
    await asyncio.sleep(11)
    lp5813.chip.set_power(True)
    await asyncio.sleep(POLL)
    assert events == [("shown", "Tank"), ("expired", "Tank")]


async def test_what_happened_while_it_was_down_is_told_once_it_has_started(rig, lp5813):
    await becomes(rig, "closed")
    await add(lp5813)
    await rig.show(lp5813.main, "Pills", duration=10)
    events = record_events(lp5813)
    await lp5813.unload()
    await asyncio.sleep(20)
    async with restart(lp5813):
        await becomes(rig, "open")
        assert events == []
    assert events == [("expired", "Pills"), ("shown", "Garage")]
