"""One rule with several looks, a beginning and an end."""

import asyncio

import pytest
from pytest import approx

from custom_components.ti_led.rules import MAX_ROWS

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
    is_in,
    names,
    record_events,
    repairs,
    restart,
    ring,
    second_page,
    suggested,
)
from ..rig import BLUE, GREEN, RED, TWO_COLOURS, writes
from .test_gaps import passes
from .test_preview import edit

ALARM, SKY, AIR = "alarm_control_panel.house", "weather.home", "sensor.air"
PRESSED = [{"trigger": "event", "event_type": "pressed"}]


def row(color, *states, **more):
    return {"color": [*color], **({"states": [*states]} if states else {}), **more}


ALARM_ROWS = [row(RED, "triggered"), row(BLUE, "pending"), row(GREEN, "disarmed")]


async def add_alarm(device, rule=None, **more):
    return await add(
        device, rule, kind="table", entity_id=ALARM, looks=ALARM_ROWS, **more
    )


async def press(rig):
    rig.hass.bus.async_fire("pressed")
    await asyncio.sleep(0.01)


async def blinks(device):
    return len({max(seen) > 1 for seen in await device.watch(1.2, 0.1)}) > 1


async def test_a_table_shows_the_first_row_that_fits(rig, device):
    await rig.show(device.lights[0], "Mail", color="white", priority=40)
    await becomes(rig, "closed")
    looks = [
        row(RED, "triggered"),
        row(BLUE, "disarmed", conditions=[is_in(DOOR, "open")]),
        {"states": ["disarmed"], "brightness": 255},
        row(RED, "armed_night", priority=10),
    ]
    await add(
        device,
        kind="table",
        entity_id=ALARM,
        looks=looks,
        color=[*GREEN],
        brightness=255,
    )
    white = approx([1, 1, 1])
    for entity_id, state, light, shown in (
        (ALARM, "disarmed", G, ["Garage", "Mail"]),
        (DOOR, "open", B, ["Garage", "Mail"]),
        (ALARM, "triggered", R, ["Garage", "Mail"]),
        (ALARM, "armed_night", white, ["Mail", "Garage"]),
        (ALARM, "arming", white, ["Mail"]),
    ):
        await becomes(rig, state, entity_id)
        assert (device.rgb(), names(device)) == (light, shown)


@pytest.mark.parametrize("last", ["open", "closed"])
async def test_otherwise_does_not_stand_in_for_an_offline_door(rig, lp5813, last):
    await becomes(rig, last)
    await becomes(rig, "disarmed", ALARM)
    looks = [
        row(BLUE, conditions=[is_in(ALARM, "triggered")]),
        row(RED, conditions=[is_in(DOOR, "open")]),
        row(GREEN),
    ]
    await add(lp5813, kind="table", looks=looks)
    await becomes(rig, "unavailable")
    assert lp5813.rgb() == DARK
    await becomes(rig, "triggered", ALARM)
    assert lp5813.rgb() == B


async def test_a_row_may_be_for_a_gap(rig, lp5813):
    looks = [row(RED, "open"), row(BLUE, "unavailable"), row(GREEN)]
    await add(lp5813, kind="table", entity_id=DOOR, looks=looks)
    for state, light in (
        ("open", R),
        ("unavailable", B),
        ("closed", G),
        ("unknown", DARK),
    ):
        await becomes(rig, state)
        assert lp5813.rgb() == light


KINDS = {
    "state": {},
    "condition": {"kind": "condition", "conditions": [is_in(DOOR, "open")]},
    "value": {
        "kind": "value",
        "entity_id": AIR,
        "colors": [{"value": 0, "color": [*RED]}],
    },
    "event": {"kind": "event", "triggers": RINGS},
}
WITH_TABLE = KINDS | {
    "table": {"kind": "table", "entity_id": DOOR, "looks": [row(RED, "open")]}
}


async def add_lit(device, kind, **more):
    await becomes(device.rig, "open")
    await becomes(device.rig, "5", AIR)
    rule = await add(device, more=more, **WITH_TABLE[kind])
    await ring(device.rig)
    return rule


