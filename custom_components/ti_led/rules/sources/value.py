"""A number, as a colour or a bar."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple, override

from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_ATTRIBUTE,
    CONF_ENTITY_ID,
    CONF_MAXIMUM,
    CONF_MINIMUM,
)
from homeassistant.core import CALLBACK_TYPE, State, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.util import dt as dt_util

from ...driver.light.gradient import Gradient
from ...driver.show.indicators import Indicator
from ...looks import ATTR_COLOR
from .. import CONF_COLORS, CONF_VALUE
from .base import Reading, Source, Verdict, as_number, is_known

# A dismissed value is shown again once it has moved by this share of its range.
NEWS = 0.5
# Up to so many ranges away. This keeps what is stored finite.
FARTHEST = 1e6
# A timer is drawn this many times in a run, within these bounds on the interval.
TIMER_STEPS, SHORTEST_TICK, LONGEST_TICK = 1000, 0.1, 5

_GREEN_TO_RED = ((0, 255, 0), (255, 200, 0), (255, 0, 0))
_RANGES: dict[object, tuple[float, float]] = {
    "%": (0, 100),
    "carbon_dioxide": (400, 2000),
    "°C": (10, 30),
    "°F": (50, 90),
    # Attributes.
    "brightness": (0, 255),
    "volume_level": (0, 1),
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


class ValueSource(Source):
    """Follows one number, or the seconds that a timer has left."""

    _cancel_tick: CALLBACK_TYPE | None = None
    _scale: Scale | None = None

    @override
    async def async_start(self) -> None:
        self.named = {self.rule[CONF_ENTITY_ID]}
        self.follow(self.named)
        self.on_stop.append(self._stop_ticking)

    @override
    def _read(self, old: Indicator | None) -> Reading:
        self._stop_ticking()
        entity_id, attribute = self.rule[CONF_ENTITY_ID], self.rule.get(CONF_ATTRIBUTE)
        state = self.hass.states.get(entity_id)
        if state is None or not is_known(state):
            return Reading(Verdict.WAIT if self.is_coming(entity_id) else Verdict.GAP)
        if (value := read_value(state, attribute)) is None:
            return Reading(Verdict.OFF)
        timer = is_timer(entity_id, attribute)
        if timer or self._scale is None:
            self._take_scale(scale_of(self.rule, state))
        assert self._scale is not None
        low, high, _ = self._scale
        share = self._scale.share(value)
        if timer and state.state == "active" and value:
            tick = min(LONGEST_TICK, max(SHORTEST_TICK, (high - low) / TIMER_STEPS))
            self._cancel_tick = async_call_later(self.hass, tick, self._tick)
        mark, anew = min(FARTHEST, max(-FARTHEST, self._scale.place(value))), False
        if timer:
            mark = min(1, value / (_seconds(state.attributes.get("duration")) or 1))
        if old and old.dismissed and old.share is not None:
            # A timer that has gained time was started again.
            anew = mark > old.share if timer else abs(mark - old.share) >= NEWS
        return Reading(Verdict.ON, anew, self._gradient.at(value), share, mark)

    def _take_scale(self, scale: Scale) -> None:
        if scale != self._scale:
            self._scale = scale
            self._gradient = gradient_of(self.rule, scale)

    @callback
    def _tick(self, _: datetime) -> None:
        self.changed(None)

    def _stop_ticking(self) -> None:
        if self._cancel_tick:
            self._cancel_tick()
            self._cancel_tick = None


def is_timer(entity_id: str, attribute: str | None) -> bool:
    """Tell whether a rule follows a timer's time left. Its `remaining` stands still."""
    return entity_id.startswith("timer.") and attribute in (None, "remaining")


def read_value(state: State, attribute: str | None) -> float | None:
    """Return an entity's number, if it has one now."""
    if not is_timer(state.entity_id, attribute):
        return as_number(state.attributes.get(attribute) if attribute else state.state)
    if state.state == "paused":
        return _seconds(state.attributes.get("remaining"))
    end = dt_util.parse_datetime(str(state.attributes.get("finishes_at")))
    return max(0, end.timestamp() - dt_util.utcnow().timestamp()) if end else None


def scale_of(rule: Mapping[str, Any], state: State | None) -> Scale:
    """Return a rule's range. What it leaves open is guessed from the entity."""
    attribute, given = rule.get(CONF_ATTRIBUTE), state.attributes if state else {}
    kind, unit = given.get(ATTR_DEVICE_CLASS), given.get(ATTR_UNIT_OF_MEASUREMENT)
    low_is_bad = "battery" in (attribute or str(kind))
    if is_timer(rule[CONF_ENTITY_ID], attribute):
        low, high, low_is_bad = 0.0, _seconds(given.get("duration")) or 1, True
    elif attribute:
        low, high = _RANGES.get(attribute, (0, 100))
    else:
        # Otherwise, the next power of ten above the present value.
        digits = len(str(int(abs((state and as_number(state.state)) or 0))))
        guess = _RANGES.get(kind) or _RANGES.get(unit) or (0, 10 ** max(2, digits))
        ends = [as_number(given.get(k, given.get(f"{k}imum"))) for k in ("min", "max")]
        low, high = (g if e is None else e for e, g in zip(ends, guess, strict=True))
    return Scale(rule.get(CONF_MINIMUM, low), rule.get(CONF_MAXIMUM, high), low_is_bad)


def gradient_of(rule: Mapping[str, Any], scale: Scale) -> Gradient:
    """Return a rule's colours, by default those of its range."""
    stops = rule.get(CONF_COLORS) or scale.stops
    return Gradient((stop[CONF_VALUE], stop[ATTR_COLOR]) for stop in stops)


def _seconds(text: object) -> float | None:
    duration = dt_util.parse_duration(str(text))
    return None if duration is None else duration.total_seconds()
