"""Set-up, options and reconfigure."""

import asyncio
import errno

from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType
import pytest
from pytest import approx

from custom_components.ti_led.driver.board.wiring import COLOR_ORDERS
from ti_led_sim.neighbours import Neighbour, eeprom

from ..conftest import TRANSLATIONS
from ..rig import DOMAIN, POLL, RED, Device, writes

pytestmark = pytest.mark.both_interfaces


def error(result):
    assert result["type"] is FlowResultType.FORM
    return result["errors"]["base"]


def fields(result):
    return {str(key): value for key, value in result["data_schema"].schema.items()}


def offered(result, field):
    return [option["label"] for option in fields(result)[field].config["options"]]


async def test_defaults_alone_are_enough(rig):
    rig.kernel.add_bus(0, "i801")
    rig.kernel.add_bus(10, "cp2112")
    chip = rig.plug("lp5813")
    result = await rig.hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "user"}
    )
    assert offered(result, "bus") == [
        "/dev/i2c-1 · bcm2835 (i2c@7e804000)",
        "/dev/i2c-10 · CP2112 SMBus Bridge on hidraw0",
    ]
    for step in ("chip", "wiring"):
        result = await rig.answer(result)
        assert result["step_id"] == step
    assert not writes(rig.bus.traffic)
    entry = (await rig.answer(result))["result"]
    assert (entry.title, entry.version, entry.minor_version) == ("LP5813", 1, 4)
    assert entry.data == {
        "bus": "/dev/i2c-1",
        "adapter": {
            "kind": "bcm2835 (i2c@7e804000)",
            "place": "fe804000.i2c",
            "serial": "",
            "branch": "",
            "twin": False,
        },
        "address": 0x58,
        "model": "lp5813",
        "skip_check": False,
    }
    assert entry.options == {
        "layout": "rgb",
        "color_order": "grb",
        "current": 5,
        "boost_voltage": 3,
    }
    assert (chip.light(), chip.voltage) == ({}, 3)


@pytest.mark.parametrize(
    ("host", "internal", "expected", "advice"),
    [
        (None, {0: "i801", 2: "piix4"}, "no_bus", "i2c-tiny-usb"),
        ("pi4", {0: "pi4", 20: "hdmi", 21: "hdmi"}, "no_bus_pi", "config.txt"),
        ("yellow", {6: "pi4"}, "no_bus_pi", "config.txt"),
        ("yellow", {3: "pi5"}, "no_bus_pi", "config.txt"),
        ("green", {0: "rk3566", 1: "rk3566"}, "no_bus_green", "MCP2221"),
        ("odroid_m1", {0: "rk3566"}, "no_bus_odroid", "MCP2221"),
        ("odroid_m1_old", {0: "rk3566"}, "no_bus_odroid", "MCP2221"),
        ("pi5", {0: "pi5", 4: "pi5", 6: "pi5"}, "no_bus_pi", "config.txt"),
        # A container hides the device tree.
        (None, {0: "rk3566"}, "no_bus", "i2c-tiny-usb"),
        (None, {4: "pi5", 6: "pi5"}, "no_bus", "i2c-tiny-usb"),
    ],
)
async def test_with_no_bus_the_advice_fits_the_board(
    rig, host, internal, expected, advice
):
    rig.bus.unplug()
    rig.kernel.host = host
    for number, adapter in internal.items():
        rig.kernel.add_bus(number, adapter)
    result = await rig.hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "user"}
    )
    assert error(result) == expected
    text = TRANSLATIONS["config"]["error"][expected]
    assert advice in text
    assert ("config.txt" in text) == (advice == "config.txt")
    assert "enable-i2c" in result["description_placeholders"]["url"]
    assert (await rig.begin(str(min(internal))))["step_id"] == "shared_bus"

    rig.kernel.add_bus(9, "tiny_usb")
    result = await rig.answer(result, bus="8")
    assert [label[:10] for label in offered(result, "bus")] == ["/dev/i2c-9"]
    assert (await rig.answer(result))["step_id"] == "chip"


@pytest.mark.parametrize(
    ("bus", "code", "expected"),
    [
        ("7", None, "bus_missing"),
        ("1", errno.EACCES, "bus_permission"),
        ("1", errno.EPERM, "bus_blocked"),
        ("1", errno.EIO, "not_a_bus"),
        ("/dev/null", None, "not_a_bus"),
        ("my bus", None, "invalid_bus"),
        ("/dev/\0", None, "invalid_bus"),
    ],
)
async def test_a_bus_that_cannot_be_used(rig, bus, code, expected):
    rig.bus.open_error = code
    result = await rig.begin(bus)
    assert error(result) == expected
    rig.bus.open_error = None
    assert (await rig.answer(result, bus=" i2c-1 "))["step_id"] == "chip"


