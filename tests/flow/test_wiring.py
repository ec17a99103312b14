"""Layouts, colour orders, custom modules, and boards that exist."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest
from pytest import approx

from custom_components.ti_led.driver.board.wiring import COLOR_ORDERS

from ..rig import BLUE, GREEN, POLL, RED

pytestmark = pytest.mark.both_interfaces


def singles(*channels):
    return [{"name": f"Lamp {channel}", "channel": channel} for channel in channels]


def rgb(name, *channels):
    return {"name": name} | dict(
        zip(("red", "green", "blue", "white"), channels, strict=False)
    )


async def lit_by(device, light, **data):
    await device.rig.on(light, **data)
    lit = list(device.chip.light())
    await device.rig.off(light)
    return lit


# The orders of the AirGradient Go (bgr), the FROSTI thermostat (grb) and others.
@pytest.mark.parametrize("order", COLOR_ORDERS)
async def test_colour_orders(device, order):
    await device.configure(color_order=order)
    outputs = sorted(device.channels(1))
    for letter, color in zip("rgb", (RED, GREEN, BLUE), strict=True):
        lit = await lit_by(device, device.lights[1], rgb_color=color)
        assert lit == [outputs[order.index(letter)]]


@pytest.mark.parametrize(
    ("model", "layout", "count", "last", "lit"),
    [
        ("lp5813", "rgbw", 1, "light.lp5813_led", ["OUT3"]),
        ("lp5813", "single", 12, "light.lp5813_d2", ["D2"]),
        ("lp5810", "rgb", 1, "light.lp5810_led", ["OUT0", "OUT1", "OUT2"]),
        ("lp5810", "single", 4, "light.lp5810_out3", ["OUT3"]),
        ("lp5862", "rgbw", 8, "light.lp5862_l1_cs12_15", ["L1-CS15"]),
        ("lp5861", "single", 18, "light.lp5861_cs17", ["CS17"]),
        ("lp5030", "rgbw", 7, "light.lp5030_out24_27", ["OUT27"]),
        ("lp5009", "single", 9, "light.lp5009_out8", ["OUT8"]),
    ],
)
async def test_layouts(rig, model, layout, count, last, lit):
    device = await rig.add(model, layout=layout)
    assert (len(device.lights), device.lights[-1]) == (count, last)
    assert await lit_by(device, last) == lit


async def test_unused_channels_are_never_driven_or_reported(rig, device):
    await rig.on(device.main, effect="breathe")
    kept, gone = device.lights[:2], device.lights[2:]
    await device.configure(count=2)
    assert device.lights == kept
    assert not any(map(er.async_get(rig.hass).async_get, gone))

    used = {*device.channels(0), *device.channels(1)}
    for name in set(device.chip.names) - used:
        device.chip.set_fault(name, "open")
    unused = [n for n, name in enumerate(device.chip.names) if name not in used]
    await rig.on(device.main, effect="off", transition=1)
    for _ in range(12):
        await asyncio.sleep(0.5)
        drive = device.chip.drive(rig.clock.now())
        assert not any(drive[n][1] for n in unused)
    assert set(device.chip.light()) == used
    assert not [
        s for s in rig.hass.states.async_all("binary_sensor") if s.state != "off"
    ]


@pytest.mark.parametrize(
    ("channels", "mode", "scans"),
    [
        (["OUT0", "led_3"], 0x00, 1),
        (["c0", "C2"], 0x10, 1),
        (["B1", "LED_D0"], 0x20, 2),
        (["a0", "c1", "d2"], 0x30, 3),
        (["A0", "B0", "C0", "D0"], 0x40, 4),
        (["A0", "A1", "OUT3"], 0x58, 1),
        (["C0", "D2", "out0", "out 1"], 0x63, 2),
        (["A0", "B0", "C1", "OUT3"], 0x78, 3),
    ],
)
async def test_the_drive_mode_follows_from_the_wiring(rig, channels, mode, scans):
    device = await rig.add("lp5812", modules=singles(*channels))
    assert device.chip.registers[0x002] == mode
    for channel, light in zip(channels, device.lights, strict=True):
        await rig.on(light)
        ((name, current),) = device.chip.light().items()
        assert name[-1] == channel[-1]
        assert current == approx(5 if name.startswith("OUT") else 5 / scans)
        await rig.off(light)


@pytest.mark.parametrize(
    ("modules", "expected", "details"),
    [
        (singles("A2", "OUT3"), "output_conflict", {"channel": "A2", "output": "OUT3"}),
        (singles("B0", "OUT1"), "output_conflict", {"channel": "B0", "output": "OUT1"}),
        ([rgb("x", "A0", "a1", "A1")], "channel_repeated", {"channel": "A1"}),
        (singles("E0"), "unknown_channel", {"channel": "E0"}),
        ([rgb("x", "A0", "A1")], "module_incomplete", {"name": "x"}),
        ([{"name": "x", "red": "A0"}], "module_incomplete", {"name": "x"}),
        ([rgb("x", "A0", "A1", "A2") | {"channel": "B0"}], "module_incomplete", {}),
        ([{"channel": "A0"}], "module_name_missing", {"number": "1"}),
        ([*singles("A0"), {"name": "lamp a0"}], "module_name_repeated", {}),
        ([], "no_modules", {}),
    ],
)
async def test_wiring_that_is_refused(lp5813, modules, expected, details):
    result = await lp5813.configure(modules, layout="custom")
    assert result["errors"] == {"base": expected}
    assert details.items() <= result["description_placeholders"].items()
    assert lp5813.entry.options["layout"] == "rgb"


async def test_modules_keep_their_entities_through_edits(rig, lp5813):
    a, b, *_ = lp5813.lights
    await rig.on(a, rgb_color=RED)
    # Renamed, rewired, and new on the channels that the rewired one left.
    modules = [
        rgb("Küche", "A0", "A1", "A2"),
        rgb("LED B", "D0", "D1", "D2"),
        rgb("New", "B0", "B1", "B2"),
    ]
    await lp5813.configure(modules, layout="custom")
    await lp5813.reload()
    assert lp5813.lights == [a, b, "light.lp5813_new"]
    assert rig.attributes(a)["friendly_name"] == "LP5813 Küche"
    assert list(lp5813.chip.light()) == ["A0"]
    assert await lit_by(lp5813, b, rgb_color=BLUE) == ["A0", "D2"]

    await lp5813.configure(layout="rgb")
    assert lp5813.lights[:2] == [a, b]
    assert "modules" not in lp5813.entry.options


async def test_led_ring_2_click(rig):
    dots = [*range(9), *range(27, 36)]
    for address in (0x40, 0x44, 0x48):
        device = await rig.add(
            "lp5862", address, modules=singles(*(f"dot {d}" for d in dots))
        )
        for dot in set(range(36)) - set(dots):
            device.chip.set_fault(device.chip.names[dot], "open")
        await rig.on(device.main)
        await asyncio.sleep(POLL)
        assert device.chip.light() == {device.chip.names[dot]: 2.5 for dot in dots}
        assert device.state("open").state == "off"


async def test_a_keypad_with_one_sink_across_three_lines(rig):
    modules = [
        rgb("Key", "L3-CS15", "dot 87", "l5_cs15"),
        rgb("Logo", "Dot 0", "Dot 1", "Dot 2"),
    ]
    device = await rig.add("lp5866", modules=modules)
    for color, name in ((RED, "L3-CS15"), (GREEN, "L4-CS15"), (BLUE, "L5-CS15")):
        assert await lit_by(device, device.lights[0], rgb_color=color) == [name]
    await rig.on(device.main, effect="rainbow")
    await asyncio.sleep(0.5)
    light = device.chip.light()
    assert [light["L3-CS15"], light["L4-CS15"]] == approx(
        [light["L0-CS0"], light["L0-CS1"]]
    )
    assert light["L3-CS15"] > 5 * light["L4-CS15"]


async def test_an_lp5009_with_six_single_leds_and_one_rgb(rig):
    modules = [
        *singles(*(f"out{n}" for n in range(6))),
        rgb("Status", "OUT6", "OUT7", "OUT8"),
    ]
    device = await rig.add("lp5009", modules=modules)
    await rig.on(device.main, rgb_color=GREEN)
    assert list(device.chip.light()) == [f"OUT{n}" for n in (0, 1, 2, 3, 4, 5, 7)]
    assert rig.attributes(device.main)["rgb_color"] == GREEN
    await rig.off(device.lights[6])
    assert rig.state(device.main) == "on"


async def test_a_custom_rgbw_module_on_scattered_outputs(rig):
    device = await rig.add(
        "lp5024", modules=[rgb("Lamp", "OUT23", "OUT0", "OUT9", "OUT4")]
    )
    await rig.on(device.lights[0], rgbw_color=(255, 0, 0, 255), brightness=1)
    assert list(device.chip.light()) == ["OUT4", "OUT23"]


async def test_a_new_module_takes_no_other_modules_entity(rig):
    device = await rig.add("lp5813", modules=[{"name": "Door", "channel": "A0"}])
    (door,) = device.lights
    await device.configure([{"name": "Door", "channel": "A1"}])
    await device.configure(
        [{"name": "Mail", "channel": "A0"}, {"name": "Front door", "channel": "A1"}]
    )
    await rig.on(door)
    assert list(device.chip.light()) == ["A1"]
