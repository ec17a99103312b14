"""Rules' devices, copies, names and descriptions, in the less usual cases."""

import asyncio

from homeassistant.components.cover import CoverDeviceClass, CoverEntity
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from ..card.test_rules import told
from ..dialog import (
    DOOR,
    add,
    answer,
    becomes,
    is_in,
    names,
    repairs,
    restart,
    second_page,
    suggested,
)
from ..rig import BLUE, GREEN, RED
from .test_devices import STATUS, SWITCH, act, device_of, rename, submit_as_suggested
from .test_looks import AIR, row

FRONT, BACK = "binary_sensor.front", "binary_sensor.back"


def record_states(rig, entity_id):
    events = async_capture_events(rig.hass, "state_changed")
    return lambda: [
        e.data["new_state"].state for e in events if e.data["entity_id"] == entity_id
    ]


async def card(page, device):
    return await told(await page.ask("watch", device_id=device.id, rules=True))


async def test_a_real_garage_door_is_refused_as_a_number(rig, lp5813):
    class Door(CoverEntity):
        entity_id = DOOR
        _attr_device_class, _attr_is_closed = CoverDeviceClass.GARAGE, False

    assert await async_setup_component(rig.hass, "cover", {})
    await rig.hass.data["cover"].async_add_entities([Door()])
    result = await second_page(lp5813, kind="value", entity_id=DOOR)
    assert result["step_id"] == "user", rig.attributes(DOOR)


async def test_a_player_that_is_off_can_still_get_a_progress_bar(rig, lp5813):
    await becomes(rig, "off", "media_player.tv", supported_features=4)
    result = await second_page(lp5813, kind="value", entity_id="media_player.tv")
    assert result["errors"] is None
    result = await answer(lp5813, result, attribute="media_position")
    assert result["type"] == "create_entry"


@pytest.mark.parametrize("kind", ["event", "condition"])
async def test_a_copy_follows_the_entity_that_was_chosen(rig, lp5813, kind):
    await becomes(rig, "off", FRONT)
    await becomes(rig, "off", BACK)
    result = await second_page(lp5813, name="Front", kind=kind, entity_id=FRONT)
    await submit_as_suggested(lp5813, result)
    (rule,) = lp5813.entry.subentries
    result = await second_page(
        lp5813, name="Back", lights=[1], copy_from=rule, entity_id=BACK
    )
    await submit_as_suggested(lp5813, result)
    await becomes(rig, "on", BACK)
    assert names(lp5813) == ["Back"]


async def test_a_copy_for_another_sort_of_entity_keeps_its_look(rig, lp5813):
    await becomes(rig, "closed")
    await becomes(rig, "on", BACK)
    rule = await add(lp5813, color=[*BLUE])
    result = await second_page(
        lp5813, name="Back", lights=[1], copy_from=rule, entity_id=BACK
    )
    assert suggested(result, "color") == [*BLUE]
    assert "open" not in (suggested(result, "states") or ())


async def test_a_copied_gauge_keeps_its_settings_for_another_sensor(rig, lp5813):
    for sensor in (AIR, "sensor.attic"):
        await becomes(rig, "900", sensor, unit_of_measurement="ppm")
    colors = [{"value": 500, "color": [*BLUE]}, {"value": 1500, "color": [*RED]}]
    wanted = {"style": "gauge", "minimum": 500, "maximum": 1500, "colors": colors}
    rule = await add(lp5813, lights=[None], kind="value", entity_id=AIR, **wanted)
    result = await second_page(
        lp5813, name="Attic", lights=[None], copy_from=rule, entity_id="sensor.attic"
    )
    assert {key: suggested(result, key) for key in wanted} == wanted


async def test_a_copied_table_keeps_its_rows_for_a_like_sensor(rig, lp5813):
    for sensor in ("sensor.washer", "sensor.dryer"):
        await becomes(rig, "run", sensor, device_class="enum", options=["run", "done"])
    looks = [row(BLUE, "run"), row(GREEN, "done")]
    rule = await add(lp5813, kind="table", entity_id="sensor.washer", looks=looks)
    result = await second_page(
        lp5813, name="Dryer", lights=[1], copy_from=rule, entity_id="sensor.dryer"
    )
    assert [r["color"] for r in suggested(result, "looks")] == [[*BLUE], [*GREEN]]


