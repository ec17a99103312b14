"""The fault sensors, the buttons and the diagnostics."""

import asyncio
from itertools import groupby

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from ..rig import BLUE, POLL, RED

pytestmark = pytest.mark.both_interfaces


@pytest.fixture(params=["latching", "not latching", "lp5862"])
async def sensing(request, rig):
    """A chip that has fault flags."""
    device = await rig.add("lp5862" if request.param == "lp5862" else "lp5813")
    device.chip.latches_flags = request.param == "latching"
    return device


def faulty(device, kind):
    state = device.state(kind)
    assert state.state == ("on" if state.attributes["leds"] else "off")
    return state.attributes["leds"]


@pytest.mark.parametrize("brightness", [255, 97])
@pytest.mark.parametrize(("kind", "other"), [("open", "short"), ("short", "open")])
async def test_a_fault_comes_and_goes(rig, sensing, kind, other, brightness):
    led = sensing.channels(3)[2]
    await rig.on(sensing.main, brightness=brightness)
    sensing.chip.set_fault(led, kind)
    await asyncio.sleep(POLL)
    assert (faulty(sensing, kind), faulty(sensing, other)) == ([led], [])
    modules = [key for key in sensing.entities if key.startswith(f"{kind}_")]
    assert [faulty(sensing, key) for key in modules][:4] == [[], [], [], [led]]
    sensing.chip.set_fault(led, None)
    await asyncio.sleep(POLL)
    assert faulty(sensing, kind) == []


async def test_every_dot_of_every_line_is_told_apart(rig):
    device = await rig.add("lp5860")
    await rig.on(device.main)
    names = device.chip.names
    for start in range(5):
        device.chip.faults = dict.fromkeys(names[start::5], "open")
        device.chip.faults |= dict.fromkeys(names[(start + 1) % 5 :: 5], "short")
        await asyncio.sleep(POLL)
        assert faulty(device, "open") == names[start::5]
        assert faulty(device, "short") == names[(start + 1) % 5 :: 5]
    assert er.async_get(rig.hass).async_get(device.entities["open_color0"]).disabled


@pytest.mark.parametrize("latches", [True, False])
async def test_overheating(rig, lp5813, latches):
    lp5813.chip.latches_flags = latches
    await rig.on(lp5813.lights[0])
    lp5813.chip.set_fault("A0", "open")
    await asyncio.sleep(POLL)
    lp5813.chip.set_hot(True)
    await asyncio.sleep(2 * POLL)
    assert (len(faulty(lp5813, "overheating")), faulty(lp5813, "open")) == (12, ["A0"])
    lp5813.chip.set_hot(False)
    await asyncio.sleep(2 * POLL)
    assert (faulty(lp5813, "overheating"), list(lp5813.chip.light())) == (
        [],
        ["A1", "A2"],
    )


async def test_no_sensor_for_a_flag_that_the_chip_lacks(rig):
    assert "overheating" not in (await rig.add("lp5861")).entities
    entities = (await rig.add("lp5036")).entities.values()
    assert not [entity for entity in entities if entity.startswith("binary_sensor")]


@pytest.mark.parametrize(
    "meanwhile",
    [
        {"brightness": 0},
        {"brightness": 20},
        {"rgb_color": BLUE},
        {"rgb_color": (70, 0, 255)},
        {"effect": "blink"},
        {"effect": "breathe"},
        {"effect": "beacon", "brightness": 30},
    ],
)
async def test_a_fault_stands_until_the_led_is_seen_healthy(rig, sensing, meanwhile):
    led = sensing.channels(0)[0]
    await rig.on(sensing.main, rgb_color=RED)
    sensing.chip.set_fault(led, "open")
    await asyncio.sleep(POLL)
    await rig.on(sensing.main, **meanwhile)
    changes = async_capture_events(rig.hass, "state_changed")
    await asyncio.sleep(200)
    assert changes == []
    sensing.chip.dip()
    await sensing.reload()
    await asyncio.sleep(POLL)
    assert (faulty(sensing, "open"), faulty(sensing, "short")) == ([led], [])


async def test_a_fault_is_found_and_cleared_under_a_blink(rig, sensing):
    led = sensing.channels(0)[0]
    await rig.on(sensing.lights[0], effect="blink")
    sensing.chip.set_fault(led, "short")
    await asyncio.sleep(4 * POLL)
    assert faulty(sensing, "short") == [led]
    sensing.chip.set_fault(led, None)
    await asyncio.sleep(4 * POLL)
    assert faulty(sensing, "short") == []


