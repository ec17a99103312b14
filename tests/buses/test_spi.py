"""What is different on SPI. The LP586x's other tests run on both interfaces."""

import asyncio
import errno
from itertools import count, pairwise
from random import Random

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)
import voluptuous as vol

from ti_led_sim import make_chip

from ..dialog import repairs
from ..rig import BLUE, DOMAIN, GREEN, POLL, RED, linear, writes
from ..spi_rig import I2C, SPI, SpiRig

FLOATING = pytest.mark.parametrize("floating", [0x00, 0xFF, None])


@pytest.fixture
def interface():
    return SpiRig


def field(result, name):
    return next(
        pair for pair in result["data_schema"].schema.items() if pair[0] == name
    )


def offered(result, name):
    return [option["value"] for option in field(result, name)[1].config["options"]]


def faults(device):
    return {device.state(kind).state for kind in ("open", "short")}


async def first_form(rig):
    flows = rig.hass.config_entries.flow
    return await flows.async_init(DOMAIN, context={"source": "user"})


async def test_only_the_chosen_chip_select_is_opened_and_only_read(rig):
    other, flash = rig.kernel.add_chip_select(0, 1), rig.kernel.add_chip_select(10, 0)
    rig.plug("lp5860")
    result = await first_form(rig)
    assert offered(result, "bus") == [I2C, SPI, "/dev/spidev0.1"]
    await rig.add("lp5009")
    assert rig.bus.opens == 0

    result = await rig.answer(result, bus=SPI)
    assert (list(result["data_schema"].schema), list(rig.bus.sent)) == (
        ["model", "spi_speed"],
        [],
    )
    assert {model[:5] for model in offered(result, "model")} == {"lp586"}
    result = await rig.answer(result, model="lp5860")
    assert (result["step_id"], set(rig.bus.sent)) == ("wiring", {bytes(14)})
    assert (await rig.answer(result))["title"] == "LP5860"
    assert (other.opens, flash.opens) == (0, 0)
    assert rig.bus.settings == {"mode": 0, "bits": 8, "speed": 1_000_000}


async def test_a_chip_select_is_never_the_default(rig):
    rig.i2c.unplug()
    assert field(await first_form(rig), "bus")[0].default is vol.UNDEFINED


@pytest.mark.parametrize(
    "text", [" /dev/spidev0.0\n", "spidev0.0", "SPI0.0", "spi00.0"]
)
async def test_ways_to_type_it(rig, text):
    rig.plug("lp5861")
    result = await rig.answer(await rig.begin(text), model="lp5861")
    assert (await rig.answer(result))["data"]["bus"] == SPI


@pytest.mark.parametrize(
    ("bus", "code", "error"),
    [
        ("/dev/spidev1.0", None, "spi_missing"),
        (SPI, errno.EACCES, "spi_permission"),
        (SPI, errno.EPERM, "bus_blocked"),
        (SPI, errno.EINVAL, "not_spi"),
    ],
)
async def test_a_node_that_cannot_be_opened(rig, bus, code, error):
    rig.bus.open_error = code
    assert (await rig.begin(bus))["errors"] == {"base": error}


@FLOATING
@pytest.mark.parametrize("flaw", ["ifs", "powered", "miso_wired"])
async def test_a_silent_chip_is_refused(rig, flaw, floating):
    chip, rig.bus.floating = rig.plug("lp5862"), floating
    setattr(part := rig.bus if flaw == "miso_wired" else chip, flaw, False)
    result = await rig.choose(chip)
    assert result["errors"] == {"base": "spi_silent"}
    code = {0x00: "00", 0xFF: "FF", None: "noise"}[floating]
    assert result["description_placeholders"]["code"] == code
    assert not writes(rig.bus.traffic)
    setattr(part, flaw, True)
    assert (await rig.answer(result, model="lp5862"))["step_id"] == "wiring"


async def test_a_chip_that_cannot_be_read_while_disabled(rig):
    chip = rig.plug("lp5861")
    chip.reads_while_disabled = False
    result = await rig.answer(await rig.choose(chip), model="lp5861", skip_check=True)
    result = await rig.answer(await rig.answer(result, identify=True), color="red")
    assert list(chip.light()) == ["CS1"]
    await rig.answer(result, color="green")
    await rig.on("light.lp5861_cs0_2", rgb_color=RED)
    chip.dip()
    await asyncio.sleep(POLL)
    assert chip.light() == {"CS0": 5}


