"""How many calls a node gets, in virtual time."""

import asyncio
from unittest.mock import patch

from homeassistant.const import EVENT_CALL_SERVICE
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.ti_led.buses import async_use_entry_bus
from custom_components.ti_led.driver.bus import Transfer
from custom_components.ti_led.driver.bus.node import NodeTransport
from ti_led_sim.neighbours import eeprom, humidity_sensor, pca9685, pcf8591

from ..rig import BLUE, FAMILIES, POLL, RED, linear
from .rig import BUS, calls, issues, without_loops

AMBER = (255, 120, 9)


@pytest.mark.parametrize("model", [*FAMILIES, "lp5860"])
@without_loops
async def test_a_command_is_one_call_and_a_poll_at_most_two(home, model):
    device = await home.add(model)
    await asyncio.sleep(1)
    for target, look in (
        (device.lights[0], {"rgb_color": RED}),
        (device.main, {"rgb_color": AMBER, "brightness": 200}),
        (device.main, {"rgb_color": BLUE, "brightness": 20}),
        (device.main, {"effect": "breathe", "brightness": 255}),
        (device.lights[0], {"effect": "police"}),
        (device.main, {"effect": "off"}),
    ):
        with calls(home.node) as made:
            await home.on(target, **look)
        assert made == [1], look
    device.chip.set_fault(device.channels(0)[2], "open")
    for _ in range(15):
        with calls(home.node) as made:
            await asyncio.sleep(5)
        assert made[0] <= 2


@pytest.mark.parametrize(("speed", "fits"), [(100_000, True), (10_000, False)])
async def test_a_slow_bus_splits_a_command_and_loses_none_of_it(home, speed, fits):
    device = await home.add("lp5860")
    home.node.package.speed = speed
    with calls(home.node) as made:
        await home.on(device.main, rgb_color=AMBER, brightness=200)
    assert (made[0] <= 2) == fits
    for module in range(66):
        assert device.rgb(module) == approx(linear(AMBER, 200), abs=0.01)


async def test_a_batch_too_long_for_one_call_takes_several(home):
    device = await home.add("lp5813")
    home.node.package.speed = 10_000_000
    home.bus.add(eeprom(0x20, bytes(range(256))))
    batch = [Transfer(0x20, bytes([start]), 32) for start in range(100)]
    async with async_use_entry_bus(home.hass, device.entry) as (scheduler, _):
        with calls(home.node) as made:
            answers = await scheduler.run(lambda bus: bus.run(batch))
    assert answers == [bytes(range(start, start + 32)) for start in range(100)]
    assert made == [3]


async def test_an_engine_effect_needs_only_the_poll(home):
    device = await home.add("lp5813")
    await home.on(device.main, effect="breathe", rgb_color=RED)
    await asyncio.sleep(POLL)
    with calls(home.node) as made:
        seen = await device.watch(10)
    assert max(seen)[0] - min(seen)[0] > 50
    assert made[0] <= 4


@pytest.mark.parametrize(("round_trip", "least"), [(0.005, 45), (0.02, 30), (0.1, 8)])
@pytest.mark.parametrize("model", ["lp5036", "lp5860"])
@without_loops
async def test_frames_keep_up_and_never_queue(home, model, round_trip, least):
    device = await home.add(model)
    home.node.round_trip = round_trip
    events = async_capture_events(home.hass, EVENT_CALL_SERVICE)
    await home.on(device.main, effect="rainbow_wave")
    pictures = set()
    with calls(home.node) as made:
        for _ in range(400):
            pictures.add(tuple(device.chip.light().values()))
            await asyncio.sleep(0.005)
    assert 2 * least <= len(pictures) <= made[0] + 1 <= len(pictures) + 3

    began = home.clock.now()
    await home.off(device.main)
    assert home.clock.now() - began < 2 * (round_trip + 0.02)
    assert not device.chip.light()
    # The recorder would store each of these.
    assert {event.data["domain"] for event in events} == {"light"}


async def test_a_scan_is_quick_and_harmless(home):
    home.node.round_trip = 0.02
    for model in FAMILIES:
        home.plug(model)
    for neighbour in (
        eeprom(0x50),
        humidity_sensor(0x44),
        pcf8591(0x48),
        pca9685(0x4C),
    ):
        home.bus.add(neighbour)
    began = home.clock.now()
    result = await home.begin(BUS)
    assert home.clock.now() - began < 3
    assert result["description_placeholders"]["found"] == "3"
    assert all(len(transfer.written) <= 1 for transfer in home.bus.traffic)


async def test_the_public_action_serves_when_core_has_changed(home, caplog):
    home.node_entry.runtime_data = object()
    events = async_capture_events(home.hass, EVENT_CALL_SERVICE)
    device = await home.add("lp5813")
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0], abs=0.01)
    assert "porch_leds_ti_led_i2c" in {event.data["service"] for event in events}

    home.node.disconnect()
    await asyncio.sleep(POLL)
    assert (home.state(device.main), issues(home.hass)) == ("unavailable", [])
    home.node.has_package = False
    home.node.connect()
    await asyncio.sleep(POLL)
    assert issues(home.hass) == ["package_missing"]
    assert caplog.text.count("The ESPHome integration has changed") == 1


async def test_the_public_action_follows_a_rename_once_its_entry_is_reloaded(home):
    home.node_entry.runtime_data = object()
    device = await home.add("lp5813")
    home.node.name = "front-door"
    home.node.connect()
    await asyncio.sleep(POLL)
    assert home.state(device.main) == "unavailable"
    await home.hass.config_entries.async_reload(home.node_entry.entry_id)
    await asyncio.sleep(POLL)
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0], abs=0.01)


@pytest.mark.parametrize("lost", [False, True])
@without_loops
async def test_the_chips_of_a_node_share_a_call_for_each_frame(home, lost):
    devices = [await home.add("lp5036", address) for address in (0x30, 0x31, 0x32)]
    home.node.round_trip = 0.02
    await home.on([device.main for device in devices], effect="rainbow_wave")
    if lost:
        (gone := devices.pop(1)).chip.set_power(False)
        await asyncio.sleep(1)
        assert home.state(gone.main) == "unavailable"
    pictures = [set() for _ in devices]
    with calls(home.node) as made:
        for _ in range(400):
            for device, seen in zip(devices, pictures, strict=True):
                seen.add(tuple(device.chip.light().values()))
            await asyncio.sleep(0.005)
    assert all(len(seen) >= 60 and made[0] <= len(seen) + 6 for seen in pictures)


@without_loops
async def test_an_unexpected_error_in_a_frame_stops_nothing(home, caplog):
    device = await home.add("lp5036")
    await home.on(device.main, effect="rainbow_wave")
    with patch.object(NodeTransport, "carry", side_effect=ValueError):
        await asyncio.sleep(0.1)
    await asyncio.sleep(POLL)
    assert len({red for red, _, _ in await device.watch(3)}) > 9
    assert "Unexpected error in a frame" in caplog.text
