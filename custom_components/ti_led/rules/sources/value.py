"""A number, as a colour or a bar."""

from asyncio import TimerHandle
from collections.abc import Mapping
import time
from typing import Any, override

from homeassistant.const import (
    CONF_ATTRIBUTE,
    CONF_ENTITY_ID,
    CONF_MAXIMUM,
    STATE_UNKNOWN,
)
from homeassistant.core import Context, State

from ...driver.show.indicators import Indicator
from ...errors import invalid
from ...storage import RuleMemory
from .. import CONF_UNIT
from .base import Reading, Setting, Source, Verdict, as_number
from .clocks import MEDIA_POSITION, Clock, is_clock, read_clock, reported
from .reports import Status, is_known
from .scales import Scale, convert, gradient_of, scale_of, unit_of

# A dismissed value is shown again once it has moved by this share of its range.
LARGE_MOVE = 0.5
# Up to so many ranges away. This keeps what is stored finite.
FARTHEST = 1e6
# A clock is drawn this many times in a run, within these bounds on the interval.
TIMER_STEPS, SHORTEST_TICK, LONGEST_TICK = 1000, 0.1, 5
# A paused timer rounds its time left up to whole seconds.
TIMER_ROUNDING = 1

_RUN = "run"


class ValueSource(Source):
    """Follows one number, or a clock."""

    def __init__(self, setting: Setting, rule: Mapping[str, Any]) -> None:
        """Take the rule's entity and attribute."""
        super().__init__(setting, rule)
        self._entity_id: str = rule[CONF_ENTITY_ID]
        self._attribute: str | None = rule.get(CONF_ATTRIBUTE)
        self._scale: Scale | None = None
        self._was_number = False
        # Whether a countdown has said that it has no time, as a cancelled one does.
        self._was_cancelled = False
        self._tick: TimerHandle | None = None
        # Of a countdown to a time: that time, and how far off it was at the start.
        self._run = (setting.memory or {}).get(_RUN)

    @override
    async def async_start(self) -> None:
        self.named = {self._entity_id}
        self.reports.follow(self.named)
        self.on_stop.callback(self._stop_ticking)

    @property
    @override
    def memory(self) -> RuleMemory:
        return {_RUN: self._run} if self._run else {}

    @override
    def handle_report(self, entity_id: str, context: Context | None) -> None:
        state = self.hass.states.get(entity_id)
        is_number = as_number(state and reported(state, self._attribute)) is not None
        only_moved, self._was_number = self._was_number and is_number, is_number
        (self.setting.moved if only_moved else self.setting.changed)(context)

    @override
    def read(self, old: Indicator | None) -> Reading:
        self._stop_ticking()
        self.error, status = None, self.reports.status(self._entity_id)
        state = self.hass.states.get(self._entity_id)
        if state is None or not is_known(state):
            is_unknown = state is not None and state.state == STATE_UNKNOWN
            is_late = self.reports.starting() and self._scale is None
            self._was_cancelled |= is_unknown and not is_late
            return Reading(Verdict.WAIT if status is Status.LATE else Verdict.GAP)
        dismissed_at = old.share if old and old.dismissed else None
        if is_clock(self._entity_id, self._attribute, state):
            reading = self._read_clock(state, dismissed_at)
        elif (value := self._read_number(state)) is not None:
            # An attribute with no stored range must not get one from a passing value.
            scale = self._scale or scale_of(
                self.rule, None if self._attribute else state
            )
            reading = self._reading(value, scale, dismissed_at)
        else:
            reading = None
        self._was_cancelled = False
        return reading or Reading(
            Verdict.OFF if status is Status.KNOWN else Verdict.GAP
        )

    def full_bar(self) -> Reading:
        """Return what stands for a state that has no number."""
        scale = scale_of(self.rule, self.hass.states.get(self._entity_id))
        color = gradient_of(self.rule, scale).at(scale.high)
        return Reading(Verdict.ON, color=color, share=1)

    def _reading(
        self, value: float, scale: Scale, dismissed_at: float | None
    ) -> Reading:
        if scale != self._scale:
            self._scale, self._gradient = scale, gradient_of(self.rule, scale)
        mark = min(FARTHEST, max(-FARTHEST, scale.place(value)))
        anew = dismissed_at is not None and abs(mark - dismissed_at) >= LARGE_MOVE
        color = self._gradient.at(value)
        return Reading(Verdict.ON, anew, color, scale.share(value), mark)

    def _read_number(self, state: State) -> float | None:
        """Return the number in the rule's unit, which is that of its first number."""
        text = reported(state, self._attribute)
        unit = unit_of(self.hass, state, self._attribute)
        if (value := as_number(text)) is None:
            if CONF_UNIT not in self.rule and text is not None:
                error = invalid("never_a_number", entity=state.entity_id, value=text)
                self.error = str(error)
            return None
        if CONF_UNIT not in self.rule or (unit and not self.rule[CONF_UNIT]):
            self.setting.learn(CONF_UNIT, unit)
        return convert(value, state, unit, self.rule.get(CONF_UNIT))

    def _read_clock(self, state: State, dismissed_at: float | None) -> Reading | None:
        if (clock := read_clock(state, self._attribute)) is None:
            return None
        is_media = self._attribute == MEDIA_POSITION
        if is_media and not clock.length and CONF_MAXIMUM not in self.rule:
            return None  # A live stream has no end to run towards.
        is_new_run, length = self._follow_run(clock)
        scale = scale_of(self.rule, state, length)
        reading = self._reading(clock.seconds, scale, dismissed_at)
        if clock.is_running:
            tick = max(SHORTEST_TICK, abs(scale.high - scale.low) / TIMER_STEPS)
            tick = min(tick, LONGEST_TICK, LONGEST_TICK if is_media else clock.seconds)
            self._tick = self.hass.loop.call_later(
                tick + 1e-3, self.setting.moved, None
            )
        if is_media:
            return reading
        mark = min(1, clock.seconds / length)
        if clock.end is None and dismissed_at is not None:
            # A timer that has gained time was started again.
            is_new_run = mark > dismissed_at + TIMER_ROUNDING / length
        return reading._replace(anew=is_new_run, mark=mark)

    def _follow_run(self, clock: Clock) -> tuple[bool, float]:
        """Tell whether a countdown to a time has begun anew, and a run's length.

        An estimate that is merely corrected goes on with the same run.
        """
        if clock.end is None:
            return False, clock.length or 1
        end, length = self._run or (0, 0)
        leeway = TIMER_ROUNDING if self._was_cancelled else LARGE_MOVE * length
        is_new = end < time.time() or abs(clock.end - end) > leeway
        self._run = clock.end, clock.seconds if is_new else max(length, clock.seconds)
        return is_new, self._run[1]

    def _stop_ticking(self) -> None:
        if self._tick:
            self._tick.cancel()
