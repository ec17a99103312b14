"""How many random patterns the LP581x engine can play."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random
from statistics import median
import time
from typing import Any

from ..harness import Device
from ..patterns import KINDS, random_steps, round_steps
from .bench import bench, print_table

PATTERNS = 200
REASONS = ("fits", "timing", "too_many_ramps")
SOURCES: dict[str, Callable[[Random, int], list[dict[str, Any]]]] = {
    f"Any colour, {shortest:g}–{longest:g} s": partial(random_steps, kind=kind)
    for kind, (shortest, longest) in KINDS.items()
} | {"Pure colours, round times of 0.1–3 s": round_steps}


async def _reason(device: Device, steps: list[dict[str, Any]]) -> str:
    data = {"entity_id": device.lights[0], "steps": steps}
    response = await device.hass.services.async_call(
        "ti_led", "play_pattern", data, blocking=True, return_response=True
    )
    assert response
    (playback,) = response.values()
    assert isinstance(playback, dict)
    return str(playback["reason"])


async def run() -> None:
    """Print the table."""
    rows, times = [], []
    async with bench("lp5813") as (_, (device,)):
        for name, source in SOURCES.items():
            row, total = [name], Counter[str]()
            for count in (2, 3, 4):
                random, reasons = Random(count), Counter[str]()
                for _ in range(PATTERNS):
                    began = time.perf_counter()
                    reasons[await _reason(device, source(random, count))] += 1
                    times.append(time.perf_counter() - began)
                row.append(f"{reasons['fits'] / PATTERNS:.0%}")
                total += reasons
            rows.append(row + [f"{total[key] / total.total():.0%}" for key in REASONS])
    head = ["Steps", "2 steps", "3 steps", "4 steps", "All"]
    print_table(
        "Patterns that run on the chip", [*head, "`timing`", "`too_many_ramps`"], rows
    )
    usual, longest = median(times) * 1e3, max(times) * 1e3
    print(f"\nThe action took {usual:.0f} ms, and at most {longest:.0f} ms.")
