"""A dip in the power after any one transfer. The light must be right in two polls."""

import asyncio
from contextlib import suppress
from itertools import count

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
import pytest
from pytest import approx

from ti_led_sim import Pessimism

from ..rig import BLUE, POLL, RED, linear

pytestmark = pytest.mark.both_interfaces


class Dipper:
    """Makes a chip's power dip after so many more transfers on its bus."""

    def __init__(self, device, monkeypatch):
        self.left = None
        transfer = device.bus.transfer

        def counted(*args, **kwargs):
            try:
                return transfer(*args, **kwargs)
            finally:
                if self.left == 0:
                    device.chip.dip()
                self.left = self.left - 1 if self.left else None

        monkeypatch.setattr(device.bus, "transfer", counted)


async def set_up(device, arm):
    await device.rig.hass.config_entries.async_unload(device.entry.entry_id)
    device.chip.dip()
    arm()
    await device.reload()
    await asyncio.sleep(0.35)  # The boost rises.


async def recover(device, arm):
    device.chip.dip()
    arm()
    with suppress(HomeAssistantError):
        await device.entry.runtime_data.async_refresh()
    await asyncio.sleep(0.35)


async def reset(device, arm):
    arm()
    with suppress(HomeAssistantError):
        await device.press("reset")


async def command(device, arm):
    effect = device.rig.attributes(device.main)["effect"]
    await device.rig.on(device.main, rgb_color=BLUE, brightness=255, effect="off")
    arm()
    await device.rig.on(device.main, rgb_color=RED, brightness=90, effect=effect)


@pytest.mark.parametrize("pessimism", [Pessimism.ALL, ~Pessimism.SLOW_TO_WAKE])
@pytest.mark.parametrize("effect", ["off", "blink"])
@pytest.mark.parametrize("work", [set_up, recover, reset, command])
@pytest.mark.parametrize("model", ["lp5813", "lp5861", "lp5012"])
async def test_a_dip_after_any_transfer(
    rig, monkeypatch, model, work, effect, pessimism
):
    boost = {"boost_voltage": 3.2} if model == "lp5813" else {}
    device = await rig.add(model, count=4, **boost)
    chip, dipper, peaks = device.chip, Dipper(device, monkeypatch), set()
    chip.pessimism = pessimism
    await rig.on(device.main, rgb_color=RED, brightness=90, effect=effect)
    await asyncio.sleep(1)
    chip.watchers.append(lambda: peaks.add(chip.peak()))

    for point in count():
        await work(device, lambda point=point: setattr(dipper, "left", point))
        if dipper.left is not None:
            break
        assert not ir.async_get(rig.hass).issues, point
        await asyncio.sleep(2 * POLL)
        seen = set()
        for _ in range(3):
            seen.add(tuple(round(v, 3) for v in device.rgb(0) + device.rgb(1)))
            await asyncio.sleep(0.4)
        assert max(seen) == approx(2 * linear(RED, 90), abs=0.002), point
        assert len(seen) == (2 if effect == "blink" else 1), point
        assert getattr(chip, "voltage", 3.2) == 3.2
        assert rig.state(device.main) == "on"
    dipper.left = None
    assert point > 0
    assert max(peaks) <= 5 + 1e-9


@pytest.mark.parametrize("model", ["lp5813", "lp5861"])
async def test_a_dip_during_a_poll_mends_no_fault(rig, monkeypatch, model):
    device = await rig.add(model)
    dipper = Dipper(device, monkeypatch)
    await rig.on(device.main)
    device.chip.set_fault(device.channels(0)[0], "open")
    await asyncio.sleep(POLL)
    for point in range(12):
        dipper.left = point
        for _ in range(3):
            await asyncio.sleep(POLL)
            assert device.state("open").state == "on", point
