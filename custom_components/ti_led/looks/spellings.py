"""Read one number, time or colour, in the ways that people and YAML write it.

Each reader raises one of `UNREADABLE` for a value that it does not take.
"""

from contextlib import suppress
import re
from typing import Any

from homeassistant.helpers import config_validation as cv
from homeassistant.util import color as color_util
import voluptuous as vol

from ..driver.light.color import Color

UNREADABLE = (vol.Invalid, ValueError, TypeError, OverflowError)

_HEX = re.compile(r"(?:#|0x)?([0-9a-f]{6}|[0-9a-f]{3})")
_AMOUNT = re.compile(r"\s*(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")
_SECONDS_IN = {
    unit: size
    for units, size in (
        ("ms msec millisecond milliseconds", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
    )
    for unit in units.split()
}


class UnquotedColorError(ValueError):
    """A colour is a number, because YAML read unquoted hex such as 000011."""


class HueAsColorError(ValueError):
    """A colour is a number that was most likely meant as a hue."""


def number(value: Any, low: float, high: float, unit: str = "") -> float:
    """Return a number within a range. As text, it may end in its unit."""
    if isinstance(value, str):
        value = value.strip().lower().removesuffix(unit)
    if isinstance(value, bool) or not low <= (amount := float(value)) <= high:
        raise ValueError
    return amount


def whole_number(value: Any, low: int, high: int) -> int:
    """Return a whole number within a range."""
    if not (amount := number(value, low, high)).is_integer():
        raise ValueError
    return int(amount)


def percentage(value: Any) -> float:
    """Return a number from 0 to 100."""
    return number(value, 0, 100, "%")


def brightness(value: Any) -> int:
    """Return a brightness that is given from 0 to 255, or with a percent sign."""
    if isinstance(value, str) and "%" in value:
        return brightness_pct(value)
    return round(number(value, 0, 255))


def brightness_pct(value: Any) -> int:
    """Return a brightness that is given from 0 to 100."""
    return round(255 * percentage(value) / 100)


def seconds(value: Any, low: float, high: float) -> float:
    """Return a time: seconds, amounts with units, or a Home Assistant duration."""
    if isinstance(value, str) and (total := _sum_of_amounts(value.lower())) is not None:
        value = total
    elif not isinstance(value, bool | int | float):
        value = cv.time_period(value).total_seconds()
    return number(value, low, high)


def color(value: Any, widths: tuple[int, ...] = (3, 4)) -> Color:
    """Return a colour that is given as a list, a name or hex."""
    if isinstance(value, int) and not isinstance(value, bool) and 3 in widths:
        value = _hex_of(value)
    if isinstance(value, str):
        value = _parse_color_text("".join(value.lower().split()))
    if len(parts := _parts(value)) not in widths:
        raise ValueError
    return tuple(round(number(part, 0, 255)) for part in parts)


def hs_color(value: Any) -> Color:
    """Return the colour of a hue and a saturation."""
    hue, saturation = _parts(value)
    return color_util.color_hs_to_RGB(number(hue, 0, 360, "°"), percentage(saturation))


def xy_color(value: Any) -> Color:
    """Return the colour of a CIE chromaticity."""
    x, y = _parts(value)
    return color_util.color_xy_to_RGB(number(x, 0, 1), number(y, 0, 1))


def color_temp_kelvin(value: Any) -> Color:
    """Return the white of a colour temperature, as `light.turn_on` makes it."""
    kelvin = int(number(value, 1000, 40_000, "k"))
    return hs_color(color_util.color_temperature_to_hs(kelvin))


def _sum_of_amounts(text: str) -> float | None:
    """Return the seconds in text such as `1m 30s`, or None if it has no units."""
    total, place = 0.0, 0
    while (match := _AMOUNT.match(text, place)) and match[2] in _SECONDS_IN:
        total, place = total + float(match[1]) * _SECONDS_IN[match[2]], match.end()
    return round(total, 6) if 0 < place == len(text) else None


def _hex_of(value: int) -> str:
    """Return the hex code that YAML read as a number, if its digits have survived."""
    if 100_000 <= value <= 999_999:
        return str(value)
    # A leading zero makes octal: the blues 000000 to 000077 arrive as 0 to 63. The
    # next numbers would be codes with a green of 01 to 05, which nobody writes.
    if 0o100 <= value <= 360:
        raise HueAsColorError
    raise UnquotedColorError if 0 <= value <= 0xFFFFFF else ValueError


def _parse_color_text(text: str) -> Color | str:
    """Return a named or hex colour, or else the text, to be read as a list."""
    with suppress(ValueError):
        return color_util.color_name_to_rgb(text)
    if match := _HEX.fullmatch(text):
        digits = match[1] if len(match[1]) == 6 else re.sub(".", r"\g<0>" * 2, match[1])
        return tuple(bytes.fromhex(digits))
    return text.removeprefix("rgb")


def _parts(value: Any) -> list[Any]:
    """Return the items of a list, or of text such as `(1, 2, 3)`."""
    if isinstance(value, str):
        return value.strip().strip("[]()").split(",")
    if not isinstance(value, list | tuple):
        raise TypeError
    return list(value)