async def test_one_chip_to_a_chip_select(rig):
    first, second = await rig.add("lp5861"), await rig.add("lp5861")
    assert second.entry.title == "LP5861 spidev0.1"
    assert (await rig.begin(SPI))["reason"] == "already_configured"
    await rig.on(second.lights[0], rgb_color=BLUE)
    assert (first.chip.light(), second.chip.light()) == ({}, {"CS2": 5})


async def test_the_speed(rig):
    device = await rig.add("lp5861")
    await device.configure(spi_speed=4)
    await rig.on(device.main, rgb_color=RED)
    assert rig.bus.settings["speed"] == 4_000_000
    with pytest.raises(vol.Invalid):
        await device.configure(spi_speed=12.1)

    rig.bus.fastest = 8_000_000
    with device.traffic() as traffic:
        await device.configure(spi_speed=12)
    assert (rig.state(device.main), writes(traffic)) == ("unavailable", [])
    await device.configure(spi_speed=0.5)
    assert (rig.state(device.main), device.rgb()) == ("on", [1, 0, 0])
    assert rig.bus.settings["speed"] == 500_000


async def test_a_dialog_uses_its_own_speed_throughout(rig):
    chip, rig.bus.fastest = rig.plug("lp5861"), 500_000
    assert (await rig.choose(chip, spi_speed="nan"))["errors"]
    assert (await rig.choose(chip))["errors"] == {"base": "spi_silent"}
    result = await rig.answer(await rig.choose(chip, spi_speed=0.2), identify=True)
    assert chip.light() == {"CS0": 5}
    rig.hass.config_entries.flow.async_abort(result["flow_id"])
    await rig.hass.async_block_till_done()
    assert chip.light() == {}
    assert (await rig.choose(chip))["errors"] == {"base": "spi_silent"}

    entry = (await rig.answer(await rig.choose(chip, spi_speed=0.4)))["result"]
    result = await rig.begin(SPI, entry)
    assert field(result, "spi_speed")[0].default() == 0.4
    assert (await rig.answer(result, model="lp5861", spi_speed=9))["errors"]
    await rig.on("light.lp5861_cs0_2", rgb_color=RED)
    assert (chip.light(), rig.bus.settings["speed"]) == ({"CS0": 5}, 400_000)


async def test_a_pi_5s_boot_flash_is_refused(rig):
    rig.kernel.host, flash = "pi5", rig.kernel.add_chip_select(10, 0)
    result = await rig.begin("/dev/spidev10.0")
    assert (result["errors"], flash.opens) == ({"base": "spi_boot_flash"}, 0)


@pytest.mark.parametrize("bus", [SPI, "/dev/spidev0.1"])
async def test_a_yellow_has_no_spi(rig, bus):
    rig.kernel.host = "yellow"
    result = await rig.begin(bus)
    assert (result["errors"], rig.bus.opens) == ({"base": "spi_on_yellow"}, 0)
    assert SPI not in str(field(result, "bus")[1].config["options"])


async def test_an_entry_on_a_yellows_spi_sends_nothing_and_says_to_undo_it(rig):
    device = await rig.add("lp5862")
    await device.unload()
    rig.kernel.host = "yellow"
    with device.traffic() as sent:
        await device.reload()
        await asyncio.sleep(2 * POLL)
    assert not sent
    assert "remove it and reboot" in repairs(rig)["spi_on_yellow"]


async def test_a_chip_moves_between_the_interfaces_with_its_entities(rig):
    chip = rig.i2c.add(make_chip("lp5862", 0x44, rig.clock, pessimistic=True))
    device = await rig.adopt(chip)
    await rig.on(device.lights[1], rgb_color=GREEN)
    entities = device.entities
    for bus, old, new in ((SPI, rig.i2c, rig.bus), (I2C, rig.bus, rig.i2c)):
        old.devices.remove(new.add(chip))
        chip.ifs = bus == SPI
        chip.dip()
        result = await rig.begin(bus, device.entry)
        assert field(result, "model")[0].description == {"suggested_value": "lp5862"}
        result = await rig.answer(result, model="lp5862")
        assert result["reason"] == "reconfigure_successful"
        await asyncio.sleep(POLL)
        device.__post_init__()
        assert (device.entities, device.rgb(1)) == (entities, [0, 1, 0])
    assert device.entry.data["address"] == 0x44


