"""The LP5866T, LP5868T and LP5860T scan at least six lines, whatever their wiring."""

import asyncio

import pytest
from pytest import approx

from custom_components.ti_led.diagnostics import async_get_config_entry_diagnostics

from ..dialog import add
from ..node.rig import NodeRig
from ..rig import GREEN, POLL, RED

pytestmark = pytest.mark.both_interfaces

T_PARTS = ("lp5866t", "lp5868t", "lp5860t")


@pytest.mark.parametrize(
    ("model", "count", "lines"),
    [
        *((model, 2, 6) for model in T_PARTS),
        ("lp5868t", 36, 6),
        ("lp5868t", 37, 7),
        ("lp5861t", 2, 1),
        ("lp5868", 2, 1),
    ],
)
async def test_the_lines_that_are_scanned(rig, model, count, lines):
    device = await rig.add(model, count=count, current=50)
    await rig.on(device.lights[0], rgb_color=RED)
    assert list(device.chip.light().values()) == approx([50 / lines])
    diagnostics = await async_get_config_entry_diagnostics(rig.hass, device.entry)
    assert f"'lines': {lines}," in str(diagnostics)


@pytest.mark.parametrize("model", T_PARTS)
async def test_the_empty_lines_stay_dark_and_report_nothing(rig, model):
    device = await rig.add(model, count=2)
    chip = device.chip
    for name in chip.names[6:]:
        chip.set_fault(name, "open")
    await rig.on(device.main)
    # As noise might: the last dot of line 5 is switched on, and given a PWM.
    chip.registers[0x054], chip.registers[0x26B] = 0x02, 0xFF
    await asyncio.sleep(12 * POLL)
    assert not any(duty for _, duty in chip.drive(0)[6:])
    assert (device.state("open").state, list(chip.light())) == ("off", chip.names[:6])


@pytest.mark.parametrize("model", T_PARTS)
async def test_a_chip_left_on_one_line_is_set_up_again_only_once(rig, model):
    device = await rig.add(model, count=2)
    chip = device.chip
    await rig.on(device.lights[0], rgb_color=RED)
    await device.unload()
    # What release 0.3 leaves: one line, and the others as after a reset.
    chip.registers[0x001] = 0x08
    chip.registers[0x046:0x055] = b"\xff\xff\x03" * 5
    chip.registers[0x112:0x16C] = b"\x80" * 90
    with device.every_byte(chip.light) as seen:
        await device.reload()
    assert set().union(*seen) == {"L0-CS0"}
    assert chip.light() == {"L0-CS0": approx(5 / 6)}
    with device.every_byte(chip.light) as seen:
        await device.reload()
    assert all(light == chip.light() for light in seen)


@pytest.mark.i2c_only
@pytest.mark.parametrize("model", T_PARTS)
async def test_finding_the_colour_order(rig, model):
    chip = rig.plug(model)
    before = bytes(chip.registers[:0x100])
    result = await rig.answer(await rig.choose(chip), identify=True, count=1)
    assert chip.light() == {"L0-CS0": approx(5 / 6)}
    rig.hass.config_entries.flow.async_abort(result["flow_id"])
    await rig.hass.async_block_till_done()
    assert (chip.light(), chip.registers[:0x100]) == ({}, before)


@pytest.mark.i2c_only
@pytest.mark.parametrize("model", T_PARTS)
async def test_a_node_that_sets_the_chip_up_by_itself(rig, model):
    home = await NodeRig.around(rig)
    device = await home.add(model, count=2)
    await add(device, None, "Away", (0,), "away", color=[*GREEN], delay=10)
    await asyncio.sleep(1)
    home.node.disconnect()
    device.chip.dip()
    await asyncio.sleep(12)
    assert device.chip.light() == {"L0-CS1": approx(5 / 6)}
    assert not device.chip.violations
    home.node.shut_down()
