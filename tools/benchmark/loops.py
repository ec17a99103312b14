"""Endless effects through a node that plays them, and through one that does not."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import pairwise
import time

from ti_led_sim import Clock, esphome, make_chip
from ti_led_sim.demo.setup_flow import DOMAIN, async_add_chip
from ti_led_sim.node import NEWEST, Node, busy_wifi, sleeping_radio

from ..eye import lightness
from ..harness import Device, bare_home_assistant
from .bench import ADDRESSES, print_table

PACKAGES = {"Release 0.3": 2, "Today": NEWEST}
SPREADS = {"Busy Wi-Fi": busy_wifi, "A radio that sleeps": sleeping_radio}
SECONDS, NODES = 30, 20


@asynccontextmanager
async def _house(
    revision: int, count: int = 1, model: str = "lp5036"
) -> AsyncIterator[dict[Node, Device]]:
    """Start Home Assistant with some nodes, each with one chip."""
    clock, address, devices = Clock(), ADDRESSES[model], {}
    nodes = [
        Node(f"bench-{n}", f"02:00:00:00:00:{n + 1:02x}", clock, revision)
        for n in range(count)
    ]
    async with bare_home_assistant() as hass:
        esphome.async_install(hass, nodes)
        for node in nodes:
            chip = node.bus.add(make_chip(model, address, clock))
            await esphome.async_add_node(hass, node)
            entry = await async_add_chip(hass, f"esphome:{node.name}", address, model)
            devices[node] = Device.of(hass, node.bus, chip, entry)
        yield devices
    for node in nodes:
        node.shut_down()


async def _indicate(device: Device, effect: str) -> None:
    data = {
        "entity_id": device.lights[0],
        "name": "A",
        "color": "red",
        "effect": effect,
    }
    await device.hass.services.async_call(DOMAIN, "show_indicator", data, blocking=True)
    await asyncio.sleep(0.5)


async def _watch(device: Device, seconds: float) -> list[float]:
    """Return each lightness that the first LED takes, after any write."""
    chip, seen = device.chip, []

    def look() -> None:
        seen.append(lightness([chip.light().get(chip.names[0], 0) / 5]))

    def look_soon() -> None:
        # A frame may write two registers, so this waits until it is over.
        asyncio.get_running_loop().call_soon(look)

    chip.watchers.append(look_soon)
    await asyncio.sleep(seconds)
    chip.watchers.pop()
    return seen


async def _breathe(revision: int, spread: str) -> list[str]:
    async with _house(revision) as devices:
        ((node, device),) = devices.items()
        node.spread = SPREADS[spread]
        await _indicate(device, "breathe")
        calls, frames = node.calls, node.package.loops.frames
        seen = await _watch(device, SECONDS)
        calls, frames = node.calls - calls, node.package.loops.frames - frames
        await _indicate(device, "blink")
        node.wifi = False
        await asyncio.sleep(0.3)
        after = await _watch(device, 1.5)
    return [
        f"{calls * 3600 / SECONDS:,.0f}",
        f"{(frames or calls) / SECONDS:.1f}",
        f"{max(abs(a - b) for a, b in pairwise(seen)):.1f}",
        "blinks on" if len(set(after)) > 1 else "stands still",
    ]


async def _cpu(seconds: float) -> float:
    began = time.process_time()
    await asyncio.sleep(seconds)
    return (time.process_time() - began) / seconds


async def _many(revision: int) -> str:
    async with _house(revision, NODES) as devices:
        for node in devices:
            node.spread = busy_wifi
        await asyncio.gather(*(_indicate(d, "breathe") for d in devices.values()))
        together = await _cpu(SECONDS)
        # What is left after a stop is the simulated nodes' own playing.
        await next(iter(devices.values())).hass.async_stop(force=True)
        return f"{together - await _cpu(SECONDS):.1%}"


async def _sizes() -> list[list[str]]:
    async with _house(NEWEST, model="lp5860") as devices:
        ((node, device),) = devices.items()
        state, rows = device.hass.states.get(device.main), []
        assert state is not None
        for effect in state.attributes["effect_list"][1:]:
            await device.turn_on(device.main, effect="off", rgb_color=(255, 120, 9))
            calls = node.calls
            await device.turn_on(device.main, effect=effect)
            size = node.package.loops.size
            rows.append((size, effect, node.calls - calls))
    return [
        [f"`{e}`", f"{size:,}", str(n)] for size, e, n in sorted(rows, reverse=True)
    ]


async def run() -> None:
    """Print the tables."""
    rows = [
        [spread, name, *await _breathe(revision, spread)]
        for spread in SPREADS
        for name, revision in PACKAGES.items()
    ]
    head = ["Link", "Package", "Calls an hour", "Frames a second", "Largest jump, L*"]
    print_table("One indicator on an LP5036", [*head, "When the link drops"], rows)
    rows = [[name, await _many(revision)] for name, revision in PACKAGES.items()]
    print_table(f"{NODES} such nodes", ["Package", "CPU"], rows)
    head = ["Effect", "Bytes on the node", "Calls to start it"]
    print_table("A whole LP5860", head, await _sizes())
