"""Chips on a simulated node at 400 kHz. Its package plays no loops, to show frames."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from itertools import pairwise
from statistics import median
import time
from typing import cast

from homeassistant.core import HomeAssistant

from ti_led_sim import Chip, Kernel, esphome, make_chip
from ti_led_sim.demo.setup_flow import DOMAIN, async_add_chip
from ti_led_sim.node import Node

from ..harness import Device, bare_home_assistant
from .bench import ADDRESSES, print_table

ROUND_TRIPS = (0.005, 0.02, 0.1)
BUS = "esphome:bench"
SECONDS = 4
COLORS = [(255, 120, 9), (9, 255, 120), (120, 9, 255)] * 3


@asynccontextmanager
async def _bench(
    round_trip: float, *models: str
) -> AsyncIterator[tuple[HomeAssistant, Node]]:
    with Kernel().installed() as kernel:
        node = Node("bench", "02:00:00:00:00:01", kernel.clock)
        node.round_trip = round_trip
        for model in models:
            node.bus.add(make_chip(model, ADDRESSES[model], kernel.clock))
        async with bare_home_assistant() as hass:
            esphome.async_install(hass, [node])
            await esphome.async_add_node(hass, node)
            yield hass, node


async def _cost(node: Node, work: Awaitable[object]) -> tuple[int, float]:
    """Return the calls and the seconds that some work takes."""
    calls, began = node.calls, time.perf_counter()
    await work
    return node.calls - calls, time.perf_counter() - began


async def _scan(round_trip: float) -> str:
    async with _bench(round_trip, *ADDRESSES) as (hass, node):
        flows = hass.config_entries.flow
        flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))[
            "flow_id"
        ]

        async def scan() -> None:
            await flows.async_configure(flow_id, {"bus": BUS})
            await hass.async_block_till_done()

        calls, seconds = await _cost(node, scan())
    return f"{seconds:.2f} s, {calls} calls"


async def _commands(node: Node, device: Device, light: str) -> str:
    costs = [await _cost(node, device.turn_on(light, rgb_color=c)) for c in COLORS]
    calls, seconds = zip(*costs, strict=True)
    return f"{median(seconds) * 1e3:.0f} ms, {max(calls)}"


async def _frames(node: Node, device: Device, lights: list[str]) -> str:
    await device.turn_on(lights, effect="rainbow_wave")
    await asyncio.sleep(0.2)
    seen = []

    async def watch() -> None:
        end = time.perf_counter() + SECONDS
        while time.perf_counter() < end:
            light = device.chip.light()
            seen.append([light.get(name) for name in device.chip.names[:3]])
            await asyncio.sleep(0.005)

    calls, seconds = await _cost(node, watch())
    if not calls:
        return "the engine plays (0)"
    # Counted on the first module, since a frame might take several calls.
    frames = sum(before != after for before, after in pairwise(seen))
    return f"{frames / seconds:.1f} ({calls / seconds:.1f})"


async def _three_chips() -> str:
    async with _bench(0.02) as (hass, node):
        for address in (0x30, 0x31, 0x32):
            node.bus.add(make_chip("lp5036", address, node.bus.clock))
            entry = await async_add_chip(hass, BUS, address, "lp5036")
        last = cast(Chip, node.bus.devices[-1])
        mains = [
            state.entity_id
            for state in hass.states.async_all("light")
            if "chase" in state.attributes["effect_list"]
        ]
        return await _frames(node, Device(hass, node.bus, last, entry, [], ""), mains)


async def _chip(model: str, round_trip: float) -> list[str]:
    async with _bench(round_trip, model) as (hass, node):
        entry = await async_add_chip(hass, BUS, ADDRESSES[model], model)
        # Polls are counted apart.
        hass.config_entries.async_update_entry(entry, pref_disable_polling=True)
        await hass.config_entries.async_reload(entry.entry_id)
        poll = entry.runtime_data.async_refresh
        await poll()
        device = Device.of(hass, node.bus, cast(Chip, node.bus.devices[0]), entry)
        lights, main = device.lights, device.main
        row = [await _commands(node, device, x) for x in (lights[0], main)]
        row.append(str(max([(await _cost(node, poll()))[0] for _ in range(15)])))

        return [*row, await _frames(node, device, [main])]


async def run() -> None:
    """Print the tables."""
    rows = [
        [f"{model.upper()}, {trip * 1e3:.0f} ms", *await _chip(model, trip)]
        for model in ADDRESSES
        for trip in ROUND_TRIPS
    ]
    rows.append(["Three LP5036, 20 ms", "", "", "", await _three_chips()])
    head = ["Chip, round trip", "Command to a module: time, calls"]
    head += ["To all modules", "Calls a poll", "Frames a second (calls)"]
    print_table("Through a node", head, rows)
    rows = [[f"{trip * 1e3:.0f} ms", await _scan(trip)] for trip in ROUND_TRIPS]
    print_table("A scan through a node", ["Round trip", "Finding three chips"], rows)
