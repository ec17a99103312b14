"""Endless effects that a node plays by itself."""

import asyncio
from itertools import pairwise
from random import Random

from homeassistant.helpers.entity_component import async_update_entity
import pytest
from pytest import approx

from ti_led_sim.node import busy_wifi, sleeping_radio

from ..dialog import DARK, B, G, repairs
from ..flashes import FlashWatch
from ..rig import (
    ACROSS_EFFECTS,
    BLUE,
    GREEN,
    MODULE_EFFECTS,
    POLL,
    RED,
    TWO_COLOURS,
    linear,
    writes,
)
from .rig import blinks, calls, moving_modules

AMBER = (255, 120, 9)
MODELS = ("lp5036", "lp5860", "lp5861")
# The engine has no room for so many steps.
LONG = [{"color": c, "hold": 0.36} for c in ("red", "lime", "blue") * 7]


@pytest.fixture(params=MODELS)
async def device(request, home):
    device = await home.add(request.param)
    await asyncio.sleep(1)
    return device


async def played(home, light, steps=TWO_COLOURS, **more):
    (answer,) = (await home.play(light, steps=steps, **more)).values()
    return answer["played_by"], answer["reason"]


async def drop_link(home):
    """Disconnect, and let any frame that is on its way arrive."""
    home.node.disconnect()
    await asyncio.sleep(0.1)


def colourful(seed, count):
    """Steps that take much room."""
    random = Random(seed)
    return [
        {"color": [*random.randbytes(3)], "fade": 0.1, "hold": 0.1}
        for _ in range(count)
    ]


async def test_a_loop_goes_to_the_engine_else_the_node_else_the_host(home):
    engine, plain = await home.add("lp5813"), await home.add("lp5036")
    slow = [{"color": "red", "hold": 200}, {"color": "blue", "hold": 200}]
    dim = [
        {"color": "white", "hold": 1},
        {"color": [*AMBER], "brightness": 9, "hold": 9},
    ]
    assert (await played(home, engine.lights[0]))[0] == "chip"
    assert await played(home, engine.lights[0], LONG) == ("node", "too_many_ramps")
    assert await played(home, plain.lights[0]) == ("node", "no_engine")
    assert await played(home, plain.lights[0], slow) == ("host", "too_long")
    assert (await played(home, plain.lights[0], repeat=2))[0] == "host"
    matrix = await home.add("lp5860")
    assert await played(home, matrix.lights[0], dim) == ("host", "dim_step")
    home.node.disconnect()
    seen = {tuple(map(round, s)) for s in await engine.watch(2)}
    assert seen == {(100, 0, 0), (0, 100, 0), (0, 0, 100)}


@pytest.mark.parametrize("revision", [1, 2])
async def test_a_released_package_takes_frames_and_needs_no_repair(home, device):
    assert await played(home, device.lights[0]) == ("host", "no_engine")
    assert await blinks(device)
    await asyncio.sleep(2 * POLL)
    assert not repairs(home)


@pytest.mark.parametrize("spread", [busy_wifi, sleeping_radio])
async def test_breathe_is_smooth_on_any_wifi_and_needs_only_polls(home, spread):
    device = await home.add("lp5036")
    home.node.spread = spread
    await home.show(device.lights[0], "Door", color="red", effect="breathe")
    await asyncio.sleep(POLL)
    frames = home.node.package.loops.frames
    with calls(home.node) as made:
        reds = [red for red, *_ in await device.watch(30, step=0.01)]
    assert max(reds) - min(reds) > 80
    assert max(abs(a - b) for a, b in pairwise(reds)) <= 5
    assert (home.node.package.loops.frames - frames) / 30 >= 50
    assert made[0] <= 12


@pytest.mark.parametrize("effect", [*MODULE_EFFECTS, *ACROSS_EFFECTS])
async def test_each_effect_on_a_whole_chip_looks_as_on_a_local_bus(
    home, device, effect
):
    local = await home.add(device.chip.model, bus="/dev/i2c-1")
    home.node.package.speed, home.node.round_trip = 10_000_000, 0
    await home.on([device.main, local.main], rgb_color=AMBER, effect=effect)
    home.node.disconnect()
    last, pairs = len(device.lights) - 1, []
    for _ in range(300):
        await asyncio.sleep(0.01)
        pairs.append(
            [[v for m in (0, 3, last) for v in d.seen(m)] for d in (device, local)]
        )
    ours, theirs = zip(*pairs, strict=True)
    # The two may be up to a frame apart.
    for at in range(3, 297):
        for channel, value in enumerate(ours[at]):
            near = [sample[channel] for sample in theirs[at - 3 : at + 4]]
            assert min(near) - 4 <= value <= max(near) + 4, (at, channel)
    assert len(set(map(tuple, ours))) > 1


