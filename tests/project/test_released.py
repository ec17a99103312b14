"""What was written against a release, and what it stored, still works.

Each release's own code wrote its samples: 0.1 those in `released/`, and later ones
those in a folder of their own. Never edit them.
"""

import asyncio
from functools import reduce
from importlib import import_module
import json
from pathlib import Path

from homeassistant.helpers import entity_registry as er
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.ti_led.driver.adapters import describe_adapter
from custom_components.ti_led.driver.board import Board
from custom_components.ti_led.driver.bus import Bus
from custom_components.ti_led.driver.chips import CHIPS
from custom_components.ti_led.driver.chips.registers import Registers
from custom_components.ti_led.driver.controller import Controller
from custom_components.ti_led.driver.dimming import Dimmer, Light
from custom_components.ti_led.driver.models import MODELS
from custom_components.ti_led.driver.patterns.builtin import MODULE_EFFECTS
from custom_components.ti_led.driver.patterns.pattern import STEADY
from custom_components.ti_led.driver.player import Player
from custom_components.ti_led.driver.scheduler import Scheduler
from custom_components.ti_led.driver.state import Command, State
from custom_components.ti_led.driver.wiring import preset
from custom_components.ti_led.flow.forms import bus_form
from custom_components.ti_led.flow.identify import IdentifySteps

from ..dialog import becomes, names, repairs, ring
from ..rig import RED, Device

FOLDER = Path(__file__).parent.parent / "released"
# A module's path, and the public names that a release added to it.
NAMES = [
    line.split(":")
    for file in sorted(FOLDER.rglob("names.txt"))
    for line in file.read_text().splitlines()
    if ".demo" not in line
]
STORAGE = (FOLDER / "storage.json").read_text()
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
ENTRY_FIELDS = (
    *("domain", "entry_id", "unique_id", "title", "data", "options"),
    *("version", "minor_version"),
)
BLINK = MODULE_EFFECTS["blink"]
BOARD = Board(MODELS["lp5813"], 0x58, preset(MODELS["lp5813"], "rgb", "grb"))


@pytest.mark.parametrize(("path", "listed"), NAMES, ids=[path for path, _ in NAMES])
def test_every_public_name_imports(path, listed):
    module = import_module(path)

    def find(name):
        return reduce(
            lambda owner, part: getattr(owner, part, KeyError), name.split("."), module
        )

    assert [name for name in listed.split() if find(name) is KeyError] == []


async def test_what_it_stored_opens_whole(rig, hass_storage, caplog):
    files = json.loads(STORAGE)
    rows = files.pop("core.config_entries")["data"]["entries"]
    hass_storage.update(files)
    chips = {}
    for row in rows:
        model = row["data"]["model"]
        chips[model] = rig.plug(model, row["data"]["address"])
        given = {field: row[field] for field in ENTRY_FIELDS}
        MockConfigEntry(**given).add_to_hass(rig.hass)
    await rig.hass.config_entries.async_setup(rows[0]["entry_id"])
    began = rig.clock.now()

    for moment, light in zip((0.25, 1.5), EXPECTED["light"], strict=True):
        await asyncio.sleep(began + moment - rig.clock.now())
        for model, chip in chips.items():
            assert chip.light() == approx(light[model], rel=0.02, abs=0.01), model
    registry = er.async_get(rig.hass)
    for unique_id, expected in EXPECTED["entities"].items():
        state = rig.hass.states.get(expected["entity_id"])
        assert registry.async_get(state.entity_id).unique_id == unique_id
        found = {"entity_id": state.entity_id, "state": state.state, **state.attributes}
        assert json.loads(json.dumps({key: found[key] for key in expected})) == expected
    await rig.on("light.lp5813_led_d")
    assert rig.attributes("light.lp5813_led_d")["brightness"] == 90
    assert "damaged" not in caplog.text


