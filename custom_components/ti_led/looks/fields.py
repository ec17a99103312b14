"""Read the fields of actions, and the steps of patterns."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
import reprlib
from typing import Any

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..const import LEAST_DELAY, LOGGER, MOST_DELAY
from ..driver.show.pattern import Pattern, Step
from ..errors import invalid
from . import spellings

MAX_STEPS = 256
MIN_PERIOD = 0.1
MAX_SECONDS = 86_400
MAX_DURATION = 366 * 86_400

# A function that parses a value, and the end of its error's translation key.
type _Reader = tuple[Callable[[Any], Any], str]

_TIME: _Reader = (partial(spellings.seconds, low=0, high=MAX_SECONDS), "time")
_READERS: dict[str, _Reader] = {
    "color": (spellings.color, "color"),
    "color_name": (spellings.color, "color"),
    "rgb_color": (partial(spellings.color, widths=(3,)), "rgb"),
    "rgbw_color": (partial(spellings.color, widths=(4,)), "rgbw"),
    "hs_color": (spellings.hs_color, "hs"),
    "xy_color": (spellings.xy_color, "xy"),
    "color_temp_kelvin": (spellings.color_temp_kelvin, "kelvin"),
    "brightness": (spellings.brightness, "brightness"),
    "brightness_pct": (spellings.brightness_pct, "level"),
    "fade": _TIME,
    "hold": _TIME,
    "transition": _TIME,
    "duration": (partial(spellings.seconds, low=1e-6, high=MAX_DURATION), "duration"),
    "intro_duration": (partial(spellings.seconds, low=0, high=MAX_SECONDS), "time"),
    "intro_brightness": (spellings.brightness, "brightness"),
    "delay": (
        partial(spellings.whole_number, low=LEAST_DELAY, high=MOST_DELAY),
        "delay",
    ),
    "speed": (partial(spellings.number, low=0.1, high=10), "speed"),
    "repeat": (partial(spellings.whole_number, low=1, high=10_000), "repeat"),
    "priority": (partial(spellings.whole_number, low=0, high=100), "priority"),
    "level": (spellings.percentage, "level"),
}
# What `light.turn_on` calls these fields.
_OTHER_NAMES = {
    "color": (
        *("color_name", "rgb_color", "rgbw_color"),
        *("hs_color", "xy_color", "color_temp_kelvin"),
    ),
    "brightness": ("brightness_pct",),
}
_COLOR_MISTAKES: dict[type[Exception], str] = {
    spellings.UnquotedColorError: "unquoted",
    spellings.HueAsColorError: "hue",
}
# Fields that people expect a step to have, and the error that names the right one.
_FIELD_HINTS = dict.fromkeys(
    ("duration", "time", "seconds", "delay", "wait", "transition"), "step_time_field"
) | dict.fromkeys(("on", "off", "state"), "step_switch_field")


def field_schema(*fields: str) -> dict[Any, Any]:
    """Return a schema that lets these fields through, under any of their names.

    It leaves the values to `read_field`, whose errors are translated.
    """
    return {vol.Optional(name): cv.match_all for name in _names(*fields)}


def read_field(data: Mapping[str, Any], field: str, step: int | None = None) -> Any:
    """Return the value of an action's field or a step's, or None if it is absent."""
    values = {
        name: _read(data[name], name, step)
        for name in _names(field)
        if data.get(name) is not None
    }
    if not values:
        # A call gets one warning, which `read_steps` gives if it has cause too.
        if field == "color" and step is None and not _has_null_color(data.get("steps")):
            _warn_of_null_color(data)
        return None
    first, *others = values
    for other in others:
        if values[other] != values[first]:
            raise _invalid_field("conflict", step, field=first, other=other)
    return values[first]


def read_steps(value: Any) -> tuple[Step, ...]:
    """Parse a user's steps, and correct or warn of common mistakes."""
    steps = load_steps(_rescale_fractions(_rows(value)))
    _warn_of_null_color(value)
    return steps