@pytest.mark.parametrize("kind", KINDS)
async def test_rows_vary_the_look_of_other_kinds(rig, lp5813, kind):
    await becomes(rig, "sunny", SKY)
    rule = await add_lit(
        lp5813, kind, looks=[row(BLUE, conditions=[is_in(SKY, "rainy")])]
    )
    # An edit that never opens the section keeps its rows.
    await add(lp5813, rule, **KINDS[kind])
    for state, light in (("sunny", R), ("rainy", B), ("unavailable", R), ("rainy", B)):
        await becomes(rig, state, SKY)
        assert lp5813.rgb() == light
    with lp5813.traffic() as traffic:
        async with restart(lp5813, SKY):
            pass
        await becomes(rig, "rainy", SKY)
    assert writes(traffic) == []
    await lp5813.press("clear_indicators")
    await passes(rig, SKY, "unavailable", "rainy")
    assert lp5813.rgb() == DARK
    # The weather does not bring an old ring back.
    await becomes(rig, "sunny", SKY)
    assert lp5813.rgb() == (DARK if kind == "event" else R)


async def test_a_change_of_row_does_not_prolong_an_event(rig, lp5813):
    await becomes(rig, "sunny", SKY)
    rainy = {"looks": [row(BLUE, "rainy")]}
    await add(
        lp5813, **KINDS["event"], entity_id=SKY, duration={"seconds": 10}, more=rainy
    )
    await ring(rig)
    await asyncio.sleep(8)
    await becomes(rig, "rainy", SKY)
    assert lp5813.rgb() == B
    await asyncio.sleep(2.1)
    assert lp5813.rgb() == DARK


@pytest.mark.parametrize("meanwhile", ["gap", "reload", "late", "default"])
async def test_only_a_change_of_row_ends_a_dismissal(rig, lp5813, meanwhile):
    await becomes(rig, "pending", ALARM)
    await add_alarm(lp5813)
    await lp5813.press("clear_indicators")
    with lp5813.every_byte(lp5813.chip.light) as lights:
        if meanwhile in ("gap", "reload"):
            await becomes(rig, "unavailable", ALARM)
            await (lp5813.reload() if meanwhile == "reload" else asyncio.sleep(0))
        else:
            async with restart(lp5813, ALARM):
                if meanwhile == "default":
                    await passes(rig, ALARM, "disarmed", "triggered")
        await becomes(rig, "pending", ALARM)
    assert not any(lights)
    await becomes(rig, "triggered", ALARM)
    assert lp5813.rgb() == R
    await lp5813.press("clear_indicators")
    rig.hass.states.async_set(ALARM, "disarmed")
    await becomes(rig, "triggered", ALARM)
    assert lp5813.rgb() == R


async def test_a_table_shows_what_changed_while_it_was_down(rig, lp5813):
    await becomes(rig, "triggered", ALARM)
    await add_alarm(lp5813)
    async with restart(lp5813, ALARM):
        assert lp5813.rgb() == R
        await becomes(rig, "disarmed", ALARM)
    assert lp5813.rgb() == G


@pytest.mark.parametrize(
    ("entity_id", "attributes", "states"),
    [
        (ALARM, {}, "disarmed arming armed_away armed_night pending triggered"),
        ("lock.front", {}, "locked unlocked open locking jammed"),
        (DOOR, {}, "closed opening open"),
        ("vacuum.robot", {}, "docked cleaning returning paused error"),
        ("person.me", {}, "home not_home"),
        ("binary_sensor.door", {"device_class": "door"}, "on off"),
        ("binary_sensor.smoke", {"device_class": "smoke"}, "on"),
        ("binary_sensor.any", {}, "on"),
        ("sensor.bin", {"options": ["paper", "glass", "bio"]}, "paper glass bio"),
    ],
)
async def test_picking_the_entity_is_enough(rig, lp5813, entity_id, attributes, states):
    await becomes(rig, "unknown", entity_id, **attributes)
    result = await second_page(lp5813, kind="table", entity_id=entity_id)
    await answer(lp5813, result, looks=suggested(result, "looks"))
    looks = set()
    for state in states.split():
        await becomes(rig, state, entity_id, **attributes)
        seen = await lp5813.watch(4, 0.4)
        assert max(map(max, seen)) > 30, state
        looks.add(str([[round(part) for part in each] for each in seen]))
    assert (len(looks), repairs(rig)) == (len(states.split()), {})


