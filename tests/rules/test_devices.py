"""Living with rules: seeing, pausing, renaming, restoring and copying them."""

import asyncio

from homeassistant.core import Context
from homeassistant.data_entry_flow import InvalidData
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.service import async_get_cached_service_description
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.ti_led.logbook import async_describe_events

from ..dialog import (
    DARK,
    DOOR,
    RINGS,
    B,
    G,
    R,
    add,
    answer,
    becomes,
    begin,
    is_in,
    names,
    repairs,
    restart,
    ring,
    second_page,
    suggested,
)
from ..rig import BLUE, GREEN, RED, TWO_COLOURS
from .test_looks import AIR, row

STATUS, SWITCH = "sensor.garage_indicator", "switch.garage_indicator_enabled"


def device_of(rig, entity_id=STATUS):
    known = er.async_get(rig.hass).async_get(entity_id)
    return dr.async_get(rig.hass).async_get(known.device_id)


async def rename(device, rule, title):
    """As Rename on the integration's page does."""
    subentry = device.entry.subentries[rule]
    entries = device.rig.hass.config_entries
    entries.async_update_subentry(device.entry, subentry, title=title)
    await asyncio.sleep(0.01)


async def act(rig, action, target, **data):
    await rig.call(action, target, **data)
    await asyncio.sleep(0.01)


def fields(result):
    return [str(key) for key in result["data_schema"].schema]


async def test_the_sensor_says_what_a_rule_is_doing(rig, lp5813):
    home = "person.ann"
    await becomes(rig, "closed")
    await becomes(rig, "home", home)
    await add(lp5813, more={"conditions": [is_in(home, "home")]})
    light = lp5813.lights[0]
    assert rig.state(STATUS) == "idle"
    for step, status, rgb in [
        (becomes(rig, "unavailable"), "waiting", DARK),
        (becomes(rig, "open"), "shown", R),
        (
            act(rig, "ti_led.show_indicator", light, name="Up", color="blue"),
            "covered",
            B,
        ),
        (act(rig, "ti_led.clear_indicator", light, name="Up"), "shown", R),
        (becomes(rig, "not_home", home), "waiting", DARK),
        (becomes(rig, "home", home), "shown", R),
        (act(rig, "ti_led.clear_indicator", light), "dismissed", DARK),
        (act(rig, "ti_led.restore_indicator", light), "shown", R),
        (act(rig, "switch.turn_off", SWITCH), "off", DARK),
        (act(rig, "switch.turn_on", SWITCH), "shown", R),
        (becomes(rig, "closed"), "idle", DARK),
    ]:
        await step
        assert (rig.state(STATUS), lp5813.rgb()) == (status, rgb)


