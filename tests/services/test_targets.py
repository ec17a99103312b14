"""The main light and its modules, commanded at about the same time."""

import asyncio

from homeassistant.setup import async_setup_component
import pytest

from ..rig import BLUE, RED, TWO_COLOURS


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("light.turn_on", {}),
        ("light.turn_on", {"rgb_color": RED, "brightness": 200}),
        ("ti_led.play_pattern", {"effect": "blink", "color": RED, "brightness": 200}),
    ],
)
async def test_the_main_light_with_one_module_lights_them_all(
    rig, lp5813, action, data
):
    await rig.call(action, [lp5813.main, lp5813.lights[0]], **data)
    assert all(lp5813.rgb(module)[0] for module in range(4))


async def test_the_later_command_wins_on_a_busy_bus(rig):
    device = await rig.add("lp5860")
    rig.bus.speed, commands = 100_000, []
    for command in (
        rig.on(device.main, rgb_color=RED, brightness=99),
        rig.on(device.lights[0], rgb_color=BLUE),
        rig.off(device.main),
    ):
        commands.append(asyncio.create_task(command))
        await asyncio.sleep(0.002)
    await asyncio.gather(*commands)
    assert device.chip.light() == {}


async def test_devices_as_targets_start_together_and_can_be_dimmed(rig):
    first, second = await rig.add("lp5036"), await rig.add("lp5036", 0x31)
    await rig.play(first.main, effect="chase")
    await asyncio.sleep(0.7)
    await rig.play(None, device_id=[first.id, second.id], effect="chase")
    await rig.on(None, device_id=[first.id, second.id], brightness=100)
    await asyncio.sleep(0.2)
    assert list(first.chip.light()) == ["OUT3", "OUT4", "OUT5"]
    assert first.chip.light() == second.chip.light()


async def test_a_scene_with_unnamed_patterns_lights_no_other_module(rig, lp5813):
    assert await async_setup_component(rig.hass, "scene", {})
    await rig.hass.async_block_till_done()
    await rig.play(lp5813.lights[0], steps=TWO_COLOURS[::-1])
    await rig.off(lp5813.lights[0])
    await rig.play(lp5813.lights[1], steps=TWO_COLOURS)
    everything = [*lp5813.lights, lp5813.main]
    await rig.call("scene.create", scene_id="kept", snapshot_entities=everything)
    await rig.off(lp5813.main)
    await rig.call("scene.turn_on", "scene.kept")
    assert list(lp5813.chip.light()) == ["B1"]
