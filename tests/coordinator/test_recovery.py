"""Power loss, corrupted registers, lost chips and bad buses."""

import asyncio
import errno
from random import Random

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.entity_component import async_update_entity
import pytest
from pytest import approx

from ..rig import BLUE, GREEN, POLL, RED, linear
from ..sim.sequence import run_sequence
from ..virtual_time import bus_threads

pytestmark = pytest.mark.both_interfaces

SILENCE = "did not answer|No LP586x answers"


def issues(rig):
    return [issue.translation_key for issue in ir.async_get(rig.hass).issues.values()]


async def light_up(device):
    await device.rig.on(device.lights[0], rgb_color=RED, brightness=90)
    await device.rig.on(device.lights[1], rgb_color=BLUE, effect="blink")


async def assert_lit_up(device):
    assert device.rgb() == approx(linear(RED, 90), abs=0.001)
    assert {round(seen[2]) for seen in await device.watch(1.2, 0.2, module=1)} == {
        0,
        100,
    }
    assert set(device.chip.light()) <= {device.channels(0)[0], device.channels(1)[2]}
    assert device.rig.state(device.lights[0]) == "on"


async def test_a_power_dip_is_made_good_within_a_poll(device):
    await light_up(device)
    device.chip.dip()
    assert device.chip.light() == {}
    with device.every_byte(device.chip.peak) as peaks:
        await asyncio.sleep(POLL)
    await assert_lit_up(device)
    assert max(peaks) <= 5


async def test_a_dip_while_the_boost_rises_starts_the_ramp_again(rig):
    device = await rig.add("lp5813", boost_voltage=4.5)
    await asyncio.sleep(1)
    device.chip.dip()
    await asyncio.sleep(2 * POLL)
    assert (device.chip.voltage, device.chip.violations) == (4.5, [])


@pytest.mark.parametrize(
    ("model", "earlier"),
    [
        ("lp5813", "000=01 001=01 002=40 010=55 020=[F0 FF] 034=FF 044=FF 000=00"),
        ("lp5813", "000=01 002=40 003=00 010=55"),
        ("lp5861", "000=01 001=08 004=0E 009=7F 100=FF 000=00"),
        ("lp5036", "00=40 02=[FF FF FF 80 80 80] 00=00"),
        ("lp5012", "00=40 02=[FF FF 80 80 80] 01=34"),
    ],
)
async def test_a_chip_as_other_software_left_it(rig, model, earlier):
    chip = rig.plug(model)
    run_sequence(rig.bus, chip.address, earlier)
    peaks = []
    chip.watchers.append(lambda: peaks.append(chip.peak()))
    device = await rig.adopt(chip)
    await rig.on(device.lights[0], rgb_color=RED)
    assert chip.light() == {device.channels(0)[0]: approx(device.full)}
    assert max(peaks) <= 5


async def test_any_register_changed_behind_our_back_is_put_right(rig, device):
    await light_up(device)
    random, chip = Random(7), device.chip
    owned = {
        "lp5813": [*range(14), 0x20, 0x21, *range(0x34, 0x40), 0x45, 0x4F, 0x59, 0x16D],
        "lp5862": [*range(14), 0x43, 0x48, 0x100, 0x123, 0x200, 0x223],
        "lp5036": [0, 1, 2, 3, 8, 0x13, 0x14, 0x37],
    }[chip.model]
    for register in owned:
        if chip.model == "lp5813" and register in range(0x37, 0x3A):
            continue  # The engine has that module, and ignores these.
        before = chip.registers[register]
        flip = chip.registers[0] if register == 0 else random.choice([1, 4])
        run_sequence(rig.bus, chip.address, f"{register:X}={before ^ flip:02X}")
        await asyncio.sleep(60)
        assert chip.registers[register] == before, hex(register)
        await assert_lit_up(device)


