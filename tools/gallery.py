"""Draw each built-in effect from the light that a simulated chip gives."""

import asyncio
import logging
from pathlib import Path
import time

from PIL import Image

from ti_led_sim import Kernel

from .harness import Device, add_device, bare_home_assistant

FOLDER = Path(__file__).parent.parent / "docs" / "images" / "effects"
SECONDS, PIXELS_A_SECOND = 8, 50
COLOR = (255, 160, 40)


def _srgb(share: float) -> int:
    value = 12.92 * share if share <= 0.0031308 else 1.055 * share ** (1 / 2.4) - 0.055
    return round(255 * value)


async def _record(
    device: Device, effect: str, leds: list[list[str]], full: float
) -> None:
    """Draw a row for each module, with time running to the right."""
    await device.turn_on(device.main, effect=effect, rgb_color=COLOR)
    image, began = (
        Image.new("RGB", (SECONDS * PIXELS_A_SECOND, len(leds))),
        time.monotonic(),
    )
    for x in range(image.width):
        await asyncio.sleep(began + (x + 0.5) / PIXELS_A_SECOND - time.monotonic())
        with device.bus.lock:
            light = device.chip.light()
        for y, names in enumerate(leds):
            image.putpixel((x, y), tuple(_srgb(light.get(n, 0) / full) for n in names))
    size = (image.width, max(24, 6 * len(leds)))
    image.resize(size, Image.Resampling.NEAREST).save(FOLDER / f"{effect}.png")


async def main() -> None:
    """Play the effects side by side, each on a chip and a bus of its own."""
    with Kernel().installed() as kernel:
        async with bare_home_assistant() as hass:

            async def add(model: str, address: int, count: int) -> Device:
                kernel.add_bus(number := len(kernel.buses))
                node = f"/dev/i2c-{number}"
                return await add_device(hass, kernel, node, model, address, count=count)

            def effects(light: str) -> list[str]:
                state = hass.states.get(light)
                assert state
                return [
                    name for name in state.attributes["effect_list"] if name != "off"
                ]

            first = await add("lp5813", 0x58, 4)
            ring = [[f"OUT{3 * n + color}" for color in range(3)] for n in range(8)]
            plays = [
                (await add("lp5813", 0x58, 4), effect, [["A1", "A0", "A2"]], 1.25)
                if effect in effects(first.lights[0])
                else (await add("lp5024", 0x28, 8), effect, ring, 5)
                for effect in effects(first.main)
            ]
            await asyncio.gather(*(_record(*play) for play in plays))


if __name__ == "__main__":
    logging.basicConfig(level=logging.ERROR)
    FOLDER.mkdir(parents=True, exist_ok=True)
    asyncio.run(main())