async def test_a_flag_raised_at_a_tiny_current_is_not_believed(rig, sensing):
    changes = async_capture_events(rig.hass, "state_changed")
    # Slow enough for the chip to test an LED between its current and its PWM.
    rig.bus.speed = 20_000
    for afterwards in (0, 20, 255):
        await rig.on(sensing.lights[0], brightness=20)
        await asyncio.sleep(1)
        await rig.on(sensing.lights[0], brightness=afterwards)
        await asyncio.sleep(POLL)
    for color in ((255, 30, 9), (9, 255, 30)):
        await rig.on(sensing.main, rgb_color=color, brightness=255, transition=1)
        await asyncio.sleep(POLL)
        await rig.on(sensing.main, brightness=2)
    await rig.on(sensing.main, brightness=255, effect="breathe")
    await asyncio.sleep(POLL)
    await rig.off(sensing.main, transition=3)
    await asyncio.sleep(2 * POLL)
    assert not [e for e in changes if e.data["entity_id"].startswith("binary_sensor")]
    rig.bus.speed = None


async def test_a_rising_boost_gives_no_false_open(rig):
    device = await rig.add("lp5813", boost_voltage=4)
    device.chip.forward_voltage = 3.2
    await rig.on(device.main)
    changes = async_capture_events(rig.hass, "state_changed")
    await asyncio.sleep(POLL)
    device.chip.dip()
    await asyncio.sleep(3 * POLL)
    assert changes == []


async def test_the_self_test_lights_each_led_and_puts_the_lights_back(rig, device):
    await rig.on(device.lights[0], rgb_color=RED, brightness=30)
    await rig.on(device.lights[1], effect="blink")
    test = asyncio.create_task(device.press("self_test"))
    seen = []
    await asyncio.sleep(0.01)
    while not test.done():
        seen.append(device.chip.light())
        await asyncio.sleep(0.05)
    leds = [name for m in range(len(device.lights)) for name in device.channels(m)]
    runs = [(light, len(list(run))) for light, run in groupby(seen)][: len(leds)]
    assert [light for light, _ in runs] == [
        {name: approx(device.full)} for name in leds
    ]
    assert min(length for _, length in runs) >= 7
    assert device.seen() == approx([30 / 2.55, 0, 0], abs=0.2)
    assert {round(seen[0]) for seen in await device.watch(1.2, 0.2, module=1)} == {
        0,
        100,
    }


async def test_the_self_test_updates_the_sensors_of_dark_leds(sensing):
    first, last = sensing.channels(0)[0], sensing.channels(3)[2]
    sensing.chip.faults = {first: "open", last: "short"}
    await sensing.press("self_test")
    assert (faulty(sensing, "open"), faulty(sensing, "short")) == ([first], [last])
    sensing.chip.faults = {}
    await sensing.press("self_test")
    assert (faulty(sensing, "open"), faulty(sensing, "short")) == ([], [])
    assert sensing.chip.light() == {}


async def test_the_self_test_names_a_missing_supply(sensing):
    sensing.chip.led_supply = False
    with pytest.raises(HomeAssistantError, match="LED supply is probably missing"):
        await sensing.press("self_test")
    assert len(faulty(sensing, "open")) == 3 * len(sensing.lights)


@pytest.mark.parametrize("mishap", ["power", "reload"])
async def test_an_interrupted_self_test_leaves_no_led_lit(rig, device, mishap):
    test = asyncio.create_task(device.press("self_test"))
    await asyncio.sleep(1)
    if mishap == "power":
        device.chip.set_power(False)
    else:
        await device.reload()
    with pytest.raises(HomeAssistantError):
        await test
    device.chip.set_power(True)
    await asyncio.sleep(POLL)
    assert (device.chip.light(), rig.state(device.main)) == ({}, "off")


async def test_the_reset_button(rig, device):
    await rig.on(device.lights[0], rgb_color=RED)
    with device.every_byte(lambda: device.chip.registers[0]) as enabled:
        await device.press("reset")
    assert 0 in enabled
    assert device.rgb() == approx([1, 0, 0])


@pytest.mark.i2c_only
async def test_diagnostics(rig, device, hass_client, snapshot):
    await device.configure(count=2)
    await rig.on(device.lights[0], rgb_color=RED)
    device.chip.set_fault(device.channels(0)[0], "open")
    device.chip.dip()
    await asyncio.sleep(POLL)
    report = await get_diagnostics_for_config_entry(rig.hass, hass_client, device.entry)
    assert report["bus"].pop("transfers") > 0
    assert report["bus"].pop("errors")["EREMOTEIO"] > 0
    assert report == snapshot


async def test_diagnostics_of_a_chip_that_never_answered(rig, lp5813, hass_client):
    lp5813.chip.set_power(False)
    await lp5813.reload()
    report = await get_diagnostics_for_config_entry(rig.hass, hass_client, lp5813.entry)
    assert "Nothing answers at 0x58" in report["setup_error"]
    assert report["adapter"]["name"].startswith("bcm2835")
