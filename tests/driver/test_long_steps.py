"""Currents that are held for a pattern's quick steps cost no long step its colour."""

import asyncio
from itertools import pairwise

import pytest
from pytest import approx

from ..flashes import FlashWatch
from ..rig import linear
from .test_slow_bus import AMBER, frames, slow

__all__ = ["slow"]

WHITE_FLASH = {"color": "white", "hold": 0.2}
DIM_AMBER = {"color": [*AMBER], "brightness": 20}


def green_share(light):
    return light[1] / sum(light)


AMBERS_GREEN = approx(green_share(linear(AMBER)), abs=0.04)


@pytest.mark.parametrize("repeat", [{}, {"repeat": 3}])
@pytest.mark.parametrize("seconds", [60, 4, 0.8])
async def test_a_dim_hold_after_a_bright_flash(rig, slow, seconds, repeat):
    device = await slow()
    steps, began = [WHITE_FLASH, DIM_AMBER | {"hold": seconds}], rig.clock.now()
    await rig.play(device.main, steps=steps, **repeat)
    for lap in range(3):
        start = began + lap * (seconds + 0.2)
        await asyncio.sleep(start + 0.15 - rig.clock.now())
        assert device.rgb(0) == device.rgb(65) == approx([1, 1, 1])
        await asyncio.sleep(seconds / 2)
        assert green_share(device.rgb(65)) == AMBERS_GREEN
        assert device.rgb(0)[0] == approx(linear(AMBER, 20)[0], rel=0.05)


@pytest.mark.parametrize("seconds", [8, 2])
async def test_dim_fades_after_a_bright_flash(rig, slow, seconds):
    device = await slow()
    rise = DIM_AMBER | {"fade": seconds, "brightness": 24}
    steps = [
        WHITE_FLASH,
        DIM_AMBER | {"hold": 0.5},
        rise,
        DIM_AMBER | {"fade": seconds},
    ]
    await rig.play(device.main, steps=steps)
    await asyncio.sleep(0.7)
    for _ in range(7):
        await asyncio.sleep(seconds / 4)
        assert green_share(device.rgb(65)) == AMBERS_GREEN


async def test_the_dim_end_of_a_slow_fade(rig, slow):
    device = await slow("lp5864", 30_000)
    steps = [{"color": [*AMBER], "fade": 0.2}, DIM_AMBER | {"fade": 20}]
    await rig.play(device.main, steps=steps)
    await asyncio.sleep(20)
    assert green_share(device.rgb()) == AMBERS_GREEN


async def test_the_quick_steps_keep_their_frame_rate(rig, slow):
    device = await slow()
    # The quick steps run over the end of the loop.
    rise, fall = {"color": "blue", "fade": 1}, {"brightness": 0, "fade": 1}
    steps = [fall, DIM_AMBER | {"hold": 6}, {"brightness": 0, "hold": 0.2}, rise]
    with FlashWatch(device.chip) as flashes:
        await rig.play(device.main, steps=steps)
        await asyncio.sleep(4)
        assert green_share(device.rgb()) == AMBERS_GREEN
        assert not await frames(device, 2.8)
        await asyncio.sleep(0.7)
        sizes = await frames(device, 1.4)
    assert (max(sizes) <= 12, len(sizes) > 60, flashes.found()) == (True, True, [])


@pytest.mark.parametrize(
    ("look", "played_by", "reason"),
    [
        (DIM_AMBER, "host", "dim_step"),
        (DIM_AMBER | {"brightness": 100}, "chip", "fits"),
        (DIM_AMBER | {"color": "red"}, "chip", "fits"),
    ],
)
async def test_the_engine_takes_only_what_keeps_its_colour(
    rig, lp5813, look, played_by, reason
):
    light = lp5813.lights[0]
    response = await rig.play(light, steps=[WHITE_FLASH, look | {"hold": 20}])
    await asyncio.sleep(10)
    color = AMBER if look["color"] != "red" else (255, 0, 0)
    assert green_share(lp5813.rgb()) == approx(green_share(linear(color)), abs=0.04)
    assert {"played_by": played_by, "reason": reason}.items() <= response[light].items()


@pytest.mark.parametrize("alike", [True, False])
@pytest.mark.parametrize("long_step", [{"hold": 0.53}, {"fade": 6.03}])
async def test_brief_flashes_beside_a_long_step_are_all_shown(
    rig, slow, long_step, alike
):
    device = await slow()
    for index, light in enumerate([] if alike else device.lights):
        await rig.on(light, rgb_color=(255, 255 - index, 255))
    flash, dark = {"hold": 0.09}, {"brightness": 0, "hold": 0.09}
    await rig.play(device.main, steps=[DIM_AMBER | long_step, flash, dark, flash, dark])
    lit, end = [False], rig.clock.now() + 4 * (sum(long_step.values()) + 0.36)
    while rig.clock.now() < end:
        await asyncio.sleep(0.01)
        lit.append(device.rgb(65)[2] > 0.9)
    assert sum(now and not before for before, now in pairwise(lit)) == 8


@pytest.mark.parametrize("change", [{}, {"brightness": 250}])
async def test_a_transition_within_a_long_step(rig, slow, change):
    device = await slow()
    steps = [WHITE_FLASH, DIM_AMBER | {"hold": 60}]
    await rig.call("ti_led.save_pattern", name="Watch", steps=steps)
    await rig.on(device.main, effect="Watch", transition=4)
    if change:
        await asyncio.sleep(10)
        await rig.on(device.main, transition=4, **change)
    with FlashWatch(device.chip) as flashes:
        await asyncio.sleep(3)
        assert green_share(device.rgb(65)) == AMBERS_GREEN
        await asyncio.sleep(2)
    assert (green_share(device.rgb(65)), flashes.found()) == (AMBERS_GREEN, [])


async def test_two_transitions_at_once_within_a_long_step(rig, slow):
    device = await slow()
    steps = [WHITE_FLASH, DIM_AMBER | {"hold": 60}]
    await rig.call("ti_led.save_pattern", name="Watch", steps=steps)
    await rig.on(device.main, effect="Watch")
    await asyncio.sleep(1)
    await rig.on(device.main, brightness=250, transition=4)
    await asyncio.sleep(1)
    await rig.on(device.main, effect="Watch", transition=3)
    await asyncio.sleep(1)
    assert green_share(device.rgb(65)) == AMBERS_GREEN
