"""A large LP586x at 100 kHz, where effects hold their currents and use the groups."""

import asyncio
from itertools import pairwise, product
from random import Random
from unittest.mock import patch

import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.ti_led.driver.chips.lp586x import Lp586x
from custom_components.ti_led.driver.play import parts
from tools import eye
from tools.patterns import random_steps

from ..rig import ACROSS_EFFECTS, BLUE, GREEN, MODULE_EFFECTS, POLL, RED, linear, writes

AMBER = (255, 120, 9)


@pytest.fixture
def slow(rig):
    async def slow(model="lp5860", speed=100_000, **wiring):
        rig.bus.speed = speed
        return await rig.add(model, **wiring)

    yield slow
    rig.bus.speed = None


async def frames(device, seconds):
    """Return the bytes of each frame in the coming time."""
    with device.traffic() as traffic:
        await asyncio.sleep(seconds)
    sizes, end = [], 0
    for transfer in writes(traffic):
        if transfer.time > end + 1e-6:
            sizes.append(0)
        sizes[-1] += transfer.wire_bytes
        end = transfer.time + transfer.seconds(device.bus.speed)
    return sizes


def every_transfer(device, monkeypatch):
    """Return a list that takes the light after each transfer from now on."""
    seen, transfer = [device.chip.light()], device.bus.transfer

    def watched(*args, **kwargs):
        answer = transfer(*args, **kwargs)
        seen.append(device.chip.light())
        return answer

    monkeypatch.setattr(device.bus, "transfer", watched)
    return seen


@pytest.mark.parametrize("brightness", [255, 64])
@pytest.mark.parametrize("effect", ["breathe", "rainbow"])
async def test_one_light_on_all_dots(rig, slow, effect, brightness):
    device = await slow()
    await rig.on(device.main, effect=effect, rgb_color=AMBER, brightness=brightness)
    began = rig.clock.now()
    sizes = await frames(device, 1.6)
    assert max(sizes) <= 12
    assert len(sizes) > (60 if brightness == 255 else 12)
    assert device.rgb(0) == device.rgb(65) != [0, 0, 0]
    # An indicator takes its own module out, and leaves the others in the group.
    await rig.show(device.lights[3], "Door", color="blue")
    assert max(await frames(device, began + 3.4 - rig.clock.now())) <= 12
    assert device.rgb(3) == approx([0, 0, 1])


@pytest.mark.parametrize("brightness", [255, 30])
@pytest.mark.parametrize("effect", [*MODULE_EFFECTS, *ACROSS_EFFECTS])
async def test_any_endless_effect(rig, slow, effect, brightness):
    device, random = await slow(), Random(1)
    await asyncio.gather(
        *(
            rig.on(light, rgb_color=(255, random.randrange(256), random.randrange(256)))
            for light in device.lights
        )
    )
    await rig.on(device.main, effect=effect, brightness=brightness)
    assert max(await frames(device, 4)) <= 215


@pytest.mark.parametrize("alike", [True, False])
@pytest.mark.parametrize(
    ("before", "after"), [(0, 255), (255, 0), (40, 200), (120, 10)]
)
async def test_a_quick_fade(rig, slow, before, after, alike):
    device = await slow()
    colors = [AMBER if alike else (255, 100 + 2 * m, 200) for m in range(66)]
    await asyncio.gather(
        *(
            rig.on(x, rgb_color=c, brightness=before or 1)
            for x, c in zip(device.lights, colors, strict=True)
        )
    )
    await rig.on(device.main, brightness=before)
    await rig.on(device.main, brightness=after, transition=2)
    sizes = await frames(device, 1.9)
    assert max(sizes) <= (12 if alike else 215)
    assert len(sizes) >= 38
    await asyncio.sleep(0.3)
    assert device.rgb(65) == approx(linear(colors[65], after), abs=0.002)


@pytest.mark.parametrize("layout", ["rgb", "rgbw", "single"])
async def test_no_hand_over_flashes(rig, slow, layout, monkeypatch):
    device, random = await slow("lp5866", layout=layout), Random(layout)
    seen = every_transfer(device, monkeypatch)
    ceiling = {}
    for _ in range(40):
        look = {"brightness": random.choice([20, 70, 255])}
        if layout != "single":
            key, width = f"{layout}_color", len(layout)
            look[key] = [random.choice([0, 0, 90, 255]) for _ in range(width)]
            look[key][random.randrange(width)] = 255
        target = random.choice([device.main, device.main, device.lights[:8]])
        await rig.on(target, effect="off", **look)
        steady, before = device.chip.light(), ceiling
        ceiling = {
            k: max(before.get(k, 0), steady.get(k, 0)) for k in {*before, *steady}
        }
        way = random.choice(
            [
                {"effect": "breathe"},
                {"effect": "blink"},
                {"brightness": 0, "transition": 1},
            ]
        )
        await rig.on(target, **way)
        await asyncio.sleep(random.uniform(0, 1.5))
        for light, (name, most) in product(seen, ceiling.items()):
            assert light.get(name, 0) <= 1.06 * most + 0.001
        assert all(light.keys() <= ceiling.keys() for light in seen)
        seen.clear()
        # What still plays may be as bright again.
        ceiling = steady if target == device.main else ceiling
    assert device.chip.peak() <= 5


