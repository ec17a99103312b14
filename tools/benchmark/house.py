"""What rules on a whole floor cost in a large house, at a start and while idle."""

import asyncio
import time

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
    floor_registry as fr,
)
from homeassistant.setup import async_setup_component

from ..harness import Device, add_rule
from .bench import bench, print_table

SIZES = (5_000, 50_000)
RULES = (0, 1, 50)
FLOORS, AREAS = 2, 50
# One entity in so many is a window, and one window in so many is open.
WINDOW_EVERY, OPEN_EVERY = 20, 10
IDLE_SECONDS = 5

type _Report = tuple[str, str, dict[str, str]]


def _furnish(hass: HomeAssistant, size: int) -> list[_Report]:
    """Register a house's entities, and return a report for each."""
    floors = [fr.async_get(hass).async_create(f"Floor {n}") for n in range(FLOORS)]
    areas = [
        ar.async_get(hass).async_create(
            f"Room {n}", floor_id=floors[n % FLOORS].floor_id
        )
        for n in range(AREAS)
    ]
    registry, reports = er.async_get(hass), []
    for number in range(size):
        row, place = divmod(number, WINDOW_EVERY)
        kind = "motion" if place else "window"
        known = registry.async_get_or_create(
            "binary_sensor", "house", str(number), original_device_class=kind
        )
        registry.async_update_entity(known.entity_id, area_id=areas[row % AREAS].id)
        state = "off" if row % OPEN_EVERY else "on"
        reports.append((known.entity_id, state, {"device_class": kind}))
    return reports


async def _start(device: Device, reports: list[_Report]) -> float:
    """Return the CPU time of a start, in which each entity reports in its own turn."""
    hass = device.hass
    await hass.config_entries.async_unload(device.entry.entry_id)
    for entity_id, _, _ in reports:
        hass.states.async_remove(entity_id)
    await asyncio.sleep(0.1)
    hass.set_state(CoreState.not_running)
    began = time.process_time()
    await device.reload()
    for report in reports:
        hass.states.async_set(*report)
        await asyncio.sleep(0)
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await hass.async_block_till_done()
    return time.process_time() - began


async def _measure(size: int) -> list[list[str]]:
    is_open = {
        "condition": "window.is_open",
        "target": {"floor_id": "floor_0"},
        "options": {"for": {"hours": 1}},
    }
    rows = []
    async with bench("lp5860") as (kernel, (device,)):
        hass = device.hass
        await async_setup_component(hass, "window", {})
        reports = _furnish(hass, size)
        # The registries write their files once they have been still for a while.
        await asyncio.sleep(15)
        for count in RULES:
            for number in range(len(device.entry.subentries), count):
                await add_rule(
                    device, f"n{number}", [number], "condition", conditions=[is_open]
                )
            start = min([await _start(device, reports) for _ in range(3)])
            await asyncio.sleep(6)
            began = time.process_time() - kernel.cpu_time
            await asyncio.sleep(IDLE_SECONDS)
            idle = (time.process_time() - kernel.cpu_time - began) / IDLE_SECONDS
            rows.append([f"{size:,}", str(count), f"{start:.2f}", f"{idle:.1%}"])
    return rows


async def run() -> None:
    """Print the table."""
    print_table(
        "Rules on any window of a floor that is open for an hour",
        ["Entities", "Rules", "CPU at a start, s", "CPU while idle"],
        [row for size in SIZES for row in await _measure(size)],
    )
