"""Compile endless patterns for the LP581x animation engine.

The engine gives each channel three units of four ramps. A unit may start at any
PWM; anywhere else a jump costs a ramp of no length. Time codes are only typical
values, so channels stay in step only if they use the same ones: all share each
span's codes, and each puts them in the order that suits its own curve.
"""

from collections.abc import Sequence
from itertools import islice, pairwise
from math import ceil
from typing import NamedTuple

from ...light.cache import SizedCache
from ...light.color import lightness
from ...light.track import EPSILON, Track
from .fitting import SAMPLES, TIMES, Curve, Effort, Ramp, timings

UNIT = 4
RAMPS = 3 * UNIT

# A little inside the promised 5%, 45 ms and 5 points. The 10% is used in full, since
# the round times that people choose often lie exactly that far from a time code.
PERIOD_ERROR = 0.0499
SPAN_ERROR = 0.1 + 1e-12
SPAN_SLACK = 44.9
LIGHTNESS_ERROR = 0.0498
# No eye can judge the shape of a fade up to this long, in ms.
QUICK = 340

# How many sets of time codes to try for one number of ramps.
_TRIES = 60
# The shifts to try for each corner of a pattern that is hard to fit.
_SHIFTS = (0.02, 0.04, 0.046, 0, -0.03)
# The bytes that a ramp takes in memory.
_RAMP_SIZE = 80


class Voice(NamedTuple):
    """A module's track, and the PWM that each of its channels needs for full light."""

    track: Track
    scales: tuple[float, ...]


class Program(NamedTuple):
    """What the engine plays on one module."""

    # For each channel, a whole number of units.
    ramps: tuple[tuple[Ramp, ...], ...]
    period: float


class _Span(NamedTuple):
    """A stretch in which no voice begins a new fade or hold. Times are in ms."""

    duration: float
    slack: float
    # For each channel of all the voices, samples of its linear light.
    light: list[list[float]]
    # For each channel, whether this is all or part of a quick fade.
    quick: list[bool]
    # Whether it may be rounded to nothing.
    optional: bool


class _Fit(NamedTuple):
    """One way to play one or more spans."""

    ramps: tuple[tuple[Ramp, ...], ...]
    duration: int = 0
    error: float = 0


_COMPILED: SizedCache[tuple[Program, ...] | str] = SizedCache(limit=500_000)


def compile_voices(voices: tuple[Voice, ...]) -> tuple[Program, ...] | str:
    """Return programs that stay in step with each other, or why there are none."""
    # By value, so that an entry keeps only the spans alive, and no track or pattern.
    key = tuple((track.shape, track.delay, scales) for track, scales in voices)
    size = sum(v.track.size + _RAMP_SIZE * RAMPS * len(v.scales) for v in voices)
    return _COMPILED.get(key, lambda: _compile(voices), size=lambda _: size)


def _compile(voices: tuple[Voice, ...]) -> tuple[Program, ...] | str:
    period = voices[0].track.period * 1000
    edges = _edges([voice.track for voice in voices])
    if len(edges) > 2 * RAMPS + 1:
        return "too_many_ramps"
    spans = _spans(voices, edges)
    scales = [scale for voice in voices for scale in voice.scales]

    # Judge a dim pattern by its own range first, and take more room only at need.
    ceilings = (voice.track.ceiling for voice in voices)
    peak = lightness(max(level * max(mix) for level, mix in ceilings))
    for effort in (
        Effort(0.035 * peak, (0.015 * peak,)),
        Effort(LIGHTNESS_ERROR, (0.02,)),
        Effort(LIGHTNESS_ERROR, _SHIFTS, free=True),
        Effort(LIGHTNESS_ERROR, _SHIFTS, ends=0.02, free=True),
        Effort(LIGHTNESS_ERROR, _SHIFTS, ends=0.04, free=True),
    ):
        # Lowering the ends must not put out a dim pattern.
        if effort.ends > peak / 4:
            break
        if not isinstance(fit := _fit_loop(spans, scales, effort, period), str):
            channels = iter(_padded(fit.ramps))
            return tuple(
                Program(tuple(islice(channels, len(v.scales))), fit.duration / 1000)
                for v in voices
            )
        reason = fit
    return reason


def _edges(tracks: Sequence[Track]) -> list[float]:
    """Return the times within the period at which any track begins a span."""
    period = tracks[0].period
    times = sorted(
        (span.start + track.delay) % period for track in tracks for span in track.spans
    )
    edges = [0.0]
    for time in times:
        if edges[-1] + 10 * EPSILON < time < period - 10 * EPSILON:
            edges.append(time)
    return [*edges, period]