async def test_a_dot_that_changes_its_group_does_not_flash(rig, slow):
    device = await slow("lp5868", layout="rgbw")
    await rig.on(device.main, rgbw_color=(0, 255, 255, 255), effect="breathe")
    steps = [{"fade": 2, "color": [255, 0, 0, 0]}, {"fade": 2, "color": [0, 0, 0, 255]}]
    await asyncio.sleep(0.2)
    white = device.chip.names[3]
    with device.every_byte(lambda: device.chip.light().get(white, 0)) as whites:
        await rig.play(device.main, steps=steps[::-1])
    assert max(whites) < 0.05 * device.full
    await asyncio.sleep(1.95)
    assert device.chip.light()[white] == approx(device.full, rel=0.15)


async def test_a_fade_out_neither_dips_nor_steps_back(rig, slow, monkeypatch):
    device = await slow()
    await rig.on(device.main, rgb_color=(255, 200, 200))
    seen = every_transfer(device, monkeypatch)
    await rig.off(device.main, transition=2)
    await asyncio.sleep(2.1)
    reds = [light.get("L10-CS15", 0) for light in seen]
    assert (reds == sorted(reds, reverse=True), reds[-1]) == (True, 0)


@pytest.mark.parametrize("current", [5, 20])
@pytest.mark.parametrize("way", ["blink", "breathe", "candle", "heartbeat", "fade"])
async def test_it_meets_the_engines_standard(rig, slow, way, current):
    device = await slow("lp5864", 20_000, current=current)

    def pulses():
        return eye.pulses(device.chip, device.channels(0))

    await rig.on(device.main)
    full = pulses()
    for color, brightness in product(eye.COLORS[2:], (64, 80, 128, 255)):
        await rig.on(device.main, rgb_color=color, brightness=255, effect="off")
        seen = [pulses()]
        await rig.on(device.main, brightness=brightness)
        look = {"brightness": 0, "transition": 3} if way == "fade" else {"effect": way}
        await rig.on(device.main, **look)
        for _ in range(42):
            seen.append(pulses())
            await asyncio.sleep(0.07)
        assert len({peak for one in seen[1:] for peak, duty in one[:1] if duty}) == 1
        for size in eye.DIE_SIZES:
            steady, *samples = eye.on_leds(seen, full, size)
            assert eye.tint(eye.brighter_half(samples), steady) <= 10, (
                color,
                brightness,
            )


@pytest.mark.parametrize(
    "effect",
    ["breathe", "heartbeat", "beacon", "candle", "rainbow", "twinkle", "rainbow_wave"],
)
async def test_a_dim_effect_has_16_steps(rig, slow, effect):
    device = await slow()
    await rig.on(device.main, effect=effect, rgb_color=RED, brightness=20)
    assert len({red for red, _, _ in await device.watch(7, module=1)}) >= 16


@pytest.mark.parametrize(
    ("model", "speed", "look"),
    [
        ("lp5860", 100_000, {"transition": 30}),
        ("lp5860", 100_000, {"effect": "scanner"}),
        ("lp5860", 400_000, {"effect": "breathe"}),
        ("lp5866", 100_000, {"effect": "rainbow_wave"}),
        ("lp5862", 100_000, {"transition": 2}),
    ],
)
async def test_what_the_bus_can_carry_stays_precise(rig, slow, model, speed, look):
    device, currents = await slow(model, speed), set()
    await rig.on(device.main, rgb_color=AMBER, brightness=200, **look)
    for _ in range(40):
        await asyncio.sleep(0.05)
        currents |= {peak for peak, duty in device.chip.drive(0)[::3] if duty}
    assert len(currents) > 1
    assert not any(device.chip.registers[0x00C:0x043])


async def test_a_bus_that_turns_out_slow(rig):
    device = await rig.add("lp5860")
    rig.bus.speed = 100_000
    await rig.on(device.main, effect="breathe")
    await asyncio.sleep(0.6)
    sizes = await frames(device, 1)
    assert (max(sizes) <= 12, len(sizes)) == (True, approx(50, abs=2))
    rig.bus.speed = None


@pytest.mark.parametrize("by_own_pwm", [False, True])
async def test_a_dot_in_a_group_is_tested_only_while_it_is_bright(
    rig, slow, by_own_pwm
):
    device = await slow("lp5864")
    device.chip.tests_by_own_pwm, led = by_own_pwm, device.channels(1)[0]
    await rig.on(device.main, rgb_color=RED, effect="breathe")
    device.chip.set_fault(led, "open")
    await asyncio.sleep(5 * POLL)
    changes = async_capture_events(rig.hass, "state_changed")
    await asyncio.sleep(20 * POLL)
    assert (device.state("open").attributes["leds"], changes) == ([led], [])
    device.chip.set_fault(led, None)
    await asyncio.sleep(5 * POLL)
    await rig.off(device.main, transition=2)
    await asyncio.sleep(2 * POLL)
    assert device.state("open").attributes["leds"] == []


