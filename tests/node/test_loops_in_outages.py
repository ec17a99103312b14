"""A node's loops outlive an outage, and never their cause."""

import asyncio

import pytest
from pytest import approx

from ti_led_sim.neighbours import Neighbour

from ..dialog import G, add, repairs, restart
from ..rig import BLUE, GREEN, POLL, RED, linear, usual_address, writes
from ..virtual_time import bus_threads
from .rig import moving_modules
from .test_failures import OUTAGES

AMBER = [255, 120, 9]


@pytest.fixture(params=["lp5036", "lp5861"])
async def device(request, home):
    """A green chip, whose first module blinks red for an alarm."""
    device = await home.add(request.param)
    await home.on(device.main, rgb_color=GREEN)
    await home.show(device.lights[0], "Alarm", color="red", effect="blink")
    await asyncio.sleep(1)
    return device


async def lights(device, module=0):
    return {tuple(map(round, seen)) for seen in await device.watch(3, module=module)}


async def is_true(device):
    is_blinking = await lights(device) == {(100, 0, 0), (0, 0, 0)}
    return is_blinking and device.rgb(1) == G


async def test_an_alarm_blinks_on_when_the_link_drops(home, device):
    home.node.disconnect()
    await asyncio.sleep(100)
    assert await is_true(device)


@pytest.mark.parametrize("name", OUTAGES)
async def test_the_true_light_follows_any_outage(home, device, name):
    async with OUTAGES[name][0](home):
        await asyncio.sleep(3 * POLL)
    await asyncio.sleep(3 * POLL)
    home.node.disconnect()
    assert await is_true(device)


@pytest.mark.parametrize("dark", [0, 0.5, 2 * POLL])
async def test_it_follows_a_power_dip_with_no_more_than_the_current(home, device, dark):
    device.chip.set_power(False)
    await asyncio.sleep(dark)
    with device.every_byte(device.chip.peak) as peaks:
        device.chip.set_power(True)
        await asyncio.sleep(2 * POLL)
    assert max(peaks) <= 5 + 1e-9
    assert await is_true(device)


async def test_it_follows_a_quick_reboot_even_without_polling(home, device):
    home.hass.config_entries.async_update_entry(device.entry, pref_disable_polling=True)
    await device.reload()
    await asyncio.sleep(1)
    home.node.shut_down()
    home.node.connect()
    await asyncio.sleep(1)
    assert await is_true(device)


async def test_it_plays_on_when_home_assistant_stops(home, device):
    await home.hass.async_stop(force=True)
    await asyncio.sleep(60)
    assert await is_true(device)


@pytest.mark.parametrize("cleared", [False, True])
async def test_a_restart_replaces_the_loops_that_it_finds(home, device, cleared):
    home.node.disconnect()
    async with restart(device):
        pass
    if cleared:
        await home.clear(device.lights[0])
    assert await is_true(device)
    home.node.connect()
    await asyncio.sleep(1)
    assert await lights(device) == {(0, 100, 0)} if cleared else await is_true(device)
    assert len(home.node.package.loops.left) == (not cleared)


async def test_an_indicator_cleared_in_an_outage_ends_when_the_node_is_back(
    home, device
):
    home.node.disconnect()
    await asyncio.sleep(POLL)
    await home.clear(device.lights[0])
    await asyncio.sleep(60)
    home.node.connect()
    await asyncio.sleep(0.6)
    assert await lights(device) == {(0, 100, 0)}


@pytest.mark.parametrize("in_outage", [False, True])
@pytest.mark.parametrize("how", ["disable", "remove", "move"])
async def test_the_loops_of_a_chip_that_has_gone_stop(home, device, how, in_outage):
    model = device.chip.model
    if in_outage:
        home.node.disconnect()
    if how == "disable":
        await device.disable()
    elif how == "remove":
        await home.hass.config_entries.async_remove(device.entry.entry_id)
    else:
        home.plug(model, bus=home.kernel.buses["/dev/i2c-1"])
        result = await home.begin("/dev/i2c-1", device.entry)
        address = hex(usual_address(model))
        result = await home.answer(result, address=address, model=model)
        while result["type"] == "form":
            result = await home.answer(result)
    if in_outage:
        await asyncio.sleep(100)
        home.node.connect()
        await asyncio.sleep(POLL)
    with device.traffic() as traffic:
        await asyncio.sleep(POLL)
    assert not writes(traffic)
    assert how == "move" or not bus_threads()


