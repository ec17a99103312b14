"""How true the light is on measured LEDs, of every die size."""

import asyncio
from collections.abc import Sequence
from itertools import pairwise, product

from .. import eye
from ..harness import Device
from .bench import bench, print_table

# Each model's first red, green and blue, among four modules.
CHANNELS = {"lp5813": ("A1", "A0", "A2"), "lp5860": ("L0-CS0", "L0-CS1", "L0-CS2")}
CURRENTS = (5, 20)
SUNRISE = (255, 150, 40)
SUNRISE_SECONDS = 6
# Writes with less silence than this between them, in seconds, are one frame.
SILENCE = 0.005


class _Camera:
    """Watches the first module of a chip."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.full: eye.Pulses = ()

    def pulses(self, at: float | None = None) -> eye.Pulses:
        chip = self.device.chip
        return eye.pulses(chip, CHANNELS[chip.model], at)

    async def shoot(self, color: Sequence[int], brightness: int) -> eye.Pulses:
        await self.device.turn_on(
            self.device.main, rgb_color=color, brightness=brightness, effect="off"
        )
        return self.pulses()

    def on_leds(self, seen: Sequence[eye.Pulses]) -> list[list[eye.Sample]]:
        return [eye.on_leds(seen, self.full, size) for size in eye.DIE_SIZES]


async def _steady(camera: _Camera) -> list[str]:
    """Step through every brightness."""
    sweeps, levels = [], []
    for color in eye.COLORS:
        seen = [await camera.shoot(color, level) for level in range(1, 256)]
        sweeps += camera.on_leds(seen)
        ideal = {round(sum(peak * duty for peak, duty in one), 9) for one in seen}
        levels.append(len(ideal - {0}))
    return [
        f"{max(eye.tint(sweep[19:], sweep[-1]) for sweep in sweeps):.1f}",
        f"{max(map(eye.fall_back, sweeps)):.2f}",
        f"{max(map(eye.largest_step, sweeps)):.1f}",
        str(min(levels)),
    ]


async def _sunrise(camera: _Camera) -> list[str]:
    """Fade the whole chip in, and look at the end of each frame."""
    device, clock = camera.device, camera.device.chip.clock
    await camera.shoot(SUNRISE, 0)
    writes: list[tuple[float, eye.Pulses]] = []
    device.chip.watchers.append(lambda: writes.append((clock.now(), camera.pulses())))
    began = clock.now()
    await device.turn_on(
        device.main, rgb_color=SUNRISE, brightness=255, transition=SUNRISE_SECONDS
    )
    await asyncio.sleep(SUNRISE_SECONDS + 0.1)
    device.chip.watchers.pop()
    frames = [one for one, after in pairwise(writes) if after[0] - one[0] > SILENCE]
    dim = sum(time - began < SUNRISE_SECONDS * 21 / 255 for time, _ in frames)
    fades = camera.on_leds([*(seen for _, seen in frames), camera.pulses()])
    return [
        f"{max(eye.tint(fade[dim:], fade[-1]) for fade in fades):.1f}",
        f"{max(map(eye.fall_back, fades)):.2f}",
    ]


async def _engine(camera: _Camera) -> str:
    """Return the worst tint in the brighter half of an effect."""
    device, tints = camera.device, []
    effects = ("blink", "breathe", "candle", "heartbeat")
    for color, brightness, effect in product(eye.COLORS, (64, 128, 255), effects):
        seen = [await camera.shoot(color, 255)]
        await device.turn_on(device.main, brightness=brightness, effect=effect)
        now = device.chip.clock.now()
        seen += [camera.pulses(now + 0.05 * n) for n in range(100)]
        tints += [
            eye.tint(eye.brighter_half(samples), steady)
            for steady, *samples in camera.on_leds(seen)
        ]
    return f"{max(tints):.1f}"


async def run() -> None:
    """Print the table."""
    rows = []
    for model, current in product(CHANNELS, CURRENTS):
        async with bench(model, count=4, current=current) as (_, (device,)):
            camera = _Camera(device)
            camera.full = await camera.shoot((255, 255, 255), 255)
            row = [f"{model.upper()}, {current} mA"]
            row += [*await _steady(camera), *await _sunrise(camera)]
            rows.append([*row, await _engine(camera) if model == "lp5813" else ""])
    head = ["Chip", "Tint from brightness 20, points", "Fall-back, L*"]
    head += ["Largest step, L*", "Distinct levels, ideal LED"]
    head += ["Sunrise: tint", "Sunrise: fall-back", "Engine: tint from brightness 64"]
    print_table("Light on measured LEDs", head, rows)
