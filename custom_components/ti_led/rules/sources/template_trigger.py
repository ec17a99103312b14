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

from ...storage import RuleMemory
from ..renames import fingerprint
from .base import BrokenError, Source, as_broken
from .echoes import BEFORE_GAP
from .possible_states import MOMENTARY
from .reports import Status, is_known
from .templates import WatchedTemplate

_NAMES_A_GAP = re.compile(r"\b(unavailable|unknown|has_value)\b")
# These only keep the rest of a template from being asked in a gap.
_GUARD = re.compile(
    r"(?<!not )has_value(\([^()]*\))?\s+and\b|not in\s*[\[(][^\])]*[\])]\s+and\b"
)


class TemplateTrigger:
    """Fires when its result turns true while the same entities are silent as before.

    So an entity's falling silent is no event. Its return is one only if the result
    differs from the one before that gap.
    """

    def __init__(
        self,
        source: Source,
        config: Mapping[str, Any],
        fire: Callable[[Context | None], None],
    ) -> None:
        """Attach a validated trigger, until its source stops."""
        self._source, self._wait, self._fire = source, config.get(CONF_FOR), fire
        template = config[CONF_VALUE_TEMPLATE]
        self._asks_about_gaps = bool(
            _NAMES_A_GAP.search(_GUARD.sub("", template.template))
        )
        self._key = fingerprint(source.hass, config)
        # All that it has ever read, and which of those were silent at the last update.
        self._entities: set[str] = set()
        self._silent: frozenset[str] = frozenset()
        # The last result for each set of silent entities, since the last true change.
        self._results: dict[frozenset[str], bool] = {}
        # Whether it has truly turned true, and has yet to fire for that.
        self._is_pending = False
        self._timer: TimerHandle | None = None
        # The last change of an entity, which a templated `for` may ask about.
        self._change: dict[str, Any] = {}
        source.on_stop.callback(self._stop_waiting)
        self._template = WatchedTemplate(source, template, self._handle)
        self._update(None)
        # After an edit or a reload in a gap, it still knows the result before that.
        before = (source.setting.memory or {}).get(self._key)
        if before and self._silent and not source.setting.starting():
            self._results[frozenset()] = bool(before[0])

    @property
    def memory(self) -> RuleMemory:
        """Return its last result with no entity silent."""
        result = self._results.get(frozenset())
        return {} if result is None else {self._key: (result, False)}

    @callback
    def _handle(self, event: Event[EventStateChangedData] | None) -> None:
        if event:
            entity_id = event.data["entity_id"]
            old, new = event.data["old_state"], event.data["new_state"]
            self._change = {"entity_id": entity_id, "from_state": old, "to_state": new}
            # One that it found in a whole domain matters once it has had a gap.
            was_silent = not is_known(old) and (old or self._source.setting.starting())
            if entity_id not in self._entities and (was_silent or not is_known(new)):
                self._follow({entity_id})
                if was_silent:
                    self._silent, self._results = self._silent | {entity_id}, {}
        self._update(event.context if event else None)

    def _update(self, context: Context | None) -> None:
        info = self._template.render()
        self._follow(new := set(info.entities) - self._entities)
        # These were just as silent before, when it did not yet read them.
        self._silent |= (unread := frozenset(filter(self._is_silent, new)))
        self._results |= {silent | unread: r for silent, r in self._results.items()}
        if info.exception:
            return  # As in core, an error changes nothing.
        result = result_as_boolean(info.result())
        silent = frozenset(filter(self._is_silent, self._entities))
        has_lost_one = bool(silent - self._silent)
        before = result if has_lost_one else self._results.get(silent, result)
        if result != before or not (result or silent):
            self._is_pending, self._results = result, {}
        self._silent, self._results[silent] = silent, result
        if not result:
            self._stop_waiting()
        elif self._is_pending and not self._timer:
            self._wait_and_fire(context)

    def _follow(self, entities: set[str]) -> None:
        if entities:
            self._entities |= entities
            self._source.on_stop.callback(
                async_track_state_change_event(
                    self._source.hass, entities, self._handle
                )
            )

    def _is_silent(self, entity_id: str) -> bool:
        hass, status = self._source.hass, self._source.reports.status(entity_id)
        last_reports = hass.data.setdefault(BEFORE_GAP, {})
        if (state := hass.states.get(entity_id)) and is_known(state):
            last_reports[entity_id] = state
        elif state and state.state == STATE_UNKNOWN and entity_id not in last_reports:
            # Unless it is late, nothing has happened to it yet.
            return status is Status.LATE and state.domain not in MOMENTARY
        return status is Status.LATE or (
            status is Status.SILENT and not self._asks_about_gaps
        )

    def _wait_and_fire(self, context: Context | None) -> None:
        def fire() -> None:
            self._timer, self._is_pending = None, False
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
            self._source.error = None
            self._timer = self._source.hass.loop.call_later(seconds, fire)

    def _stop_waiting(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
