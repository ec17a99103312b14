"""A number, as a colour or a bar."""

from datetime import datetime
from typing import override

from homeassistant.const import CONF_ATTRIBUTE, CONF_ENTITY_ID
from homeassistant.core import CALLBACK_TYPE, Context, State, callback
from homeassistant.helpers.event import async_call_later

from ...driver.show.indicators import Indicator
from ...errors import invalid
from .. import CONF_UNIT
from .base import Reading, Source, Verdict, as_number
from .reports import Status, is_known
from .scales import (
    Scale,
    convert,
    gradient_of,
    is_timer,
    read_value,
    scale_of,
    seconds_in,
    unit_of,
)

# A dismissed value is shown again once it has moved by this share of its range.
NEWS = 0.5
# Up to so many ranges away. This keeps what is stored finite.
FARTHEST = 1e6
# A timer is drawn this many times in a run, within these bounds on the interval.
TIMER_STEPS, SHORTEST_TICK, LONGEST_TICK = 1000, 0.1, 5
# A paused timer rounds its time left up to whole seconds.
TIMER_ROUNDING = 1


class ValueSource(Source):
    """Follows one number, or the seconds that a timer has left."""

    _cancel_tick: CALLBACK_TYPE | None = None
    _scale: Scale | None = None
    _was_number = False

    @override
    async def async_start(self) -> None:
        self._entity_id: str = self.rule[CONF_ENTITY_ID]
        self._attribute: str | None = self.rule.get(CONF_ATTRIBUTE)
        self._is_timer = is_timer(self._entity_id, self._attribute)
        self.named = {self._entity_id}
        self.reports.follow(self.named)
        self.on_stop.callback(self._stop_ticking)

    @override
    def handle_report(self, entity_id: str, context: Context | None) -> None:
        state = self.hass.states.get(entity_id)
        is_number = as_number(state and self._reported(state)) is not None
        only_moved, self._was_number = self._was_number and is_number, is_number
        (self.setting.moved if only_moved else self.setting.changed)(context)

    @override
    def read(self, old: Indicator | None) -> Reading:
        self._stop_ticking()
        self.error, status = None, self.reports.status(self._entity_id)
        if (state := self.hass.states.get(self._entity_id)) is None or not is_known(
            state
        ):
            return Reading(Verdict.WAIT if status is Status.LATE else Verdict.GAP)
        if (value := self._read_number(state)) is None:
            return Reading(Verdict.OFF if status is Status.KNOWN else Verdict.GAP)
        scale = self._find_scale(state)
        # Where it stands for a dismissal, and how far from there is news.
        mark = min(FARTHEST, max(-FARTHEST, scale.place(value)))
        dismissed_at = old.share if old and old.dismissed else None
        if self._is_timer:
            duration = seconds_in(state.attributes.get("duration")) or 1
            mark = min(1, value / duration)
            # One that has gained time was started again.
            anew = dismissed_at is not None and (
                mark > dismissed_at + TIMER_ROUNDING / duration
            )
            if state.state == "active" and value:
                tick = max(SHORTEST_TICK, (scale.high - scale.low) / TIMER_STEPS)
                self._cancel_tick = async_call_later(
                    self.hass, min(LONGEST_TICK, tick), self._tick
                )
        else:
            anew = dismissed_at is not None and abs(mark - dismissed_at) >= NEWS
        color = self._gradient.at(value)
        return Reading(Verdict.ON, anew, color, scale.share(value), mark)

    def _reported(self, state: State) -> object:
        return state.attributes.get(self._attribute) if self._attribute else state.state

    def _read_number(self, state: State) -> float | None:
        """Return the number in the rule's unit, which is that of its first number."""
        value = read_value(state, self._attribute)
        if self._is_timer:
            return value
        unit = unit_of(self.hass, state, self._attribute)
        if value is None:
            if (
                CONF_UNIT not in self.rule
                and (text := self._reported(state)) is not None
            ):
                self.error = str(
                    invalid("never_a_number", entity=state.entity_id, value=text)
                )
            return None
        if CONF_UNIT not in self.rule or (unit and not self.rule[CONF_UNIT]):
            self.setting.learn(CONF_UNIT, unit)
        return convert(value, state, unit, self.rule.get(CONF_UNIT))

    def _find_scale(self, state: State) -> Scale:
        # Only a timer's range changes: it is that of each run.
        if self._scale is None or self._is_timer:
            if (scale := scale_of(self.rule, state)) != self._scale:
                self._gradient = gradient_of(self.rule, scale)
            self._scale = scale
        return self._scale

    @callback
    def _tick(self, _: datetime) -> None:
        self.setting.moved(None)

    def _stop_ticking(self) -> None:
        if self._cancel_tick:
            self._cancel_tick()
            self._cancel_tick = None
