"""The Wi-Fi, or Home Assistant's own event loop, stands still for some seconds."""

import asyncio
from unittest.mock import patch

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.exceptions import HomeAssistantError
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from ti_led_sim.neighbours import Neighbour

from ..dialog import B, G, R, add
from ..rig import BLUE, FAMILIES, GREEN, POLL, RED, writes
from ..virtual_time import bus_threads
from .rig import without_loops

GO_ON_WITHIN = 1.5


def hold(node, seconds):
    node.stall(seconds)


def drop(node, seconds):
    """Lose every call, as a busy node loses replies."""
    node.wifi = False
    asyncio.get_running_loop().call_later(seconds, setattr, node, "wifi", True)


async def stall_at(home, wanted, stall, seconds, cause):
    """Stall just as a wanted batch is sent. Return when the stall will end."""
    call, ends = home.node.call, asyncio.Future()

    async def stalling(batch):
        if not ends.done() and wanted(batch):
            stall(home.node, seconds)
            ends.set_result(home.clock.now() + seconds)
        return await call(batch)

    with patch.object(home.node, "call", stalling):
        home.hass.async_create_background_task(cause(), "cause")
        return await asyncio.wait_for(ends, 2 * POLL)


async def set_polling(device, *, on):
    entries = device.rig.hass.config_entries
    entries.async_update_entry(device.entry, pref_disable_polling=not on)
    await device.reload()


def went_unavailable(changes):
    return "unavailable" in {event.data["new_state"].state for event in changes}


async def recovery_time(home, in_flight, stall, seconds):
    """Return how long after a stall all lights are available, true and moving."""
    engine, steady, moving = devices = [await home.add(model) for model in FAMILIES]
    await home.on([engine.main, steady.main], rgb_color=GREEN)
    await home.on(moving.main, effect="rainbow_wave")
    await asyncio.sleep(1)

    async def cause():
        if in_flight == "poll":
            await steady.entry.runtime_data.async_refresh()
        elif in_flight == "command":
            try:
                await home.on(steady.lights[1], rgb_color=BLUE)
            except HomeAssistantError:
                return
        elif in_flight == "ticket":
            # After a reply that makes no sense, a new ticket is fetched.
            with patch.object(home.node.package, "run", return_value={}):
                await asyncio.sleep(0.02 + 2 * home.node.round_trip)
        elif in_flight == "script":
            await add(steady, None, "Away", [0], "away")

    def is_for_steady(batch):
        return batch[20:22] == f"{steady.chip.address:02x}"

    wanted = {
        "frame": lambda batch: True,
        "poll": is_for_steady,
        "command": lambda batch: batch[20:22] not in ("", f"{moving.chip.address:02x}"),
        "ticket": lambda batch: not batch[20:],
        "script": lambda batch: batch[18:20] != "00",
    }[in_flight]
    end = await stall_at(home, wanted, stall, seconds, cause)
    await asyncio.sleep(end - home.clock.now())

    # A frame that was held up may still land, so two pictures do not show motion.
    pictures = set()
    while len(pictures) < 4 or {home.state(d.main) for d in devices} != {"on"}:
        pictures.add(tuple(moving.chip.light().values()))
        await asyncio.sleep(0.01)
        assert home.clock.now() < end + 20
    taken = home.clock.now() - end
    took_command = home.attributes(steady.lights[1])["rgb_color"] == BLUE
    assert (engine.rgb(), steady.rgb(1)) == (G, B if took_command else G)
    assert bool(home.node.package.scripts.left) == (in_flight == "script")
    return taken


@pytest.mark.parametrize("stall", [hold, drop])
@pytest.mark.parametrize("seconds", [1.3, 2.5, 4.1, 6.6, 10])
@pytest.mark.parametrize("in_flight", ["frame", "poll", "command", "ticket", "script"])
@without_loops
async def test_all_goes_on_soon_after_a_stall(home, in_flight, seconds, stall):
    assert await recovery_time(home, in_flight, stall, seconds) < GO_ON_WITHIN


