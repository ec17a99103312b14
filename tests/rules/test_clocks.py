"""Numbers that move with the time, bars that run backwards, and the least bar."""

import asyncio
from datetime import timedelta

from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest import approx

from ..dialog import B, add, becomes, names, repairs, restart, second_page, suggested
from ..rig import BLUE
from .test_kinds import ALL_RED, bar

OVEN, TV = "sensor.oven", "media_player.tv"
GAUGE = {"kind": "value", "style": "gauge", "lights": [None], "colors": ALL_RED}


def ends_in(rig, seconds):
    end = (dt_util.utcnow() + timedelta(seconds=seconds)).isoformat()
    return becomes(rig, end, OVEN, device_class="timestamp")


def filled(device):
    return approx(sum(bar(device)) / 4, abs=1)


async def test_a_countdown_to_a_time(rig, lp5813):
    await becomes(rig, "unknown", OVEN, device_class="timestamp")
    result = await second_page(lp5813, kind="value", entity_id=OVEN)
    assert suggested(result, "maximum") is None
    await add(lp5813, entity_id=OVEN, **GAUGE)
    await ends_in(rig, 400)
    await asyncio.sleep(100)
    assert filled(lp5813) == 75
    # Neither a restart nor a better estimate fills the bar again.
    end = rig.state(OVEN)
    async with restart(lp5813, OVEN):
        pass
    await becomes(rig, end, OVEN, device_class="timestamp")
    assert filled(lp5813) == 75
    await ends_in(rig, 200)
    assert filled(lp5813) == 50
    await lp5813.press("clear_indicators")
    await ends_in(rig, 220)
    assert names(lp5813) == []
    # It is cancelled, and another is set.
    await becomes(rig, "unknown", OVEN, device_class="timestamp")
    await ends_in(rig, 100)
    assert filled(lp5813) == 100
    await asyncio.sleep(100.1)
    assert (lp5813.chip.light(), names(lp5813), repairs(rig)) == ({}, [], {})


@pytest.mark.parametrize("attribute", [None, "next_start"])
async def test_a_local_time_with_a_range_of_ones_own(rig, lp5813, attribute):
    time = (dt_util.now() + timedelta(seconds=1800)).strftime("%Y-%m-%d %H:%M:%S")
    await becomes(rig, "on" if attribute else time, OVEN, next_start=time)
    more = {"attribute": attribute} if attribute else {}
    await add(lp5813, entity_id=OVEN, maximum=3600, **GAUGE, **more)
    assert filled(lp5813) == 50


async def test_a_medias_position_moves_between_reports(rig, lp5813):
    def report(state, position, length=400):
        given = {
            "media_position_updated_at": dt_util.utcnow(),
            "media_duration": length,
        }
        return becomes(rig, state, TV, media_position=position, **given)

    await becomes(rig, "off", TV)
    await add(lp5813, entity_id=TV, attribute="media_position", **GAUGE)
    await report("playing", 100)
    await asyncio.sleep(100)
    await lp5813.reload()
    assert filled(lp5813) == 50
    await report("paused", 100)
    await asyncio.sleep(100)
    assert filled(lp5813) == 25
    await report("playing", 0, length=40)
    await asyncio.sleep(30)
    assert filled(lp5813) == 75
    await asyncio.sleep(300)
    assert filled(lp5813) == 100
    await report("playing", 50, length=0)
    assert lp5813.chip.light() == {}
    await becomes(rig, "off", TV)
    assert (lp5813.chip.light(), repairs(rig)) == ({}, {})


async def test_a_timers_bar_that_fills_and_is_blue_while_paused(rig, lp5813):
    assert await async_setup_component(rig.hass, "timer", {"timer": {"tea": {}}})
    paused = {"looks": [{"states": ["paused"], "color": [*BLUE]}]}
    await add(
        lp5813, entity_id="timer.tea", minimum=400, maximum=0, more=paused, **GAUGE
    )
    await rig.call("timer.start", "timer.tea", duration=400)
    await asyncio.sleep(300)
    await rig.call("timer.pause", "timer.tea")
    await asyncio.sleep(50)
    assert (filled(lp5813), lp5813.rgb()) == (75, B)


@pytest.mark.parametrize(("night", "least"), [(100, 20), (10, 10)])
async def test_a_bar_that_is_not_empty_can_be_seen(rig, device, night, least):
    number = device.entities["indicator_brightness"]
    await rig.call("number.set_value", number, value=night)
    await add(device, entity_id=OVEN, minimum=0, maximum=100, **GAUGE)
    for value, first in (("0.01", least), ("0", 0)):
        await becomes(rig, value, OVEN)
        assert bar(device) == approx([first, 0, 0, 0], abs=0.6)
