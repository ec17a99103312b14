"""How many random patterns the LP581x engine can play."""

from collections import Counter
from random import Random
from statistics import median
import time

from ..patterns import KINDS, random_steps
from .bench import bench, print_table

PATTERNS = 200


async def run() -> None:
    """Print the table."""
    rows, times = [], []
    async with bench("lp5813") as (_, (device,)):
        light = device.lights[0]
        for kind, (shortest, longest) in KINDS.items():
            row, total = [f"{shortest:g}–{longest:g} s"], Counter[str]()
            for count in (2, 3, 4):
                random, reasons = Random(f"{kind}{count}"), Counter[str]()
                for _ in range(PATTERNS):
                    data = {
                        "entity_id": light,
                        "steps": random_steps(random, count, kind),
                    }
                    began = time.perf_counter()
                    response = await device.hass.services.async_call(
                        "ti_led", "play_pattern", data, True, return_response=True
                    )
                    times.append(time.perf_counter() - began)
                    assert response
                    playback = response[light]
                    assert isinstance(playback, dict)
                    reasons[str(playback["reason"])] += 1
                row.append(f"{reasons['fits'] / PATTERNS:.0%}")
                total += reasons
            shares = [
                total[key] / total.total()
                for key in ("fits", "timing", "too_many_ramps")
            ]
            rows.append([*row, *(f"{share:.0%}" for share in shares)])
    head = ["Each fade or hold", "2 steps", "3 steps", "4 steps", "All"]
    print_table(
        "Patterns that run on the chip", [*head, "`timing`", "`too_many_ramps`"], rows
    )
    usual, longest = median(times) * 1e3, max(times) * 1e3
    print(f"\nThe action took {usual:.0f} ms, and at most {longest:.0f} ms.")
