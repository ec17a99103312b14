"""Rows, ends and clocks across gaps and restarts, and with odd answers."""

import asyncio
from contextlib import suppress

from homeassistant.data_entry_flow import InvalidData
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest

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
    repairs,
    restart,
    ring,
    second_page,
    suggested,
)
from ..rig import BLUE, GREEN, RED
from .test_clocks import GAUGE, OVEN, TV, ends_in, filled
from .test_looks import AIR, ALARM, PRESSED, SKY, blinks, press, row
from .test_preview import said


def stored(device):
    return list(device.entry.subentries.values())[-1].data


async def test_an_end_that_came_during_a_restart_ends_the_event(rig, lp5813):
    await becomes(rig, "800", AIR)
    crosses = {"trigger": "numeric_state", "entity_id": AIR}
    until = {"until": [crosses | {"below": 900}]}
    await add(lp5813, kind="event", triggers=[crosses | {"above": 1000}], more=until)
    await becomes(rig, "1100", AIR)
    async with restart(lp5813, AIR):
        await becomes(rig, "850", AIR)
    await asyncio.sleep(200)
    await becomes(rig, "500", AIR)
    assert lp5813.rgb() == DARK


async def test_an_end_that_held_before_a_restart_ends_nothing(rig, lp5813):
    await becomes(rig, "closed")
    until = [{"trigger": "state", "entity_id": DOOR, "to": "closed"}]
    await add(lp5813, kind="event", triggers=RINGS, more={"until": until})
    await ring(rig)
    async with restart(lp5813, DOOR):
        await becomes(rig, "closed")
    await asyncio.sleep(200)
    assert lp5813.rgb() == R


async def test_a_countdowns_suggested_colours_follow_each_run(rig, lp5813):
    await ends_in(rig, 7200)
    result = await second_page(lp5813, kind="value", entity_id=OVEN)
    await asyncio.sleep(5)
    await answer(lp5813, result, colors=suggested(result, "colors"))
    await ends_in(rig, 600)
    assert lp5813.rgb()[0] < 0.1, stored(lp5813)


@pytest.mark.parametrize("meanwhile", ["gap", "restart"])
async def test_an_estimate_corrected_in_a_gap_is_the_same_run(rig, lp5813, meanwhile):
    await ends_in(rig, 4000)
    await add(lp5813, entity_id=OVEN, **GAUGE)
    await asyncio.sleep(3000)
    await lp5813.press("clear_indicators")
    if meanwhile == "gap":
        await becomes(rig, "unavailable", OVEN, device_class="timestamp")
    else:
        async with restart(lp5813, OVEN):
            pass
    await ends_in(rig, 1030)
    assert names(lp5813) == []


async def test_a_reversed_bar_keeps_the_suggested_colours(rig, lp5813):
    await becomes(rig, "100", AIR, device_class="battery", unit_of_measurement="%")
    result = await second_page(lp5813, kind="value", entity_id=AIR)
    await answer(
        lp5813, result, minimum=100, maximum=0, colors=suggested(result, "colors")
    )
    assert lp5813.rgb() == G


async def test_a_time_attribute_that_is_empty_at_first(rig, lp5813):
    await becomes(rig, "off", OVEN, ends=None)
    result = await second_page(lp5813, lights=[None], kind="value", entity_id=OVEN)
    limits = {key: suggested(result, key) for key in ("minimum", "maximum")}
    await answer(
        lp5813,
        result,
        attribute="ends",
        style="gauge",
        colors=GAUGE["colors"],
        **limits,
    )
    end = dt_util.utc_from_timestamp(dt_util.utcnow().timestamp() + 4000)
    await becomes(rig, "on", OVEN, ends=end.isoformat())
    await asyncio.sleep(2000)
    assert filled(lp5813) == 50, stored(lp5813)


async def test_a_row_with_no_number_takes_the_rules_colour(rig, lp5813):
    assert await async_setup_component(rig.hass, "timer", {"timer": {"tea": {}}})
    idle = {"looks": [{"states": ["idle"], "brightness": 255}]}
    await add(lp5813, entity_id="timer.tea", more=idle, **GAUGE)
    assert lp5813.rgb() == R