@pytest.mark.parametrize(
    ("answers", "error", "detail"),
    [
        ({"looks": []}, "no_rows", ""),
        ({"looks": [row(RED, "open")] * (MAX_ROWS + 1)}, "too_many_rows", "20"),
        ({"looks": [row(GREEN), row(RED, "open")]}, "otherwise_not_last", "'1'"),
        ({"looks": [row(RED, "open"), row(RED, "ajar")]}, "broken_row", "closing"),
        ({"looks": [row(RED, conditions=[{}])]}, "broken_row", "'1'"),
        (
            {"looks": [{"effect": "police"}], "more": {"speed": 10}},
            "broken_row",
            "last",
        ),
        ({"more": {"until": [{"trigger": "nope"}]}}, "broken_trigger", "nope"),
        ({"more": {"until": RINGS * 21}}, "too_many_ends", "20"),
        (
            {"more": {"intro_effect": "blink", "intro_duration": "2d"}},
            "invalid_time",
            "2d",
        ),
    ],
)
async def test_what_would_not_work_is_refused(rig, lp5813, answers, error, detail):
    result = await second_page(lp5813, kind="table", entity_id=DOOR)
    result = await answer(lp5813, result, **{"looks": [row(RED)]} | answers)
    assert (result["errors"], lp5813.entry.subentries) == ({"base": error}, {})
    assert detail in str(result["description_placeholders"])


async def test_a_row_outlives_its_pattern(rig, lp5813):
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[1:])
    await becomes(rig, "open")
    rule = await add(lp5813, kind="table", looks=[row(GREEN, effect="Bell")])
    assert lp5813.rgb() == B
    await rig.call("ti_led.delete_pattern", name="Bell")
    result = await second_page(lp5813, rule, kind="table")
    assert (lp5813.rgb(), suggested(result, "looks")) == (G, [row(GREEN, effect="off")])


@pytest.mark.parametrize(
    ("entity_id", "kept"), [("alarm_control_panel.shed", True), ("lock.front", False)]
)
async def test_rows_go_along_to_an_entity_with_the_same_states(
    rig, lp5813, entity_id, kept
):
    rule = await add_alarm(lp5813)
    result = await second_page(lp5813, rule, kind="table", entity_id=entity_id)
    assert (suggested(result, "looks") == ALARM_ROWS) == kept


async def test_the_preview_shows_the_row_that_was_last_edited(rig, lp5813, page):
    form = await second_page(
        lp5813, await add_alarm(lp5813), kind="table", entity_id=ALARM
    )
    red, blue, green = ALARM_ROWS
    for looks, light in (
        (ALARM_ROWS, R),
        ([red, blue, green | {"priority": 1}], G),
        ([green | {"priority": 1}, red, blue], G),
        ([red, blue], R),
        ([red, blue, {"states": ["arming"]}], approx([1, 0, 1])),
    ):
        await edit(page, form, looks=looks, color=[255, 0, 255])
        assert lp5813.rgb() == light

    form = await second_page(lp5813, name="Other", lights=[1], entity_id=DOOR)
    for color, light in ((RED, B), (GREEN, G)):
        await edit(page, form, color=[*color], more={"looks": [row(BLUE, "open")]})
        assert lp5813.rgb(1) == light


