"""What goes wrong between Home Assistant and a node."""

import asyncio
from contextlib import asynccontextmanager
import logging
import threading
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
import pytest
from pytest import approx

from custom_components.ti_led.coordinator import STOP_TIMEOUT
from custom_components.ti_led.driver.bus.node import REPLY_TIMEOUT

from ..rig import BLUE, FAMILIES, POLL, RED
from .rig import BUS, blinks, issues, via, without_loops

OUTAGES = {}


def outage(issue=None):
    def register(function):
        OUTAGES[function.__name__] = (asynccontextmanager(function), issue)

    return register


@outage()
async def wifi_drops_unnoticed(home):
    home.node.wifi = False
    yield
    home.node.wifi = True
    await home.node.deliver_late()


@outage()
async def the_node_loses_power(home):
    home.node.shut_down()
    for chip in home.bus.devices:
        chip.dip()
    yield
    home.node.connect()


@outage()
async def its_bus_is_stuck(home):
    home.node.package.stuck = True
    yield
    home.node.package.stuck = False


@asynccontextmanager
async def flashed(node, target, name, value):
    node.shut_down()
    with patch.object(target, name, value):
        node.connect()
        yield
        node.shut_down()
    node.connect()


@outage("package_missing")
async def it_is_flashed_without_the_package(home):
    async with flashed(home.node, home.node, "has_package", False):
        yield


@outage("package_too_old")
async def its_package_is_older(home):
    async with flashed(home.node, home.node.package, "version", 0):
        yield


@outage("package_too_new")
async def its_package_is_newer(home):
    async with flashed(home.node, home.node.package, "version", 2):
        yield


@outage()
async def its_entry_is_reloaded(home):
    await home.hass.config_entries.async_unload(home.node_entry.entry_id)
    yield
    await home.hass.config_entries.async_setup(home.node_entry.entry_id)


@outage("node_missing")
async def its_entry_is_disabled(home):
    disable = home.hass.config_entries.async_set_disabled_by
    await disable(home.node_entry.entry_id, ConfigEntryDisabler.USER)
    yield
    await disable(home.node_entry.entry_id, None)


@outage("node_missing")
async def its_entry_is_removed(home):
    await home.hass.config_entries.async_remove(home.node_entry.entry_id)
    yield
    await home.add_node()


def complaints(caplog):
    return [
        record.getMessage()
        for record in caplog.records
        if record.levelno >= logging.WARNING and "ti_led" in record.name
    ]


@pytest.mark.parametrize("name", OUTAGES)
async def test_an_outage_is_told_once_and_heals(home, caplog, name):
    outage, issue = OUTAGES[name]
    devices = [await home.add(model) for model in FAMILIES]
    for device in devices:
        await home.on(device.main, rgb_color=RED)
    async with outage(home):
        await asyncio.sleep(POLL + REPLY_TIMEOUT)
        assert {home.state(device.main) for device in devices} == {"unavailable"}
        await asyncio.sleep(10 * POLL)
        assert issues(home.hass) == ([issue] * 3 if issue else [])
    await asyncio.sleep(2 * POLL)
    for device in devices:
        assert home.state(device.main) == "on"
        assert device.rgb() == approx([1, 0, 0], abs=0.01)
        assert via(device) == "Porch Leds"
    assert not issues(home.hass)
    assert len(complaints(caplog)) == 1


@pytest.mark.parametrize("name", OUTAGES)
async def test_an_outage_does_not_hold_up_a_start(home, name):
    device = await home.add("lp5813")
    await home.on(device.main, rgb_color=RED)
    await home.hass.config_entries.async_unload(device.entry.entry_id)
    async with OUTAGES[name][0](home):
        began = home.clock.now()
        await home.hass.config_entries.async_setup(device.entry.entry_id)
        assert home.clock.now() - began <= 1.1
        assert device.entry.state is ConfigEntryState.LOADED
        assert home.state(device.main) == "unavailable"
        await asyncio.sleep(600)
    await asyncio.sleep(2 * POLL)
    assert home.state(device.main) == "on"
    assert device.rgb() == approx([1, 0, 0], abs=0.01)
    assert via(device) == "Porch Leds"


