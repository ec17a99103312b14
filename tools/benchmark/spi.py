"""Every built-in effect on a whole LP5860, over SPI at its default speed."""

import asyncio
from itertools import pairwise
from statistics import median

from ti_led_sim import Kernel

from ..harness import add_device, bare_home_assistant
from .bench import print_table, wire_bytes
from .frames import COLOR, split_frames

SECONDS, SPEED = 2, 1_000_000


async def run() -> None:
    """Print the table."""
    kernel, rows = Kernel(), []
    select = kernel.add_chip_select()
    select.timed = True
    with kernel.installed():
        async with bare_home_assistant() as hass:
            device = await add_device(hass, kernel, "/dev/spidev0.0", "lp5860", 0x40)
            state = hass.states.get(device.main)
            assert state
            for effect in state.attributes["effect_list"][1:]:
                cells = []
                for brightness in (255, 60):
                    await device.turn_on(
                        device.main,
                        effect=effect,
                        rgb_color=COLOR,
                        brightness=brightness,
                    )
                    await asyncio.sleep(0.2)
                    select.traffic.clear()
                    await asyncio.sleep(SECONDS)
                    traffic = list(select.traffic)
                    frames = split_frames(traffic, SPEED, ends=True)
                    gaps = [b[0].time - a[0].time for a, b in pairwise(frames)]
                    busy = wire_bytes(traffic) * 8 / SPEED / SECONDS
                    cells += [f"{1 / median(gaps):.1f}", f"{busy:.0%}"]
                rows.append([f"`{effect}`", *cells])
    head = ["Effect", "Frames a second", "Bus in use"]
    print_table(
        "A whole LP5860 over SPI at 1 MHz", [*head, "At brightness 60", head[2]], rows
    )
