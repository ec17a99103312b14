"""Convert a chip's display (states, fades and indicators) to and from JSON."""

from collections.abc import Callable, Iterable
from math import inf
import reprlib
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
import voluptuous as vol

from ..const import LOGGER
from ..driver.board import Board
from ..driver.light.color import Shade, fit_color
from ..driver.light.track import EPSILON, Fade, Loop
from ..driver.show.display import Display
from ..driver.show.indicators import Indicator, Indicators
from ..driver.show.layer import Layer
from ..driver.show.pattern import CUSTOM, STEADY, Effect
from ..driver.show.state import Command, State
from ..looks.fields import load_steps, write_steps
from ..looks.library import LIBRARY
from .wall_clock import WallClock

type Row = dict[str, Any]


def _not_black(color: tuple[int, ...]) -> tuple[int, ...]:
    if not any(color):
        raise vol.Invalid("not a colour")
    return color


def _between(low: float, high: float) -> Callable[[Any], Any]:
    return vol.All(vol.Coerce(float), vol.Range(low, high))


BYTE = vol.All(int, vol.Range(0, 255))
_COLOR = vol.All([BYTE], vol.Any(vol.Length(1, 1), vol.Length(3, 4)), vol.Coerce(tuple))
_BRIGHTNESS = vol.All(int, vol.Range(1, 255))
_SPEED, _SHARE = _between(0.1, 10), _between(0, 1)
_LIGHTNESS = _between(0, 1 + 1e-9)
# Times are Unix times, since the event loop's clock starts afresh at a reboot.
_TIME = _between(-1e12, 1e12)
_FADE = vol.Any(
    None,
    {
        "level": _LIGHTNESS,
        "mix": [_LIGHTNESS],
        "start": _TIME,
        "end": _TIME,
    },
)
# The optional keys were added after version 1.1.
DISPLAY_SCHEMA: dict[Any, Any] = {
    "modules": {
        str: {
            "on": bool,
            "color": vol.All(_COLOR, _not_black),
            "brightness": _BRIGHTNESS,
            "effect": str,
            "speed": _SPEED,
            "fill": _SHARE,
            "custom": vol.Any(None, list),
            vol.Optional("rgb", default=None): vol.Any(
                None, vol.All(_COLOR, _not_black)
            ),
            vol.Optional("start", default=None): vol.Any(None, _TIME),
            vol.Optional("brightness_fade", default=None): _FADE,
            vol.Optional("color_fade", default=None): _FADE,
        }
    },
    vol.Optional("saved", default=-1e12): _TIME,
    vol.Optional("indicators", default=list): list,
    vol.Optional("indicator_scale", default=1): _SHARE,
}
_INDICATOR = vol.Schema(
    {
        "name": str,
        "modules": [str],
        "color": vol.Any(None, _COLOR),
        "brightness": vol.Any(None, BYTE),
        "effect": str,
        "steps": vol.Any(None, list),
        "speed": _SPEED,
        "level": vol.Any(None, _SHARE),
        "priority": vol.All(int, vol.Range(0, 100)),
        "start": _TIME,
        "end": vol.Any(None, _TIME),
        vol.Optional("bar", default=list): [str],
        vol.Optional("rule", default=None): vol.Any(None, str),
        vol.Optional("dismissed", default=list): [str],
        vol.Optional("held_back", default=False): bool,
        vol.Optional("row", default=None): vol.Any(None, BYTE),
        vol.Optional("dismissible", default=True): bool,
        vol.Optional("dims_to", default=None): vol.Any(None, _SHARE),
        vol.Optional("unsure", default=False): bool,
        vol.Optional("share", default=None): vol.Any(None, _between(-1e12, 1e12)),
    },
    required=True,
    extra=vol.REMOVE_EXTRA,
)