async def test_a_dead_row_does_not_hide_the_news_of_later_rows(rig, lp5813):
    await becomes(rig, "rainy", SKY)
    await becomes(rig, "pending", ALARM)
    looks = [row(BLUE, conditions=[is_in(SKY, "rainy")]), row(GREEN, "triggered")]
    await add(
        lp5813, entity_id=ALARM, states=["pending", "triggered"], more={"looks": looks}
    )
    await becomes(rig, "unavailable", SKY)
    await asyncio.sleep(3600)
    await lp5813.press("clear_indicators")
    await becomes(rig, "triggered", ALARM)
    assert lp5813.rgb() == G


async def test_otherwise_is_dark_if_the_row_for_a_gap_does_not_fit(rig, lp5813):
    await becomes(rig, "open")
    await becomes(rig, "disarmed", ALARM)
    armed = [is_in(ALARM, "armed_away")]
    looks = [row(RED, "open"), row(BLUE, "unavailable", conditions=armed), row(GREEN)]
    await add(lp5813, kind="table", entity_id=DOOR, looks=looks)
    await becomes(rig, "unavailable")
    assert lp5813.rgb() == DARK


@pytest.mark.parametrize("how", ["missing", "restored"])
async def test_a_row_for_a_gap_is_no_news_at_a_restart(rig, lp5813, how):
    await becomes(rig, "open")
    looks = [row(RED, "open"), row(BLUE, "unavailable")]
    await add(lp5813, kind="table", entity_id=DOOR, looks=looks)
    await lp5813.press("clear_indicators")
    async with restart(lp5813, DOOR):
        if how == "restored":
            await becomes(rig, "unavailable", restored=True)
    await becomes(rig, "open")
    assert lp5813.rgb() == DARK


async def test_a_blank_option_is_not_suggested(rig, lp5813):
    await becomes(rig, "paper", "input_select.bin", options=[" ", "paper", "bio"])
    result = await second_page(lp5813, kind="table", entity_id="input_select.bin")
    result = await answer(lp5813, result, looks=suggested(result, "looks"))
    assert result.get("errors") is None


async def test_an_intro_of_brightness_alone_lasts_the_default_time(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813, brightness=51, more={"intro_brightness": 255})
    assert lp5813.seen()[0] > 90


ZERO = {"hours": 0, "minutes": 0, "seconds": 0}
EMPTIED = [
    {"intro_duration": ZERO},
    {"intro_duration": {}},
    {"intro_duration": {"seconds": ""}},
    {"until": []},
    {"looks": []},
    {"looks": [{"states": [], "conditions": [], "color": [1, 2, 3]}]},
    {"looks": [{"states": ["open"], "effect": ""}]},
    {"looks": [{"states": ["open"], "brightness": None}]},
]


@pytest.mark.parametrize("more", EMPTIED, ids=str)
async def test_emptied_fields_are_accepted(rig, lp5813, page, more):
    form = await second_page(lp5813, entity_id=DOOR)
    text = await said(page, form, states=["open"], more=more)
    result = await answer(lp5813, form, states=["open"], more=more)
    assert result.get("errors") is None, text


@pytest.mark.parametrize(
    "looks",
    [
        [None],
        ["x"],
        [[]],
        {"color": [1, 2, 3]},
        5,
        [{"color": "x"}],
        [{"states": [None]}],
        [{"states": "open"}],
        [{"conditions": [{"condition": "state"}]}],
        [{"brightness": "5"}],
    ],
    ids=str,
)
async def test_half_typed_rows_do_not_break_the_preview(rig, lp5813, page, looks):
    form = await second_page(lp5813, kind="table", entity_id=DOOR)
    assert await said(page, form, looks=looks)
    with suppress(InvalidData):
        await answer(lp5813, form, looks=looks)


async def test_a_films_bar_ends_shortly_after_a_pause(rig, lp5813):
    def report(state):
        return becomes(
            rig,
            state,
            TV,
            media_position=200,
            media_duration=400,
            media_position_updated_at=dt_util.utcnow(),
        )

    await report("playing")
    gate = [{"condition": "not", "conditions": [is_in(TV, "paused", **{"for": 10})]}]
    await add(
        lp5813,
        entity_id=TV,
        attribute="media_position",
        more={"conditions": gate},
        **GAUGE,
    )
    await report("paused")
    assert filled(lp5813) == 50
    await asyncio.sleep(11)
    assert names(lp5813) == []
    await report("playing")
    assert filled(lp5813) == 50


async def test_a_spoken_sentence_ends_an_event(rig, lp5813):
    assert await async_setup_component(rig.hass, "homeassistant", {})
    assert await async_setup_component(rig.hass, "conversation", {})
    until = [{"trigger": "conversation", "command": "got the mail"}]
    await add(lp5813, kind="event", triggers=RINGS, more={"until": until})
    await ring(rig)
    await rig.hass.services.async_call(
        "conversation", "process", {"text": "got the mail"}, blocking=True
    )
    await asyncio.sleep(0.1)
    assert lp5813.rgb() == DARK


