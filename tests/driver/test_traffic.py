"""Exact counts of transfers and bytes, and the pacing of frames in virtual time."""

import asyncio
from itertools import groupby, pairwise, product
from random import Random

from homeassistant.util.async_ import get_scheduled_timer_handles
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.ti_led.driver.bus import Bus

from ..rig import BLUE, GREEN, MODULE_EFFECTS, POLL, RED, wire_bytes, writes


def frames(transfers):
    """Group the writes on an instant bus by their time."""
    return [list(frame) for _, frame in groupby(writes(transfers), lambda t: t.time)]


async def test_one_bright_colour_to_another(rig, device):
    await rig.on(device.main, rgb_color=(255, 9, 200), transition=0.5)
    await asyncio.sleep(1)
    for color in ((20, 255, 90), (128, 64, 200), (255, 160, 60)):
        with device.traffic() as traffic:
            await rig.on(device.lights[2], rgb_color=color)
        assert (len(traffic), wire_bytes(traffic)) == (1, 5)


async def test_any_change_of_steady_colour(rig, device):
    random = Random(9)
    for _ in range(200):
        color, brightness = random.choices(range(256), k=3), random.randrange(256)
        with device.traffic() as traffic:
            await rig.on(device.lights[-2], rgb_color=color, brightness=brightness)
        assert len(traffic) <= (2 if device.chip.model == "lp5036" else 3)


@pytest.mark.parametrize(
    "data", [{"rgb_color": RED}, {"effect": "blink"}, {"brightness": 0}]
)
async def test_a_command_that_changes_nothing(rig, device, data):
    await rig.on(device.main, **data)
    with device.traffic() as traffic:
        await rig.on(device.main, **data)
        await rig.on(device.lights[0], **data, transition=1)
        if "effect" in data:
            await rig.play(device.main, **data)
        await asyncio.sleep(0.5)
    assert traffic == []


async def test_66_lights_in_one_action(rig):
    device = await rig.add("lp5860")
    for color in ((255, 200, 100), (90, 60, 255)):
        with device.traffic() as traffic:
            await rig.on(device.lights, rgb_color=color)
        assert (len(traffic), wire_bytes(traffic)) == (7, 212)


async def test_starting_an_effect_on_four_modules(rig, lp5813):
    for effect, target in product(MODULE_EFFECTS, (lp5813.main, lp5813.lights)):
        await rig.off(lp5813.main)
        with lp5813.traffic() as traffic:
            await rig.on(target, effect=effect, brightness=len(effect) * 20)
        assert len(traffic) <= 15


async def test_the_engine_needs_no_frame_timer(rig, lp5813):
    await rig.on(lp5813.main, effect="rainbow")
    await asyncio.sleep(POLL + 1.5)
    timers = [
        t.when()
        for t in get_scheduled_timer_handles(rig.hass.loop)
        if not t.cancelled()
    ]
    assert min(timers) > rig.clock.now() + 2


@pytest.mark.parametrize(
    ("before", "command"),
    [
        ({"brightness": 0}, {"rgb_color": (255, 120, 9), "effect": "breathe"}),
        ({"brightness": 0}, {"rgb_color": (255, 120, 9), "transition": 5}),
        ({"rgb_color": GREEN}, {"brightness": 0, "transition": 5}),
        ({"rgb_color": RED}, {"rgb_color": BLUE, "brightness": 60, "transition": 5}),
    ],
)
async def test_a_whole_lp50xx_in_one_colour(rig, before, command):
    device = await rig.add("lp5036")
    await rig.on(device.main, **before)
    await rig.on(device.lights, **command)
    with device.traffic() as traffic:
        await asyncio.sleep(4.9)
    sizes = list(map(wire_bytes, frames(traffic)))
    assert len(sizes) > 150
    assert max(sizes) <= 12


@pytest.mark.parametrize("model", ["lp5036", "lp5860"])
async def test_a_whole_chip_fade_loses_no_depth(rig, model):
    device = await rig.add(model)
    await rig.on(device.main, rgb_color=RED, transition=25.5)
    reds = [red for red, _, _ in await device.watch(25.6, step=0.1, module=11)]
    assert all(dimmer < brighter for dimmer, brighter in pairwise(reds))
    assert reds == approx([level / 2.55 for level in range(256)], abs=0.4)


