"""Reloads, restarts, crashes and removal."""

import asyncio
from copy import deepcopy

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.json import json_dumps
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import MockConfigEntry

from ..rig import BLUE, GREEN, MODULE_EFFECTS, RED, TWO_COLOURS, Device, linear, writes

pytestmark = pytest.mark.both_interfaces


def key(device):
    return f"ti_led.{device.entry.entry_id}"


async def test_a_reload_writes_nothing(rig, device):
    await rig.on(device.lights[0], rgb_color=(255, 99, 3), brightness=17)
    await rig.on(device.lights[2], rgb_color=BLUE)
    states = [rig.attributes(light) for light in device.lights]
    with device.traffic() as traffic:
        await device.unload()
        assert not rig.kernel.open_files
        await device.reload()
    assert not writes(traffic)
    assert [rig.attributes(light) for light in device.lights] == states


@pytest.mark.parametrize("effect", [*MODULE_EFFECTS, "comet"])
async def test_the_engine_runs_on_through_a_reload(rig, effect):
    device = await rig.add("lp5813", boost_voltage=3.5)
    speed = 1 if effect == "candle" else 0.5  # Slower, it has too many ramps.
    await rig.play(device.main, effect=effect, color=RED, speed=speed)
    await rig.on(device.lights[1], rgb_color=GREEN, brightness=70, effect=effect)
    await rig.play(device.lights[2], steps=TWO_COLOURS)
    await asyncio.sleep(3)
    with device.traffic() as traffic:
        await device.reload()
    assert not writes(traffic)
    assert "C0" in device.chip.animations


async def test_what_the_host_plays_rests_and_resumes(rig, device):
    await rig.on(device.lights[0], rgb_color=GREEN)
    await rig.play(device.lights[0], steps=TWO_COLOURS * 8)
    await rig.on(device.lights[1], rgb_color=RED, transition=2)
    await rig.on(device.lights[2], flash="long")
    await asyncio.sleep(0.3)
    await device.unload()
    assert [device.rgb(m) for m in range(3)] == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    await device.reload()
    assert await device.watch(1.2, step=0.6) == [[100, 0, 0], [0, 0, 100]]


async def test_stopping_home_assistant_rests_and_saves(rig, hass_storage):
    device = await rig.add("lp5861")
    await rig.on(device.main, effect="breathe", rgb_color=RED)
    await rig.hass.async_stop(force=True)
    assert device.rgb() == approx([1, 0, 0])
    assert not rig.kernel.open_files
    assert hass_storage[key(device)]["data"]["modules"]["color0"]["effect"] == "breathe"


@pytest.mark.parametrize(
    ("ending", "seconds", "left"),
    [("stop", 5, 0), ("stop", 119, 0), ("stop", 200, 99.5), ("disable", 3600, 0)],
)
async def test_a_fade_that_nobody_would_finish(rig, device, ending, seconds, left):
    await rig.on(device.main, rgb_color=RED)
    await rig.off(device.main, transition=seconds)
    await asyncio.sleep(1)
    await (rig.hass.async_stop(force=True) if ending == "stop" else device.disable())
    assert device.seen() == approx([left, 0, 0], abs=0.3)


async def test_no_state_or_attribute_changes_its_spelling(rig, lp5813):
    def spelt():
        states = rig.hass.states.async_all()
        return {s.entity_id: (s.state, json_dumps(s.attributes)) for s in states}

    await rig.on(lp5813.lights[0], effect="blink")
    await rig.play(lp5813.lights[1], steps=[{"hold": 1}, *TWO_COLOURS])
    before = spelt()
    await lp5813.reload()
    assert spelt() == before


async def test_a_cold_start_restores_every_light(rig, device):
    await rig.on(device.lights[0], rgb_color=RED, brightness=40)
    await rig.on(device.lights[1], rgb_color=BLUE, brightness=200)
    await rig.off(device.lights[1])
    before = device.chip.light()
    await device.unload()
    device.chip.dip()
    await device.reload()
    assert device.chip.light() == before
    await rig.on(device.lights[1])
    assert device.rgb(1) == approx(linear(BLUE, 200), abs=0.003)