async def test_a_table_of_two_things_with_an_intro_and_a_gate(rig, lp5813):
    await becomes(rig, "closed")
    await becomes(rig, "locked", "lock.a")
    await becomes(rig, "off", TV)
    o = [is_in(DOOR, "open")]
    looks = [
        row(RED, "locked", conditions=o),
        row(GREEN, "locked"),
        row(BLUE, conditions=o),
        row(RED),
    ]
    await add(
        lp5813,
        kind="table",
        entity_id="lock.a",
        looks=looks,
        more={"intro_effect": "blink", "conditions": [is_in(TV, "off")]},
    )
    await asyncio.sleep(16)
    assert lp5813.rgb() == G
    await becomes(rig, "open")
    assert await blinks(lp5813)
    await becomes(rig, "playing", TV)
    assert lp5813.rgb() == DARK


async def test_red_from_both_on_until_both_are_off(rig, lp5813):
    a, b = "binary_sensor.cam", "binary_sensor.mic"
    await becomes(rig, "off", a)
    await becomes(rig, "off", b)
    await rig.on(lp5813.lights[0], rgb_color=GREEN)

    def both(s):
        text = f"{{{{ is_state('{a}','{s}') and is_state('{b}','{s}') }}}}"
        return [{"trigger": "template", "value_template": text}]

    await add(lp5813, kind="event", triggers=both("on"), more={"until": both("off")})
    for e, s, light in ((a, "on", G), (b, "on", R), (b, "off", R), (a, "off", G)):
        await becomes(rig, s, e)
        assert lp5813.rgb() == light


async def test_a_hidden_event_is_ended_by_its_own_button(rig, lp5813):
    await becomes(rig, "closed")
    more = {"until": PRESSED, "conditions": [is_in(DOOR, "open")]}
    await add(lp5813, kind="event", triggers=PRESSED, more=more)
    await press(rig)
    await press(rig)
    await becomes(rig, "open")
    assert lp5813.rgb() == DARK


async def test_a_table_turned_into_a_state_rule_is_accepted(rig, lp5813):
    await becomes(rig, "open")
    rule = await add(
        lp5813,
        kind="table",
        entity_id=DOOR,
        looks=[row(BLUE, "open"), row(GREEN, "closed")],
    )
    result = await second_page(lp5813, rule, kind="state", entity_id=DOOR)
    result = await answer(lp5813, result, states=["open"], color=[*RED])
    assert (result.get("errors"), lp5813.rgb()) == (None, R)


async def test_a_renamed_table_stays_dismissed(rig, lp5813):
    reg = er.async_get(rig.hass)
    e = reg.async_get_or_create("cover", "test", "1").entity_id
    await becomes(rig, "open", e)
    await add(lp5813, kind="table", entity_id=e, looks=[row(RED, "open"), row(GREEN)])
    await lp5813.press("clear_indicators")
    reg.async_update_entity(e, new_entity_id="cover.new")
    await becomes(rig, None, e)
    await becomes(rig, "open", "cover.new")
    assert (lp5813.rgb(), repairs(rig)) == (DARK, {})
    await becomes(rig, "closed", "cover.new")
    assert lp5813.rgb() == G


async def test_a_dismissed_alarm_lights_if_it_changed_during_a_restart(rig, lp5813):
    await becomes(rig, "pending", ALARM)
    await add(
        lp5813,
        kind="table",
        entity_id=ALARM,
        looks=[row(RED, "triggered"), row(BLUE, "pending")],
    )
    await lp5813.press("clear_indicators")
    async with restart(lp5813, ALARM):
        await becomes(rig, "triggered", ALARM)
    await asyncio.sleep(130)
    assert lp5813.rgb() == R


async def test_the_preview_of_a_table_follows_its_own_colour(rig, lp5813, page):
    looks = [row(RED, "open"), {"states": ["closed"]}]
    rule = await add(lp5813, kind="table", entity_id=DOOR, looks=looks, color=[*GREEN])
    form = await second_page(lp5813, rule, kind="table", entity_id=DOOR)
    await said(page, form, looks=looks, color=[*GREEN])
    await said(page, form, looks=looks, color=[*BLUE])
    assert lp5813.rgb() == B