async def test_the_largest_chip_is_checked_within_a_minute(rig):
    chip = (await rig.add("lp5860")).chip
    for dot in range(0, 198, 13):
        chip.registers[0x200 + dot] = 9
        await asyncio.sleep(60)
        assert chip.light() == {}


async def test_an_lp581x_that_goes_dark_until_a_reset(lp5813):
    await light_up(lp5813)
    lp5813.chip.wedge()
    await asyncio.sleep(60)
    await assert_lit_up(lp5813)


async def test_a_lost_chip_is_logged_once_and_comes_back(rig, device, caplog):
    other = await rig.add("lp5009")
    await light_up(device)
    device.chip.set_power(False)
    await asyncio.sleep(60)
    assert {rig.state(entity) for entity in device.entities.values()} == {"unavailable"}
    assert [record.levelname for record in caplog.records if record.levelno > 20] == [
        "ERROR"
    ]
    said = (
        f"answers on {device.entry.data['bus']} (00)"
        if device.on_spi
        else "did not answer (EREMOTEIO)"
    )
    assert said in caplog.text
    await rig.on(other.lights[0], rgb_color=GREEN)
    assert other.rgb() == approx([0, 1, 0])

    device.chip.set_power(True)
    await asyncio.sleep(POLL)
    await assert_lit_up(device)


async def test_a_replugged_adapter_under_a_udev_link(rig):
    bus = rig.kernel.add_bus(7, "cp2112")
    rig.kernel.links["/dev/i2c-leds"] = "/dev/i2c-7"
    device = await rig.add("lp5813", bus="/dev/i2c-leds")
    await light_up(device)
    bus.unplug()
    device.chip.dip()
    await asyncio.sleep(POLL)
    assert (rig.state(device.main), issues(rig)) == ("unavailable", ["bus_missing"])
    assert not rig.kernel.open_files

    rig.kernel.buses["/dev/i2c-8"] = rig.kernel.buses.pop("/dev/i2c-7")
    rig.kernel.links["/dev/i2c-leds"] = "/dev/i2c-8"
    bus.plugged = True
    await asyncio.sleep(POLL)
    await assert_lit_up(device)
    assert issues(rig) == []


async def test_adapters_that_swap_numbers_keep_their_own_chips(rig):
    kernel, nodes = rig.kernel, ["/dev/i2c-7", "/dev/i2c-8"]
    buses = [kernel.add_bus(7, "cp2112"), kernel.add_bus(8, "cp2112")]
    kernel.links = dict(zip(["/dev/i2c-desk", "/dev/i2c-door"], nodes, strict=True))
    await rig.add("lp5009", bus=nodes[0])
    desk, door = [await rig.add("lp5813", bus=link) for link in kernel.links]
    for bus in buses:
        bus.unplug()
        bus.plugged = True
    kernel.buses |= zip(nodes[::-1], buses, strict=True)
    kernel.links = dict(zip(kernel.links, nodes[::-1], strict=True))
    await asyncio.sleep(2 * POLL)
    for color, led in ((RED, "A1"), (BLUE, "A2")):
        await rig.on(desk.lights[0], rgb_color=color)
        assert (list(desk.chip.light()), door.chip.light()) == ([led], {})
        await desk.reload()


async def test_disabling_an_entry_withdraws_its_issue(rig, lp5813):
    rig.bus.unplug()
    await lp5813.reload()
    assert issues(rig) == ["bus_missing"]
    await rig.hass.config_entries.async_set_disabled_by(
        lp5813.entry.entry_id, ConfigEntryDisabler.USER
    )
    assert issues(rig) == []


