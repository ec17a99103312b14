"""The benchmark's bench, which no other test would notice breaking."""

import subprocess
import sys

from ..conftest import ROOT

SCRIPT = """
import asyncio
from tools.benchmark.bench import bench

async def main():
    async with bench("lp5860", chips=2, buses=2, count=2) as (_, devices):
        for device in devices:
            await device.turn_on(device.lights[1], rgb_color=(255, 0, 0))
            print(*device.chip.light())

asyncio.run(main())
"""


def test_the_bench_lights_its_chips():
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=ROOT, text=True
    )
    assert output.split() == ["L0-CS3", "L0-CS3"]