@pytest.mark.parametrize("name", OUTAGES)
@without_loops
async def test_an_outage_does_not_hold_up_an_unload_under_an_effect(home, name):
    devices = [await home.add(model) for model in FAMILIES]
    await home.on([device.main for device in devices], effect="rainbow_wave")
    async with OUTAGES[name][0](home):
        await asyncio.sleep(0.1)
        began = home.clock.now()
        await asyncio.gather(*(device.unload() for device in devices))
        assert home.clock.now() - began <= 2 * STOP_TIMEOUT
        await asyncio.sleep(POLL)
        assert "ti_led" not in {thread.name for thread in threading.enumerate()}


@pytest.mark.parametrize("name", [name for name in OUTAGES if "stuck" not in name])
async def test_the_dialog_explains_an_outage_of_a_node_in_use(home, name):
    outage, issue = OUTAGES[name]
    await home.add("lp5813")
    async with outage(home):
        await asyncio.sleep(POLL + REPLY_TIMEOUT)
        assert (await home.begin(BUS))["errors"] == {
            "base": issue or "node_unreachable"
        }


@pytest.mark.parametrize("model", FAMILIES)
async def test_with_the_old_package_a_lost_reply_takes_a_command_back(home, model):
    home.node.package.revision = 1
    device = await home.add(model)
    await home.on(device.main, rgb_color=RED)
    home.node.lost_replies = 1
    with pytest.raises(HomeAssistantError, match="porch-leds does not answer"):
        await home.on(device.main, rgb_color=BLUE)
    assert device.rgb() == approx([0, 0, 1], abs=0.01)
    await asyncio.sleep(2 * POLL)
    assert home.attributes(device.main)["rgb_color"] == RED
    assert device.rgb() == approx([1, 0, 0], abs=0.01)


@pytest.mark.parametrize("delay", [0, 2 * POLL])
async def test_a_write_that_lands_late_does_not_last(home, delay):
    device = await home.add("lp5860")
    await home.on(device.main, rgb_color=RED)
    home.node.wifi = False
    with pytest.raises(HomeAssistantError):
        await home.on(device.main, rgb_color=BLUE)
    home.node.disconnect()
    home.node.connect()
    await asyncio.sleep(delay)
    assert home.node.late
    await home.node.deliver_late()
    # Before the chip is read afresh it lands, and afterwards it is refused.
    assert device.rgb() == approx([1, 0, 0] if delay else [0, 0, 1], abs=0.01)
    await asyncio.sleep(2 * POLL - delay)
    for module in range(66):
        assert device.rgb(module) == approx([1, 0, 0], abs=0.01)


async def test_a_quick_reboot_fails_no_command(home):
    device = await home.add("lp5813")
    home.node.shut_down()
    home.node.connect()
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0], abs=0.01)


@without_loops
async def test_an_effect_resumes_and_the_engine_never_stops(home):
    engine, host = await home.add("lp5813"), await home.add("lp5036")
    for device in (engine, host):
        await home.on(device.main, effect="blink", rgb_color=RED)

    home.node.disconnect()
    await asyncio.sleep(POLL)
    assert (await blinks(engine), await blinks(host)) == (True, False)
    home.node.connect()
    await asyncio.sleep(POLL)
    assert (await blinks(engine), await blinks(host)) == (True, True)


@pytest.mark.parametrize(
    "damage",
    [
        {"version": None},
        {"ticket": -1},
        {"answers": ""},
        {"answers": "zz"},
        {"answers": 7},
        {"answers": "00" * 2000},
        {"micros": "1"},
        {"refused": "why", "answers": None},
        {"left": "00"},
    ],
    ids=lambda damage: str(damage)[:20],
)
async def test_a_reply_that_makes_no_sense_is_an_error(home, damage):
    device = await home.add("lp5813")
    run = home.node.package.run

    async def damaged(batch):
        return await run(batch) | damage

    with (
        patch.object(home.node.package, "run", damaged),
        pytest.raises(HomeAssistantError, match="makes no sense"),
    ):
        await home.on(device.main, rgb_color=RED)
    await asyncio.sleep(2 * POLL)
    assert (home.state(device.main), device.rgb()) == ("off", [0, 0, 0])