async def test_a_command_takes_few_round_trips_and_disturbs_no_other_loop(home, device):
    home.hass.config_entries.async_update_entry(device.entry, pref_disable_polling=True)
    await device.reload()
    home.node.round_trip = 0.1
    await home.on(device.lights[0], rgb_color=RED, effect="breathe")
    await home.on(device.lights[2], rgb_color=BLUE, effect="breathe")
    await home.on(device.lights[3], rgb_color=GREEN, effect="blink")
    watches = [asyncio.create_task(device.watch(6, 0.01, m)) for m in (0, 2)]
    for look in ("breathe", "rainbow", "off", "police", "blink"):
        with calls(home.node) as made:
            await home.on(device.lights[1], rgb_color=AMBER, effect=look)
        assert made[0] <= 3
    for channel, watch in zip((0, 2), watches, strict=True):
        seen = [sample[channel] for sample in await watch]
        assert max(seen) - min(seen) > 80
        assert max(abs(a - b) for a, b in pairwise(seen)) <= 5
    home.node.disconnect()
    assert [await blinks(device, m) for m in range(5)] == [True] * 4 + [False]


async def test_one_module_leaves_an_effect_on_all_and_the_rest_go_on(home, device):
    home.node.round_trip = 0.2
    await home.on(device.main, rgb_color=RED, effect="breathe")
    watch = asyncio.create_task(device.watch(4, 0.01))
    await asyncio.sleep(1)
    await home.on(device.lights[1], rgb_color=BLUE, effect="off")
    reds = [red for red, *_ in await watch]
    assert max(abs(a - b) for a, b in pairwise(reds)) <= 5
    assert device.rgb(1) == B


# On the slower bus, the bank or the groups carry an effect on the whole chip.
@pytest.mark.parametrize("speed", [25_000, 400_000])
async def test_no_hand_over_flashes_or_exceeds_the_current(home, device, speed):
    home.node.package.speed = speed
    looks = [
        (target, color, brightness, effect)
        for effect in ("blink", "off", "breathe")
        for color, brightness in ((RED, 255), (BLUE, 12), (RED, 40))
        for target in (device.main, device.lights[1])
    ]
    with FlashWatch(device.chip) as flashes:
        for before, after in pairwise(looks + looks[::-5] + looks[::7]):
            target, color, brightness, effect = after
            most = max(*device.rgb(1), *linear([255], max(before[2], brightness)))
            with device.every_byte(lambda: (device.rgb(1), device.chip.peak())) as seen:
                await home.on(
                    target, rgb_color=color, brightness=brightness, effect=effect
                )
                await asyncio.sleep(0.3)
            for rgb, peak in seen:
                assert peak <= 5 + 1e-9
                assert max(rgb) <= 1.03 * most + 1e-4, (before, after)
        assert not flashes.found()


@pytest.mark.parametrize("brightness", [64, 128, 255])
@pytest.mark.parametrize("effect", ["blink", "breathe", "heartbeat"])
async def test_the_brighter_half_of_an_effect_keeps_its_tint(
    home, device, effect, brightness
):
    light = device.lights[0]
    await home.on(light, rgb_color=AMBER, brightness=brightness, effect=effect)
    wanted, seen = linear(AMBER, brightness), []
    for _ in range(200):
        await asyncio.sleep(0.02)
        seen.append(device.rgb())
    assert max(seen)[0] == approx(wanted[0], rel=0.06)
    for rgb in seen:
        if rgb[0] >= wanted[0] / 2:
            shares = [value / sum(rgb) for value in rgb]
            assert shares == approx([v / sum(wanted) for v in wanted], abs=0.1)


async def test_a_fade_and_a_flash_stay_with_the_host(home, device):
    await home.on(device.lights[0], rgb_color=RED, effect="blink", transition=1)
    await asyncio.sleep(3)
    await home.on(device.lights[0], rgb_color=GREEN, flash="short")
    assert max(green for _, green, _ in await device.watch(1)) > 99
    await asyncio.sleep(3)
    home.node.disconnect()
    assert await blinks(device)


@pytest.mark.parametrize("effect", ["breathe", "blink", "beacon", "rainbow_wave"])
@pytest.mark.parametrize("model", ["lp5860", "lp5861"])
async def test_faults_are_found_and_none_is_made_up(home, model, effect):
    device = await home.add(model)
    home.node.spread = busy_wifi
    await home.on(device.main, rgb_color=RED, effect=effect)
    await asyncio.sleep(6 * POLL)
    assert (device.state("open").state, device.state("short").state) == ("off", "off")
    device.chip.set_fault(device.channels(1)[0], "open")
    for _ in range(40):
        await asyncio.sleep(0.37)
        await async_update_entity(home.hass, device.entities["open"])
        await device.entry.runtime_data.async_refresh()
    faults = device.entry.runtime_data.controller.faults
    assert (faults.open.bit_count(), faults.short) == (1, 0)
    assert device.state("open").state == "on"