@pytest.mark.parametrize(
    ("target", "flaw", "value", "issue"),
    [
        ("chip", "powered", False, []),
        ("chip", "refuses_enable", True, ["will_not_enable"]),
        ("bus", "plugged", False, ["bus_missing"]),
        ("bus", "open_error", errno.EACCES, ["bus_permission"]),
    ],
)
@pytest.mark.parametrize("polled", [True, False])
async def test_trouble_at_start_up_ends_within_a_poll(
    rig, device, target, flaw, value, issue, polled, caplog
):
    entries = rig.hass.config_entries
    await light_up(device)
    await entries.async_unload(device.entry.entry_id)
    entries.async_update_entry(device.entry, pref_disable_polling=not polled)
    device.chip.dip()
    healthy = getattr(target := getattr(device, target), flaw)
    setattr(target, flaw, value)
    await device.reload()
    await asyncio.sleep(300)
    with device.traffic() as traffic:
        await asyncio.sleep(60)
    assert {rig.state(entity) for entity in device.entities.values()} == {"unavailable"}
    if device.on_spi:
        issue = [key.replace("bus_", "spi_") for key in issue]
    assert (device.entry.state, issues(rig)) == (ConfigEntryState.LOADED, issue)
    assert len(traffic) < 12 * 50 * (3 if device.on_spi else 1)
    assert [r.levelname for r in caplog.records if r.levelno > 30] == ["ERROR"]

    setattr(target, flaw, healthy)
    await asyncio.sleep(POLL)
    assert issues(rig) == []
    await assert_lit_up(device)


@pytest.mark.parametrize("noticed_by", ["a command", "a frame"])
async def test_a_chip_comes_back_with_polling_switched_off(rig, device, noticed_by):
    rig.hass.config_entries.async_update_entry(device.entry, pref_disable_polling=True)
    await device.reload()
    await light_up(device)
    await rig.off(
        device.lights[2], flash="short" if noticed_by == "a command" else "long"
    )
    await asyncio.sleep(2)
    device.chip.set_power(False)
    if noticed_by == "a command":
        with pytest.raises(HomeAssistantError, match=SILENCE):
            await rig.on(device.lights[2])
    await asyncio.sleep(100)
    assert rig.state(device.main) == "unavailable"
    device.chip.set_power(True)
    await asyncio.sleep(POLL)
    await assert_lit_up(device)
    await rig.off(device.main)
    with device.traffic() as traffic:
        await asyncio.sleep(60)
    assert traffic == []


async def test_a_rejected_configuration_is_seen_by_the_user(rig, lp5813, caplog):
    lp5813.chip.rejects_configuration = True
    await lp5813.configure(count=2)
    assert "rejected its configuration" in caplog.text
    assert (rig.state(lp5813.main), issues(rig)) == ("unavailable", ["config_rejected"])
    await rig.hass.config_entries.async_remove(lp5813.entry.entry_id)
    assert issues(rig) == []


async def test_commands_succeed_on_a_noisy_bus(rig, device):
    random, failed = Random(8), 0
    rig.bus.noise = 0.05
    for _ in range(1000):
        color = (255, *random.choices(range(256), k=2))
        try:
            await rig.on(
                device.main, rgb_color=color, brightness=random.randint(1, 255)
            )
        except HomeAssistantError:
            failed += 1
        state = rig.attributes(device.main)
        wanted = linear(state["rgb_color"], state["brightness"])
        assert device.rgb(3) == approx(wanted, abs=0.004)
        await asyncio.sleep(0.1)
    assert failed <= 2
    assert sum(not transfer.ok for transfer in rig.bus.traffic) > 50


@pytest.mark.i2c_only
@pytest.mark.parametrize("failures", [4, 50])
@pytest.mark.parametrize("command", [{"brightness": 200}, {"effect": "candle"}])
async def test_a_command_cut_off_anywhere_is_taken_back(rig, device, command, failures):
    await light_up(device)
    for cut in range(20):
        await asyncio.sleep(0.0001)
        rig.bus.fail_after, rig.bus.failures = cut, failures
        try:
            await rig.on(device.main, rgb_color=GREEN, **command)
        except HomeAssistantError as err:
            error = err
        else:
            break
        assert error.translation_key == "no_answer"
        if failures > 4:
            assert rig.state(device.main) == "unavailable"
            rig.bus.failures = 0
            await asyncio.sleep(POLL)
        await assert_lit_up(device)
    rig.bus.failures = 0
    assert 0 < cut < 19