def load_steps(value: Any) -> tuple[Step, ...]:
    """Parse steps with no corrections, as a stored pattern needs."""
    if not (rows := _rows(value)):
        raise invalid("no_steps")
    if len(rows) > MAX_STEPS:
        raise invalid("too_many_steps", count=len(rows), most=MAX_STEPS)
    steps = tuple(_read_step(row, number) for number, row in enumerate(rows, 1))
    check_period(steps)
    return steps


def write_steps(steps: tuple[Step, ...]) -> list[dict[str, Any]]:
    """Return steps in the form that `load_steps` reads, for storage."""
    return [step._asdict() for step in steps]


def check_period(steps: tuple[Step, ...], speed: float = 1) -> None:
    """Refuse a pattern that loops too fast to be shown."""
    if (period := round(Pattern(steps).period / speed, 6)) < MIN_PERIOD:
        raise invalid("period_too_short", period=f"{period:g}", least=MIN_PERIOD)


def _names(*fields: str) -> list[str]:
    """Return the names of some fields, each followed by its aliases."""
    return [name for field in fields for name in (field, *_OTHER_NAMES.get(field, ()))]


def _read(value: Any, name: str, step: int | None) -> Any:
    """Parse one field's value, or raise a translated error."""
    read, kind = _READERS[name]
    try:
        return read(value)
    except spellings.UNREADABLE as err:
        kind = _COLOR_MISTAKES.get(type(err), kind)
    raise _invalid_field(kind, step, field=name, value=reprlib.repr(value))


def _invalid_field(
    kind: str, step: int | None, **details: str
) -> ServiceValidationError:
    if step is None:
        return invalid(f"invalid_{kind}", **details)
    return invalid(f"invalid_step_{kind}", step=step, **details)


def _rows(value: Any) -> Sequence[Any]:
    """Return the steps as a list. A single step may be given without one."""
    if isinstance(value, Mapping):
        return [value]
    return value if isinstance(value, list | tuple) else []


def _read_step(row: Any, number: int) -> Step:
    if not isinstance(row, Mapping):
        raise invalid("invalid_step", step=number, value=reprlib.repr(row))
    for field in row:
        if field not in _names(*Step._fields):
            raise _unknown_field(field, number)
    values = {field: read_field(row, field, number) for field in Step._fields}
    return Step(
        **{field: value for field, value in values.items() if value is not None}
    )


def _unknown_field(field: object, step: int) -> ServiceValidationError:
    """Return the error for an unknown field in a step, with any hint."""
    # YAML reads the keys `on` and `off` as booleans, and JSON makes text of those.
    name = {"true": "on", "false": "off"}.get(str(field).lower(), field)
    key = _FIELD_HINTS.get(str(name).lower(), "unknown_step_field")
    return invalid(key, step=step, field=reprlib.repr(name))


def _rescale_fractions(rows: Sequence[Any]) -> Sequence[Any]:
    """Rescale brightnesses from 0 to 1, which would be dark, to 0 to 255."""
    try:
        levels = {
            index: spellings.number(level, 0, 1)
            for index, row in enumerate(rows)
            if isinstance(row, Mapping) and (level := row.get("brightness")) is not None
        }
    except spellings.UNREADABLE:
        return rows
    if not any(0 < level < 1 for level in levels.values()):
        return rows
    return [
        {**row, "brightness": 255 * levels[index]} if index in levels else row
        for index, row in enumerate(rows)
    ]


def _has_null_color(value: Any) -> bool:
    """Tell whether a call's data, or any step, has a colour field but no colour."""
    colors = (
        [row[name] for name in _names("color") if name in row]
        for row in _rows(value)
        if isinstance(row, Mapping)
    )
    return any(given and all(color is None for color in given) for given in colors)


def _warn_of_null_color(value: Any) -> None:
    if _has_null_color(value):
        LOGGER.warning(
            "A color is empty, so the light's own is used. In YAML, # starts a"
            ' comment: quote a hex code, as in color: "#FF0000"'
        )
