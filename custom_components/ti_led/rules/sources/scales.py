"""Read an entity's number, in a rule's unit, and find a range and colours for it."""

from collections.abc import Mapping
from math import floor, log10
from typing import Any, NamedTuple

from homeassistant.components.sensor.const import UNIT_CONVERTERS
from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_ATTRIBUTE,
    CONF_ENTITY_ID,
    CONF_MAXIMUM,
    CONF_MINIMUM,
)
from homeassistant.core import HomeAssistant, State

from ...driver.light.gradient import Gradient
from ...errors import invalid
from ...looks import ATTR_COLOR
from .. import CONF_COLORS, CONF_VALUE
from .base import as_number
from .clocks import MEDIA_POSITION, is_clock, read_clock, reported, seconds_in

_GREEN_TO_RED = ((0, 255, 0), (255, 200, 0), (255, 0, 0))
# By device class, unit or attribute: ranges that stretch to hold a number beyond them.
_RANGES: dict[object, tuple[float, float]] = {
    "%": (0, 100),
    "carbon_dioxide": (400, 2000),
    "brightness": (0, 255),
    "volume_level": (0, 1),
}
# By unit: ranges that slide instead, since zero is no end for these.
_WINDOWS: dict[object, tuple[float, float]] = {
    "°C": (10, 30),
    "°F": (50, 90),
    "K": (280, 300),
    "dBm": (-100, -30),
    "hPa": (970, 1050),
    "mbar": (970, 1050),
}


class Scale(NamedTuple):
    """The values at which a bar is empty and full, and whether empty is bad."""

    low: float
    high: float
    low_is_bad: bool = False

    def share(self, value: float) -> float:
        """Return where a value stands in it, from 0 to 1."""
        return min(1, max(0, self.place(value)))

    def place(self, value: float) -> float:
        """Return the same, but also beyond its ends."""
        return (value - self.low) / ((self.high - self.low) or 1)

    @property
    def stops(self) -> list[dict[str, Any]]:
        """Return colours for it, from green to red."""
        colors = _GREEN_TO_RED[:: -1 if self.low_is_bad else 1]
        values = sorted((self.low, (self.low + self.high) / 2, self.high))
        pairs = zip(values, colors, strict=True)
        return [{CONF_VALUE: value, ATTR_COLOR: list(color)} for value, color in pairs]


def read_value(state: State, attribute: str | None) -> float | None:
    """Return an entity's number, or its clock's seconds, if it has any now."""
    if not is_clock(state.entity_id, attribute, state):
        return as_number(reported(state, attribute))
    clock = read_clock(state, attribute)
    return clock.seconds if clock else None


def unit_of(hass: HomeAssistant, state: State, attribute: str | None) -> str | None:
    """Return the unit of an entity's number, if that can be told."""
    if state.domain in ("climate", "water_heater") and "temp" in (attribute or ""):
        return str(hass.config.units.temperature_unit)
    unit = state.attributes.get(
        f"{attribute}_unit" if attribute else ATTR_UNIT_OF_MEASUREMENT
    )
    return str(unit) if unit else None


def convert(value: float, state: State, unit: str | None, wanted: str | None) -> float:
    """Return an entity's number in another unit, or raise that core has no way to."""
    if unit == wanted or None in (unit, wanted):
        return value
    own = UNIT_CONVERTERS.get(state.attributes.get(ATTR_DEVICE_CLASS))
    for converter in filter(None, (own, *UNIT_CONVERTERS.values())):
        if {unit, wanted} <= converter.VALID_UNITS:
            return converter.convert(value, unit, wanted)
    raise invalid("unit_changed", entity=state.entity_id, unit=unit, wanted=wanted)


def scale_of(
    rule: Mapping[str, Any], state: State | None, length: float | None = None
) -> Scale:
    """Return a rule's range. What it leaves open is a run's `length`, or a guess."""
    attribute, given = rule.get(CONF_ATTRIBUTE), state.attributes if state else {}
    kind, unit = given.get(ATTR_DEVICE_CLASS), given.get(ATTR_UNIT_OF_MEASUREMENT)
    low_is_bad = "battery" in (attribute or str(kind))
    if is_clock(rule[CONF_ENTITY_ID], attribute, state):
        low, high = 0.0, length or _guess_length(state, attribute)
        low_is_bad = attribute != MEDIA_POSITION
    elif attribute:
        low, high = _guess_range(as_number(given.get(attribute)), attribute, None)
    else:
        low_is_bad |= unit == "dBm"
        guess = _guess_range(as_number(state and state.state), kind, unit)
        ends = [as_number(given.get(k, given.get(f"{k}imum"))) for k in ("min", "max")]
        low, high = (g if e is None else e for e, g in zip(ends, guess, strict=True))
    return Scale(rule.get(CONF_MINIMUM, low), rule.get(CONF_MAXIMUM, high), low_is_bad)


def gradient_of(rule: Mapping[str, Any], scale: Scale) -> Gradient:
    """Return a rule's colours, by default those of its range."""
    stops = rule.get(CONF_COLORS) or scale.stops
    return Gradient((stop[CONF_VALUE], stop[ATTR_COLOR]) for stop in stops)


def _guess_length(state: State | None, attribute: str | None) -> float:
    """Return the length of a clock's present run, or of an idle timer's next."""
    if state and (clock := read_clock(state, attribute)):
        return clock.length or clock.seconds or 1
    return (seconds_in(state.attributes.get("duration")) if state else None) or 1


def _guess_range(
    value: float | None, kind: object, unit: object
) -> tuple[float, float]:
    """Return a range that holds a number, and is narrow enough to show it change."""
    if window := _WINDOWS.get(unit):
        low, high = window
        if value is None or low <= value <= high:
            return window
        middle = 5 * round(value / 5)
        return middle - (high - low) / 2, middle + (high - low) / 2
    usual = _RANGES.get(kind) or _RANGES.get(unit)
    if not value:
        return usual or (0, 100)
    # The first of 1, 3, 10, 30 and so on that leaves the number room to double.
    power = floor(log10(abs(value)))
    sizes = (float(f"{digits}e{power}") for digits in (3, 10, 30))
    end = next(size for size in sizes if size / 2 >= abs(value))
    low, high = usual or (0, end)
    if value < low:
        low = -end if value < 0 else 0
    return low, end if value > high else high
