"""How true the light of a simulated module is, for the tests and the benchmark."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from ti_led_sim import Chip, MeasuredLed

# Of the measured LED. At 20 mA, a die of size 0.8 is on the steepest of its curve.
DIE_SIZES = (0.5, 0.8, 1, 2)
# Plain colours, and then the worst for tint that a search of all colours found.
COLORS = (
    *((255, 0, 0), (0, 255, 0), (255, 255, 255), (255, 150, 40)),
    *((255, 160, 76), (255, 80, 80), (84, 255, 56)),
)

# The light of a module's red, green and blue, each as a share of its full light.
type Sample = Sequence[float]
# Their peak mA, and the share of a scan for which it flows.
type Pulses = Sequence[tuple[float, float]]


def pulses(chip: Chip, names: Sequence[str], at: float | None = None) -> Pulses:
    """Return how some channels are driven."""
    drive = chip.drive(chip.clock.now() if at is None else at)
    return [drive[chip.names.index(name)] for name in names]


def on_leds(seen: Sequence[Pulses], full: Pulses, die_size: float) -> list[Sample]:
    """Return the light that measured LEDs give, where `full` drives them fully."""
    leds = [MeasuredLed(color, die_size) for color in "rgb"]

    def light(driven: Pulses) -> list[float]:
        pairs = zip(leds, driven, strict=True)
        return [led.light(peak) * duty for led, (peak, duty) in pairs]

    most = light(full)
    return [[a / b for a, b in zip(light(one), most, strict=True)] for one in seen]


def lightness(sample: Sample) -> float:
    """Return the CIE L* of the strongest channel."""
    share = max(sample)
    return 116 * float(share ** (1 / 3)) - 16 if share > 0.008856 else 903.3 * share


def brighter_half(samples: Sequence[Sample]) -> list[Sample]:
    """Leave out the dark end of an effect, where a step of PWM outweighs any tint."""
    half = max(map(lightness, samples)) / 2
    return [sample for sample in samples if lightness(sample) > half]


def tint(samples: Sequence[Sample], reference: Sample) -> float:
    """Return the largest change in any channel's part of the sum, in points."""
    return 100 * max(
        abs(value / sum(sample) - wanted / sum(reference))
        for sample in samples
        for value, wanted in zip(sample, reference, strict=True)
    )


def fall_back(samples: Sequence[Sample]) -> float:
    """Return the most L* by which a rising light falls below where it has been."""
    seen = list(map(lightness, samples))
    return max(
        high - now for high, now in zip(accumulate(seen, max), seen, strict=True)
    )


def largest_step(samples: Sequence[Sample]) -> float:
    """Return the most L* between two samples in a row."""
    return max(abs(b - a) for a, b in pairwise(map(lightness, samples)))
