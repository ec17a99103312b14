"""A dialog lights an LED, and leaves the chip as it found it."""

import asyncio

import pytest
from pytest import approx

from ..rig import BLUE, POLL, RED, writes
from ..sim.sequence import run_sequence

pytestmark = pytest.mark.both_interfaces

PATIENCE = 301
RAMP = " ".join(f"001={code << 1:02X} 010=55" for code in range(1, 11))
BREATHING = "080=[00 0F 00 FF 00 00 00 44 00 03]"
# What other software may have left running.
EARLIER = [
    ("lp5813", ""),
    ("lp5813", "000=01 001=01 002=40 010=55 034=14 036=14 020=50 044=[80 00 40]"),
    (
        "lp5811",
        f"000=01 020=03 031=20 041=FF 050=30 004=01 010=55 {BREATHING} 010=55 011=FF",
    ),
    ("lp5811", "001=14 020=01 030=FF 040=FF"),
    ("lp5866", ""),
    ("lp5866", "000=01 001=30 000=00 000=01 009=[7F 20 7F] 105=FF 205=80 26B=10"),
    ("lp5861", "000=01 001=00 004=5F 005=40 200=[01 02 03]"),
    ("lp5036", ""),
    ("lp5036", "00=40 01=38 02=01 05=[10 20 30] 37=FF"),
    ("lp5009", "00=40 01=34 0C=80 13=40"),
]


def run_with_boost(rig, model):
    """Plug in a chip whose boost other software has raised to 4 V."""
    chip = rig.plug(model)
    pessimism, chip.pessimism = chip.pessimism, type(chip.pessimism)(0)
    run_sequence(rig.bus, chip.address, f"000=01 {RAMP}")
    chip.pessimism = pessimism
    return chip


def film(rig, chip):
    """Return the light over the next second, from the start of any animation."""
    start = chip.started if getattr(chip, "animations", None) else rig.clock.now()
    return [chip.light(start + 0.001 + step / 10) for step in range(10)]


async def close(rig, result):
    rig.hass.config_entries.flow.async_abort(result["flow_id"])
    await rig.hass.async_block_till_done()


@pytest.mark.parametrize("adapter", ["pi4", "piix4"])
@pytest.mark.parametrize(("model", "earlier"), EARLIER)
async def test_an_abandoned_dialog_puts_the_light_back(rig, model, earlier, adapter):
    bus = rig.kernel.add_bus(1, adapter)
    chip = rig.plug(model, bus=bus)
    if earlier:
        run_sequence(
            rig.bus if getattr(chip, "ifs", False) else bus, chip.address, earlier
        )
    before, registers, peak = film(rig, chip), bytes(chip.registers), chip.peak()
    if model == "lp5036" and adapter == "piix4":
        result = await rig.choose(chip)
        result = await rig.answer(result, address="0x30", model=model, skip_check=True)
    else:
        result = await rig.choose(chip)
    result = await rig.answer(await rig.answer(result, identify=True), color="red")
    assert len(chip.light()) == 1

    peaks = []
    chip.watchers.append(lambda: peaks.append(chip.peak()))
    await close(rig, result)
    assert (film(rig, chip), bytes(chip.registers)) == (before, registers)
    assert max(peaks) <= max(5, peak)


@pytest.mark.parametrize("ending", ["silence", "shutdown"])
async def test_a_tab_that_is_simply_closed(rig, ending):
    chip = rig.plug("lp5012")
    run_sequence(rig.bus, chip.address, "00=40 10=FF")
    await rig.answer(await rig.choose(chip), identify=True)
    assert list(chip.light()) == ["OUT0"]
    await (
        asyncio.sleep(PATIENCE)
        if ending == "silence"
        else rig.hass.async_stop(force=True)
    )
    assert list(chip.light()) == ["OUT5"]


async def test_a_second_dialog_finds_the_chip_as_the_first_did(rig):
    chip, neighbour = rig.plug("lp5012"), rig.plug("lp5012", 0x15)
    run_sequence(rig.bus, chip.address, "00=40 10=FF")
    await rig.answer(await rig.choose(neighbour), identify=True)
    first = await rig.answer(await rig.choose(chip), identify=True)
    second = await rig.answer(await rig.choose(chip), identify=True)
    await close(rig, first)
    assert list(chip.light()) == list(neighbour.light()) == ["OUT0"]
    await close(rig, second)
    assert list(chip.light()) == ["OUT5"]


async def test_a_chip_that_an_entry_has_taken_is_left_to_it(rig):
    moved = await rig.add("lp5012", 0x15)
    await rig.on(moved.lights[1], rgb_color=RED)
    chip = rig.plug("lp5012")
    stale = await rig.answer(await rig.choose(chip), identify=True)
    await rig.answer(await rig.begin(entry=moved.entry), address="0x14", model="lp5012")
    with moved.traffic() as traffic:
        assert (await rig.answer(stale, color="red"))["reason"] == "already_configured"
    assert (writes(traffic), list(chip.light())) == ([], ["OUT3"])


