"""The built-in effects.

Their times are the engine's time codes, or sums of them, so that they run on an
LP581x and look the same elsewhere. None flashes more than three times a second.
"""

from .pattern import Effect, Pattern, Step

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
_GOLDEN_RATIO = 0.618034


def _lit(hold: float, brightness: int = 255) -> Step:
    return Step(hold=hold, brightness=brightness)


def _dark(hold: float) -> Step:
    return _lit(hold, 0)


_RAINBOW = tuple(Step(fade=2.14, color=color) for color in (GREEN, BLUE, RED))

_MODULE_STEPS = {
    "breathe": (Step(fade=1.8), Step(fade=1.8, brightness=0, hold=0.36)),
    "blink": (_lit(0.54), _dark(0.54)),
    "double_blink": (_lit(0.18), _dark(0.18), _lit(0.18), _dark(1.07)),
    "heartbeat": (
        _lit(0.09),
        Step(fade=0.27, brightness=90),
        _lit(0.09, 210),
        Step(fade=0.54, brightness=40, hold=0.36),
    ),
    "beacon": (_lit(0.18), Step(fade=0.81, brightness=0, hold=2.06)),
    "candle": tuple(
        Step(fade=fade, brightness=brightness)
        for fade, brightness in (
            (0.18, 255),
            (0.36, 205),
            (0.54, 240),
            (0.18, 170),
            (0.36, 225),
            (0.80, 195),
            (0.18, 250),
            (0.54, 215),
            (0.09, 160),
            (0.36, 230),
            (1.07, 245),
            (0.36, 190),
        )
    ),
    "rainbow": _RAINBOW,
    "police": (
        Step(hold=0.36, color=RED),
        _dark(0.09),
        Step(hold=0.36, color=BLUE),
        _dark(0.09),
    ),
}


def _module_delay(count: int) -> float:
    """Return the time from one module to the next: shorter where there are more."""
    return 0.36 if count <= 4 else 0.18 if count <= 12 else 0.09


def _chase(index: int, count: int) -> Pattern:
    tick = _module_delay(count)
    return Pattern((_lit(tick), _dark((count - 1) * tick)), index * tick)


def _comet(index: int, count: int) -> Pattern:
    tick, tail = _module_delay(count), count // 2 + 1
    fade = Step(fade=tail * tick, brightness=0, hold=(count - tail) * tick)
    return Pattern((_lit(0), fade), index * tick)


def _scanner(index: int, count: int) -> Pattern:
    tick = _module_delay(count)
    steps: list[Step] = []
    # The ticks until the spot is back: from the far end, then from the near one.
    for away in (2 * (count - 1 - index), 2 * index):
        if away:
            afterglow = _lit(tick, 90 if count > 2 else 0)
            steps += [_lit(tick), afterglow, _dark((away - 2) * tick)]
    return Pattern(tuple(steps), index * tick)


def _wipe(index: int, count: int) -> Pattern:
    tick = _module_delay(count)
    return Pattern((_lit(count * tick), _dark(count * tick)), index * tick)


def _twinkle(index: int, count: int) -> Pattern:
    steps = (Step(fade=0.36), Step(fade=0.72, brightness=50, hold=2.16))
    return Pattern(steps, index * _GOLDEN_RATIO % 1 * Pattern(steps).period)


def _rainbow_wave(index: int, count: int) -> Pattern:
    return Pattern(_RAINBOW, index / count * Pattern(_RAINBOW).period)


MODULE_EFFECTS = {name: Effect(name, steps) for name, steps in _MODULE_STEPS.items()}
ACROSS_EFFECTS = {
    name: Effect(name, across=across)
    for name, across in {
        "chase": _chase,
        "comet": _comet,
        "scanner": _scanner,
        "wipe": _wipe,
        "twinkle": _twinkle,
        "rainbow_wave": _rainbow_wave,
    }.items()
}
# Dark on both sides, so that it shows on a light that is on as well.
FLASH = Effect("flash", (_dark(0.18), _lit(0.36), _dark(0.18)))
