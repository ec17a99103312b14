"""While some of core's conditions hold."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from copy import deepcopy
from datetime import timedelta
from typing import Any, override

from homeassistant.const import CONF_CONDITIONS, CONF_FOR, CONF_TARGET
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import condition, config_validation as cv, trace
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ...driver.show.indicators import Indicator
from .base import BrokenError, Reading, Source, Verdict, is_known

POLL_INTERVAL = timedelta(seconds=1)


@contextmanager
def as_broken() -> Iterator[None]:
    """Turn whatever core or another integration raises into `BrokenError`."""
    try:
        yield
    except Exception as err:
        raise BrokenError(" ".join(str(err).split()) or repr(err)) from err


class Conditions:
    """Core's checkers for some conditions, which must all hold."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Begin with none."""
        self._hass = hass
        self.checkers: list[condition.ConditionChecker] = []
        # The entities that they name, and those that their areas and devices hold.
        self.named: set[str] = set()
        self.targeted: set[str] = set()

    async def async_load(self, raw: Any) -> None:
        """Take conditions as the editor gives them, or raise `BrokenError`."""
        hass = self._hass
        with as_broken():
            configs = cv.CONDITIONS_SCHEMA(deepcopy(raw))
            for given in configs:
                config = await condition.async_validate_condition_config(hass, given)
                checker = await condition.async_from_config(hass, config)
                self.checkers.append(checker)
                if not isinstance(checker, condition.DisabledConditionChecker):
                    self._note_entities(config, checker)

    def check(self) -> bool:
        """Tell whether all hold, or raise `BrokenError`."""
        # Core leaves a trace in the context, which may be a running automation's.
        return Context().run(self._check)

    def unload(self) -> None:
        """Let go of the checkers."""
        while self.checkers:
            self.checkers.pop().async_unload()

    def _note_entities(
        self, config: dict[str, Any], checker: condition.ConditionChecker
    ) -> None:
        self.named |= condition.async_extract_entities(config)
        if isinstance(checker, condition.EntityConditionBase):
            target = TargetSelection(config[CONF_TARGET])
            found = async_extract_referenced_entity_ids(self._hass, target)
            self.targeted |= checker.entity_filter(found.indirectly_referenced)

    def _check(self) -> bool:
        elements = trace.trace_get()
        with as_broken(), trace.suppress_template_error_logging():
            holds = all(check.async_check() is not False for check in self.checkers)
        if any(checker.needs_polling for checker in self.checkers):
            # Only the trace tells which entities a template has read.
            for element in (e for path in elements.values() for e in path):
                self.named.update(
                    element.as_dict().get("result", {}).get("entities", ())
                )
        return holds


class ConditionSource(Source):
    """Follows a rule's conditions: its subject, or its "only while"."""

    # The entities that were reporting when the conditions last held.
    _witnesses: set[str] | None = None
    _has_failed = False
    _resuming = True

    @override
    async def async_start(self) -> None:
        raw = self.rule[CONF_CONDITIONS]
        self._conditions, self._untimed = Conditions(self.hass), Conditions(self.hass)
        self.on_stop += [self._conditions.unload, self._untimed.unload]
        await self._conditions.async_load(raw)
        if (untimed := _without_for(raw)) != raw:
            await self._untimed.async_load(untimed)
        self.named = self._conditions.named
        self.follow(self._entities)
        changed = callback(lambda *_: self.changed(None))
        for checker in self._conditions.checkers:
            self.on_stop.append(await checker.async_track_changes(changed))
        if any(checker.needs_polling for checker in self._conditions.checkers):
            self.on_stop.append(
                async_track_time_interval(self.hass, changed, POLL_INTERVAL)
            )

    @property
    def _entities(self) -> set[str]:
        return self.named | self._conditions.targeted

    @override
    def _read(self, old: Indicator | None) -> Reading:
        was_shown = old is not None and not old.held_back
        try:
            holds, error = self._holds(was_shown=was_shown), None
        except BrokenError as err:
            holds, error = False, str(err)
        self.follow(entities := self._entities)
        known = {e for e in entities if is_known(self.hass.states.get(e))}
        # A condition on an entity that has yet to report may hold only for that reason.
        came_true = holds and self._has_failed
        self._has_failed |= not holds and error is None
        waiting = not came_true and any(map(self.is_coming, entities - known))
        # An entity that has no value explains an error, and is no reason for a repair.
        self.error = error if known == entities and not self._starting() else None
        if waiting:
            return Reading(Verdict.WAIT)
        if holds:
            self._witnesses = known
            return Reading(Verdict.ON)
        if self._witnesses is None:
            gap = bool(entities) and not known
        else:
            gap = not self._witnesses <= known
        if gap or error:
            self._resuming = True
            return Reading(Verdict.GAP)
        self._witnesses = set()
        return Reading(Verdict.OFF)

    def _holds(self, *, was_shown: bool) -> bool:
        """Check them. A restart or a gap does not begin "for five minutes" anew."""
        if self._conditions.check():
            self._resuming = False
            return True
        resumes = self._resuming and was_shown and bool(self._untimed.checkers)
        return resumes and self._untimed.check()


async def async_check_conditions(hass: HomeAssistant, raw: Any) -> None:
    """Raise `BrokenError` unless each of some conditions can be checked now."""
    conditions = Conditions(hass)
    try:
        await conditions.async_load(raw)
        with as_broken():
            for checker in conditions.checkers:
                Context().run(checker.async_check)
    finally:
        conditions.unload()


def _without_for(config: Any) -> Any:
    if isinstance(config, Mapping):
        return {k: _without_for(v) for k, v in config.items() if k != CONF_FOR}
    return list(map(_without_for, config)) if isinstance(config, list) else config