async def test_a_chip_that_refused_its_settings_is_put_back(rig):
    chip = rig.plug("lp5813")
    run_sequence(rig.bus, chip.address, EARLIER[1][1])
    before = chip.light()
    chip.rejects_configuration = True
    result = await rig.answer(await rig.choose(chip))
    assert result["errors"] == {"base": "config_rejected"}
    chip.rejects_configuration = False
    await close(rig, result)
    assert chip.light() == before


async def test_a_running_boost_is_the_default(rig):
    chip = run_with_boost(rig, "lp5813")
    volts = set()
    chip.watchers.append(lambda: volts.add(chip.voltage))
    device = await rig.adopt(chip)
    assert (device.entry.options["boost_voltage"], volts) == (4, {4})


async def test_a_move_to_a_chip_with_a_running_boost_asks(rig):
    device = await rig.add("lp5813", 0x50)
    chip = run_with_boost(rig, "lp5813")
    result = await rig.begin(entry=device.entry)
    result = await rig.answer(result, address="0x58", model="lp5813")
    assert result["step_id"] == "rewire"
    await rig.answer(result)
    assert chip.voltage == device.entry.options["boost_voltage"] == 4


@pytest.mark.parametrize("tried", [3, 4.5])
async def test_the_boost_is_put_back_gently(rig, tried):
    chip = run_with_boost(rig, "lp5813")
    result = await rig.answer(
        await rig.choose(chip), identify=True, boost_voltage=tried
    )
    assert chip.voltage == tried
    await asyncio.sleep(1)
    await close(rig, result)
    assert (chip.voltage, chip.violations) == (4, [])


async def test_a_boost_is_safe_from_the_choice_of_a_model_without_one(rig):
    chip = run_with_boost(rig, "lp5813")
    result = await rig.answer(await rig.begin(), address="0x58", model="lp5812")
    result = await rig.answer(result, identify=True)
    assert chip.voltage == 4
    chip.dip()
    await close(rig, result)
    assert (chip.voltage, chip.violations) == (4, [])


async def test_a_boost_that_cannot_be_put_back_is_given_up(rig):
    chip = run_with_boost(rig, "lp5813")
    result = await rig.answer(await rig.choose(chip), identify=True, boost_voltage=3)
    await asyncio.sleep(1)
    # The supply cannot bear more, so each try ends in a dip.
    chip.watchers.append(lambda: chip.voltage > 3.3 and chip.dip())
    rig.hass.config_entries.flow.async_abort(result["flow_id"])
    await asyncio.sleep(10)
    rig.bus.traffic.clear()
    await asyncio.sleep(1)
    assert not rig.bus.traffic


async def ask(device, result=None, **answers):
    """Answer the options flow."""
    flows = device.rig.hass.config_entries.options
    result = result or await flows.async_init(device.entry.entry_id)
    result = await flows.async_configure(result["flow_id"], answers)
    await device.rig.hass.async_block_till_done()
    return result


async def test_finding_the_colour_order_in_options(rig, device):
    await rig.on(device.lights[1], rgb_color=RED)
    outputs = sorted(device.channels(0))
    result = await ask(device, identify=True, count=2)
    for output, color in zip(outputs, ("blue", "green"), strict=False):
        assert list(device.chip.light()) == [output]
        result = await ask(device, result, color=color)
    options = device.entry.options
    assert (options["color_order"], options["count"]) == ("bgr", 2)
    assert "identify" not in options
    assert list(device.chip.light()) == [sorted(device.channels(1))[2]]


@pytest.mark.parametrize("ending", ["close", "silence", "nothing"])
async def test_the_lights_return_when_the_options_are_left(rig, lp5813, ending):
    await rig.on(lp5813.lights[1], rgb_color=BLUE)
    result = await ask(lp5813, identify=True)
    if ending == "close":
        rig.hass.config_entries.options.async_abort(result["flow_id"])
    elif ending == "nothing":
        result = await ask(lp5813, await ask(lp5813, result, color="nothing"))
        assert result["step_id"] == "init"
    await asyncio.sleep(PATIENCE if ending == "silence" else 0.1)
    assert lp5813.chip.light() == {"B2": approx(lp5813.full)}


async def test_options_that_cannot_light_an_output(rig):
    chip = rig.plug("lp5012")
    device = await rig.adopt(chip, modules=[{"name": "Door", "channel": "OUT5"}])
    result = await ask(device, identify=True)
    assert result["errors"] == {"base": "nothing_to_identify"}
    result = await ask(device, result, identify=True, layout="rgb")
    assert result["errors"] == {"base": "channel_not_in_use"}

    await device.configure(layout="rgb")
    await rig.hass.config_entries.async_unload(device.entry.entry_id)
    result = await ask(device, identify=True)
    assert result["errors"] == {"base": "chip_unavailable"}


async def test_an_output_that_could_not_be_lit_hides_no_alarm(rig, lp5813):
    await rig.show(lp5813.lights[1], "Alarm", color="red")
    lp5813.chip.set_power(False)
    assert (await ask(lp5813, identify=True))["errors"] == {"base": "chip_unavailable"}
    lp5813.chip.set_power(True)
    await asyncio.sleep(2 * POLL)
    assert list(lp5813.chip.light()) == ["B1"]