@pytest.mark.parametrize("trouble", ["dip", "reload", "crash", "failure"])
async def test_a_group_survives(rig, slow, trouble):
    device = await slow()
    await rig.on(device.main, rgb_color=GREEN, effect="breathe")
    await asyncio.sleep(1)
    if trouble == "dip":
        device.chip.dip()
    elif trouble == "failure":
        rig.bus.failures = 5
    else:
        left = bytes(device.chip.registers)
        await device.unload()
        assert device.rgb(9) == approx([0, 1, 0])
        if trouble == "crash":
            device.chip.registers[:] = left
        await device.reload()
    await asyncio.sleep(POLL + 0.3)
    greens = [green for _, green, _ in await device.watch(4, module=9)]
    assert (min(greens), max(greens)) == approx((0, 100), abs=1.5)
    await rig.on(device.main, rgb_color=BLUE, effect="off")
    assert device.rgb(9) == approx([0, 0, 1])


@pytest.mark.parametrize("room", [parts.MOST_ENTRIES, 0])
async def test_a_table_gives_the_light_of_its_pattern(rig, device, room, monkeypatch):
    monkeypatch.setattr(parts, "MOST_ENTRIES", room)
    random = Random(7)
    for _ in range(5):
        steps = random_steps(random, 4, "quick")
        # The host works a counted pattern's first fade out, and looks the rest up.
        await rig.play(device.lights[0], steps=steps, repeat=100)
        period = sum(step.get("fade", 0) + step.get("hold", 0) for step in steps)
        await asyncio.sleep(period)
        for step in steps:
            await asyncio.sleep(step.get("fade", 0) + step.get("hold", 0) / 2)
            if step.get("hold", 0) > 0.1:
                wanted = linear(step["color"], step["brightness"])
                assert device.rgb() == approx(wanted, abs=0.005)
            await asyncio.sleep(step.get("hold", 0) / 2)
    await rig.on(device.main, effect="rainbow_wave", brightness=255)
    await asyncio.sleep(6.43)
    assert device.seen() == approx([100, 0, 0], abs=5)


async def test_a_pattern_of_a_day_takes_no_table(rig, monkeypatch):
    monkeypatch.setattr(parts, "Table", None)
    device = await rig.add("lp5012")
    await rig.play(
        device.lights[0], steps=[{"fade": 43_200}, {"fade": 43_200, "brightness": 0}]
    )
    await asyncio.sleep(432)
    assert device.seen() == approx([1] * 3, abs=0.2)


async def test_a_command_amid_frames_shows_no_later_frame(rig):
    device = await rig.add("lp5861")
    await rig.on(device.lights[0], rgb_color=RED, transition=2)
    reds = []
    await asyncio.sleep(0.001)
    for step in range(90):
        await asyncio.sleep(0.02)
        if step % 13 == 5:
            await rig.on(device.lights[1], brightness=step)
        reds.append(device.seen()[0])
    assert all(0 <= later - earlier < 2.2 for earlier, later in pairwise(reds))


async def test_a_counted_pattern_shows_nothing_of_a_lap_that_never_plays(rig):
    device = await rig.add("lp5012")
    await rig.on(device.lights[1], effect="rainbow")
    steps = [{"color": "red", "hold": 0.2}, {"brightness": 0, "fade": 0.5}]
    for _ in range(10):
        await asyncio.sleep(0.002)
        await rig.play(device.lights[0], steps=steps, repeat=1)
        await asyncio.sleep(0.6)
        with device.every_byte(lambda: device.seen()[0]) as reds:
            await asyncio.sleep(0.2)
        assert max(reds) < 25


async def test_a_dim_step_beside_a_bright_one_is_lit(rig, slow):
    device = await slow()
    steps = [{"color": "red", "hold": 1}, {"color": "blue", "brightness": 4, "hold": 1}]
    await rig.play(device.main, steps=steps)
    await asyncio.sleep(1.5)
    assert device.rgb() == approx(linear(BLUE, 4), rel=0.05)


async def test_a_new_colour_during_a_quick_fade(rig, slow):
    device = await slow()
    await rig.on(device.main, rgb_color=RED, brightness=30)
    await rig.on(device.main, brightness=255, transition=3)
    await rig.on(device.main, rgb_color=BLUE, transition=2)
    assert max(await frames(device, 1.9)) <= 12


async def test_a_module_beside_a_group_stays_precise(rig, slow):
    device = await slow()
    await rig.on(device.main, effect="breathe")
    await rig.on(device.lights[0], effect="off", rgb_color=AMBER, brightness=3)
    await rig.on(device.lights[0], brightness=255, transition=5)
    assert device.rgb()[0] == approx(linear(AMBER, 3)[0], rel=0.05)


async def test_frames_are_not_worked_out_in_vain(rig, slow):
    device = await slow("lp5864", 85_000)
    await rig.on(device.main, effect="rainbow_wave")
    with patch.object(
        Lp586x, "flush", autospec=True, side_effect=Lp586x.flush
    ) as flush:
        sizes = await frames(device, 3)
    assert flush.call_count < 1.5 * len(sizes)
