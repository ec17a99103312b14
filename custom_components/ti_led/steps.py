"""Read patterns and their parts as people write them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import isfinite
import re
import reprlib
from typing import Any

from homeassistant.helpers import config_validation as cv
from homeassistant.util.color import color_name_to_rgb
import voluptuous as vol

from .driver.dimming import Color
from .driver.patterns.pattern import Pattern, Step
from .errors import invalid

MAX_STEPS = 256
MIN_PERIOD = 0.1
MAX_SECONDS = 86_400

_HEX = re.compile(r"#?([0-9a-f]{6}|[0-9a-f]{3})", re.IGNORECASE)
_UNREADABLE = (vol.Invalid, ValueError, TypeError, OverflowError)


def _number(value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isfinite(number := float(value)):
        raise ValueError
    if not low <= number <= high:
        raise ValueError
    return number


def _whole_number(value: Any, low: int, high: int) -> int:
    if not (number := _number(value, low, high)).is_integer():
        raise ValueError
    return int(number)


def _seconds(value: Any) -> float:
    # A template may render a duration as text, and the UI gives a mapping.
    if not isinstance(value, bool | int | float):
        value = cv.time_period(value).total_seconds()
    return _number(value, 0, MAX_SECONDS)


def _color(value: Any) -> Color:
    if isinstance(value, int) and 100_000 <= value <= 999_999:
        value = str(value)  # YAML reads hex such as 112233 as a number.
    if isinstance(value, str):
        text = "".join(value.split())
        with suppress(ValueError):
            return tuple(color_name_to_rgb(text))
        if match := _HEX.fullmatch(text):
            digits = (
                match[1] if len(match[1]) == 6 else re.sub(".", r"\g<0>" * 2, match[1])
            )
            return tuple(bytes.fromhex(digits))
        value = text.strip("[]()").split(",")
    if not isinstance(value, list | tuple) or len(value) not in (3, 4):
        raise ValueError
    return tuple(round(_number(part, 0, 255)) for part in value)


# Each field's reader, and the error that says what it takes.
_FIELDS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "color": (_color, "color"),
    "brightness": (lambda value: round(_number(value, 0, 255)), "brightness"),
    "fade": (_seconds, "time"),
    "hold": (_seconds, "time"),
    "transition": (_seconds, "time"),
    "speed": (lambda value: _number(value, 0.1, 10), "speed"),
    "repeat": (lambda value: _whole_number(value, 1, 10_000), "repeat"),
    "level": (lambda value: _number(value, 0, 100), "level"),
}


def read_field(data: Mapping[str, Any], field: str, step: int | None = None) -> Any:
    """Return the value of an action's field or a step's, or None if it is absent."""
    if (value := data.get(field)) is None:
        return None
    read, kind = _FIELDS[field]
    try:
        return read(value)
    except _UNREADABLE:
        shown = reprlib.repr(value)
    if step is None:
        raise invalid(f"invalid_{kind}", field=field, value=shown)
    raise invalid(f"invalid_step_{kind}", step=step, field=field, value=shown)


def read_steps(value: Any) -> tuple[Step, ...]:
    """Return the steps of a pattern."""
    rows = [value] if isinstance(value, Mapping) else value
    if not isinstance(rows, list | tuple) or not rows:
        raise invalid("no_steps")
    if len(rows) > MAX_STEPS:
        raise invalid("too_many_steps", count=len(rows), most=MAX_STEPS)
    steps = tuple(_read_step(row, number) for number, row in enumerate(rows, 1))
    check_period(steps)
    return steps


def check_period(steps: tuple[Step, ...], speed: float = 1) -> None:
    """Refuse a pattern that loops too fast to be shown."""
    if (period := round(Pattern(steps).period / speed, 6)) < MIN_PERIOD:
        raise invalid("period_too_short", period=f"{period:g}", least=MIN_PERIOD)


def write_steps(steps: tuple[Step, ...]) -> list[dict[str, Any]]:
    """Return steps in the form that `read_steps` reads, for storage."""
    return [step._asdict() for step in steps]


def _read_step(row: Any, number: int) -> Step:
    if not isinstance(row, Mapping):
        raise invalid("invalid_step", step=number, value=reprlib.repr(row))
    for field in row:
        if field not in Step._fields:
            raise invalid("unknown_step_field", step=number, field=reprlib.repr(field))
    values = {field: read_field(row, field, number) for field in row}
    return Step(
        **{field: value for field, value in values.items() if value is not None}
    )
