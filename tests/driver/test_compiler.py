"""Generated patterns, compiled and then run through the simulated engine."""

import asyncio
from itertools import accumulate
from random import Random

import pytest
from pytest import approx

from custom_components.ti_led.driver.show.pattern import Pattern, build_track
from custom_components.ti_led.looks.fields import read_steps
from ti_led_sim.engine import TYPICAL_TIMES
from tools.patterns import KINDS, random_steps, round_steps

from ..rig import BLUE, GREEN, RED, WHITE, lightness

DAY = 86_400
# A fade up to this long may take any shape.
QUICK = 0.34


def generate(random, kind):
    """Return a pattern, often with the extremes that are hardest to follow."""
    if kind == "typed":
        return round_steps(random, random.randint(2, 4))
    steps = random_steps(random, random.randint(2, 4), kind)
    for step in steps:
        if random.random() < 0.5:
            step["color"] = random.choice([RED, GREEN, BLUE, WHITE, (255, 100, 0)])
            step["brightness"] = random.choice([0, 255, 255])
        if "fade" not in step and random.random() < 0.2:
            step["fade"] = 0.03
    return steps


def boundaries(animation):
    return {
        round(t, 6) for t in accumulate(seconds for seconds, _, _ in animation.ramps)
    }


def follows(device, spans, corners, start):
    """Tell whether the engine's loop can be cut into faithful copies of these spans."""
    if not spans:
        return start == max(corners)
    span, started = spans[0], device.chip.started
    for end in corners:
        if end < start or abs(end - start - span.duration) > max(
            0.045, span.duration / 10 + 1e-9
        ):
            continue
        if (
            end == start or copies(device, span, started + start, end - start)
        ) and follows(device, spans[1:], corners, end):
            return True
    return False


def copies(device, span, start, duration):
    """Tell whether the light is true to a span, or to a quick fade's ends and range."""
    places = [1e-4, *((n + 0.5) / 301 for n in range(301)), 1 - 1e-4]
    shown = [device.seen(0, start + place * duration) for place in places]
    meant = [rendering(span, place) for place in places]
    if span.duration > QUICK:
        return all(a == approx(b, abs=5) for a, b in zip(shown, meant, strict=True))
    return all(shown[end] == approx(meant[end], abs=5) for end in (0, -1)) and all(
        min(b) - 5 <= min(a) and max(a) <= max(b) + 5
        for a, b in zip(zip(*shown, strict=True), zip(*meant, strict=True), strict=True)
    )


def rendering(span, place):
    level, mix = span.source.towards(span.target, place).light()
    return [lightness(level * value) for value in mix]


@pytest.mark.parametrize("kind", [*KINDS, "typed"])
@pytest.mark.parametrize("seed", range(3))
async def test_a_compiled_pattern_is_faithful_and_stays_in_step(
    rig, lp5813, kind, seed
):
    random, chip, light = Random(f"{kind}{seed}"), lp5813.chip, lp5813.lights[0]
    compiled = 0
    for _ in range(40):
        steps, brightness = generate(random, kind), random.choice([255, 255, 180, 60])
        chip.time_codes = TYPICAL_TIMES
        response = await rig.play(light, steps=steps, brightness=brightness)
        assert bool(chip.animations) == (response[light]["played_by"] == "chip")
        if not chip.animations:
            continue
        compiled += 1
        track = build_track(Pattern(read_steps(steps)), WHITE, brightness, 1)
        animations = list(chip.animations.values())
        assert response[light]["period"] == approx(animations[0].period)
        assert animations[0].period == approx(track.period, rel=0.05)
        corners = sorted(set.intersection(*map(boundaries, animations)))
        assert follows(lp5813, track.spans, corners, 0), steps

        # Even the zero code may take some time.
        chip.time_codes = [t * random.uniform(0.97, 1.03) + 1e-4 for t in TYPICAL_TIMES]
        await lp5813.press("reset")
        period = chip.animations["A0"].period
        tomorrow = chip.started + DAY // period * period
        for _ in range(10):
            phase = random.uniform(0, period)
            assert lp5813.seen(0, tomorrow + phase) == lp5813.seen(
                0, chip.started + phase
            )
    assert compiled >= 15


async def test_most_of_what_people_type_runs_on_the_engine(rig, lp5813):
    random, on_the_engine = Random(0), 0
    for count in (2, 3, 4) * 50:
        await rig.play(lp5813.lights[0], steps=round_steps(random, count))
        on_the_engine += bool(lp5813.chip.animations)
    assert on_the_engine / 150 >= 0.85


async def test_a_quick_fade_keeps_its_shape_where_the_engine_can_follow(rig, lp5813):
    steps = [{"fade": 0.18, "hold": 0.54, "brightness": level} for level in (255, 75)]
    await rig.play(lp5813.lights[0], steps=steps)
    assert lp5813.chip.animations
    middle = lp5813.seen(0, lp5813.chip.started + 0.09)
    assert middle == approx([(255 + 75) / 2 / 2.55] * 3, abs=5)


async def test_the_host_renders_what_the_engine_is_held_to(rig):
    device, random = await rig.add("lp5009"), Random(5)
    for _ in range(10):
        steps = generate(random, "ordinary")
        await rig.play(device.lights[0], steps=steps)
        track = build_track(Pattern(read_steps(steps)), WHITE, 255, 1)
        began = rig.clock.now()
        for span in (span for span in track.spans if span.duration > 0.5):
            await asyncio.sleep(
                began + span.start + span.duration / 2 - rig.clock.now()
            )
            # A frame may be 20 ms old.
            assert device.seen() == approx(
                rendering(span, 0.5), abs=3.6 + 2 / span.duration
            )