@without_loops
async def test_three_chips_take_few_round_trips_to_go_on(home):
    home.node.round_trip = 0.1
    assert await recovery_time(home, "frame", hold, 10) < 16 * home.node.round_trip


@without_loops
async def test_a_stranger_is_spared_after_a_long_silence(home):
    device = await home.add("lp5036")
    await home.on(device.main, effect="rainbow_wave")
    drop(home.node, 20)
    await asyncio.sleep(1)
    device.chip.set_power(False)
    home.bus.add(Neighbour(device.chip.address, b"\xff" * 256))
    with device.traffic() as traffic:
        await asyncio.sleep(20 + POLL)
    assert traffic
    assert not writes(traffic)


# Revision 1 repeats no call, so with `drop` it would lose a poll as well.
@pytest.mark.parametrize(("stall", "revision"), [(hold, 1), (hold, 2), (drop, 2)])
@pytest.mark.parametrize(("polled", "seconds"), [(True, 2.5), (True, 3.4), (False, 10)])
async def test_a_lost_frame_makes_nothing_unavailable(
    home, polled, seconds, stall, revision
):
    device = await home.add("lp5036")
    await set_polling(device, on=polled)
    await home.on(device.main, effect="rainbow_wave")
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    for tenths in range(1, 50, 6):
        # So that the next poll comes at another point of each stall.
        await device.entry.runtime_data.async_refresh()
        await asyncio.sleep(tenths / 10)
        stall(home.node, seconds)
        await asyncio.sleep(seconds + GO_ON_WITHIN)
        assert len({tuple(seen) for seen in await device.watch(0.2)}) > 5
    assert not went_unavailable(changes)


@without_loops
async def test_without_polling_a_lasting_silence_is_noticed_under_an_effect(home):
    device = await home.add("lp5036")
    await set_polling(device, on=False)
    await home.on(device.main, effect="rainbow_wave")
    drop(home.node, 60)
    await asyncio.sleep(40)
    assert home.state(device.main) == "unavailable"
    await asyncio.sleep(20 + GO_ON_WITHIN)
    assert home.state(device.main) == "on"


@pytest.mark.parametrize("revision", [1, 2])
@pytest.mark.parametrize("seconds", [2.5, 10, 60])
@pytest.mark.parametrize("in_flight", ["frame", "poll", "command"])
async def test_a_stall_of_the_event_loop_fails_nothing(
    home, in_flight, seconds, revision
):
    device = await home.add("lp5036")
    effect = "rainbow_wave" if in_flight == "frame" else "off"
    await home.on(device.main, rgb_color=GREEN, effect=effect)
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)

    async def cause():
        if in_flight == "command":
            await home.on(device.main, rgb_color=RED)

    def block(node, seconds):
        home.clock.block_loop(seconds)

    await stall_at(home, lambda batch: True, block, seconds, cause)
    await asyncio.sleep(0.2)
    if in_flight == "frame":
        assert len({tuple(seen) for seen in await device.watch(0.2)}) > 5
    else:
        assert device.rgb() == (R if in_flight == "command" else G)
    assert not went_unavailable(changes)


@without_loops
async def test_a_silent_node_is_left_alone_after_an_unload(home):
    device = await home.add("lp5036")
    await home.on(device.main, effect="rainbow_wave")
    home.node.wifi = False
    await asyncio.sleep(2 * POLL)
    await device.unload()
    calls = home.node.calls
    await asyncio.sleep(POLL)
    assert home.node.calls == calls


@without_loops
async def test_an_unload_behind_a_slow_command_ends_the_thread(home):
    device = await home.add("lp5860")
    home.node.package.speed, home.node.round_trip = 10_000, 1.9
    command = asyncio.create_task(home.on(device.main, rgb_color=(255, 120, 9)))
    await asyncio.sleep(0.1)
    await device.unload()
    await asyncio.gather(command, return_exceptions=True)
    await asyncio.sleep(120)
    assert not bus_threads()