async def test_a_bus_that_goes_during_the_scan(rig):
    rig.bus.speed = 1000
    rig.hass.loop.call_later(0.01, rig.bus.unplug)
    result = await rig.answer(await rig.begin(), address="0x58", model="lp5813")
    assert error(result) == "bus_missing"


@pytest.mark.parametrize(
    ("claimed", "expected"),
    [
        (0x58, "address_busy"),
        (0x16, "kernel_driver_likely"),
        (0x1B, "kernel_driver_likely"),
        (0x6C, "kernel_driver_likely"),
    ],
)
async def test_a_chip_that_a_kernel_driver_owns(rig, claimed, expected):
    rig.bus.claimed.add(claimed)
    result = await rig.choose(rig.plug("lp5813"))
    assert error(result) == expected
    assert ("skip_check" in fields(result)) == (expected != "address_busy")
    assert not writes(rig.bus.traffic)


async def test_a_silent_chip_is_refused_until_it_answers(rig):
    chip = rig.plug("lp5813")
    chip.set_power(False)
    result = await rig.choose(chip)
    assert error(result) == "silent_address"
    chip.set_power(True)
    assert (await rig.answer(result, address="0x58", model="lp5813"))[
        "step_id"
    ] == "wiring"


async def test_a_failed_check_can_be_overridden(rig):
    chip = rig.plug("lp5036")
    chip.broadcast = 0x7F
    result = await rig.choose(chip)
    assert error(result) == "not_recognised"
    result = await rig.answer(result, address="0x30", model="lp5036", skip_check=True)
    device = Device(rig, rig.bus, chip, (await rig.answer(result))["result"])
    await rig.on(device.lights[0], rgb_color=RED)
    assert chip.light() == {"OUT0": 5}


async def test_a_silent_chip_can_be_insisted_on(rig):
    chip = rig.plug("lp5813")
    chip.set_power(False)
    result = await rig.choose(chip)
    result = await rig.answer(result, address="0x58", model="lp5813", skip_check=True)
    assert (await rig.answer(result))["result"].data["skip_check"]


async def test_a_chip_that_goes_before_its_boost_is_read(rig):
    rig.plug("lp5813")
    result = await rig.begin()
    other = await rig.begin()
    rig.bus.traffic.clear()
    await rig.answer(other, address="0x58", model="lp5813")
    rig.bus.fail_after = sum(transfer.ok for transfer in rig.bus.traffic) - 1
    rig.bus.failures = 4
    assert (
        error(await rig.answer(result, address="0x58", model="lp5813")) == "no_answer"
    )


async def test_an_eeprom_is_refused_and_left_alone(rig):
    rig.bus.add(eeprom(0x50))
    result = await rig.answer(await rig.begin(), address="0x50", model="lp5813")
    assert error(result) == "not_recognised"


@pytest.mark.parametrize("bus", ["/dev/i2c-1", "1", "/dev/i2c-leds"])
async def test_a_chip_cannot_be_added_twice(rig, bus):
    rig.kernel.links["/dev/i2c-leds"] = "/dev/i2c-1"
    chip = rig.plug("lp5813")
    first, second = await rig.choose(chip), await rig.choose(chip, bus)
    await rig.answer(first)
    assert (await rig.answer(second))["reason"] == "already_configured"
    assert (await rig.choose(chip, bus))["reason"] == "already_configured"


async def test_two_of_a_model_get_different_names(rig, lp5813):
    assert (await rig.add("lp5813", 0x5C)).entry.title == "LP5813 0x5C"


@pytest.mark.parametrize(
    ("flaw", "expected"),
    [
        ("rejects_configuration", "config_rejected"),
        ("refuses_enable", "will_not_enable"),
    ],
)
async def test_a_chip_that_refuses_shows_in_the_form(rig, flaw, expected):
    chip = rig.plug("lp5813")
    setattr(chip, flaw, True)
    result = await rig.answer(await rig.choose(chip))
    assert error(result) == expected
    setattr(chip, flaw, False)
    assert (await rig.answer(result))["result"].state is ConfigEntryState.LOADED


