"""Tint and smoothness on measured LEDs, whose light does not follow their current."""

import asyncio
from itertools import product
from random import Random

import pytest
from pytest import approx

from tools import eye

from ..rig import GREEN, RED, WHITE

pytestmark = pytest.mark.both_interfaces


@pytest.fixture(
    params=[*product(("lp5813", "lp5861"), (5, 20)), ("lp5861t", 5), ("lp5812", 7.3)],
    ids=str,
)
async def real(request, rig):
    """A chip, and a way to see its first module's light on dies of every size."""
    model, current = request.param
    device = await rig.add(model, current=current)
    device.pulses = lambda at=None: eye.pulses(device.chip, device.channels(0), at)
    await rig.on(device.main)
    full = device.pulses()
    await rig.off(device.main)
    device.on_leds = lambda seen: [eye.on_leds(seen, full, s) for s in eye.DIE_SIZES]
    return device


async def film(device, seconds, step=0.02):
    seen = []
    await asyncio.sleep(0.001)
    for _ in range(round(seconds / step)):
        seen.append(device.pulses())
        await asyncio.sleep(step)
    return seen


async def test_steady_light_keeps_its_tint(rig, real):
    # A dark colour is as dim at 40 as the others are at 9.
    for color, least in (*product(eye.COLORS, [20]), ((128, 100, 60), 40)):
        seen = []
        for brightness in (*range(least, least + 20), 70, 100, 150, 200, 255):
            await rig.on(real.lights[0], rgb_color=color, brightness=brightness)
            seen.append(real.pulses())
        for samples in real.on_leds(seen):
            assert eye.tint(samples, samples[-1]) <= 6, color


@pytest.mark.parametrize("whole_chip", [False, True])
async def test_a_sunrise_keeps_its_tint_and_never_steps_back(rig, real, whole_chip):
    light = real.main if whole_chip else real.lights[0]
    for color in (RED, GREEN, (255, 160, 76)):
        await rig.off(light)
        await rig.on(light, rgb_color=color, transition=5.1)
        # A frame for each brightness, and then the steady light.
        for samples in real.on_leds(await film(real, 5.2)):
            assert eye.tint(samples[20:], samples[-1]) <= 6
            assert eye.fall_back(samples) <= 0.3
            assert eye.largest_step(samples) <= 2


async def test_an_effect_on_the_host_is_as_true(rig, real):
    steps = [{"fade": 5.1}, {"hold": 0.1}, {"hold": 0.1, "brightness": 0}]
    await rig.play(real.main, steps=steps, color=(255, 80, 80), repeat=1)
    for samples in real.on_leds(await film(real, 5.16)):
        assert eye.tint(samples[20:], samples[-1]) <= 6
        assert eye.fall_back(samples) <= 0.3


async def test_no_channel_falls_as_the_light_rises(rig, lp5813):
    for color in ((255, 22, 255), (40, 255, 20), (100, 30, 9)):
        seen = []
        for brightness in range(1, 256):
            await rig.on(lp5813.lights[0], rgb_color=color, brightness=brightness)
            seen.append([round(share, 9) for share in lp5813.rgb()])
        for channel in zip(*seen, strict=True):
            assert list(channel) == sorted(channel)


async def test_white_balance_holds_when_dim(rig, real):
    await real.configure(white_balance={"green": 45, "blue": 70})
    await rig.on(real.lights[0], rgb_color=WHITE, transition=5.1)
    for samples in real.on_leds(await film(real, 5.2)):
        assert samples[-1] == approx([1, 0.45, 0.7], abs=0.003)
        assert eye.tint(samples[20:], samples[-1]) <= 6


@pytest.mark.parametrize("current", [0.2, 5, 20])
@pytest.mark.parametrize("model", ["lp5861", "lp5861t"])
async def test_a_lit_dot_is_always_within_its_specified_current(rig, model, current):
    chip, random, currents = rig.plug(model), Random(5), set()
    chip.watchers.append(
        lambda: currents.update(peak for peak, duty in chip.drive(0) if duty)
    )
    device = await rig.adopt(chip, current=current)
    for _ in range(20):
        await rig.on(
            random.choice([device.main, device.lights[0]]),
            rgb_color=random.choices([1, 30, 100, 255], k=3),
            brightness=random.choice([1, 2, 9, 60, 255]),
            transition=random.choice([0, 0.1]),
        )
        await asyncio.sleep(0.15)
        assert any(device.rgb())
    await rig.on(device.main, rgb_color=RED, brightness=1)
    await device.press("reset")
    assert 0.1 <= min(currents) < 0.2
    assert max(currents) <= current + 1e-9


with_an_engine = pytest.mark.parametrize(
    "real", [("lp5813", 5), ("lp5813", 20)], indirect=True, ids=str
)


@with_an_engine
@pytest.mark.parametrize("effect", ["blink", "breathe", "candle", "heartbeat"])
async def test_an_effect_on_the_engine_keeps_its_tint(rig, real, effect):
    light = real.lights[0]
    for color, brightness in product(eye.COLORS[2:], (64, 80, 128, 255)):
        await rig.on(light, rgb_color=color, brightness=255, effect="off")
        seen = [real.pulses()]
        await rig.on(light, brightness=brightness, effect=effect)
        assert real.chip.animations
        seen += [real.pulses(rig.clock.now() + 0.05 * n) for n in range(100)]
        for steady, *samples in real.on_leds(seen):
            bright = eye.brighter_half(samples)
            assert eye.tint(bright, steady) <= 10, (color, brightness)


@with_an_engine
@pytest.mark.parametrize("effect", ["breathe", "candle", "rainbow"])
async def test_the_host_hands_over_to_the_engine_without_a_jump(rig, real, effect):
    light = real.lights[0]
    for color, brightness in product((RED, GREEN), (3, 12, 20, 35, 44, 64, 200)):
        await rig.on(light, rgb_color=color, brightness=brightness, effect="off")
        await rig.on(light, effect=effect, transition=2)
        await asyncio.sleep(1.99)
        seen = [real.pulses()]
        assert not real.chip.animations
        await asyncio.sleep(0.011)
        assert real.chip.animations
        for samples in real.on_leds([*seen, real.pulses()]):
            assert eye.largest_step(samples) <= 2, (color, brightness)


@with_an_engine
async def test_a_blink_is_as_bright_as_the_steady_light(rig, real):
    light = real.lights[0]
    for color, brightness in product((RED, GREEN), range(1, 256, 9)):
        await rig.on(light, rgb_color=color, brightness=brightness, effect="off")
        steady = real.pulses()
        await rig.on(light, effect="blink")
        for samples in real.on_leds([steady, real.pulses()]):
            assert eye.lightness(samples[1]) > 0
            assert eye.largest_step(samples) <= 1.5, (color, brightness)


async def test_a_dim_breath_on_the_engine_is_smooth(rig, lp5813):
    await rig.on(lp5813.lights[0], effect="breathe", rgb_color=RED, brightness=20)
    reds = {red for red, _, _ in await lp5813.watch(2)}
    assert len(reds) > 15
    assert max(reds) == approx(20 / 2.55, abs=0.3)