async def test_a_stranger_in_the_chips_place_is_spared(home, device):
    device.chip.set_power(False)
    await asyncio.sleep(2 * POLL)
    home.bus.add(Neighbour(device.chip.address, b"\xff" * 256))
    with device.traffic() as traffic:
        await asyncio.sleep(3 * POLL)
    assert not writes(traffic)


@pytest.mark.parametrize("dip", [False, True])
@pytest.mark.parametrize("on_all", [False, True])
@pytest.mark.parametrize("model", ["lp5036", "lp5860", "lp5861"])
async def test_an_away_look_moves_and_covers_the_loops_on_its_lights(
    home, model, on_all, dip
):
    device = await home.add(model)
    looping = device.main if on_all else device.lights[:3]
    await home.on(looping, rgb_color=BLUE, effect="blink")
    await add(device, None, "Away", [0], "away", effect="blink", delay=10)
    await add(device, None, "Steady", [1], "away", color=[*GREEN], delay=10)
    await asyncio.sleep(POLL)
    home.node.disconnect()
    if dip:
        device.chip.dip()
    with device.every_byte(device.chip.peak) as peaks:
        await asyncio.sleep(13)
    assert max(peaks) <= 5 + 1e-9
    assert await lights(device, 0) == {(100, 0, 0), (0, 0, 0)}
    assert await lights(device, 1) == {(0, 100, 0)}
    assert await lights(device, 2) == {(0, 0, 0), (0, 0, 0 if dip else 100)}
    home.node.connect()
    await asyncio.sleep(1)
    for module in range(3):
        assert await lights(device, module) == {(0, 0, 100), (0, 0, 0)}


async def test_a_later_away_look_covers_an_earlier_one_that_moves(home, device):
    await add(device, None, "Away", [1, 2], "away", effect="blink", delay=10)
    await add(device, None, "Long", [1], "away", color=[*BLUE], delay=30, priority=99)
    await asyncio.sleep(POLL)
    home.node.disconnect()
    await asyncio.sleep(32)
    assert await lights(device, 1) == {(0, 0, 100)}
    assert await lights(device, 2) == {(100, 0, 0), (0, 0, 0)}


@pytest.mark.parametrize(("effect", "moving"), [("breathe", 66), ("scanner", 0)])
async def test_an_away_look_on_a_whole_lp5860_moves_whole_or_is_steady(
    home, effect, moving
):
    device = await home.add("lp5860")
    await add(
        device, None, "Away", [None], "away", effect=effect, color=AMBER, delay=10
    )
    await asyncio.sleep(POLL)
    home.node.disconnect()
    await asyncio.sleep(12)
    assert await moving_modules(device) == moving
    assert moving or len(device.chip.light()) == 198


async def test_the_longest_delay_gives_up_its_effect_first(home):
    device = await home.add("lp5860")
    for delay in (10, 40, 70):
        look = {"effect": "breathe", "color": AMBER, "delay": delay, "priority": delay}
        await add(device, None, f"Away {delay}", [None], "away", **look)
    await asyncio.sleep(POLL)
    home.node.disconnect()
    await asyncio.sleep(12)
    assert (await moving_modules(device), repairs(home)) == (66, {})
    await asyncio.sleep(50)
    assert await moving_modules(device) == 0
    assert device.rgb(65) == approx(linear(AMBER), abs=0.01)


@pytest.mark.parametrize("heap", [14_000, 20_000, 26_000])
async def test_loops_leave_a_small_heap_room_for_an_away_look(home, heap):
    package = home.node.package
    package.heap = heap
    device = await home.add("lp5860")
    await home.on(device.main, rgb_color=AMBER, effect="scanner")
    await add(device, None, "Away", [None], "away", effect="breathe", delay=20)
    await asyncio.sleep(POLL)
    assert (bool(package.loops.left), repairs(home)) == (heap > 24_000, {})
    home.node.disconnect()
    await asyncio.sleep(22)
    assert await moving_modules(device) == 66
    assert set(device.chip.light()) <= {device.channels(m)[0] for m in range(66)}
    assert package.free_heap > 3000


@pytest.mark.parametrize("beside_another", [False, True])
@pytest.mark.parametrize("wait", [0.2, 0.7])
async def test_a_stall_while_a_loop_ends_leaves_the_true_light(
    home, device, wait, beside_another
):
    if beside_another:
        await home.on(device.lights[3], effect="breathe")
    await home.on(device.lights[0], rgb_color=RED)
    await home.show(device.lights[0], "Alarm", color="magenta", effect="blink")
    await asyncio.sleep(wait)
    home.node.stall(3)
    await home.clear(device.lights[0])
    await asyncio.sleep(2 * POLL)
    assert await lights(device) == {(100, 0, 0)}