async def open_0_2(rig, hass_storage, *, seconds_later, change=None):
    """Start on what release 0.2 left, 200 s into a fade and a timed indicator."""
    sample = json.loads((FOLDER / "0.2" / "storage.json").read_text())
    row, chip = sample["entry"], rig.plug("lp5024")
    hass_storage.update(sample["files"])
    if change:
        change(hass_storage[f"ti_led.{row['entry_id']}"]["data"])
    rig.clock.set_wall(sample["time"] + seconds_later)
    for entity_id, state in sample["states"].items():
        rig.hass.states.async_set(entity_id, state)
    given = {field: row[field] for field in ENTRY_FIELDS}
    entry = MockConfigEntry(**given, subentries_data=row["subentries"])
    entry.add_to_hass(rig.hass)
    # The rules name their lights, which a real upgrade finds in the registry.
    lights = {f"module_color{n}": f"lp5024_led{n}" for n in range(8)}
    for key, name in (lights | {"main": "lp5024"}).items():
        er.async_get(rig.hass).async_get_or_create(
            "light",
            "ti_led",
            f"{entry.entry_id}_{key}",
            config_entry=entry,
            suggested_object_id=name,
        )
    await rig.hass.config_entries.async_setup(entry.entry_id)
    await asyncio.sleep(0.01)
    return Device(rig, rig.bus, chip, entry), sample["light"]


async def test_what_release_0_2_stored_opens_whole(rig, hass_storage, caplog):
    def lit():
        return [module for module in range(8) if any(device.rgb(module))]

    async def goes_through(entity_id, *states):
        for state in states:
            rig.hass.states.async_set(entity_id, state)
            await asyncio.sleep(0.01)

    device, light = await open_0_2(rig, hass_storage, seconds_later=0)
    assert device.chip.light() == approx(light, rel=0.02)
    assert device.state("indicator").attributes["indicators"] == ["Garage", "Washer"]
    await asyncio.sleep(399)
    assert (lit(), device.seen(4)[0]) == ([0, 3, 4], approx(60, abs=0.5))
    await asyncio.sleep(2)
    await device.reload()
    assert lit() == [0, 4]
    # One rule was dismissed, and another cleared from one of its lights.
    await goes_through("alarm_control_panel.house", "disarmed", "armed_night")
    await goes_through("cover.garage", "closed", "open")
    assert lit() == [0, 1, 2, 4]
    await goes_through("binary_sensor.leak", "on")
    assert [device.seen(m) for m in range(8)] == [approx([0, 0, 80], abs=0.5)] * 8
    assert "damaged" not in caplog.text


async def test_what_release_0_3_stored_opens_whole(rig, hass_storage, caplog):
    """It has a rule of each kind, and was saved 200 s after they were all made."""

    def lit():
        return [module for module in range(12) if any(device.rgb(module))]

    sample = json.loads((FOLDER / "0.3" / "storage.json").read_text())
    row, chip = sample["entry"], rig.plug("lp5036")
    hass_storage.update(sample["files"])
    rig.clock.set_wall(sample["time"])
    for entity_id, (state, attributes) in sample["states"].items():
        rig.hass.states.async_set(entity_id, state, attributes)
    given = {field: row[field] for field in ENTRY_FIELDS}
    entry = MockConfigEntry(**given, subentries_data=row["subentries"])
    entry.add_to_hass(rig.hass)
    await rig.hass.config_entries.async_setup(entry.entry_id)
    await asyncio.sleep(0.01)
    device = Device(rig, rig.bus, chip, entry)

    assert chip.light() == approx(sample["light"], rel=0.02)
    assert names(device) == sample["indicators"]
    # The bell's time runs out, and the dismissed rule returns with its next occasion.
    await asyncio.sleep(401)
    assert lit() == [0, 1, 2, 3, 4, 6, 8, 10, 11]
    for state in ("locked", "unlocked"):
        await becomes(rig, state, "lock.front")
    await becomes(rig, "not_home", "person.me")
    await ring(rig)
    assert lit() == [1, 2, 3, 4, 5, 7, 8, 10, 11]
    assert not repairs(rig)
    await rig.hass.async_stop()
    assert device.seen(9) == approx([0, 0, 80], abs=0.5)
    assert "damaged" not in caplog.text


