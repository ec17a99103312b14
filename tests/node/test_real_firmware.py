"""From the set-up dialog to light, with nothing simulated but the chips."""

import asyncio
from itertools import product
import signal
import sys
import time
from unittest.mock import MagicMock

from homeassistant.const import EVENT_CALL_SERVICE, EVENT_STATE_CHANGED
from homeassistant.helpers.entity_component import async_update_entity
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from ti_led_sim import Kernel

from ..dialog import add, repairs
from ..rig import BLUE, FAMILIES, GREEN, RED, TWO_COLOURS, Rig
from .real_firmware import HOST, REAL
from .rig import BUS, via

pytestmark = REAL


@pytest.fixture
async def rig(firmware, hass, enable_custom_integrations, mock_async_zeroconf):
    """Real time, and the node added to the real ESPHome integration."""
    # The node has no use for voice or Bluetooth, and these two would need compiling.
    for module in ("pymicro_vad", "pyspeex_noise"):
        sys.modules.setdefault(module, MagicMock())
    for domain in ("assist_pipeline", "bluetooth", "intent"):
        hass.config.components.add(domain)
    with (
        pytest.MonkeyPatch.context() as patch,
        Kernel(firmware.bus.clock).installed() as kernel,
    ):
        for module in ("", ".manager.bluetooth"):
            name = f"homeassistant.components.esphome{module}.async_remove_scanner"
            patch.setattr(name, MagicMock())
        rig = Rig(hass, kernel)
        rig.wire = lambda bus: firmware.bus
        flows = hass.config_entries.flow
        result = await flows.async_init("esphome", context={"source": "user"})
        result = await rig.answer(result, host=HOST, port=firmware.port)
        rig.node_entry = result["result"]
        await until(lambda: hass.services.has_service("esphome", "porch_leds_ring"))
        yield rig
        for domain in ("ti_led", "esphome"):
            for entry in hass.config_entries.async_entries(domain):
                await hass.config_entries.async_unload(entry.entry_id)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


@pytest.mark.parametrize(
    "program", ["node", "release-0.2", "release-0.3"], indirect=True
)
async def test_chips_on_the_real_firmware(rig, firmware):
    hass = rig.hass
    events = async_capture_events(hass, EVENT_CALL_SERVICE)
    form = await hass.config_entries.flow.async_init(
        "ti_led", context={"source": "user"}
    )
    offered = form["data_schema"].schema["bus"].config["options"]
    assert BUS in [option["value"] for option in offered]

    devices = [await rig.add(model, bus=BUS) for model in FAMILIES]
    for device in devices:
        await rig.on(device.main, rgb_color=RED)
        assert device.rgb(1) == approx([1, 0, 0], abs=0.01)
        assert via(device) == "Porch LEDs"
    lp5813, _, lp5036 = devices

    lp5813.chip.set_fault("A1", "open")
    await async_update_entity(hass, lp5813.entities["open"])
    await until(lambda: lp5813.state("open").state == "on")
    lp5813.chip.set_fault("A1", None)

    await rig.on(lp5813.lights[0], effect="blink")
    await rig.on(lp5036.lights[0], effect="blink")
    assert lp5813.chip.animations
    for device in (lp5813, lp5036):
        await until(lambda: device.rgb()[0] < 0.1)  # noqa: B023
        await until(lambda: device.rgb()[0] > 0.9)  # noqa: B023

    await firmware.stop()
    for device in devices:
        device.chip.dip()
    await until(lambda: {rig.state(d.main) for d in devices} == {"unavailable"})
    await firmware.start()
    await until(lambda: {rig.state(d.main) for d in devices} == {"on"})
    for device in devices:
        await until(lambda: device.rgb(1) == approx([1, 0, 0], abs=0.01))  # noqa: B023
    assert {event.data["domain"] for event in events} == {"light"}
    assert not repairs(rig)


@pytest.mark.parametrize("program", ["node", "release-0.3"], indirect=True)
async def test_while_home_assistant_is_away(rig, firmware):
    boost = {"lp5813": {"boost_voltage": 3.6}}
    models = ("lp5813", "lp5860", "lp5036")
    devices = [await rig.add(m, bus=BUS, **boost.get(m, {})) for m in models]
    for device in devices:
        await rig.on(device.main, rgb_color=BLUE, effect="breathe")
        await add(device, None, "Away", [None], "away", delay=10)
    await asyncio.sleep(3)

    def all_show(rgb):
        return all(d.rgb(m) == approx(rgb, abs=0.01) for d in devices for m in (0, 3))

    entries = rig.hass.config_entries
    for lose_power in (False, True):
        await entries.async_unload(rig.node_entry.entry_id)
        for device in devices if lose_power else ():
            device.chip.dip()
        await until(lambda: all_show([1, 0, 0]))
        await entries.async_setup(rig.node_entry.entry_id)
        await until(lambda: {rig.state(d.main) for d in devices} == {"on"})
        await rig.on([device.main for device in devices], effect="off")
        await until(lambda: all_show([0, 0, 1]))
    assert not [device.chip.violations for device in devices if device.chip.violations]


