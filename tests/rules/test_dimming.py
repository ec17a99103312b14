"""Rules that dim other indicators."""

import asyncio

from pytest import approx

from ..dialog import (
    add,
    answer,
    becomes,
    is_in,
    names,
    record_events,
    restart,
    second_page,
)
from ..rig import RED, writes

NIGHT = "input_boolean.night"
AT_NIGHT = {"kind": "dim", "conditions": [is_in(NIGHT, "on")]}


def reds(device):
    return approx([device.seen(module)[0] for module in range(4)], abs=0.6)


async def test_it_dims_the_indicators_on_its_lights_up_to_its_priority(rig, device):
    await becomes(rig, "off", NIGHT)
    await rig.on(device.lights[3], rgb_color=RED)
    await rig.show(device.lights[:3], "Armed", color="red", priority=60)
    await rig.show(device.lights[1], "Smoke", color="red", priority=61)
    events = record_events(device)
    rule = await add(
        device, None, "Night", [0, 1, 3], level=20, priority=60, **AT_NIGHT
    )
    assert reds(device) == [100] * 4
    await becomes(rig, "on", NIGHT)
    assert reds(device) == [20, 100, 100, 100]
    await rig.call(
        "number.set_value", device.entities["indicator_brightness"], value=50
    )
    assert reds(device) == [10, 50, 50, 100]
    await add(device, rule, "Night", [0, 1], level=40, priority=99, **AT_NIGHT)
    await add(device, None, "Deep", [0], level=0, priority=99, **AT_NIGHT)
    assert reds(device) == [0, 20, 50, 100]
    assert (names(device), events) == (["Smoke", "Armed"], [])


async def test_no_clear_or_restart_ends_it_but_a_gap_does(rig, lp5813):
    await becomes(rig, "on", NIGHT)
    await add(lp5813, name="Night", lights=[None], **AT_NIGHT)
    await lp5813.press("clear_indicators")
    await rig.clear(lp5813.main, name="Night")
    await rig.show(lp5813.main, "Armed", color="red")
    with lp5813.traffic() as traffic:
        async with restart(lp5813, NIGHT):
            pass
        await becomes(rig, "on", NIGHT)
    assert (writes(traffic), reds(lp5813)) == ([], [20] * 4)
    await becomes(rig, "unavailable", NIGHT)
    assert reds(lp5813) == [100] * 4


async def test_it_dims_an_away_look_as_it_last_stood(rig, lp5813):
    await becomes(rig, "off", NIGHT)
    await add(lp5813, name="Away", lights=[None], kind="away")
    await add(lp5813, name="Night", lights=[0], **AT_NIGHT)
    await becomes(rig, "on", NIGHT)
    await asyncio.sleep(1)
    await rig.hass.async_stop()
    assert reds(lp5813) == [20, 100, 100, 100]


async def test_its_page_asks_for_no_look(rig, lp5813):
    result = await second_page(lp5813, kind="dim")
    assert list(result["data_schema"].schema) == ["conditions", "level", "priority"]
    result = await answer(lp5813, result, conditions=[])
    assert (result["errors"], result["preview"]) == ({"base": "no_conditions"}, None)
