"""Transitions and flashes."""

import asyncio
from itertools import pairwise

from homeassistant.exceptions import ServiceValidationError
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from ..rig import BLUE, GREEN, RED, linear, writes

pytestmark = pytest.mark.both_interfaces


@pytest.mark.parametrize("whole_chip", [False, True])
@pytest.mark.parametrize("seconds", [0.1, 2])
async def test_a_fade_is_even_at_50_frames_a_second(rig, device, seconds, whole_chip):
    light = device.main if whole_chip else device.lights[0]
    began = rig.clock.now()
    await rig.on(light, rgb_color=RED, transition=seconds)
    assert rig.clock.now() == began
    frames = round(seconds * 50)
    reds = [red for red, _, _ in await device.watch(seconds + 0.02)]
    assert reds == approx([100 * n / frames for n in range(frames + 1)], abs=0.5)
    assert len(set(reds)) == frames + 1


async def test_an_hour_long_sunrise(rig):
    device, color = await rig.add("lp5811", layout="rgb"), (255, 150, 40)
    await rig.on(device.lights[0], rgb_color=color, transition=3600)
    for minute in range(1, 61):
        await asyncio.sleep(60)
        wanted = linear(color, 255 * minute / 60)
        assert device.rgb() == approx(wanted, abs=max(wanted[0] / 50, 2e-4))


async def test_the_state_shows_the_target_throughout(rig, device):
    await rig.on(device.main)
    await rig.off(device.main, transition=2)
    assert rig.state(device.main) == rig.state(device.lights[0]) == "off"
    changes = async_capture_events(rig.hass, "state_changed")
    await asyncio.sleep(1.001)
    assert device.seen() == approx([50] * 3, abs=1)
    await asyncio.sleep(10)
    assert (device.chip.light(), changes) == ({}, [])


@pytest.mark.parametrize("whole_chip", [False, True])
@pytest.mark.parametrize(
    "before",
    [
        {"transition": 2},
        {"effect": "breathe"},
        {"effect": "rainbow"},
        {"flash": "long"},
    ],
)
async def test_a_new_fade_starts_from_the_light_of_that_instant(
    rig, device, before, whole_chip
):
    light = device.main if whole_chip else device.lights[0]
    # The engine's clock is its own, so only the chip knows where it is.
    if hasattr(device.chip, "time_codes"):
        device.chip.time_codes = [time * 1.2 for time in device.chip.time_codes]
    await rig.on(light, rgb_color=RED, **before)
    await asyncio.sleep(1.1)
    samples = [device.seen()]
    await rig.on(light, rgb_color=BLUE, brightness=150, effect="off", transition=1)
    samples += await device.watch(1.1)
    # The first step of an 8-bit PWM is 3.54 points.
    assert samples[1] == approx(samples[0], abs=3.6)
    for earlier, later in pairwise(samples):
        assert later == approx(earlier, abs=3.6)
    assert device.rgb() == approx(linear(BLUE, 150), abs=0.003)


async def test_a_plain_command_ends_a_fade(rig, device):
    await rig.on(device.lights[0], rgb_color=RED, transition=60)
    await rig.on(device.lights[0], rgb_color=GREEN, brightness=255)
    with device.traffic() as traffic:
        await asyncio.sleep(61)
    assert (device.rgb(), writes(traffic)) == (approx([0, 1, 0]), [])


async def test_a_fade_into_an_effect_has_no_jump(rig, device):
    await rig.on(device.lights[0], rgb_color=RED)
    await rig.on(device.lights[0], effect="breathe", transition=1)
    samples = await device.watch(2)
    await rig.on(device.lights[0], brightness=100, transition=1)
    samples += await device.watch(3)
    assert all(abs(a[0] - b[0]) < 6 for a, b in pairwise(samples))


@pytest.mark.parametrize(("flash", "count"), [("short", 1), ("long", 10)])
@pytest.mark.parametrize("before", [None, {"rgb_color": GREEN}, {"effect": "blink"}])
async def test_a_flash_returns_to_what_was_there(rig, device, flash, count, before):
    light = device.lights[0]
    if before:
        await rig.on(light, **{"rgb_color": GREEN} | before)
    state = rig.hass.states.get(light)
    await rig.on(light, flash=flash, rgb_color=RED)
    reds = [red > 50 for red, _, _ in await device.watch(8)]
    assert sum(after and not first for first, after in pairwise(reds)) == count

    greens = {round(green) for _, green, _ in await device.watch(2)}
    assert greens == ({0} if not before else {0, 100} if "effect" in before else {100})
    assert rig.hass.states.get(light) == state


async def test_turn_off_with_a_flash(rig, device):
    await rig.on(device.lights[0], rgb_color=RED)
    await rig.off(device.lights[0], flash="short")
    reds = [round(red) for red, _, _ in await device.watch(1.5, step=0.3)]
    assert (reds, rig.state(device.lights[0])) == ([0, 100, 0, 0, 0], "off")


async def test_a_transition_that_is_no_number(rig, lp5813):
    with pytest.raises(ServiceValidationError, match="transition"):
        await rig.on(lp5813.main, transition="nan")
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize("layout", ["rgb", "rgbw", "single"])
@pytest.mark.parametrize("model", ["lp5862", "lp5036"])
async def test_a_whole_chip_fade_matches_a_modules_own(rig, model, layout):
    """Modules that are drawn together, as in the bank, give the same light."""
    shared = await rig.add(model, layout=layout)
    rig.kernel.add_bus(2)
    plain = await rig.add(model, bus="/dev/i2c-2", layout=layout, count=1)
    lights = [shared.main, plain.lights[0]]
    scans = 2 if model == "lp5862" else 1
    for color, brightness in (((255, 90, 30), 200), (BLUE, 255), (BLUE, 60), (RED, 0)):
        await rig.on(lights, rgb_color=color, brightness=brightness, transition=1)
        for _ in range(11):
            await asyncio.sleep(0.1001)
            expected, light = plain.chip.light(), shared.chip.light()
            got = {name: light.get(name, 0) * scans for name in expected}
            # Lights that share a brightness register have only 8 bits.
            step = 5 / 255 if model == "lp5036" and layout != "rgb" else 0
            margin = max(step, 0.025 * max(expected.values(), default=0))
            assert got == approx(expected, abs=margin)
    assert shared.chip.light() == {}
