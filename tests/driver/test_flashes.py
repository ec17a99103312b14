"""No LED flashes while the LP50xx's bank or the LP586x's groups change members."""

import asyncio
from random import Random

import pytest

from tools.patterns import random_steps

from ..flashes import FlashWatch
from ..flow.test_wiring import rgb
from ..rig import BLUE, GREEN, MODULE_EFFECTS, RED, WHITE

MIXED_ORDERS = [
    rgb("One", "OUT0", "OUT1", "OUT2"),
    rgb("Two", "OUT4", "OUT3", "OUT5"),
    rgb("Three", "OUT8", "OUT7", "OUT6"),
]


@pytest.mark.parametrize(
    ("wiring", "reds"),
    [
        ({"layout": "rgbw"}, {"OUT0", "OUT4", "OUT8"}),
        ({"modules": MIXED_ORDERS}, {"OUT0", "OUT4", "OUT8"}),
    ],
    ids=["rgbw", "mixed orders"],
)
async def test_a_red_blink_lights_only_red_leds(rig, wiring, reds):
    device = await rig.add("lp5012", **wiring)
    with device.every_byte(device.chip.light) as seen:
        await rig.on(device.main, rgb_color=RED, effect="blink")
        await asyncio.sleep(4)
    assert set().union(*seen) == reds


@pytest.mark.parametrize(
    ("model", "wiring"),
    [
        ("lp5036", {"layout": "rgbw"}),
        ("lp5012", {"modules": MIXED_ORDERS}),
        ("lp5009", {"layout": "rgbw"}),
        ("lp5862", {"layout": "rgbw"}),
        ("lp5862", {"color_order": "grb"}),
    ],
)
async def test_no_led_flashes_between_any_two_looks(rig, model, wiring):
    rig.bus.speed = 20_000
    device, random = await rig.add(model, **wiring), Random(1)
    shared = False
    members = slice(0x00C, 0x016) if model == "lp5862" else slice(0x02, 0x03)
    with FlashWatch(device.chip) as flashes:
        for _ in range(60):
            target = random.choice([device.main, device.main, device.lights[1:]])
            look = {
                "rgb_color": random.choice([RED, GREEN, BLUE, WHITE, (255, 90, 200)]),
                "brightness": random.choice([0, 20, 255, 255]),
                "effect": random.choice(["off", *MODULE_EFFECTS]),
                "transition": random.choice([0, 0, 0.5]),
            }
            if random.random() < 0.2:
                await rig.play(target, steps=random_steps(random, 3, "quick"))
            else:
                await rig.on(target, **look)
            await asyncio.sleep(random.uniform(0, 1.2))
            shared |= any(device.chip.registers[members])
    rig.bus.speed = None
    assert (flashes.found(), shared) == ([], True)
