"""Say in one line what a rule shows, where, and at what priority."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from math import atan2, degrees, sqrt
from typing import Any

from homeassistant.const import CONF_BRIGHTNESS, CONF_EFFECT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import CONF_MODULES, DOMAIN
from ..driver.board import Board
from ..driver.show.indicators import DEFAULT_PRIORITY
from ..driver.show.pattern import STEADY
from ..looks import ATTR_COLOR, ATTR_LEVEL
from ..looks.library import LIBRARY
from . import CONF_KIND, CONF_PRIORITY, CONF_STYLE, STYLE_GAUGE, Kind
from .modules import find_modules
from .rows import rows_of

# Each name, and the hue at which the next begins. `card/www/light.js` has the same.
HUES = {"red": 15, "orange": 45, "yellow": 70, "green": 165, "cyan": 195}
HUES |= {"blue": 260, "purple": 305, "pink": 345}


def summarise(hass: HomeAssistant, board: Board, rule: Mapping[str, Any]) -> str:
    """Return a line such as "Red, Blink · LEDs 1–3 · priority 50"."""
    order, _ = find_modules(board, rule.get(CONF_MODULES, []))
    if len(order) == len(board.modules) > 1:
        where = _text(hass, "all_leds")
    else:
        key = {0: "no_leds", 1: "numbered_led"}.get(len(order), "numbered_leds")
        where = _text(hass, key, numbers=_as_ranges(index + 1 for index in order))
    priorities = {
        {**rule, **row}.get(CONF_PRIORITY, DEFAULT_PRIORITY) for row in rows_of(rule)
    } or {DEFAULT_PRIORITY}
    priority = _span(min(priorities), max(priorities))
    line = _text(
        hass, "summary", look=_what(hass, rule), where=where, priority=priority
    )
    return line[:1].upper() + line[1:]


def describe_look(hass: HomeAssistant, look: Mapping[str, Any]) -> dict[str, Any]:
    """Return the key of the text that names a look's colour, and any effect's name.

    An effect that has colours of its own needs no such text.
    """
    effect = look.get(CONF_EFFECT, STEADY.name)
    known = hass.data[LIBRARY].find(effect) or STEADY
    lit_steps = [step for step in known.pattern(0, 2).steps if step.brightness]
    if look.get(CONF_KIND) == Kind.DIM:
        words = "dims"
    elif look.get(CONF_BRIGHTNESS) == 0:
        words = "color_dark"
    elif all(step.color for step in lit_steps):
        words = None
    elif ATTR_COLOR in look:
        words = f"color_{_color_name(*look[ATTR_COLOR][:3])}"
    elif look.get(CONF_KIND) == Kind.VALUE:
        words = "gauge" if look.get(CONF_STYLE) == STYLE_GAUGE else "color_by_number"
    else:
        words = "color_white"
    return {
        "words": words,
        "percent": look.get(ATTR_LEVEL),
        "effect": None if effect == STEADY.name else effect,
    }


def _what(hass: HomeAssistant, rule: Mapping[str, Any]) -> str:
    if len(rows := rows_of(rule)) != 1:
        return _text(hass, "several_looks", count=len(rows))
    look = describe_look(hass, {**rule, **rows[0]})
    words = _text(hass, look["words"], percent=f"{look['percent'] or 0:g}")
    if (effect := look["effect"]) is None:
        return words
    names = async_get_cached_translations(
        hass, hass.config.language, "selector", DOMAIN
    )
    key = f"component.{DOMAIN}.selector.effect.options.{effect}"
    return ", ".join(filter(None, (words, names.get(key, effect))))


def _color_name(red: int, green: int, blue: int) -> str:
    if not (most := max(red, green, blue)):
        return "dark"
    if most - min(red, green, blue) < 0.25 * most:
        return "white"
    hue = degrees(atan2(sqrt(3) * (green - blue), 2 * red - green - blue)) % 360
    return next((name for name, end in HUES.items() if hue < end), "red")


def _as_ranges(numbers: Iterable[int]) -> str:
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    lists = ([number for _, number in run] for _, run in runs)
    return ", ".join(_span(run[0], run[-1]) for run in lists)


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g}\N{EN DASH}{high:g}"


def _text(hass: HomeAssistant, key: str, **values: object) -> str:
    texts = async_get_cached_translations(hass, hass.config.language, "common", DOMAIN)
    return texts.get(f"component.{DOMAIN}.common.{key}", "").format(**values)