class Format:
    """Reads and writes one board's display. Make a new one for each use."""

    def __init__(
        self, hass: HomeAssistant, board: Board, clock: WallClock | None = None
    ) -> None:
        """Note the present time, and the offset from loop time to Unix time."""
        self._library = hass.data[LIBRARY]
        self._board, self._modules = board, board.modules
        self._now = hass.loop.time()
        self._to_unix = (clock or WallClock(hass)).to_unix
        # The names of the indicators that `read` found to be over.
        self.expired: list[str] = []

    def read(self, data: Row) -> Display:
        """Return the display in data that has passed `DISPLAY_SCHEMA`."""
        layers = [
            self._read_layer(data["modules"].get(module.key), index)
            for index, module in enumerate(self._modules)
        ]
        shown = tuple(filter(None, map(self._read_indicator, data["indicators"])))
        stored = Indicators(shown, data["indicator_scale"])
        left = stored.after(self._now)
        self.expired = [n for key, n in stored.active.items() if key not in left.active]
        return Display.of(layers, left)

    def write(self, display: Display) -> Row:
        """Return a display as data that can be stored."""
        pairs = zip(self._modules, display.stacks, strict=True)
        return {
            "saved": self._now + self._to_unix,
            "modules": {module.key: self._write_layer(s.own) for module, s in pairs},
            "indicators": [self._write_indicator(i) for i in display.indicators.shown],
            "indicator_scale": display.indicators.scale,
        }

    def _read_layer(self, row: Row | None, index: int) -> Layer:
        """Return a module's stored light, or the initial one if it has none."""
        width, count = len(self._modules[index].channels), len(self._modules)
        if row is None:
            return Layer.of(State.initial(width), index, count, self._now)
        custom = _read_custom(row["custom"])
        # The module may have been rewired with more colours, or fewer.
        given = row["rgb"] or row["color"]
        state = State(
            color=fit_color(given, width) if width > 1 else (255,),
            on=row["on"],
            brightness=row["brightness"],
            effect=self._read_effect(row["effect"], custom),
            speed=row["speed"],
            fill=row["fill"],
            custom=custom,
            rgb=given if (len(given), width) == (3, 4) else None,
        )
        start = self._now if row["start"] is None else row["start"] - self._to_unix
        loop = Layer.of(state, index, count, start).loop
        brightness, color = (
            self._read_fade(row[key], loop, width)
            for key in ("brightness_fade", "color_fade")
        )
        return Layer(state, loop, brightness, color).without_fades(self._now)

    def _write_layer(self, layer: Layer) -> Row:
        layer = layer.without_fades(self._now)
        state = layer.state
        return {
            "on": state.on,
            "color": list(state.color),
            "brightness": state.brightness,
            "effect": state.effect.name,
            "speed": state.speed,
            "fill": state.fill,
            "custom": state.custom and write_steps(state.custom.steps),
            "rgb": state.rgb and list(state.rgb),
            "start": layer.loop.start + self._to_unix
            if layer.loop.track.moving
            else None,
            "brightness_fade": self._write_fade(layer.brightness_fade),
            "color_fade": self._write_fade(layer.color_fade),
        }

    def _read_fade(self, row: Row | None, target: Loop, width: int) -> Fade | None:
        """Return a stored fade, or None if it does not fit the module or clock."""
        if row is None or len(row["mix"]) != width or row["end"] <= row["start"]:
            return None
        start, end = row["start"] - self._to_unix, row["end"] - self._to_unix
        if start > self._now + EPSILON:
            # The clock is behind. The fade may be over, as version 1.2 stored those.
            return None
        return Fade(Shade(row["level"], tuple(row["mix"])), target, start, end)

    def _write_fade(self, fade: Fade | None) -> Row | None:
        if fade is None:
            return None
        return {
            "level": fade.source.level,
            "mix": list(fade.source.mix),
            "start": fade.start + self._to_unix,
            "end": fade.end + self._to_unix,
        }

    def _read_indicator(self, data: object) -> Indicator | None:
        """Return a stored indicator, or log it and return None if it is damaged."""
        try:
            row = _INDICATOR(data)
            effect = self._read_effect(row["effect"], _read_custom(row["steps"]))
        except vol.Invalid, HomeAssistantError:
            LOGGER.warning("Skipped a damaged indicator: %s", reprlib.repr(data))
            return None
        look = {key: row[key] for key in ("color", "brightness", "speed", "level")}
        return Indicator(
            name=row["name"],
            modules=self._board.indices_of(row["modules"]),
            look=Command(None, effect=effect, **look),
            priority=row["priority"],
            start=row["start"] - self._to_unix,
            end=inf if row["end"] is None else row["end"] - self._to_unix,
            bar=tuple(i for key in row["bar"] for i in self._board.indices_of([key])),
            rule=row["rule"],
            dismissed=self._board.indices_of(row["dismissed"]),
            held_back=row["held_back"],
            unsure=row["unsure"],
            share=row["share"],
            row=row["row"],
            dismissible=row["dismissible"],
            dims_to=row["dims_to"],
        )

    def _write_indicator(self, indicator: Indicator) -> Row:
        look = indicator.look
        effect = look.effect or STEADY
        return {
            "name": indicator.name,
            "modules": self._keys(sorted(indicator.modules)),
            "color": look.color and list(look.color),
            "brightness": look.brightness,
            "effect": effect.name,
            "steps": write_steps(effect.steps) if effect.name == CUSTOM else None,
            "speed": look.speed or 1,
            "level": look.level,
            "priority": indicator.priority,
            "start": indicator.start + self._to_unix,
            "end": None if indicator.end == inf else indicator.end + self._to_unix,
            "bar": self._keys(indicator.bar),
            "rule": indicator.rule,
            "dismissed": self._keys(sorted(indicator.dismissed)),
            "held_back": indicator.held_back,
            "unsure": indicator.unsure,
            "share": indicator.share,
            "row": indicator.row,
            "dismissible": indicator.dismissible,
            "dims_to": indicator.dims_to,
        }

    def _keys(self, indices: Iterable[int]) -> list[str]:
        return [self._modules[index].key for index in indices]

    def _read_effect(self, name: str, custom: Effect | None) -> Effect:
        if name == CUSTOM:
            return custom or STEADY
        return self._library.playable(name, len(self._modules))


def _read_custom(steps: list[Any] | None) -> Effect | None:
    return Effect(CUSTOM, load_steps(steps)) if steps else None