async def test_the_reason_is_an_entity_that_the_rule_follows(rig, lp5813, page):
    await becomes(rig, "off", FRONT)
    await becomes(rig, "on", BACK)
    await add(lp5813, kind="condition", entity_id=FRONT, conditions=[is_in(BACK, "on")])
    assert (await card(page, lp5813))["rules"][0]["entity_id"] == BACK


async def test_leds_that_were_named_in_the_wiring_keep_their_names(rig, page):
    modules = [{"name": "Door", "channel": "A0"}, {"name": "Post", "channel": "A1"}]
    device = await rig.add("lp5813", modules=modules)
    assert (await card(page, device))["labels"] == ["Door", "Post"]


async def test_an_effect_with_its_own_colours_is_not_called_orange(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, effect="police", color=[255, 160, 0])
    assert "Orange" not in device_of(rig).model


async def test_a_guest_is_not_told_the_states_of_a_hidden_entity(rig, lp5813, page):
    await becomes(rig, "Clinic", "sensor.place")
    await add(lp5813, name="Ann", entity_id="sensor.place", states=["Clinic"])
    readable = [*lp5813.lights, lp5813.entities["indicator"]]
    page.user.groups = []
    page.user.mock_policy(
        {"entities": {"entity_ids": {e: {"read": True} for e in readable}}}
    )
    assert "Clinic" not in str(await card(page, lp5813))


async def test_a_row_with_conditions_is_not_told_as_the_rules_states(rig, lp5813, page):
    await becomes(rig, "closed")
    await becomes(rig, "off", FRONT)
    looks = [{"conditions": [is_in(FRONT, "on")], "color": [*BLUE]}]
    await add(lp5813, more={"looks": looks})
    first, last = (await card(page, lp5813))["rules"][0]["looks"]
    assert first.get("states") != last.get("states")


async def test_a_rename_leaves_a_waiting_rule_waiting(rig, lp5813):
    await becomes(rig, "unavailable")
    rule = await add(lp5813)
    states = record_states(rig, STATUS)
    await rename(lp5813, rule, "Gate")
    assert set(states()) <= {"waiting"}


async def test_a_rename_does_not_take_an_actions_name(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await rig.show(lp5813.lights[1], "Post")
    await rename(lp5813, rule, "Post")
    assert len(names(lp5813)) == 2


async def test_a_stopped_chips_rule_device_takes_its_new_name(rig, lp5813):
    await add(lp5813)
    await lp5813.unload()
    dr.async_get(rig.hass).async_update_device(device_of(rig).id, name_by_user="Gate")
    await asyncio.sleep(0.01)
    device = device_of(rig)
    assert (device.name_by_user or device.name) == "Gate"


async def test_a_chip_gets_its_own_name_back(rig, lp5813):
    registry = dr.async_get(rig.hass)
    registry.async_update_device(lp5813.id, name_by_user="Hall")
    await asyncio.sleep(0.01)
    registry.async_update_device(lp5813.id, name_by_user=None)
    await asyncio.sleep(0.01)
    assert lp5813.entry.title == registry.async_get(lp5813.id).name


async def test_a_rule_that_is_switched_on_during_start_up_is_patient(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813)
    await act(rig, "switch.turn_off", SWITCH)
    async with restart(lp5813, DOOR):
        await act(rig, "switch.turn_on", SWITCH)
        await asyncio.sleep(5)
        assert not repairs(rig)


async def test_a_rule_with_no_lights_left_is_not_idle(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, lights=[3])
    await lp5813.configure(layout="custom", modules=[{"name": "A", "channel": "A0"}])
    assert rig.state(STATUS) != "idle"


async def test_an_action_can_be_pasted_as_the_docs_write_it(rig, lp5813, page):
    text = "- action: ti_led.save_pattern\n  data: {name: A, steps: [{hold: 1}]}"
    assert (await page.ask("read_pattern", yaml=text)).get("name") == "A"


async def test_a_rename_does_not_lose_a_trigger_that_is_counting(rig, lp5813):
    await becomes(rig, "closed")
    left_open = [{"trigger": "state", "entity_id": DOOR, "to": "open", "for": 60}]
    rule = await add(lp5813, kind="event", triggers=left_open)
    await becomes(rig, "open")
    await rename(lp5813, rule, "Gate")
    await asyncio.sleep(70)
    assert names(lp5813) == ["Gate"]
