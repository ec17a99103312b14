"""Finding nodes, following them, and moving chips to and from them."""

import asyncio
import subprocess
import sys

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import device_registry as dr
import pytest
from pytest import approx

from ti_led_sim import esphome
from ti_led_sim.node import Node

from ..conftest import MANIFEST, ROOT, TRANSLATIONS
from ..rig import BLUE, DOMAIN, POLL, RED
from .rig import BUS, issues, via


async def another_node(home, name, *, has_package=True):
    node = Node(name, f"02:00:00:00:00:{len(home.nodes):02x}", home.clock)
    node.has_package = has_package
    home.nodes.append(node)
    return node, await esphome.async_add_node(home.hass, node)


async def first_form(rig, **context):
    context = {"source": "user"} | context
    return await rig.hass.config_entries.flow.async_init(DOMAIN, context=context)


def offered(form):
    options = form["data_schema"].schema["bus"].config["options"]
    return {option["value"]: option["label"] for option in options}


def rename(node, name):
    node.shut_down()
    node.name = name
    node.connect()


async def test_nodes_with_the_package_are_listed_after_the_local_buses(home):
    await another_node(home, "desk")
    await another_node(home, "doorbell", has_package=False)
    _, disabled = await another_node(home, "shed")
    await home.hass.config_entries.async_set_disabled_by(
        disabled.entry_id, ConfigEntryDisabler.USER
    )
    buses = offered(await first_form(home))
    assert list(buses) == ["/dev/i2c-1", "esphome:desk", BUS]
    assert buses[BUS] == "Porch Leds · ESPHome"


async def test_with_no_bus_and_no_node_both_ways_are_explained(home):
    home.kernel.buses["/dev/i2c-1"].unplug()
    assert not (await first_form(home))["errors"]
    await home.hass.config_entries.async_remove(home.node_entry.entry_id)
    error = (await first_form(home))["errors"]["base"]
    assert error.startswith("no_bus")
    for key, text in TRANSLATIONS["config"]["error"].items():
        assert "ESPHome" in text or not key.startswith("no_bus")


@pytest.mark.parametrize(
    ("bus", "trouble", "error"),
    [
        ("esphome:", {}, "node_missing"),
        ("esphome:<b>", {}, "node_missing"),
        (BUS, {"connected": False}, "node_unreachable"),
        (BUS, {"wifi": False}, "node_unreachable"),
        ("esphome:doorbell", {}, "package_missing"),
    ],
)
async def test_a_node_that_cannot_be_used_is_explained(home, bus, trouble, error):
    await another_node(home, "doorbell", has_package=False)
    vars(home.node).update(trouble)
    assert (await home.begin(bus))["errors"] == {"base": error}


async def test_each_node_is_a_bus_of_its_own(home):
    await another_node(home, "desk")
    buses = (BUS, "esphome:desk", "/dev/i2c-1")
    devices = [await home.add("lp5813", bus=bus) for bus in buses]
    assert [via(device) for device in devices] == ["Porch Leds", "Desk", None]
    await home.on(devices[1].main, rgb_color=RED)
    assert [bool(device.chip.light()) for device in devices] == [False, True, False]


async def test_a_renamed_node_is_followed_and_its_namesake_is_not(home):
    device = await home.add("lp5813")
    rename(home.node, "front-door")
    namesake, _ = await another_node(home, "porch-leds")
    other = home.plug("lp5813", bus=namesake.bus)
    await device.reload()
    await home.on(device.main, rgb_color=RED)
    await asyncio.sleep(POLL)
    assert device.rgb() == approx([1, 0, 0], abs=0.01)
    assert not namesake.bus.traffic
    assert device.entry.data["bus"] == "esphome:front-door"

    again = await home.choose(device.chip, "esphome:front-door")
    assert again["reason"] == "already_configured"
    assert (await home.adopt(other, BUS)).entry.unique_id != device.entry.unique_id