@pytest.mark.parametrize("kind", WITH_TABLE)
async def test_an_intro_plays_once(rig, device, kind):
    intro = {"intro_effect": "blink", "intro_duration": {"seconds": 15}}
    await add_lit(device, kind, **intro)
    assert await blinks(device)
    await asyncio.sleep(5)
    async with restart(device, DOOR, AIR):
        pass
    assert await blinks(device)
    await asyncio.sleep(8)
    assert (await blinks(device), device.rgb()) == (False, R)
    for door, air in (("open", "5"), ("unavailable", "unavailable"), ("open", "5")):
        await becomes(rig, door)
        await becomes(rig, air, AIR)
    await device.reload()
    assert (await blinks(device), device.rgb()) == (False, R)


async def test_an_intro_plays_at_each_change_of_row(rig, lp5813):
    await add_alarm(
        lp5813, brightness=51, more={"intro_effect": "blink", "intro_brightness": 255}
    )
    for state, channel in (("disarmed", 1), ("pending", 2)):
        await becomes(rig, state, ALARM)
        assert (lp5813.seen()[channel], await blinks(lp5813)) == (approx(100), True)
        await asyncio.sleep(14)
        assert (await blinks(lp5813), lp5813.seen()[channel]) == (
            False,
            approx(20, abs=0.5),
        )


@pytest.mark.parametrize("kind", WITH_TABLE)
async def test_until_ends_an_event_and_dismisses_the_rest(rig, lp5813, kind):
    await add_lit(lp5813, kind, until=PRESSED, dismissible=False)
    async with restart(lp5813):
        await press(rig)
    events = record_events(lp5813)
    assert lp5813.rgb() == R
    await press(rig)
    await lp5813.reload()
    ending = "ended" if kind == "event" else "dismissed"
    assert (lp5813.rgb(), events) == (DARK, [(ending, "Garage")])
    await passes(rig, DOOR, "closed", "open")
    await becomes(rig, "9", AIR)
    await becomes(rig, "95", AIR)
    await ring(rig)
    assert lp5813.rgb() == R


async def test_until_gives_hysteresis(rig, lp5813):
    await becomes(rig, "800", AIR)
    crosses = {"trigger": "numeric_state", "entity_id": AIR}
    until = {"until": [crosses | {"below": 900}]}
    await add(lp5813, kind="event", triggers=[crosses | {"above": 1000}], more=until)
    for value, light in (
        *(("950", DARK), ("1001", R), ("950", R), ("unavailable", R)),
        *(("950", R), ("899", DARK), ("950", DARK)),
    ):
        await becomes(rig, value, AIR)
        assert lp5813.rgb() == light
    # Within one turn, the later of the two counts.
    for first, second, light in (
        ("1100", "800", DARK),
        ("1100", "1200", R),
        ("800", "1100", R),
    ):
        rig.hass.states.async_set(AIR, first)
        await becomes(rig, second, AIR)
        assert lp5813.rgb() == light


async def test_one_button_shows_an_event_and_ends_it(rig, lp5813):
    await add(lp5813, kind="event", triggers=PRESSED, more={"until": PRESSED})
    for light in (R, DARK, R):
        await press(rig)
        assert lp5813.rgb() == light


async def test_a_clear_with_no_name_spares_what_is_not_dismissible(rig, lp5813, page):
    await add_lit(lp5813, "table", dismissible=False)
    await rig.show(lp5813.main, "Mail", color="blue")
    await lp5813.reload()
    (picture,) = await page.ask("watch", device_id=lp5813.id)
    assert [bool(each["targets"]) for each in picture["indicators"]] == [True, False]
    await lp5813.press("clear_indicators")
    await rig.clear(lp5813.main)
    assert (names(lp5813), lp5813.rgb()) == (["Garage"], R)
    await rig.clear(lp5813.main, name="Garage")
    assert lp5813.rgb() == DARK


async def test_a_state_rules_row_needs_one_of_its_states(rig, lp5813):
    result = await second_page(lp5813, entity_id=DOOR)
    more = {"looks": [row(BLUE, "closed")]}
    result = await answer(lp5813, result, states=["open"], more=more)
    assert result["errors"] == {"base": "row_never_shown"}