@pytest.mark.parametrize("model", ["lp5813", "lp5811", "lp5860", "lp5036"])
async def test_a_healthy_poll(rig, model):
    device = await rig.add(model)
    await rig.on(device.lights)
    if model == "lp5813":
        await rig.on(device.lights[0], effect="breathe")
    with device.traffic() as traffic:
        await asyncio.sleep(120)
    polls = [len(list(poll)) for _, poll in groupby(traffic, lambda t: t.time)]
    assert (len(polls), writes(traffic)) == (approx(24, abs=1), [])
    assert max(polls) <= 4


@pytest.mark.parametrize(
    ("model", "speed", "rate"),
    [
        ("lp5036", 100_000, 50),
        ("lp5860", 400_000, 50),
        ("lp5860", 100_000, 26.5),
        ("lp5860", 20_000, 5.3),
    ],
)
async def test_frames_take_at_most_half_the_bus(rig, model, speed, rate):
    device = await rig.add(model)
    rig.bus.speed, began = speed, rig.clock.now()
    await rig.on(device.main, effect="rainbow_wave")
    await asyncio.sleep(1)
    changes = async_capture_events(rig.hass, "state_changed")
    with device.traffic() as traffic:
        await asyncio.sleep(3)
    busy = [(t.time, t.time + t.seconds(speed)) for t in traffic]
    starts = [
        after[0] for before, after in pairwise(busy) if after[0] > before[1] + 1e-6
    ]
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    assert sum(end - start for start, end in busy) / 3 <= 0.5 + max(gaps) / 6
    assert len(gaps) / sum(gaps) == approx(rate, rel=0.12)
    assert max(gaps) < 1.05 * min(gaps)
    assert changes == []

    # At the right speed: one whole period after the start, the first module is red.
    await asyncio.sleep(began + 6.42 + max(gaps) - rig.clock.now())
    assert device.seen()[0] > 85

    asked = rig.clock.now()
    await rig.on(device.lights[5], rgb_color=BLUE)
    assert device.rgb(5) == approx([0, 0, 1])
    assert rig.clock.now() - asked < max(gaps)
    rig.bus.speed = None


async def test_one_slow_transfer_does_not_slow_the_frames_after_it(rig):
    device = await rig.add("lp5036")
    await rig.on(device.main, effect="rainbow_wave")
    await asyncio.sleep(1)
    rig.bus.speed = 5000
    await asyncio.sleep(0.03)
    rig.bus.speed = None
    await asyncio.sleep(0.1)
    with device.traffic() as traffic:
        await asyncio.sleep(1)
    assert len(frames(traffic)) == approx(50, abs=1)


@pytest.fixture
def batches(monkeypatch):
    """When each batch went to the bus. Over a network, each is a round trip."""
    times, run = [], Bus.run

    def spy(bus, transfers):
        times.append(bus.clock())
        return run(bus, transfers)

    monkeypatch.setattr(Bus, "run", spy)
    return times


@pytest.mark.parametrize("model", ["lp5813", "lp5860", "lp5036"])
async def test_a_command_or_a_frame_is_one_batch(rig, model, batches):
    device = await rig.add(model)
    for light, data in product(
        (device.main, device.lights[1]),
        (
            {"rgb_color": (255, 90, 9), "brightness": 30},
            {"effect": "candle", "brightness": 200},
            {"effect": "breathe"},
            {"effect": "off", "rgb_color": BLUE},
        ),
    ):
        batches.clear()
        await rig.on(light, **data)
        assert len(batches) == 1
    batches.clear()
    await rig.off(device.main, transition=0.9)
    await asyncio.sleep(0.95)
    assert len(batches) == len(set(batches)) > 40


async def test_a_fade_from_the_engine_reads_it_once(rig, lp5813, batches):
    await rig.on(lp5813.main, effect="rainbow")
    batches.clear()
    await rig.off(lp5813.main, transition=1)
    assert len(batches) == 2


@pytest.mark.parametrize("model", ["lp5813", "lp5860"])
async def test_a_poll_is_one_batch_or_with_faults_two(rig, model, batches):
    device = await rig.add(model)
    await rig.on(device.main)
    for fault, most in ((None, 1), ("open", 2)):
        device.chip.set_fault(device.channels(1)[0], fault)
        batches.clear()
        await asyncio.sleep(3 * POLL)
        assert len(batches) == 3 * most


async def test_recovery_takes_few_batches(rig, device, batches):
    await rig.on(
        device.main, effect="breathe" if "lp581" in device.chip.model else "off"
    )
    device.chip.dip()
    batches.clear()
    await asyncio.sleep(POLL)
    assert device.chip.peak()
    assert len(batches) <= 8