async def test_a_new_priority_uncovers_a_rule(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await add(lp5813, name="Top", priority=60, color=[*BLUE])
    assert rig.state(STATUS) == "covered"
    await add(lp5813, rule, priority=70)
    assert (rig.state(STATUS), rig.state("sensor.top_indicator")) == (
        "shown",
        "covered",
    )


async def test_the_statuses_of_dimming_and_away(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, kind="dim", conditions=[is_in(DOOR, "open")])
    more = {"conditions": [is_in(DOOR, "open")]}
    await add(lp5813, name="Away", kind="away", more=more)
    assert (rig.state(STATUS), rig.state("sensor.away_indicator")) == ("shown", "idle")
    await becomes(rig, "closed")
    assert (rig.state(STATUS), rig.state("sensor.away_indicator")) == (
        "idle",
        "waiting",
    )


async def test_a_moving_gauge_writes_no_state(rig, lp5813):
    await becomes(rig, "10", AIR)
    await add(lp5813, lights=[None], kind="value", entity_id=AIR, style="gauge")
    written = rig.hass.states.get(STATUS).last_reported
    for value in range(11, 30):
        await becomes(rig, str(value), AIR)
        await asyncio.sleep(1)
    state = rig.hass.states.get(STATUS)
    assert (state.state, state.last_reported) == ("shown", written)


async def test_a_loop_through_its_own_sensor_is_slowed(rig, lp5813, caplog):
    await becomes(rig, "open")
    rule = await add(lp5813)
    result = await second_page(lp5813, rule, entity_id=STATUS)
    assert result["errors"] == {"base": "follows_itself"}
    changes = async_capture_events(rig.hass, "state_changed")
    await add(lp5813, rule, kind="condition", conditions=[is_in(STATUS, "idle")])
    await asyncio.sleep(60)
    assert 60 < sum(e.data["entity_id"] == STATUS for e in changes) < 110
    assert caplog.text.count("perhaps in a loop") == 1


async def test_a_rule_stays_off_across_a_restart_and_an_edit(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await act(rig, "switch.turn_off", SWITCH)
    async with restart(lp5813):
        assert lp5813.rgb() == DARK
    await add(lp5813, rule, color=[*BLUE])
    assert (rig.state(SWITCH), rig.state(STATUS), lp5813.rgb()) == ("off", "off", DARK)
    await act(rig, "switch.turn_on", SWITCH)
    assert (rig.state(SWITCH), lp5813.rgb()) == ("on", B)


async def test_a_rule_that_is_off_needs_no_repair(rig, lp5813):
    await add(lp5813, entity_id="cover.gone")
    await asyncio.sleep(200)
    assert repairs(rig)
    await act(rig, "switch.turn_off", SWITCH)
    assert not repairs(rig)


async def test_an_areas_switches_leave_a_rule_on(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813)
    area = ar.async_get(rig.hass).async_create("Hall").id
    for device in (lp5813.id, device_of(rig).id):
        dr.async_get(rig.hass).async_update_device(device, area_id=area)
    await rig.hass.services.async_call("switch", "turn_off", {"area_id": area}, True)
    assert (rig.state(SWITCH), lp5813.rgb()) == ("on", R)


@pytest.mark.parametrize(
    ("answers", "line"),
    [
        ({"effect": "blink"}, "Red, Blink · LED 1 · priority 50"),
        (
            {"lights": [3, 0, 1], "color": [9, 9, 9]},
            "White · LEDs 1-2, 4 · priority 50",
        ),
        ({"color": [0, 0, 0]}, "Dark · LED 1 · priority 50"),
        (
            {"lights": [None], "kind": "value", "entity_id": AIR, "style": "gauge"},
            "Gauge · All LEDs · priority 50",
        ),
        (
            {"kind": "dim", "conditions": [is_in(DOOR, "open")]},
            "Dims to 20% · LED 1 · priority 50",
        ),
        (
            {
                "kind": "table",
                "entity_id": DOOR,
                "looks": [row(RED, "open", priority=90), row(GREEN)],
            },
            "2 looks · LED 1 · priority 50-90",
        ),
    ],
)
async def test_a_rules_device_describes_it(rig, lp5813, answers, line):
    await becomes(rig, "open")
    await add(lp5813, **answers)
    for _ in range(2):
        device = device_of(rig)
        assert (device.name, device.via_device_id) == ("Garage", lp5813.id)
        assert device.model == line.replace("-", "\N{EN DASH}")
        await lp5813.reload()


async def test_a_deleted_rule_takes_its_device_and_leaves_the_chips(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await act(rig, "switch.turn_off", SWITCH)
    rig.hass.config_entries.async_remove_subentry(lp5813.entry, rule)
    await asyncio.sleep(0.01)
    devices = dr.async_entries_for_config_entry(
        dr.async_get(rig.hass), lp5813.entry.entry_id
    )
    assert [device.id for device in devices] == [lp5813.id]
    assert not any(map(rig.hass.states.get, (STATUS, SWITCH)))
    assert all(map(rig.hass.states.get, lp5813.entities.values()))


async def test_rename_renames_the_indicator_and_keeps_its_dismissal(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(lp5813)
    await rename(lp5813, rule, " Big  door ")
    assert (names(lp5813), device_of(rig).name) == (["Big door"], "Big door")
    assert suggested(await begin(lp5813, rule), "name") == "Big door"
    await act(rig, "ti_led.clear_indicator", lp5813.main, name="big door")
    await rename(lp5813, rule, "Gate")
    assert (rig.state(STATUS), lp5813.rgb()) == ("dismissed", DARK)


@pytest.mark.parametrize(
    ("title", "name"), [("TOP", "TOP 2"), ("", "Garage"), ("x" * 65, "Garage")]
)
async def test_rename_copes_with_a_name_that_cannot_be_had(rig, lp5813, title, name):
    await becomes(rig, "open")
    await add(lp5813, name="Top")
    rule = await add(lp5813)
    await rename(lp5813, rule, title)
    assert (lp5813.entry.subentries[rule].title, names(lp5813)) == (name, [name, "Top"])


async def test_a_devices_new_name_goes_to_its_rule_or_its_chip(rig, lp5813):
    await becomes(rig, "open")
    rule, registry = await add(lp5813), dr.async_get(rig.hass)
    registry.async_update_device(device_of(rig).id, name_by_user="Gate")
    registry.async_update_device(lp5813.id, name_by_user="Hall")
    await asyncio.sleep(0.01)
    assert (lp5813.entry.title, names(lp5813)) == ("Hall", ["Gate"])
    await rename(lp5813, rule, "Door")
    assert rig.hass.states.get(STATUS).name == "Door Indicator"


@pytest.mark.parametrize(("title", "wanted"), [("LP5813", "Hall"), ("Mine", "Mine")])
async def test_a_chip_that_was_named_earlier(rig, lp5813, title, wanted):
    dr.async_get(rig.hass).async_update_device(lp5813.id, name_by_user="Hall")
    rig.hass.config_entries.async_update_entry(lp5813.entry, title=title)
    await lp5813.reload()
    assert lp5813.entry.title == wanted


async def test_restore_goes_by_name_and_by_light(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, lights=[0, 1])
    await add(lp5813, name="Bell", lights=[2], kind="event", triggers=RINGS)
    await ring(rig)
    await lp5813.press("clear_indicators")
    await act(rig, "ti_led.restore_indicator", lp5813.main, name="nobody")
    await act(rig, "ti_led.restore_indicator", lp5813.lights[1:], name="GARAGE")
    assert [lp5813.rgb(m) for m in range(3)] == [DARK, R, DARK]
    await act(rig, "ti_led.restore_indicator", lp5813.main)
    assert [lp5813.rgb(m) for m in range(3)] == [R, R, R]
    assert lp5813.state("indicator_event").attributes["event_type"] == "shown"


async def test_restore_needs_the_right_to_control(rig, lp5813, hass_read_only_user):
    await becomes(rig, "open")
    await add(lp5813)
    await lp5813.press("clear_indicators")
    context, target = (
        Context(user_id=hass_read_only_user.id),
        {"entity_id": lp5813.main},
    )
    with pytest.raises(Unauthorized):
        await rig.hass.services.async_call(
            "ti_led", "restore_indicator", target, True, context
        )
    assert lp5813.rgb() == DARK


async def submit_as_suggested(device, result):
    given = {key: suggested(result, key) for key in fields(result)}
    return await answer(device, result, **{k: v for k, v in given.items() if v})


@pytest.mark.parametrize("other", [{}, {"entity_id": "cover.shed"}])
async def test_a_copy_needs_only_a_name_and_lights(rig, lp5813, other):
    await becomes(rig, "closed")
    await becomes(rig, "open", "cover.shed")
    looks = [row(BLUE, "open"), row(GREEN, "closed")]
    rule = await add(lp5813, kind="table", entity_id=DOOR, looks=looks)
    second = await rig.add("lp5024", 0x28)
    result = await second_page(second, name="Copy", lights=[1], copy_from=rule, **other)
    assert (await submit_as_suggested(second, result))["type"] == "create_entry"
    assert (lp5813.rgb(), second.rgb(1)) == (G, B if other else G)


async def test_the_original_may_go_while_the_page_is_open(rig, lp5813):
    rule = await add(lp5813)
    assert "copy_from" not in fields(await begin(lp5813, rule))
    result = await begin(lp5813)
    rig.hass.config_entries.async_remove_subentry(lp5813.entry, rule)
    result = await answer(
        lp5813, result, name="a", lights=[lp5813.main], copy_from=rule
    )
    assert result["errors"] == {"base": "original_deleted"}


@pytest.mark.parametrize(
    ("attributes", "step"),
    [
        ({"supported_features": 3, "device_class": "garage"}, "user"),
        ({"current_position": 40}, "look"),
        ({"current_position": None}, "look"),
    ],
)
async def test_a_thing_with_no_number_is_refused_at_once(rig, lp5813, attributes, step):
    await becomes(rig, "open", **attributes)
    result = await second_page(lp5813, kind="value", entity_id=DOOR)
    assert result["step_id"] == step


@pytest.mark.parametrize("kind", ["event", "condition"])
async def test_a_chosen_entity_starts_off_the_second_page(rig, lp5813, kind):
    bell = "binary_sensor.bell"
    await becomes(rig, "off", bell)
    result = await second_page(lp5813, kind=kind, entity_id=bell)
    await submit_as_suggested(lp5813, result)
    assert lp5813.rgb() == DARK
    await becomes(rig, "on", bell)
    assert names(lp5813) == ["Garage"]


async def test_away_offers_only_what_applies_and_takes_the_rest(rig, lp5813):
    assert fields(await second_page(lp5813, kind="away"))[0] == "effect"
    device = await rig.add("lp5861", 0x40)
    result = await second_page(device, kind="away")
    assert fields(result) == ["color", "brightness", "priority", "more"]
    with pytest.raises(InvalidData):
        await answer(device, result, delay=1)
    result = await answer(device, result, delay=30, effect="blink", more={"speed": 2})
    assert (result["data"]["delay"], result["data"]["effect"]) == (30, "blink")


async def test_the_logbook_names_the_indicator(rig, lp5813):
    describers = {}
    async_describe_events(rig.hass, lambda _, kind, how: describers.update({kind: how}))
    ((kind, describe),) = describers.items()
    events = async_capture_events(rig.hass, kind)
    await add(lp5813, name="Alarm")
    await becomes(rig, "open")
    await rig.show(lp5813.main, "Post", duration=1)
    await becomes(rig, "closed")
    await asyncio.sleep(2)
    lines = ["{name} {message}".format(**describe(event)) for event in events]
    assert lines == ["Alarm shown", "Post shown", "Alarm ended", "Post expired"]


async def test_the_action_editor_lists_saved_patterns(rig, lp5813):
    def options(action, field):
        found = async_get_cached_service_description(rig.hass, "ti_led", action)
        return found["fields"][field]["selector"]["select"]["options"]

    call = rig.hass.services.async_call
    await call("ti_led", "save_pattern", {"name": "Bell", "steps": TWO_COLOURS}, True)
    for action in ("play_pattern", "show_indicator"):
        assert (options(action, "effect"))[-2:] == ["rainbow_wave", "Bell"]
    assert options("delete_pattern", "name") == ["Bell"]
    await call("ti_led", "delete_pattern", {"name": "Bell"}, True)
    assert "Bell" not in options("play_pattern", "effect")
