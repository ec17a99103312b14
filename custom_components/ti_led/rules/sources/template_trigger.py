"""A template trigger that fires as core's does, but not for a gap in what it reads.

Core's own cannot be filtered: it would fire as an entity falls silent, and then not for
the true change that the entity comes back with.
"""

from asyncio import TimerHandle
from collections.abc import Callable, Mapping
import re
from typing import Any

from homeassistant.const import CONF_FOR, CONF_VALUE_TEMPLATE, STATE_UNKNOWN
from homeassistant.core import Context, Event, EventStateChangedData, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.template import render_complex, result_as_boolean

from .base import BrokenError, Source, as_broken
from .possible_states import MOMENTARY
from .reports import Status
from .templates import WatchedTemplate

_NAMES_A_GAP = re.compile(r"\b(unavailable|unknown|has_value)\b")


class TemplateTrigger:
    """Compares each result with the last one that had the same entities silent."""

    def __init__(
        self,
        source: Source,
        config: Mapping[str, Any],
        fire: Callable[[Context | None], None],
    ) -> None:
        """Attach a validated trigger, until its source stops."""
        self._source, self._wait, self._fire = source, config.get(CONF_FOR), fire
        template = config[CONF_VALUE_TEMPLATE]
        self._names_gaps = bool(_NAMES_A_GAP.search(template.template))
        # All that it has ever read, and which of those were silent at the last update.
        self._entities: set[str] = set()
        self._silent: frozenset[str] = frozenset()
        self._results: dict[frozenset[str], bool] = {}
        # Whether it has truly turned true, and has yet to fire for that.
        self._is_owed = False
        self._timer: TimerHandle | None = None
        source.on_stop.callback(self._stop_waiting)
        # The last change of an entity, which a templated `for` may ask about.
        self._change: dict[str, Any] = {}
        self._template = WatchedTemplate(source, template, self._update)
        self._update(None)

    def _update(self, context: Context | None) -> None:
        info = self._template.render()
        self._follow(set(info.entities) - self._entities)
        if info.exception:
            return  # As in core, an error changes nothing.
        result = result_as_boolean(info.result())
        silent = frozenset(filter(self._is_silent, self._entities))
        before = self._results.get(silent, result) if silent <= self._silent else result
        if result != before or not (result or silent):
            self._is_owed = result
            self._results.clear()
        self._silent, self._results[silent] = silent, result
        if not result:
            self._stop_waiting()
        elif self._is_owed and not self._timer:
            self._wait_and_fire(context)

    @callback
    def _handle(self, event: Event[EventStateChangedData]) -> None:
        data = event.data
        states = {"from_state": data["old_state"], "to_state": data["new_state"]}
        self._change = {"entity_id": data["entity_id"], **states}
        self._update(event.context)

    def _follow(self, entities: set[str]) -> None:
        """Take in entities that it reads for the first time."""
        if entities:
            self._entities |= entities
            self._source.on_stop.callback(
                async_track_state_change_event(
                    self._source.hass, entities, self._handle
                )
            )
            # These were just as silent before, when they did not yet matter.
            self._silent |= (silent := frozenset(filter(self._is_silent, entities)))
            self._results |= {known | silent: r for known, r in self._results.items()}

    def _is_silent(self, entity_id: str) -> bool:
        state = self._source.hass.states.get(entity_id)
        if state and state.domain in MOMENTARY and state.state == STATE_UNKNOWN:
            return False  # It has not happened yet.
        status = self._source.reports.status(entity_id)
        return status is Status.LATE or (
            status is Status.SILENT and not self._names_gaps
        )

    def _wait_and_fire(self, context: Context | None) -> None:
        def fire() -> None:
            self._timer, self._is_owed = None, False
            self._fire(context)

        if not self._wait:
            fire()
            return
        try:
            with as_broken():
                wait = render_complex(self._wait, {"trigger": self._change})
                seconds = cv.positive_time_period(wait).total_seconds()
        except BrokenError as err:
            self._source.error = str(err)
            self._source.setting.changed(context)
        else:
            self._timer = self._source.hass.loop.call_later(seconds, fire)

    def _stop_waiting(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