async def test_a_crash_loses_only_the_last_seconds(rig, device, hass_storage):
    for brightness in range(1, 101):
        await rig.on(device.lights[0], brightness=brightness)
        await asyncio.sleep(0.5)
    on_disk = deepcopy(hass_storage[key(device)])
    await device.unload()
    hass_storage[key(device)] = on_disk
    await device.reload()
    assert device.seen()[0] * 2.55 == approx(98, abs=2.5)


@pytest.mark.parametrize(
    "damage",
    [
        lambda file, module: file.update(data=[]),
        lambda file, module: file["data"].update(open=None),
        lambda file, module: file["data"].pop("modules"),
        lambda file, module: module.update(brightness="high"),
        lambda file, module: module.update(color=[1, 2]),
        lambda file, module: module.update(speed=0),
        lambda file, module: module.update(custom=[{"hold": -1}]),
    ],
)
async def test_damaged_state_gives_dark_lights(
    rig, device, hass_storage, caplog, damage
):
    await rig.on(device.main)
    await device.unload()
    file = hass_storage[key(device)]
    damage(file, next(iter(file["data"]["modules"].values())))
    await device.reload()
    assert (device.entry.state, device.chip.light()) == (ConfigEntryState.LOADED, {})
    assert "is damaged" in caplog.text


@pytest.mark.parametrize("version", [{"version": 2}, {"minor_version": 99}])
async def test_what_a_newer_release_stored_is_left_alone(
    rig, lp5813, hass_storage, caplog, version
):
    await rig.on(lp5813.lights[1], rgb_color=RED)
    await lp5813.unload()
    hass_storage[key(lp5813)] |= version
    hass_storage[key(lp5813)]["data"]["later"] = 1
    file = deepcopy(hass_storage[key(lp5813)])
    await lp5813.reload()
    await rig.on(lp5813.lights[0], rgb_color=RED)
    await asyncio.sleep(5)
    await lp5813.unload()
    assert list(lp5813.chip.light()) == ["A1", "B1"][: 1 + ("version" not in version)]
    assert hass_storage[key(lp5813)] == file
    assert ("newer release" in caplog.text, "damaged" in caplog.text) == (True, False)


@pytest.mark.parametrize("data", [{}, {"repeat": 100}])
@pytest.mark.parametrize("cancelled", [False, True])
async def test_a_pattern_deleted_while_its_command_waits(rig, data, cancelled):
    device = await rig.add("lp5860")
    await rig.call("ti_led.save_pattern", name="Gone", steps=TWO_COLOURS)
    rig.bus.speed, tasks = 100_000, []
    for command in (
        rig.on(device.main, rgb_color=GREEN),
        rig.call("ti_led.play_pattern", device.lights[0], effect="Gone", **data),
        rig.call("ti_led.delete_pattern", name="Gone"),
    ):
        tasks.append(asyncio.create_task(command))
        await asyncio.sleep(0.002)
        if cancelled and len(tasks) == 2:
            tasks[1].cancel()
    await asyncio.wait(tasks)
    assert await device.watch(1.2, step=0.6) == [[0, 100, 0]] * 2
    assert rig.attributes(device.lights[0])["effect"] == "off"


async def test_a_pattern_deleted_while_the_entry_is_set_up(rig, lp5813):
    await rig.call("ti_led.save_pattern", name="Gone", steps=TWO_COLOURS)
    await rig.on(lp5813.lights[0], effect="Gone", rgb_color=GREEN)
    await lp5813.unload()
    rig.bus.speed = 100_000
    setup = asyncio.create_task(lp5813.reload())
    await asyncio.sleep(0.002)
    await rig.call("ti_led.delete_pattern", name="Gone")
    await setup
    assert lp5813.rgb() == approx([0, 1, 0])


async def test_a_pattern_deleted_meanwhile_leaves_a_steady_light(rig, device):
    await rig.call("ti_led.save_pattern", name="Gone", steps=TWO_COLOURS)
    await rig.on(device.lights[0], effect="gone", rgb_color=GREEN)
    await device.unload()
    await rig.call("ti_led.delete_pattern", name="Gone")
    await device.reload()
    assert device.rgb() == approx([0, 1, 0])


