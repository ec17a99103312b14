"""What stays in memory after large patterns have been played."""

import gc

import pytest

from custom_components.ti_led.driver.light.track import Span
from custom_components.ti_led.driver.show.pattern import Step

STEPS = [{"fade": 0.1, "hold": 0.1, "brightness": n} for n in range(256)]


def alive(kind):
    gc.collect()
    return sum(type(found) is kind for found in gc.get_objects())


@pytest.mark.parametrize("model", ["lp5813", "lp5012"])
async def test_dragging_the_brightness_of_a_long_pattern(rig, model):
    device, before = await rig.add(model), alive(Span)
    await rig.play(device.lights[0], steps=STEPS)
    for brightness in range(1, 256, 4):
        await rig.on(device.lights[0], brightness=brightness)
    await device.unload()
    assert alive(Span) - before < 8 * 2 * len(STEPS)


async def test_many_long_patterns_whose_steps_take_no_time(rig, lp5813):
    before = alive(Step)
    for brightness in range(1, 41):
        blink = [{"hold": 0.54}, {"hold": 0.54, "brightness": brightness}]
        await rig.play(lp5813.lights[0], steps=[*blink, *[{"hold": 0}] * 254])
    await lp5813.unload()
    assert alive(Step) - before < 15 * 256


async def test_modules_stay_in_step_whatever_has_left_the_cache(rig):
    device = await rig.add("lp5036")
    steps = [{"hold": 0.1, "brightness": n} for n in range(255, -1, -1)]
    await rig.play(device.main, steps=steps)
    for brightness in range(230, 256):
        await rig.on(device.lights[0], brightness=brightness)
    # The bank carries a light only if every module has the same track.
    assert device.chip.registers[0x02:0x04] == b"\xff\x0f"