async def test_loops_play_on_with_no_client_and_end_with_their_cause(rig, firmware):
    devices = [await rig.add(model, bus=BUS) for model in ("lp5860", "lp5036")]
    for device in devices:
        await rig.on(device.main, rgb_color=BLUE, effect="breathe")
        await rig.show(device.lights[0], "Alarm", color="red", effect="blink")
        (answer,) = (await rig.play(device.lights[1], steps=TWO_COLOURS)).values()
        assert answer["played_by"] == "node"
        look = {"color": [*GREEN], "effect": "blink", "delay": 10}
        await add(device, None, "Away", [3], "away", **look)
    await asyncio.sleep(3)

    async def all_show(module, *lights):
        for device, light in product(devices, lights):
            await until(lambda: device.rgb(module) == approx(light, abs=0.02))  # noqa: B023

    async def all_play():
        await all_show(1, [1, 0, 0], [0, 0, 1], [1, 0, 0])
        await all_show(2, [0, 0, 1], [0, 0, 0.5], [0, 0, 0])

    entries = rig.hass.config_entries
    await entries.async_unload(rig.node_entry.entry_id)
    await all_play()
    await all_show(0, [1, 0, 0], [0, 0, 0], [1, 0, 0])
    await all_show(3, [0, 1, 0], [0, 0, 0], [0, 1, 0])
    await rig.clear([device.lights[0] for device in devices])
    await entries.async_setup(rig.node_entry.entry_id)
    for module in (0, 3):
        await all_show(module, [0, 0, 0.5], [0, 0, 1])

    for device in devices:
        device.chip.dip()
    await all_play()
    await firmware.stop()
    await firmware.start()
    await all_play()

    await until(lambda: {rig.state(d.main) for d in devices} == {"on"})
    for device in devices:
        await entries.async_remove(device.entry.entry_id)
    await asyncio.sleep(0.5)
    with devices[0].traffic() as traffic:
        await asyncio.sleep(0.5)
    assert not traffic
    assert not [device.chip.violations for device in devices if device.chip.violations]


@pytest.mark.parametrize("program", ["release-0.2"], indirect=True)
async def test_the_package_of_0_2_cannot_show_that(rig):
    device = await rig.add("lp5813", bus=BUS)
    await add(device, None, "Away", [0], "away")
    await until(lambda: list(repairs(rig)) == ["away_package_too_old"])
    await rig.on(device.main, rgb_color=BLUE)
    assert device.rgb() == approx([0, 0, 1], abs=0.01)


async def test_the_real_entry_is_reloaded_under_an_effect(rig):
    device = await rig.add("lp5036", bus=BUS)
    await rig.on(device.main, effect="rainbow")
    entries = rig.hass.config_entries
    await entries.async_unload(rig.node_entry.entry_id)
    await until(lambda: rig.state(device.main) == "unavailable")
    await entries.async_setup(rig.node_entry.entry_id)
    await until(lambda: rig.state(device.main) == "on")
    before = device.rgb()
    await until(lambda: device.rgb() != before)


@pytest.mark.parametrize(
    "program", ["node", "release-0.2", "release-0.3"], indirect=True
)
async def test_an_effect_outlasts_stalls_of_the_loop_and_of_the_node(rig, firmware):
    device = await rig.add("lp5036", bus=BUS)
    # With no poll to help, only the end of a stall can bring the effect back.
    rig.hass.config_entries.async_update_entry(device.entry, pref_disable_polling=True)
    await device.reload()
    await rig.on(device.main, effect="rainbow")
    changes = async_capture_events(rig.hass, EVENT_STATE_CHANGED)

    async def goes_on():
        for _ in range(5):
            before = device.rgb()
            await until(lambda: device.rgb() != before)  # noqa: B023

    firmware.process.send_signal(signal.SIGSTOP)
    # The reply to a frame in flight then arrives while the loop is blocked.
    await asyncio.sleep(0.1)
    firmware.process.send_signal(signal.SIGCONT)
    time.sleep(2.5)  # noqa: ASYNC251
    await goes_on()

    firmware.process.send_signal(signal.SIGSTOP)
    await asyncio.sleep(3)
    firmware.process.send_signal(signal.SIGCONT)
    await goes_on()
    assert "unavailable" not in {event.data["new_state"].state for event in changes}


async def test_the_public_action_of_the_real_integration(rig, monkeypatch):
    device = await rig.add("lp5813", bus=BUS)
    events = async_capture_events(rig.hass, EVENT_CALL_SERVICE)
    with monkeypatch.context() as patch:
        patch.setattr(rig.node_entry, "runtime_data", object())
        await rig.on(device.main, rgb_color=BLUE)
    assert device.rgb() == approx([0, 0, 1], abs=0.01)
    assert "porch_leds_ti_led_i2c" in {event.data["service"] for event in events}