async def test_removal_turns_the_leds_off_and_forgets(rig, device, hass_storage):
    await rig.on(device.main, effect="candle")
    await asyncio.sleep(3)
    await rig.hass.config_entries.async_remove(device.entry.entry_id)
    await asyncio.sleep(10)
    assert (device.chip.light(), rig.kernel.open_files) == ({}, {})
    assert key(device) not in hass_storage


async def test_a_chip_that_is_gone_can_be_removed(rig, device, hass_storage, caplog):
    rig.bus.unplug()
    await rig.hass.config_entries.async_remove(device.entry.entry_id)
    assert key(device) not in hass_storage
    assert "Could not turn off" in caplog.text


async def test_version_1_of_every_format_opens(rig, hass_storage):
    """What release 0.1 stores. Never edit this: later releases must still read it."""
    chip = rig.plug("lp5813")
    step = {"fade": 0, "hold": 0.54, "brightness": 255, "color": None}
    steps = [step, step | {"color": [0, 0, 255]}]
    module = {"on": True, "color": [255, 0, 0], "brightness": 255, "effect": "Bell"}
    hass_storage["ti_led.patterns"] = {
        "version": 1,
        "data": {"patterns": [{"name": "Bell", "steps": steps}]},
    }
    hass_storage["ti_led.old"] = {
        "version": 1,
        "data": {
            "chip": "lp5813 at /dev/i2c-1:0x58",
            "modules": {"color0": module | {"speed": 1, "fill": 1, "custom": None}},
            "open": [4],
            "short": [],
            "settled": True,
        },
    }
    entry = MockConfigEntry(
        domain="ti_led",
        entry_id="old",
        unique_id="/dev/i2c-1:0x58",
        version=1,
        minor_version=1,
        data={
            "bus": "/dev/i2c-1",
            "address": 88,
            "model": "lp5813",
            "skip_check": False,
        },
        options={
            "layout": "custom",
            "color_order": "grb",
            "current": 4.0,
            "boost_voltage": 3.0,
            "white_balance": {
                "red": 100.0,
                "green": 100.0,
                "blue": 50.0,
                "white": 100.0,
            },
            "advanced": {"pwm_frequency": "12_khz", "sync_output": False},
            "modules": [
                {
                    "key": "color0",
                    "name": "Door",
                    "red": "A1",
                    "green": "A0",
                    "blue": "A2",
                }
            ],
        },
    )
    entry.add_to_hass(rig.hass)
    await rig.hass.config_entries.async_setup(entry.entry_id)
    assert chip.light() == {"A1": approx(4)}
    assert chip.light(rig.clock.now() + 0.6) == {"A2": approx(2, abs=0.01)}
    assert Device(rig, rig.bus, chip, entry).state("open").attributes["leds"] == ["A0"]


async def test_saved_patterns_are_stored_and_damaged_ones_kept(
    rig, hass_storage, caplog
):
    damaged = {"name": "Bad", "steps": [{"hold": "long"}]}
    hass_storage["ti_led.patterns"] = {"version": 1, "data": {"patterns": [damaged]}}
    await rig.add("lp5009")
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[:1])
    step = {"fade": 0, "hold": 0.54, "brightness": 255, "color": [255, 0, 0]}
    stored = hass_storage["ti_led.patterns"]["data"]["patterns"]
    assert stored == [{"name": "Bell", "steps": [step]}, damaged]
    assert "damaged saved pattern" in caplog.text


@pytest.mark.parametrize(
    "file",
    [
        {"version": 99, "data": {"later": 1}},
        {"version": 1, "minor_version": 9, "data": {"patterns": [], "later": 1}},
    ],
)
async def test_an_unreadable_library_is_not_overwritten(rig, hass_storage, file):
    hass_storage["ti_led.patterns"] = file
    await rig.add("lp5009")
    with pytest.raises(ServiceValidationError, match="could not be read"):
        await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS)
    assert hass_storage["ti_led.patterns"] == file
