"""The CPU time of an effect, side by side with the last release's."""

import asyncio
import logging
import os
from pathlib import Path
from statistics import median
import sys
import time

from ..history import RELEASE, ROOT, tree_with_released
from .bench import bench, print_table

ROUNDS, SECONDS = 5, 3
# A model, and how many buses have one.
CASES = {
    "12: an LP5036": ("lp5036", 1),
    "264: four LP5860 on four buses": ("lp5860", 4),
}


async def _measure() -> None:
    for model, count in CASES.values():
        async with bench(model, speed=400_000, chips=count, buses=count) as found:
            kernel, devices = found
            await devices[0].turn_on([d.main for d in devices], effect="rainbow_wave")
            await asyncio.sleep(0.5)
            began = time.process_time() - kernel.cpu_time
            await asyncio.sleep(SECONDS)
            print((time.process_time() - kernel.cpu_time - began) / SECONDS)


async def _measure_in(tree: Path) -> list[float]:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", __name__),
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdout=asyncio.subprocess.PIPE,
    )
    return list(map(float, (await process.communicate())[0].split()))


async def run() -> None:
    """Print the table. The two take turns, since a machine's speed wanders."""
    with tree_with_released("custom_components") as released:
        rounds = [
            (await _measure_in(released), await _measure_in(ROOT))
            for _ in range(ROUNDS)
        ]
    rows = []
    for case, name in enumerate(CASES):
        olds, news = ([one[side][case] for one in rounds] for side in (0, 1))
        ratios = sorted(new / old for old, new in zip(olds, news, strict=True))
        spread = f"{median(ratios):.2f} ({ratios[0]:.2f}–{ratios[-1]:.2f})"
        rows.append([name, f"{median(olds):.1%}", f"{median(news):.1%}", spread])
    head = ["Modules", f"CPU, {RELEASE}", "CPU, today", "Ratio (range)"]
    print_table("`rainbow_wave` at 400 kHz, against the last release", head, rows)


if __name__ == "__main__":
    logging.basicConfig(level=logging.ERROR)
    asyncio.run(_measure())