async def test_another_family_moves_to_spi_only_as_an_lp586x(rig, lp5813):
    chip = rig.plug("lp5861")
    result = await rig.begin(SPI, lp5813.entry)
    assert not field(result, "model")[0].description
    result = await rig.answer(result, model="lp5861")
    await rig.answer(result, spi_speed=2, color_order="rgb")
    await rig.on(lp5813.main, rgb_color=RED)
    assert chip.light()["CS0"] == 5


async def test_the_repair_of_a_lost_adapter_opens_no_chip_select(rig, lp5813):
    assert await async_setup_component(rig.hass, "repairs", {})
    rig.kernel.add_bus(3, "cp2112")
    rig.i2c.unplug()
    await asyncio.sleep(POLL)
    flows = repairs_flow_manager(rig.hass)
    result = await flows.async_init(DOMAIN, data={"issue_id": lp5813.entry.entry_id})
    assert offered(result, "bus") == ["/dev/i2c-3"]
    result = await flows.async_configure(result["flow_id"], {"bus": SPI})
    assert (result["errors"], rig.bus.opens) == ({"base": "bus_unusable"}, 0)


@FLOATING
@pytest.mark.parametrize("cause", ["power", "miso"])
@pytest.mark.parametrize("effect", ["off", "rainbow"])
async def test_a_chip_that_falls_silent(rig, floating, cause, effect):
    device = await rig.add("lp5862")
    await rig.on(device.main, rgb_color=RED, effect=effect)
    rig.bus.floating, rig.bus.miso_wired = floating, cause != "miso"
    device.chip.set_power(cause != "power")
    await asyncio.sleep(POLL)
    with device.traffic() as traffic:
        for _ in range(500):
            assert {rig.state(device.main), *faults(device)} == {"unavailable"}
            await asyncio.sleep(POLL)
    assert not writes(traffic)
    assert not ir.async_get(rig.hass).issues

    rig.bus.miso_wired = True
    device.chip.set_power(True)
    await asyncio.sleep(POLL)
    assert (rig.state(device.main), faults(device)) == ("on", {"off"})
    assert max(device.rgb()) > 0.2


@FLOATING
async def test_a_loose_wire_raises_no_fault_and_hides_none(rig, floating):
    device = await rig.add("lp5862")
    await rig.on(device.lights[0])
    device.chip.set_fault("L0-CS1", "open")
    await asyncio.sleep(POLL)
    wanted, rig.bus.floating = device.state("open").attributes["leds"], floating
    assert len(wanted) == 1
    for cut in range(45):
        for length in (1, 2, 3, 30):
            rig.bus.fail_after, rig.bus.failures = cut, length
            for _ in range(2):
                await asyncio.sleep(POLL)
                rig.bus.fail_after = rig.bus.failures = 0
                if device.state("open").state != "unavailable":
                    assert device.state("open").attributes["leds"] == wanted
                    assert device.state("short").state == "off"


@FLOATING
async def test_a_chattering_wire_raises_no_fault_and_hides_none(rig, floating):
    device = await rig.add("lp5862")
    await rig.on(device.main)
    device.chip.set_fault("L0-CS1", "open")
    await asyncio.sleep(POLL)
    rig.bus.floating, rig.bus.chatter, seen = floating, 0.2, set()
    for _ in range(300):
        await asyncio.sleep(POLL)
        leds = (device.state(kind).attributes.get("leds") for kind in ("open", "short"))
        seen.add(repr(list(leds)))
    assert seen - {"[None, None]"} == {"[['L0-CS1'], []]"}


async def test_a_cold_start_within_a_frame_is_read_back_too(rig):
    device = await rig.add("lp5862", current=0.6)
    await rig.on(device.main, effect="rainbow")
    exchange, heard, lost = device.chip.exchange, count(), []

    def through_a_loose_connector(sent):
        """Be gone until the frame has failed, and then miss the first currents."""
        if next(heard) < 8:
            return None
        if sent[:2] == b"\x40\x20" and not lost:
            return lost.append(sent)
        return exchange(sent)

    with device.every_byte(device.chip.peak) as peaks:
        device.chip.dip()
        device.chip.exchange = through_a_loose_connector
        await asyncio.sleep(1)
    assert lost
    assert 0 < max(peaks) <= 0.6 + 1e-9


