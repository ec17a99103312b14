"""A node that drops replies, whose bus sticks, or that serves someone else too."""

import asyncio
from itertools import pairwise
from unittest.mock import patch

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.exceptions import HomeAssistantError
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from ti_led_sim.node import PLATFORMS

from ..dialog import B, R
from ..rig import BLUE, FAMILIES, POLL, RED, writes
from .rig import BUS, issues, with_and_without_loops, without_loops


@pytest.mark.parametrize("round_trip", [0.005, 0.03, 0.1])
@without_loops
async def test_one_lost_reply_in_fifty_harms_nothing(home, round_trip):
    engine, other, host = [await home.add(model) for model in FAMILIES]
    home.node.round_trip, home.node.drops_every = round_trip, 50
    await home.on(host.main, effect="rainbow_wave")
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    await asyncio.sleep(2)
    with host.traffic() as traffic:
        await asyncio.sleep(60)
    frames = [t.time for t in writes(traffic) if t.address == host.chip.address]
    assert max(b - a for a, b in pairwise(frames)) < 0.5

    for color, light in [(RED, R), (BLUE, B)] * 40:
        for device in (engine, other):
            await home.on(device.lights[0], rgb_color=color)
            assert device.rgb() == light
    assert home.node.calls > 500
    assert "unavailable" not in {event.data["new_state"].state for event in changes}


async def test_a_batch_that_is_asked_for_again_runs_once(home):
    device = await home.add("lp5036")
    await home.on(device.main, rgb_color=RED)
    await home.on(device.lights[0], rgb_color=BLUE)
    await home.on(device.lights[0], rgb_color=RED)
    sent = []
    for home.node.lost_replies, color in ((0, BLUE), (0, RED), (2, BLUE)):
        with device.traffic() as traffic:
            await home.on(device.lights[0], rgb_color=color)
        sent.append([transfer.written for transfer in writes(traffic)])
    assert sent[2] == sent[0] != []


@pytest.mark.parametrize(("chips", "speed"), [(1, 100_000), (3, 400_000)])
@pytest.mark.parametrize("platform", [p for p in PLATFORMS if PLATFORMS[p].stuck_time])
@with_and_without_loops
async def test_a_stuck_bus_leaves_the_node_its_time(
    home, caplog, platform, chips, speed
):
    package = home.node.package
    package.platform, package.speed = PLATFORMS[platform], speed
    devices = [await home.add(model) for model in FAMILIES[-chips:]]
    await home.on([device.main for device in devices], effect="rainbow_wave")
    package.stuck, package.blocked = True, 0
    await asyncio.sleep(300)
    assert 0 < package.blocked < 0.05 * 300
    assert {home.state(device.main) for device in devices} == {"unavailable"}
    assert caplog.text.count("is stuck: something holds SDA or SCL low") == 1
    assert "not acknowledged" not in caplog.text
    assert (await home.begin(BUS))["errors"] == {"base": "bus_stuck"}
    package.stuck = False
    await asyncio.sleep(40 * package.platform.stuck_time + 2 * POLL)
    assert {home.state(device.main) for device in devices} == {"on"}


async def test_a_bus_that_fails_at_once_may_be_stuck(home):
    package = home.node.package
    package.platform = PLATFORMS["esp8266 with SDA held low"]
    device = await home.add("lp5036")
    package.stuck = True
    with pytest.raises(HomeAssistantError, match="SDA is held low"):
        await home.on(device.main, rgb_color=RED)
    package.stuck = False
    await asyncio.sleep(2 * POLL)
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == R


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("speed", [10_000, 50_000, 400_000])
async def test_a_missing_chip_is_no_stuck_bus(home, platform, speed):
    home.node.package.platform, home.node.package.speed = PLATFORMS[platform], speed
    missing, other = await home.add("lp5036"), await home.add("lp5813")
    missing.chip.set_power(False)
    home.node.package.interruptions = [0.03]
    with pytest.raises(HomeAssistantError, match="not acknowledged"):
        await home.on(missing.main, rgb_color=RED)
    await asyncio.sleep(2 * POLL)
    await home.on(other.main, rgb_color=RED)
    assert other.rgb() == R


@pytest.mark.parametrize("at", [1, 4, 9, 19])
async def test_an_interrupted_probe_does_not_end_a_scan(home, at):
    home.plug("lp5813")
    home.node.package.interruptions = [0] * at + [0.03]
    result = await home.begin(BUS)
    assert (result["errors"], result["description_placeholders"]["found"]) == (
        None,
        "1",
    )


async def test_another_home_assistant_is_named(home):
    device = await home.add("lp5813")
    run = home.node.package.run

    async def after_the_other(batch):
        await run(f"01{(await run(''))['ticket']:08x}")
        return await run(batch)

    with (
        patch.object(home.node.package, "run", after_the_other),
        pytest.raises(HomeAssistantError, match="another Home Assistant"),
    ):
        await home.on(device.main, rgb_color=RED)
    assert not issues(home.hass)


@pytest.mark.parametrize("reload", [False, True])
@pytest.mark.parametrize("gap", [POLL, POLL + 1.7, 100])
async def test_the_light_is_back_as_soon_as_the_node_is(home, gap, reload):
    devices = [await home.add(model) for model in FAMILIES]
    await home.on([device.main for device in devices], rgb_color=RED)
    home.node.shut_down()
    for device in devices:
        device.chip.dip()
    if reload:
        await home.hass.config_entries.async_reload(home.node_entry.entry_id)
    await asyncio.sleep(gap)
    home.node.connect()
    await asyncio.sleep(0.6)
    for device in devices:
        assert home.state(device.main) == "on"
        assert device.rgb() == approx([1, 0, 0], abs=0.01)