async def test_a_hung_bus_holds_up_nothing_else(rig, device):
    rig.kernel.add_bus(2)
    other = await rig.add("lp5009", bus="/dev/i2c-2")
    await light_up(device)
    rig.bus.hung, began = True, rig.clock.now()
    command = asyncio.create_task(
        rig.on(device.lights[0], rgb_color=RED, brightness=91)
    )
    await rig.on(other.lights[0], rgb_color=GREEN)
    assert (other.rgb(), rig.clock.now()) == (approx([0, 1, 0]), began)
    with pytest.raises(HomeAssistantError, match="has hung"):
        await command
    await asyncio.sleep(30)
    assert rig.state(device.main) == "unavailable"

    await device.reload()
    await asyncio.sleep(60)
    assert rig.state(device.main) == "unavailable"
    rig.bus.hung = False
    await asyncio.sleep(2 * POLL)
    await assert_lit_up(device)


@pytest.mark.i2c_only
@pytest.mark.parametrize("removed", [False, True])
async def test_a_command_that_hung_does_not_land_later(rig, device, removed):
    other = await rig.add("lp5009")
    rig.bus.hung = True
    with pytest.raises(HomeAssistantError, match="has hung"):
        await rig.on([device.main, other.main], rgb_color=RED)
    if removed:
        await rig.hass.config_entries.async_remove(device.entry.entry_id)
    rig.bus.hung = False
    await asyncio.sleep(2 * POLL)
    assert (device.chip.light(), other.chip.light()) == ({}, {})
    assert rig.state(other.main) == "off"


async def test_a_slow_bus_does_not_hold_up_shutdown(rig):
    for address in range(0x30, 0x34):
        await rig.on((await rig.add("lp5036", address)).main, effect="rainbow_wave")
    rig.bus.speed = 200
    await asyncio.sleep(30)
    began = rig.clock.now()
    await rig.hass.async_stop(force=True)
    assert rig.clock.now() - began < 5.1
    rig.bus.speed = None
    await asyncio.sleep(5)


async def test_a_hung_bus_does_not_hold_up_shutdown(rig, device):
    await light_up(device)
    rig.bus.hung, began = True, rig.clock.now()
    await rig.hass.async_stop(force=True)
    assert rig.clock.now() - began <= 5
    rig.bus.hung = False
    await asyncio.sleep(2)


@pytest.mark.i2c_only
@pytest.mark.parametrize("timeouts", [3, 8])
async def test_an_unload_behind_a_commands_time_outs_closes_the_bus(
    rig, device, timeouts
):
    rig.bus.stalls = timeouts
    command = asyncio.create_task(rig.on(device.main, rgb_color=RED))
    await asyncio.sleep(0.1)
    await device.unload()
    await asyncio.gather(command, return_exceptions=True)
    await asyncio.sleep(POLL)
    assert not rig.kernel.open_files
    assert not bus_threads()


async def test_a_command_that_fails_just_before_a_good_poll(rig, lp5813):
    rig.bus.speed = 1000
    rig.bus.failures = 8
    command = asyncio.create_task(rig.on(lp5813.main))
    await asyncio.sleep(0.01)
    await async_update_entity(rig.hass, lp5813.main)
    with pytest.raises(HomeAssistantError):
        await command
    rig.bus.speed = None
    await asyncio.sleep(2 * POLL)
    assert rig.state(lp5813.lights[0]) == "off"


@pytest.mark.i2c_only
@pytest.mark.parametrize(("model", "address"), [("lp5862", 0x44), ("lp5813", 0x58)])
async def test_a_silent_chip_is_named_by_its_first_address(rig, model, address):
    device = await rig.add(model, address=address)
    device.chip.set_power(False)
    with pytest.raises(HomeAssistantError, match=f"at 0x{address:X} "):
        await rig.on(device.main, rgb_color=RED)
