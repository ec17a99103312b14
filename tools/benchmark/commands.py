"""What single commands and polls put on the wire."""

import asyncio
from dataclasses import dataclass, field
from random import Random
from statistics import median
import time
from typing import Any, NamedTuple

from ..harness import Device
from .bench import SPEEDS, bench, print_table, wire_bytes

WARM, COOL = {"rgb_color": (255, 200, 100)}, {"rgb_color": (90, 60, 255)}
REPEATS = 9


@dataclass
class Work:
    """A command, and the one before it."""

    name: str
    model: str
    before: dict[str, Any]
    command: dict[str, Any]
    lights: slice = field(default_factory=lambda: slice(1))


class Cost(NamedTuple):
    """What a command took."""

    transfers: int
    wire_bytes: int
    # The registers that changed, in one burst.
    limit: int
    seconds: float


WORK = (
    Work("One bright colour to another", "lp5813", WARM, COOL),
    Work("A command that changes nothing", "lp5813", WARM, WARM),
    Work("66 lights of an LP5860, bright", "lp5860", WARM, COOL, slice(None)),
    Work(
        "`candle` on four LP5813 modules",
        "lp5813",
        {"effect": "blink", "brightness": 60},
        {"effect": "candle", "brightness": 255},
        slice(None),
    ),
)


async def _cost(device: Device, lights: list[str], command: dict[str, Any]) -> Cost:
    before = bytes(device.chip.registers)
    device.bus.traffic.clear()
    began = time.perf_counter()
    await device.turn_on(lights, **command)
    seconds = time.perf_counter() - began
    changed = sum(a != b for a, b in zip(before, device.chip.registers, strict=True))
    traffic = device.bus.traffic
    return Cost(len(traffic), wire_bytes(traffic), changed and changed + 2, seconds)


async def _measure(work: Work, speed: int, *, baseline: bool) -> Cost:
    async with bench(work.model, speed=speed, baseline=baseline) as (_, (device,)):
        lights, costs = device.lights[work.lights], []
        for _ in range(REPEATS):
            await device.turn_on(lights, **work.before)
            await device.turn_on(
                lights, brightness=0 if "effect" in work.command else 255
            )
            costs.append(await _cost(device, lights, work.command))
    # The median is clear of any poll that fell within a command.
    return sorted(costs)[REPEATS // 2]._replace(
        seconds=median(c.seconds for c in costs)
    )


async def _worst_change(model: str, *, baseline: bool) -> Cost:
    random = Random(1)
    async with bench(model, baseline=baseline) as (_, (device,)):
        costs = [
            await _cost(
                device,
                device.lights[:1],
                {
                    "rgb_color": random.choices(range(256), k=3),
                    "brightness": random.randrange(256),
                },
            )
            for _ in range(200)
        ]
    return max(costs)


async def _poll(model: str, *, baseline: bool) -> str:
    """Watch two polls, with the engine running where there is one."""
    async with bench(model, baseline=baseline) as (_, (device,)):
        await device.turn_on(
            device.main, effect="breathe" if model == "lp5813" else "off"
        )
        device.bus.traffic.clear()
        await asyncio.sleep(11)
        traffic = device.bus.traffic
        writes = sum(len(transfer.written) > 1 for transfer in traffic)
        return f"{len(traffic) / 2:g} transfers, {writes} writes"


def _counts(cost: Cost) -> str:
    return f"{cost.transfers} / {cost.wire_bytes}"


async def run() -> None:
    """Print the tables."""
    rows = []
    for work in WORK:
        ours = [await _measure(work, speed, baseline=False) for speed in SPEEDS]
        plain = [await _measure(work, speed, baseline=True) for speed in SPEEDS]
        times = [
            f"{cost.seconds * 1e3:.1f} ({9e3 * cost.limit / speed:.1f};"
            f" {other.seconds * 1e3:.1f})"
            for cost, other, speed in zip(ours, plain, SPEEDS, strict=True)
        ]
        rows.append(
            [work.name, _counts(ours[0]), str(ours[0].limit), _counts(plain[0]), *times]
        )
    for model in ("lp5813", "lp5860", "lp5036"):
        worst = await _worst_change(model, baseline=False)
        other = await _worst_change(model, baseline=True)
        name = f"Worst of 200 steady changes, {model.upper()}"
        rows.append([name, _counts(worst), str(worst.limit), _counts(other), "", ""])
    head = ["Work", "Transfers / bytes", "Limit, bytes", "Baseline"]
    head += [f"ms at {speed // 1000} kHz (limit; baseline)" for speed in SPEEDS]
    print_table("Commands", head, rows)

    rows = [
        [name, await _poll(model, baseline=False), await _poll(model, baseline=True)]
        for name, model in (
            ("LP5813, engine running", "lp5813"),
            ("LP5860", "lp5860"),
            ("LP5036", "lp5036"),
        )
    ]
    print_table("A healthy poll", ["Chip", "Each poll", "Baseline"], rows)
