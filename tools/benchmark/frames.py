"""Effects that the host plays: their frames, and their share of the bus."""

import asyncio
from itertools import pairwise
from random import Random
from statistics import median, quantiles
import time

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, callback

from ti_led_sim import Transfer

from .bench import SPEEDS, bench, print_table, wire_bytes

SECONDS = 4
COLOR = (255, 120, 9)
# Transfers with less silence than this between them, in seconds, are one frame.
SILENCE = 0.005


def split_frames(
    transfers: list[Transfer], speed: int, *, ends: bool = False
) -> list[list[Transfer]]:
    """Group writes into frames. Those at the ends may be incomplete."""
    frames: list[list[Transfer]] = []
    end = 0.0
    for transfer in transfers:
        if len(transfer.written) > 1:
            if transfer.time - end > SILENCE:
                frames.append([])
            frames[-1].append(transfer)
            end = transfer.time + transfer.seconds(speed)
    return frames if ends else frames[1:-1]


async def _measure(model: str, effect: str, speed: int, *, baseline: bool) -> list[str]:
    changes: list[Event[EventStateChangedData]] = []
    async with bench(model, speed=speed, baseline=baseline) as (_, (device,)):
        await device.reload()  # A real bus has its speed from the start.
        await device.turn_on(device.main, effect=effect, rgb_color=COLOR)
        await asyncio.sleep(0.2)
        device.bus.traffic.clear()
        stop = device.hass.bus.async_listen(
            EVENT_STATE_CHANGED, callback(lambda event: changes.append(event))
        )
        await asyncio.sleep(SECONDS)
        stop()
        traffic = list(device.bus.traffic)

        random, waits = Random(2), []
        for light in device.lights[:10]:
            await device.turn_on(device.main, effect=effect)
            await asyncio.sleep(random.uniform(0.1, 0.2))
            began = time.perf_counter()
            await device.turn_on(light, rgb_color=(0, 0, 255), effect="off")
            waits.append(time.perf_counter() - began)
        channels = len(device.chip.names)

    frames = split_frames(traffic, speed)
    gaps = [later[0].time - earlier[0].time for earlier, later in pairwise(frames)]
    deciles = quantiles(gaps, n=10, method="inclusive")
    busy = sum(t.seconds(speed) for frame in frames[:-1] for t in frame) / sum(gaps)
    # A bank or the groups move the whole chip with three registers.
    least = channels + 2 if effect == "rainbow_wave" else 5
    return [
        f"{1 / median(gaps):.1f}",
        # Not the largest, since a stall of the host can make two frames look like one.
        f"{sorted(map(wire_bytes, frames))[len(frames) * 9 // 10]}",
        f"{min(50, speed / 2 / (9 * least)):.1f}",
        f"{deciles[0] * 1e3:.1f}–{deciles[-1] * 1e3:.1f}",
        f"{busy:.0%}",
        f"{max(waits) * 1e3:.1f}",
        str(len(changes)),
    ]


async def _fade(*, alike: bool) -> list[str]:
    async with bench("lp5860", speed=SPEEDS[0]) as (_, (device,)):
        await device.reload()
        for number, light in enumerate(device.lights):
            color = COLOR if alike else (255, 100 + 2 * number, 200)
            await device.turn_on(light, rgb_color=color)
        await device.turn_on(device.main, brightness=0, transition=2)
        device.bus.traffic.clear()
        await asyncio.sleep(1.9)
        frames = split_frames(list(device.bus.traffic), SPEEDS[0])
    gaps = [later[0].time - earlier[0].time for earlier, later in pairwise(frames)]
    return [
        "One colour" if alike else "A colour for each module",
        f"{1 / median(gaps):.1f}",
        str(sorted(map(wire_bytes, frames))[len(frames) * 9 // 10]),
    ]


async def run() -> None:
    """Print the table."""
    rows = []
    for effect in ("breathe", "rainbow", "rainbow_wave"):
        for model in ("lp5036", "lp5860"):
            for speed in SPEEDS:
                ours = await _measure(model, effect, speed, baseline=False)
                plain = await _measure(model, effect, speed, baseline=True)
                name = f"`{effect}`, {model.upper()}, {speed // 1000} kHz"
                rate = f"{ours[0]} ({ours[2]}; {plain[0]})"
                rows.append([name, rate, f"{ours[1]} ({plain[1]})", *ours[3:]])
    head = ["Whole chip", "Frames a second (limit; baseline)"]
    head += [
        "Bytes a frame, 90th percentile (baseline)",
        "Gap, ms, 10th–90th percentile",
    ]
    head += ["Bus in use", "Slowest command, ms", "State writes"]
    print_table("Frames", head, rows)
    print_table(
        "A whole LP5860 fades out in 2 s, at 100 kHz",
        ["From", "Frames a second", "Bytes a frame, 90th percentile"],
        [await _fade(alike=alike) for alike in (True, False)],
    )