@pytest.mark.parametrize("speed", [50_000, 100_000, 400_000])
async def test_loops_take_at_most_half_the_bus(home, speed):
    package = home.node.package
    package.speed = speed
    devices = [await home.add(model) for model in ("lp5860", "lp5036")]
    await home.on([device.main for device in devices], effect="rainbow_wave")
    home.node.disconnect()
    package.blocked = 0
    assert [await blinks(device) for device in devices] == [True, True]
    assert 0 < package.blocked <= 0.51 * 6


async def test_a_missing_chips_loops_stop_and_anothers_go_on(home):
    lost, other = await home.add("lp5036"), await home.add("lp5861")
    await home.on([lost.main, other.main], effect="rainbow")
    home.node.disconnect()
    lost.chip.set_power(False)
    await asyncio.sleep(1)
    with other.traffic() as traffic:
        assert await blinks(other)
    assert lost.chip.address not in {transfer.address for transfer in traffic}


@pytest.mark.parametrize("heap", [6000, 17_000])
async def test_what_a_small_heap_cannot_hold_stays_with_the_host(home, heap):
    home.node.package.heap = heap
    device = await home.add("lp5860")
    await home.on(device.main, effect="rainbow_wave")
    assert await blinks(device, 65)
    assert await played(home, device.main, LONG) == ("host", "node_full")
    assert await blinks(device, 65)


async def test_a_loop_that_is_refused_goes_to_the_host_and_takes_no_other(home, device):
    await home.show(device.lights[2], "Alarm", color="red", effect="blink")
    home.node.package.heap = 0
    await home.on(device.lights[0], rgb_color=RED, effect="breathe")
    assert await blinks(device)
    await drop_link(home)
    assert (await blinks(device), await blinks(device, 2)) == (False, True)
    home.node.package.heap = 100_000
    home.node.connect()
    await asyncio.sleep(60)
    home.node.disconnect()
    assert await blinks(device)


@pytest.mark.parametrize("transition", [0, 1])
async def test_a_travelling_effect_goes_to_the_node_whole_or_not_at_all(
    home, transition
):
    devices = [await home.add("lp5860", address) for address in (0x40, 0x44)]
    mains = [device.main for device in devices]
    await home.on(mains, rgb_color=AMBER, effect="scanner", transition=transition)
    await asyncio.sleep(POLL)
    await drop_link(home)
    moving = await asyncio.gather(*(moving_modules(device) for device in devices))
    assert sorted(moving) == [0, 66]


async def test_new_patterns_take_no_room_from_a_grouped_loop(home):
    home.node.package.speed = 100_000
    matrix, other = await home.add("lp5860"), await home.add("lp5036")
    await home.on(matrix.main, rgb_color=RED, effect="breathe")
    for seed, light in enumerate(other.lights):
        await home.play(light, steps=colourful(seed, 8))
    await asyncio.sleep(2 * POLL)
    home.node.disconnect()
    assert await moving_modules(matrix) == 66


async def test_packing_a_full_node_afresh_shows_no_old_light(home):
    device = await home.add("lp5036")
    home.node.round_trip = 0.1
    slow = [{"color": "red", "hold": 1}, {"color": "blue", "hold": 100}]
    await home.play(device.lights[0], steps=slow)
    await asyncio.sleep(2)
    with device.every_byte(lambda: device.rgb()[0]) as reds:
        for number, light in enumerate(device.lights[1:]):
            assert (await played(home, light, colourful(number % 2, 30)))[0] == "node"
    assert not any(reds)


async def test_a_nodes_fast_clock_keeps_in_step_with_a_local_chip(home):
    loops = home.node.package.loops
    loops.drift, loops.uptime = 0.001, 2**31 - 100_000
    device, local = await home.add("lp5036"), await home.add("lp5036", bus="/dev/i2c-1")
    await home.on([device.lights[0], local.lights[0]], rgb_color=RED, effect="blink")
    await asyncio.sleep(300)
    ours, theirs = await asyncio.gather(device.watch(5), local.watch(5))
    assert sum(a != b for a, b in zip(ours, theirs, strict=True)) < 25


async def test_a_steady_light_beside_a_loop_is_not_written_again(home, device):
    await home.on(device.main, rgb_color=GREEN)
    await home.on(device.lights[0], effect="blink")
    await home.off(device.lights[0])
    with device.traffic() as traffic:
        await asyncio.sleep(2 * POLL)
    assert (device.rgb(), device.rgb(1), writes(traffic)) == (DARK, G, [])