def _spans(voices: Sequence[Voice], edges: Sequence[float]) -> list[_Span]:
    spans = []
    for start, end in pairwise(edges):
        light: list[list[float]] = []
        quick: list[bool] = []
        whole = brief = True
        for track, scales in voices:
            span, played = track.locate(start)
            step = (end - start) / SAMPLES
            samples = [
                span.source.towards(span.target, (played + i * step) / span.duration)
                for i in range(SAMPLES + 1)
            ]
            lights = [shade.light() for shade in samples]
            rows = ([level * value for value in mix] for level, mix in lights)
            light += map(list, zip(*rows, strict=True))
            fades = span.source != span.target
            quick += [fades and span.duration * 1000 <= QUICK] * len(scales)
            whole &= abs(span.duration - (end - start)) < 20 * EPSILON
            # A brief span may go if a longer one shows where it ends.
            brief &= any(
                other.target == span.target and other.duration * 1000 > SPAN_SLACK
                for other in (track.locate(start - 1e-4)[0], track.locate(end)[0])
            )
        duration = (end - start) * 1000
        # The parts of one span would each take its slack.
        slack = max(duration * SPAN_ERROR, SPAN_SLACK if whole else 0)
        spans.append(_Span(duration, slack, light, quick, brief and duration <= slack))
    return spans


def _fit_loop(
    spans: Sequence[_Span], scales: Sequence[float], effort: Effort, period: float
) -> _Fit | str:
    """Choose a fit for each span, within the ramps and closest to the times."""
    loops = [_Fit(((),) * len(scales))]
    needed = sum(not span.optional for span in spans)
    for span in spans:
        # Leave a ramp for each span that is still to come.
        needed -= not span.optional
        most = RAMPS - needed - min(max(map(len, loop.ramps)) for loop in loops)
        if not (fits := _fit_span(span, scales, effort, most)):
            room_for_more = most < max(1, (span.duration + span.slack) // TIMES[1])
            return "too_many_ramps" if room_for_more else "timing"
        # Of loops that are alike in length and in ramps used, the truest will do.
        best: dict[tuple[int, ...], _Fit] = {}
        for loop in sorted(
            (_join(loop, fit) for loop in loops for fit in fits),
            key=lambda loop: loop.error,
        ):
            if max(used := [len(ramps) for ramps in loop.ramps]) <= RAMPS:
                best.setdefault((round(100 * loop.duration / period), *used), loop)
        if not (loops := list(best.values())):
            return "too_many_ramps"
    loops = [loop for loop in loops if abs(loop.duration / period - 1) <= PERIOD_ERROR]
    return min(loops, key=lambda loop: loop.error, default="timing")


def _fit_span(
    span: _Span, scales: Sequence[float], effort: Effort, most: int
) -> list[_Fit]:
    """Return a span's best fits, short and long, with the fewest ramps and one more."""
    curves = [
        Curve(light, scale, effort, quick=quick)
        for light, scale, quick in zip(span.light, scales, span.quick, strict=True)
    ]
    fits = [_Fit(((),) * len(curves), 0, span.duration)] if span.optional else []
    if not all(curve.possible for curve in curves):
        return fits
    for count in range(1, most + 1):
        last_round = bool(fits)
        found: dict[bool, _Fit] = {}
        for codes in islice(timings(count, span.duration, span.slack), _TRIES):
            duration = sum(TIMES[code] for code in codes)
            longer = duration > span.duration
            if longer not in found and (ramps := _fit_curves(curves, codes)):
                found[longer] = _Fit(ramps, duration, abs(duration - span.duration))
        fits += found.values()
        if last_round:
            break
    return fits


def _fit_curves(
    curves: Sequence[Curve], codes: tuple[int, ...]
) -> tuple[tuple[Ramp, ...], ...] | None:
    channels = []
    for curve in curves:
        if (ramps := curve.fit(codes)) is None:
            return None
        channels.append(tuple(ramps))
    return tuple(channels)


def _join(loop: _Fit, fit: _Fit) -> _Fit:
    channels = []
    for before, after in zip(loop.ramps, fit.ramps, strict=True):
        jumps = after and len(before) % UNIT and before[-1].end != after[0].start
        jump = (Ramp(before[-1].end, after[0].start, 0),) if jumps else ()
        channels.append(before + jump + after)
    return _Fit(tuple(channels), loop.duration + fit.duration, loop.error + fit.error)


def _padded(channels: Sequence[tuple[Ramp, ...]]) -> list[tuple[Ramp, ...]]:
    """Give every channel the same number of whole units."""
    length = UNIT * ceil(max(map(len, channels)) / UNIT)
    return [
        ramps + (Ramp(ramps[-1].end, ramps[-1].end, 0),) * (length - len(ramps))
        for ramps in channels
    ]