def test_a_program_that_plays_on_a_chip_by_itself(rig):
    simulated = rig.plug("lp5813")
    simulated.pessimism = type(simulated.pessimism)(0)
    bus = Bus("/dev/i2c-1", rig.clock.now)
    chip = CHIPS[BOARD.model.family](bus, BOARD)
    player = Player(chip, [State.initial(3)] * 4, 0)
    chip.load()

    def light_after(*commands):
        player.apply(commands, 0, 0)
        player.render(0, frame=False)
        chip.flush()
        return simulated.light()

    assert light_after(Command(0, color=RED, effect=BLINK)) == {"A1": approx(1.25)}
    assert player.playback(0) == (True, "fits", 1.08)
    assert chip.animated_light(0).level == approx(1)
    track = player.slots[0].show(0).track
    chip.animate(1, track, *chip.compile([track]))
    chip.restart_engine()
    chip.flush()
    assert list(simulated.light()) == ["A1", "B1"]
    player.replace_effect(BLINK, STEADY, 0)
    player.redraw()
    assert (light_after(), simulated.animations) == ({"A1": approx(1.25)}, {})
    assert light_after(Command(0, effect=BLINK, repeat=1)) == {"A1": approx(1.25)}
    assert (player.playback(0).reason, player.states[0].on) == ("counted", True)
    bus.close()


async def test_a_program_with_a_scheduler_client_of_its_own(rig):
    simulated, scheduler = rig.plug("lp5813"), Scheduler("/dev/i2c-1")
    controller = Controller(scheduler, describe_adapter("/dev/i2c-1"), BOARD)

    class Client:
        due = property(lambda _: controller.due)
        step, publish = controller.step, controller.publish

    client = Client()
    scheduler.acquire()
    scheduler.remove(controller)
    scheduler.add(client)
    await scheduler.send(client, [Command(0, color=RED, transition=1)])
    await asyncio.sleep(1.1)
    assert (simulated.light(), controller.states[0].on) == ({"A1": approx(1.25)}, True)
    assert controller.describe()["bus"]["transfers"] == scheduler.worker.bus.transfers
    scheduler.remove(client)
    await scheduler.release()


async def test_a_flow_that_is_built_on_the_old_steps(rig):
    class Flow(IdentifySteps):
        async def async_wiring_done(self):
            return self.settings

    chip, flow = rig.plug("lp5012"), Flow()
    flow.hass, flow.data = (
        rig.hass,
        {"bus": "/dev/i2c-1", "address": 0x14, "model": "lp5012"},
    )
    flow.remember(MODELS["lp5012"], {"layout": "rgb"})
    assert (await flow.async_start_identify())["step_id"] == "identify"
    await flow.async_light(4)
    assert list(chip.light()) == ["OUT4"]
    await flow.async_step_identify({"color": "blue"})
    assert (await flow.async_step_identify({"color": "red"}))["color_order"] == "brg"
    flow.async_remove()
    await rig.hass.async_block_till_done()
    assert bus_form([describe_adapter("/dev/i2c-1")])({}) == {"bus": "/dev/i2c-1"}


def test_a_program_that_writes_registers_by_itself(rig):
    chip, bus = rig.plug("lp5012"), Bus("/dev/i2c-1", rig.clock.now)
    registers, dimmer = Registers(bus, 0x14, [range(0x17)]), Dimmer(255, 25)
    registers.load()
    registers.write(0x0B, bytes(dimmer.duties(Light(0.2, (1, 0, 0)), 255)))
    assert chip.registers[0x0B] == 51
    assert registers.audit(parts=1)
    registers.command(0x00, 0x40)
    assert (chip.light(), registers.audit(parts=1)) == ({"OUT0": approx(1)}, False)
    bus.write(0x14, 0x0B, b"\xff")
    assert chip.light() == {"OUT0": 5}
    bus.write_unacknowledged(0x14, 0x17, 0xFF)
    assert chip.light() == {}
    bus.close()