@FLOATING
async def test_a_command_is_shown_or_taken_back_wherever_a_wire_is_loose(rig, floating):
    device = await rig.add("lp5862", current=0.6)
    rig.bus.floating, outcomes = floating, set()
    with device.every_byte(device.chip.peak) as peaks:
        for cut in range(12):
            for length in (1, 2, 8, 100):
                await rig.on(device.main, rgb_color=BLUE, brightness=40)
                rig.bus.fail_after, rig.bus.failures = cut, length
                try:
                    await rig.on(device.main, rgb_color=RED, brightness=255)
                    wanted = linear(RED)
                except HomeAssistantError:
                    wanted = linear(BLUE, 40)
                rig.bus.fail_after = rig.bus.failures = 0
                if rig.state(device.main) == "unavailable":
                    await asyncio.sleep(POLL)
                outcomes.add(tuple(wanted))
                assert [v * 5 / 0.6 for v in device.rgb()] == approx(wanted, abs=0.004)
    assert len(outcomes) == 2
    assert max(peaks) <= 0.6 + 1e-9


async def test_no_lost_write_of_a_cold_start_raises_the_current(rig):
    device = await rig.add("lp5862", current=1)
    await rig.on(device.main)
    with device.every_byte(device.chip.peak) as peaks:
        for cut in count():
            device.chip.dip()
            rig.bus.fail_after, rig.bus.failures = cut, 1
            await asyncio.sleep(POLL)
            assert device.rgb() == approx([0.2] * 3, abs=0.003), cut
            if rig.bus.failures:
                break
    assert cut > 50
    assert max(peaks) <= 1 + 1e-9


async def test_a_lost_frame_is_put_right_by_the_next_poll(rig):
    device = await rig.add("lp5860")
    for seed in range(10):
        color = (255, *Random(seed).choices(range(256), k=2))
        await rig.on(device.main, rgb_color=color, brightness=200, transition=0.3)
        rig.bus.noise = 0.2
        await asyncio.sleep(0.35)
        rig.bus.noise = 0
        await asyncio.sleep(POLL)
        for module in range(66):
            assert device.rgb(module) == approx(linear(color, 200), abs=0.004)


@pytest.mark.parametrize("brightness", [255, 60])
@pytest.mark.parametrize("effect", ["breathe", "rainbow", "rainbow_wave", "comet"])
async def test_the_largest_chip_gets_every_frame_at_1_mhz(rig, effect, brightness):
    device = await rig.add("lp5860")
    rig.bus.timed = True
    await device.reload()
    await rig.on(
        device.main, effect=effect, rgb_color=(255, 120, 9), brightness=brightness
    )
    await asyncio.sleep(1)
    with device.traffic() as traffic:
        await asyncio.sleep(3)
    times = [transfer.time for transfer in writes(traffic)]
    starts = [late for early, late in pairwise(times) if late - early > 0.008]
    gaps = sorted(late - early for early, late in pairwise(starts))
    assert gaps[len(gaps) // 2] == approx(0.02, abs=0.0005)


async def test_a_node_that_vanishes_and_returns(rig):
    device = await rig.add("lp5861")
    rig.bus.unplug()
    with pytest.raises(HomeAssistantError, match="no SPI chip select"):
        await rig.on(device.main, rgb_color=RED)
    assert not rig.kernel.open_files
    rig.bus.plugged = True
    await asyncio.sleep(POLL)
    await rig.on(device.main, rgb_color=BLUE)
    assert device.rgb() == [0, 0, 1]


async def test_diagnostics(rig, hass_client):
    device = await rig.add("lp5861")
    await device.configure(spi_speed=2)
    device.chip.dip()
    await asyncio.sleep(POLL)
    report = await get_diagnostics_for_config_entry(rig.hass, hass_client, device.entry)
    assert (report["adapter"]["name"], report["options"]["spi_speed"]) == ("SPI", 2)
    assert (report["bus"]["errors"], report["events"]) == (
        {"noise": 1},
        {"restored": 1},
    )
    assert report["configuration"]["refresh_mode"] == 1