@pytest.mark.i2c_only
@pytest.mark.parametrize("first", [("lp5813", 0x54), ("lp5861", 0x40)])
async def test_a_broadcast_collision_is_warned_of(rig, first):
    (second,) = {("lp5813", 0x54), ("lp5861", 0x40)} - {first}
    device = await rig.add(*first)
    await rig.add("lp5036")
    rig.hass.config_entries.async_update_entry(device.entry, title="[Hall](x)")
    device.chip.set_power(False)
    result = await rig.choose(rig.plug(*second))
    assert result["step_id"] == "collision"
    assert result["description_placeholders"] == {
        "other": r"\[Hall\](x)",
        "address": "0x54",
    }
    assert (await rig.answer(result))["step_id"] == "wiring"


@pytest.mark.parametrize("order", COLOR_ORDERS)
async def test_finding_the_colour_order(rig, order):
    chip = rig.plug("lp5813")
    chip.forward_voltage = 3.1
    colors = {color[0]: color for color in ("red", "green", "blue")}
    result = await rig.answer(await rig.choose(chip), identify=True, boost_voltage=3.6)
    while result.get("step_id") == "identify":
        (lit,) = chip.light()
        assert chip.voltage == 3.6
        result = await rig.answer(result, color=colors[order[int(lit[1])]])
    assert chip.light() == {}
    await rig.on("light.lp5813_led_c", rgb_color=RED)
    assert list(chip.light()) == [f"C{order.index('r')}"]


async def test_detours_while_finding_the_colour_order(rig):
    chip = rig.plug("lp5036")
    result = await rig.answer(await rig.choose(chip), identify=True, layout="single")
    assert error(result) == "nothing_to_identify"

    result = await rig.answer(result, identify=True, layout="rgb")
    result = await rig.answer(result, color="nothing")
    assert (result["step_id"], chip.light()) == ("nothing_lit", {})

    chip.set_power(False)
    result = await rig.answer(await rig.answer(result), identify=True)
    assert error(result) == "silent_address"
    chip.set_power(True)
    result = await rig.answer(result, color="red")
    assert chip.light() == {"OUT1": 5}
    rig.hass.config_entries.flow.async_abort(result["flow_id"])
    await rig.hass.async_block_till_done()
    assert chip.light() == {}


@pytest.mark.parametrize(
    ("model", "settings", "advanced"),
    [
        (
            "lp5813",
            "current boost_voltage",
            "pwm_frequency short_threshold sync_output deghosting blank_time",
        ),
        ("lp5810", "current", "pwm_frequency short_threshold sync_output"),
        (
            "lp5861",
            "current",
            "pwm_frequency compensation_1 compensation_2 compensation_3",
        ),
        ("lp5036", "", "high_current_range"),
    ],
)
async def test_options_show_only_what_the_model_has(rig, model, settings, advanced):
    device = await rig.add(model)
    shown = fields(
        await rig.hass.config_entries.options.async_init(device.entry.entry_id)
    )
    assert list(shown)[3:] == [
        *settings.split(),
        *["spi_speed"] * device.on_spi,
        "identify",
        "white_balance",
        "advanced",
    ]
    assert list(shown["advanced"].schema.schema) == advanced.split()
    assert shown["advanced"].options["collapsed"]


@pytest.mark.parametrize(
    ("model", "advanced", "registers"),
    [
        ("lp5813", {}, {0x02: 0x40, 0x0C: 0x00, 0x0D: 0x03}),
        ("lp5813", {"pwm_frequency": "12_khz"}, {0x02: 0xC0}),
        ("lp5813", {"sync_output": True, "blank_time": "1_7_us"}, {0x0C: 0x06}),
        ("lp5813", {"deghosting": "1_7_v", "short_threshold": "45"}, {0x0D: 0xC1}),
        ("lp5813", {"deghosting": "off"}, {0x0D: 0x13}),
        ("lp5866", {}, {1: 0x30, 2: 0x02, 3: 0x00, 4: 0x43}),
        (
            "lp5866",
            {"pwm_frequency": "62_5_khz", "blank_time": "0_5_us"},
            {1: 0x31, 2: 0x0A},
        ),
        (
            "lp5866",
            {"compensation_1": "1_clock", "compensation_3": "3_clocks"},
            {3: 0xC4},
        ),
        ("lp5866", {"deghosting": "strong"}, {4: 0xC3}),
        ("lp5866", {"deghosting": "off"}, {4: 0x02}),
        ("lp5024", {}, {1: 0x1C}),
        ("lp5024", {"high_current_range": True}, {1: 0x1E}),
    ],
)
async def test_advanced_options_reach_their_registers(rig, model, advanced, registers):
    device = await rig.add(model)
    await rig.on(device.lights[0], rgb_color=RED)
    await device.configure(advanced=advanced)
    await device.configure()
    assert {at: device.chip.registers[at] for at in registers} == registers
    assert device.rgb() == approx([1, 0, 0])


