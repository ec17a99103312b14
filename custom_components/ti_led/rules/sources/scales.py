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
from homeassistant.util import dt as dt_util

from ...driver.light.gradient import Gradient
from ...errors import invalid
from ...looks import ATTR_COLOR
from .. import CONF_COLORS, CONF_VALUE
from .base import as_number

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
    """The range of a value, and which end is the bad one."""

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
        values = (self.low, (self.low + self.high) / 2, self.high)
        pairs = zip(values, colors, strict=True)
        return [{CONF_VALUE: value, ATTR_COLOR: list(color)} for value, color in pairs]


def is_timer(entity_id: str, attribute: str | None) -> bool:
    """Tell whether a rule follows a timer's time left. Its `remaining` stands still."""
    return entity_id.startswith("timer.") and attribute in (None, "remaining")


def read_value(state: State, attribute: str | None) -> float | None:
    """Return an entity's number, if it has one now."""
    if not is_timer(state.entity_id, attribute):
        return as_number(state.attributes.get(attribute) if attribute else state.state)
    if state.state == "paused":
        return seconds_in(state.attributes.get("remaining"))
    if (text := state.attributes.get("finishes_at")) is None:
        return None
    try:
        end = dt_util.parse_datetime(str(text), raise_on_error=True).timestamp()
    except (ValueError, OverflowError) as err:
        raise invalid("not_a_time", entity=state.entity_id, value=text) from err
    return max(0, end - dt_util.utcnow().timestamp())


def seconds_in(text: object) -> float | None:
    """Return the seconds in a duration as a timer writes it."""
    duration = dt_util.parse_duration(str(text))
    return None if duration is None else duration.total_seconds()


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


def scale_of(rule: Mapping[str, Any], state: State | None) -> Scale:
    """Return a rule's range. What it leaves open is guessed from the entity."""
    attribute, given = rule.get(CONF_ATTRIBUTE), state.attributes if state else {}
    kind, unit = given.get(ATTR_DEVICE_CLASS), given.get(ATTR_UNIT_OF_MEASUREMENT)
    low_is_bad = "battery" in (attribute or str(kind))
    if is_timer(rule[CONF_ENTITY_ID], attribute):
        low, high, low_is_bad = 0.0, seconds_in(given.get("duration")) or 1, True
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
