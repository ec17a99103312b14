"""Light: from sRGB and brightness to linear units."""

from collections.abc import Iterable
from typing import NamedTuple

# One value for a dimmer, three for sRGB, or four with white. Each is 0 to 255.
type Color = tuple[int, ...]

_KNEE = 0.08  # CIE lightness is linear below here
_SLOPE = 9.033


def luminance(lightness: float) -> float:
    """Return the linear light for a CIE lightness, both from 0 to 1."""
    if lightness > _KNEE:
        root = (lightness + 0.16) / 1.16
        return root * root * root
    return lightness / _SLOPE


def lightness(luminance: float) -> float:
    """Return the CIE lightness of some linear light, both from 0 to 1."""
    if luminance > _KNEE / _SLOPE:
        return 1.16 * float(luminance ** (1 / 3)) - 0.16
    return luminance * _SLOPE


def from_srgb(value: int) -> float:
    """Return the linear light, from 0 to 1, of an sRGB value."""
    share = value / 255
    return share / 12.92 if share <= 0.04045 else ((share + 0.055) / 1.055) ** 2.4


def to_srgb(light: float) -> int:
    """Return the sRGB value of some linear light."""
    share = 12.92 * light if light <= 0.0031308 else 1.055 * light ** (1 / 2.4) - 0.055
    return round(255 * share)


_SRGB_LIGHTNESS = tuple(lightness(from_srgb(value)) for value in range(256))


class Light(NamedTuple):
    """A module's light in linear units: each channel gives level × mix."""

    level: float
    mix: tuple[float, ...]

    def shade(self) -> Shade:
        """Return this light as the eye sees it."""
        return Shade(lightness(self.level), tuple(map(lightness, self.mix)))


class Shade(NamedTuple):
    """A module's light in CIE lightness, where a straight line is an even fade."""

    level: float
    mix: tuple[float, ...]

    def light(self) -> Light:
        """Return this shade in linear units."""
        return Light(luminance(self.level), tuple(map(luminance, self.mix)))

    def towards(self, target: Shade, progress: float) -> Shade:
        """Return the shade part of the way through a fade."""
        arrived = target.level * progress
        level = self.level * (1 - progress) + arrived
        # The brighter end has more say, so a fade from darkness keeps its colour.
        share = arrived / level if level else 0
        mix = zip(self.mix, target.mix, strict=True)
        return Shade(level, tuple([a + (b - a) * share for a, b in mix]))


def shade_of(color: Color, brightness: float) -> Shade:
    """Return the shade of a colour at a brightness from 0 to 255."""
    if not brightness or not any(color):
        return Shade(0, (0,) * len(color))
    return Shade(brightness / 255, tuple(_SRGB_LIGHTNESS[value] for value in color))


def ceiling_of(lights: Iterable[Light]) -> Light:
    """Return the least light that is as bright as all of these in each channel."""
    levels, mixes = zip(*lights, strict=True)
    top = max(levels) or 1
    mix = (
        max(level * value for level, value in zip(levels, column, strict=True)) / top
        for column in zip(*mixes, strict=True)
    )
    return Light(max(levels), tuple(mix))


def fit_color(color: Color, width: int) -> Color:
    """Return a colour for a module with that many channels, at the same strength."""
    if len(color) == width:
        return color
    if width == 1 or len(color) == 1 or not any(color):
        return (max(color),) * width
    if width == 4:
        # Light adds up in linear units, so that is where white is taken out.
        white = min(color)
        return (*(to_srgb(from_srgb(v) - from_srgb(white)) for v in color), white)
    mixed = tuple(value + color[3] for value in color[:3])
    return tuple(round(value * max(color) / max(mixed)) for value in mixed)
