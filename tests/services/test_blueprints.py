"""Each blueprint, imported and run."""

import asyncio
import json
from pathlib import Path
import shutil

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_mock_service

from ..conftest import ROOT
from ..rig import GREEN, POLL, RED


@pytest.fixture
def automate(rig, tmp_path):
    rig.hass.config.config_dir = str(tmp_path)
    shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints")

    async def automate(name, **inputs):
        blueprint = {"path": f"ti_led/{name}.yaml", "input": inputs}
        config = {"automation": {"use_blueprint": blueprint}}
        assert await async_setup_component(rig.hass, "automation", config)
        await rig.hass.async_block_till_done()

    return automate


async def test_flash_a_pattern_and_go_back(rig, lp5813, automate):
    await rig.on(lp5813.main, rgb_color=GREEN)
    await automate(
        "flash_pattern",
        when=[{"trigger": "event", "event_type": "doorbell"}],
        lights={"entity_id": lp5813.main},
        effect="blink",
        color=list(RED),
        repeat=2,
    )
    rig.hass.bus.async_fire("doorbell")
    red, dark, green = [100, 0, 0], [0, 0, 0], [0, 100, 0]
    assert await lp5813.watch(3.24, step=0.54) == [red, dark, red, dark, green, green]


async def test_a_sensor_as_a_gauge(rig, lp5813, automate):
    await automate(
        "gauge", sensor="sensor.co2", empty=400, full=1200, light=lp5813.main
    )
    for value, bar in (
        ("900", [100, 100, 50, 0]),
        ("9000", [100] * 4),
        ("unavailable", [0] * 4),
        ("600", [100, 0, 0, 0]),
        ("-5", [0] * 4),
    ):
        rig.hass.states.async_set("sensor.co2", value)
        await rig.hass.async_block_till_done()
        assert [lp5813.seen(module)[1] for module in range(4)] == approx(bar, abs=0.5)


async def test_a_gauge_shares_the_leds(rig, lp5813, automate):
    await automate("gauge", sensor="sensor.tank", light=lp5813.main)
    await rig.show(lp5813.lights[0], "Door", color="blue")
    for value, lit in (("50", ["A2", "B0"]), ("unknown", ["A2", "B1", "C1", "D1"])):
        rig.hass.states.async_set("sensor.tank", value)
        await rig.hass.async_block_till_done()
        await rig.on(lp5813.main, rgb_color=RED)
        assert list(lp5813.chip.light()) == lit


async def test_a_notice_for_each_led_that_fails(rig, lp5813, automate):
    await automate("notify_of_failure", sensors=[lp5813.entities["open"]])
    notices = async_mock_service(rig.hass, "persistent_notification", "create")
    await rig.on(lp5813.main)
    for led, fault in (("B1", "open"), ("A0", "open"), ("B1", None), ("A0", None)):
        lp5813.chip.set_fault(led, fault)
        await asyncio.sleep(POLL)
    assert [notice.data for notice in notices] == [
        {"title": "LP5813 Open LED", "message": f"At fault: {led}"}
        for led in ("B1", "A0")
    ]


@pytest.fixture
def save_gauges(rig, lp5813, automate):
    """Save automations as the editor does, which reloads them."""

    async def save_gauges(*gauges):
        assert await async_setup_component(rig.hass, "automation", {})
        blueprint = {"path": "ti_led/gauge.yaml"}
        automations = [
            {
                "id": gauge["sensor"],
                "use_blueprint": blueprint | {"input": gauge | {"light": lp5813.main}},
            }
            for gauge in gauges
        ]
        Path(rig.hass.config.path("configuration.yaml")).write_text(  # noqa: ASYNC240
            json.dumps({"automation": automations})
        )
        await rig.call("automation.reload")
        await rig.hass.async_block_till_done()

    return save_gauges


async def test_a_gauge_lights_when_it_is_saved_or_switched_on(rig, lp5813, save_gauges):
    rig.hass.states.async_set("sensor.tank", "50")
    await save_gauges({"sensor": "sensor.tank"})
    assert list(lp5813.chip.light()) == ["A0", "B0"]
    await rig.call("automation.turn_off", "all")
    rig.hass.states.async_set("sensor.tank", "25")
    await rig.call("automation.turn_on", "all")
    await rig.hass.async_block_till_done()
    assert list(lp5813.chip.light()) == ["A0"]


async def test_a_gauge_outlives_a_rename(rig, lp5813, save_gauges):
    rig.hass.states.async_set("sensor.tank", "50")
    await save_gauges({"sensor": "sensor.tank"})
    (automation,) = rig.hass.states.async_entity_ids("automation")
    er.async_get(rig.hass).async_update_entity(automation, new_entity_id="automation.x")
    await rig.hass.async_block_till_done()
    rig.hass.states.async_set("sensor.tank", "unavailable")
    await rig.hass.async_block_till_done()
    assert lp5813.chip.light() == {}


async def test_two_gauges_share_a_chip(rig, lp5813, save_gauges):
    await save_gauges(
        {"sensor": "sensor.high", "priority": 20, "color": list(RED)},
        {"sensor": "sensor.low"},
    )
    for sensor, value, lit in (
        ("high", "25", ["A1"]),
        ("low", "50", ["A1"]),
        ("high", "unavailable", ["A0", "B0"]),
    ):
        rig.hass.states.async_set(f"sensor.{sensor}", value)
        await rig.hass.async_block_till_done()
        assert list(lp5813.chip.light()) == lit
