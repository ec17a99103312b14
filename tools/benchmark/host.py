"""What the integration costs the host: latency, CPU, stalls, set-up and memory."""

import asyncio
from datetime import timedelta
import gc
import logging
from statistics import median, quantiles
import time
import tracemalloc
from typing import Any, override

from homeassistant.components.light import ColorMode, LightEntity
from homeassistant.helpers.entity_platform import EntityPlatform

from .bench import bench, print_table

TRAVELLING = ("chase", "comet", "scanner", "wipe", "twinkle", "rainbow_wave")
SECONDS = 3
CALLS = 3000


class DoNothingLight(LightEntity):
    """The least that a light can do: report the colour that it was given."""

    entity_id = "light.nothing"
    _attr_color_mode = ColorMode.RGB
    _attr_supported_color_modes = {ColorMode.RGB}  # noqa: RUF012
    _attr_is_on = True
    _attr_should_poll = False

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._attr_rgb_color = kwargs["rgb_color"]
        self.async_write_ha_state()


class ThreadedLight(DoNothingLight):
    """The least that a light with blocking I/O can do: visit a thread first."""

    entity_id = "light.threaded"

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.hass.async_add_executor_job(int)
        await super().async_turn_on(**kwargs)


async def _latency(model: str) -> list[str]:
    async with bench(model) as (kernel, (device,)):
        platform = EntityPlatform(
            hass=device.hass,
            logger=logging.getLogger(__name__),
            domain="light",
            platform_name="nothing",
            platform=None,
            scan_interval=timedelta(hours=1),
            entity_namespace=None,
        )
        others = [DoNothingLight(), ThreadedLight()]
        await platform.async_add_entities(others)
        await device.turn_on(device.main)
        lights = [device.lights[0], *(light.entity_id for light in others)]
        times: dict[str, list[float]] = {light: [] for light in lights}
        for call in range(CALLS):
            for light, seconds in times.items():
                began = time.perf_counter() - kernel.cpu_time
                await device.turn_on(light, rgb_color=(255, call % 256, call * 7 % 256))
                seconds.append(time.perf_counter() - kernel.cpu_time - began)
    ours, nothing, threaded = (median(seconds) * 1e6 for seconds in times.values())
    return [
        model.upper(),
        f"{nothing:.0f}",
        *(f"{other:.0f} ({other / nothing:.1f}×)" for other in (threaded, ours)),
    ]


async def _stall() -> float:
    """Return the 99th percentile of a 1 ms timer's lateness."""
    late, end = [], time.perf_counter() + SECONDS
    while (began := time.perf_counter()) < end:
        await asyncio.sleep(0.001)
        late.append(time.perf_counter() - began - 0.001)
    return quantiles(late, n=100)[-1]


async def _load(name: str, model: str, chips: int, buses: int) -> list[str]:
    shares = {}
    async with bench(model, speed=400_000, chips=chips, buses=buses) as found:
        kernel, devices = found
        mains = [device.main for device in devices]
        for effect in TRAVELLING:
            await devices[0].turn_on(mains, effect=effect)
            await asyncio.sleep(0.5)
            began = time.process_time() - kernel.cpu_time
            await asyncio.sleep(SECONDS)
            shares[effect] = (time.process_time() - kernel.cpu_time - began) / SECONDS
        heaviest = max(shares, key=shares.__getitem__)
        await devices[0].turn_on(mains, effect=heaviest)
        await asyncio.sleep(0.5)
        stall = await _stall()
    return [
        name,
        f"{shares[heaviest]:.1%} (`{heaviest}`)",
        f"{min(shares.values()):.1%}",
        f"{stall * 1e3:.1f}",
    ]


async def _set_up(chips: int, count: int) -> list[str]:
    async with bench("lp5860", chips=chips, count=count) as (_, devices):
        entries = devices[0].hass.config_entries
        times = []
        for traced in (False, False, False, False, False, True):
            for device in devices:
                await entries.async_unload(device.entry.entry_id)
            gc.collect()
            if traced:
                tracemalloc.start()
            began = time.perf_counter()
            for device in devices:
                await entries.async_setup(device.entry.entry_id)
            times.append(time.perf_counter() - began)
        await devices[0].turn_on([d.main for d in devices], effect="rainbow_wave")
        await asyncio.sleep(0.5)
        gc.collect()
        memory, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    modules, seconds = chips * count, median(times[:-1])
    return [
        str(modules),
        f"{seconds * 1e3:.0f}",
        f"{seconds * 1e3 / modules:.2f}",
        f"{memory / 1e6:.2f}",
        f"{memory / 1e3 / modules:.1f}",
    ]


async def run() -> None:
    """Print the tables."""
    print_table(
        "One `light.turn_on`, on an instant bus",
        ["Chip", "Do-nothing light, µs", "The same, via a thread", "This integration"],
        [await _latency(model) for model in ("lp5813", "lp5036", "lp5860")],
    )
    print_table(
        "Travelling effects, at 400 kHz",
        ["Modules", "CPU, heaviest", "CPU, lightest", "Stall, 99th percentile, ms"],
        [
            await _load("12: an LP5036", "lp5036", 1, 1),
            await _load("264: four LP5860 on one bus", "lp5860", 4, 1),
            await _load("264: four LP5860 on four buses", "lp5860", 4, 4),
        ],
    )
    print_table(
        "Set-up and memory",
        ["Modules", "Set-up, ms", "ms a module", "Memory, MB", "kB a module"],
        [await _set_up(*size) for size in ((1, 26), (1, 66), (2, 66), (4, 66))],
    )