async def test_the_boost_rises_gently_and_falls_at_once(rig):
    device = await rig.add("lp5811", boost_voltage=5.5)
    await rig.on(device.lights[0], effect="blink")
    await asyncio.sleep(2.6)
    assert device.chip.voltage == 5.5
    assert device.chip.animations
    with device.every_byte(lambda: device.chip.voltage) as volts:
        await device.configure(boost_voltage=4.2, current=30)
    assert set(volts) == {5.5, 4.2}
    device.chip.dip()
    await asyncio.sleep(POLL + 1.3)
    assert device.chip.voltage == 4.2


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"count": 5}, "too_many_modules"),
        ({"count": 1.5}, "count_not_whole"),
        ({"current": "nan"}, "not_a_number"),
    ],
)
async def test_bad_options_change_nothing(lp5813, options, expected):
    before = dict(lp5813.entry.options)
    assert error(await lp5813.configure(**options)) == expected
    assert lp5813.entry.options == before


async def test_reconfigure_to_another_bus_and_address(rig, lp5813):
    await rig.on(lp5813.lights[1], rgb_color=RED)
    entities = lp5813.entities
    chip = rig.plug("lp5813", 0x5C, rig.kernel.add_bus(4, "ft260"))
    result = await rig.begin("4", lp5813.entry)
    result = await rig.answer(result, address="0x5C", model="lp5813")
    assert result["reason"] == "reconfigure_successful"
    assert list(chip.light()) == ["B1"]
    assert Device(rig, rig.bus, chip, lp5813.entry).entities == entities


async def test_reconfigure_to_another_model(rig):
    device = await rig.add("lp5813", current=30, boost_voltage=3.1)
    await device.configure(advanced={"pwm_frequency": "12_khz"})
    chip = rig.plug("lp5012")
    result = await rig.answer(
        await rig.begin(entry=device.entry), address="14", model="lp5012"
    )
    assert result["step_id"] == "rewire"
    await rig.answer(result, color_order="rgb")
    assert device.entry.title == "LP5012"
    assert not {"current", "boost_voltage"} & set(device.entry.options)
    assert not rig.hass.states.async_entity_ids("binary_sensor")
    await rig.on("light.lp5813", rgb_color=RED)
    assert list(chip.light()) == ["OUT0", "OUT3", "OUT6", "OUT9"]


async def test_reconfigure_onto_another_entrys_chip(rig, lp5813):
    other = await rig.add("lp5813", 0x50)
    result = await rig.answer(
        await rig.begin(entry=other.entry), address="0x58", model="lp5813"
    )
    assert (result["reason"], other.entry.data["address"]) == (
        "already_configured",
        0x50,
    )


async def test_a_chip_that_is_added_during_a_reconfigure(rig, lp5813):
    chip = rig.plug("lp5012")
    result = await rig.begin(entry=lp5813.entry)
    result = await rig.answer(result, address="0x14", model="lp5012")
    await rig.adopt(chip)
    assert (await rig.answer(result))["reason"] == "already_configured"


async def test_a_renumbered_bus_is_not_written_to(rig, lp5813):
    await rig.hass.config_entries.async_unload(lp5813.entry.entry_id)
    rig.bus.devices[:] = [Neighbour(0x58, b"\x00\x01", addresses=4)]
    await lp5813.reload()
    assert rig.state(lp5813.main) == "unavailable"
    assert not rig.bus.devices[0].harm


async def test_a_move_to_another_family_keeps_the_lights(rig, lp5813):
    await rig.on(lp5813.lights[3], rgb_color=RED)
    chip = rig.plug("lp5012")
    result = await rig.begin(entry=lp5813.entry)
    await rig.answer(
        await rig.answer(result, address="0x14", model="lp5012"), color_order="rgb"
    )
    assert (rig.state(lp5813.lights[3]), chip.light()) == ("on", {"OUT9": 5})
    assert rig.attributes(lp5813.lights[3])["friendly_name"] == "LP5012 LED3"


async def test_a_move_leaves_the_old_chips_faults_and_address_behind(rig):
    await rig.add("lp5813", 0x50)
    device = await rig.add("lp5813", 0x58)
    device.chip.set_fault("A1", "open")
    await device.press("self_test")
    assert device.state("open").state == "on"
    rig.plug("lp5813", 0x5C)
    await rig.answer(
        await rig.begin(entry=device.entry), address="0x5c", model="lp5813"
    )
    assert (device.state("open").state, device.entry.title) == ("off", "LP5813 0x5C")