@pytest.mark.parametrize("disabled_by", [None, ConfigEntryDisabler.USER])
async def test_a_retired_node_does_not_hide_one_that_takes_its_name(home, disabled_by):
    device = await home.add("lp5813")
    retired, entry = await another_node(home, "front-door")
    retired.shut_down()
    await home.hass.config_entries.async_set_disabled_by(entry.entry_id, disabled_by)
    rename(home.node, "front-door")
    await asyncio.sleep(POLL)
    assert offered(await first_form(home))["esphome:front-door"].startswith("Porch")
    assert device.entry.data["bus"] == "esphome:front-door"
    added = await home.adopt(home.plug("lp5036"), "esphome:front-door")
    assert via(added) == "Porch Leds"


async def test_chips_added_before_and_after_a_rename_share_the_link(home):
    old = await home.add("lp5036")
    old.chip.set_power(False)
    rename(home.node, "front-door")
    new = await home.add("lp5862", bus="esphome:front-door")
    old.chip.set_power(True)
    await asyncio.sleep(2 * POLL)
    await home.on([old.main, new.main], effect="rainbow_wave")
    home.node.round_trip, home.node.calls = 0.1, 0
    await asyncio.sleep(3)
    assert home.node.calls <= 30
    assert home.state(old.main) == home.state(new.main) == "on"


async def test_a_chip_moves_to_a_node_and_back_with_its_entities(home):
    device = await home.add("lp5813", bus="/dev/i2c-1")
    entities = device.entities
    for bus, parent, color in ((BUS, "Porch Leds", RED), ("/dev/i2c-1", None, BLUE)):
        await home.on(device.main, rgb_color=color)
        device.bus.devices.remove(device.chip)
        device.bus = home.wire(bus)
        device.bus.add(device.chip).dip()
        result = await home.begin(bus, device.entry)
        result = await home.answer(result, address="0x58", model="lp5813")
        assert result["reason"] == "reconfigure_successful"
        await asyncio.sleep(1)
        device.__post_init__()
        assert (device.entities, via(device)) == (entities, parent)
        assert device.rgb() == approx([value / 255 for value in color], abs=0.01)


@pytest.mark.parametrize("migrated", [False, True])
async def test_a_chip_moves_to_the_node_that_replaces_its_own(home, migrated):
    device, entries = await home.add("lp5813"), home.hass.config_entries
    await home.on(device.main, rgb_color=RED)
    successor, its_entry = await another_node(home, "porch-leds")
    await entries.async_remove((its_entry if migrated else home.node_entry).entry_id)
    if migrated:
        # The ESPHome integration offers to give the old entry the new address.
        entries.async_update_entry(home.node_entry, unique_id=successor.mac)
        await entries.async_reload(home.node_entry.entry_id)
    successor.bus.add(device.chip).dip()
    await asyncio.sleep(POLL)
    assert (issues(home.hass), device.chip.light()) == (["node_missing"], {})

    result = await home.begin(BUS, device.entry)
    await home.answer(result, address="0x58", model="lp5813")
    await asyncio.sleep(1)
    assert device.rgb() == approx([1, 0, 0], abs=0.01)
    assert not issues(home.hass)


async def test_removing_a_chip_darkens_it_and_leaves_the_node(home):
    device = await home.add("lp5813")
    await home.on(device.main, effect="breathe")
    await home.hass.config_entries.async_remove(device.entry.entry_id)
    await asyncio.sleep(1)
    assert not device.chip.light()
    registry = dr.async_get(home.hass)
    assert dr.async_entries_for_config_entry(registry, home.node_entry.entry_id)


def test_users_without_esphome_load_none_of_it():
    assert "esphome" not in str(MANIFEST)
    script = "import sys, custom_components.ti_led.config_flow; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, text=True
    )
    assert "custom_components.ti_led.buses.node.link" in loaded
    assert "esphome" not in loaded
