"""While some of core's conditions hold."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from copy import deepcopy
from datetime import timedelta
from itertools import chain
from typing import Any, override

from homeassistant.const import (
    CONF_CONDITION,
    CONF_CONDITIONS,
    CONF_ENABLED,
    CONF_FOR,
    CONF_TARGET,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import (
    condition,
    config_validation as cv,
    entity_registry as er,
    trace,
)
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ...driver.show.indicators import Indicator
from ...errors import invalid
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
        # The entities that they name, and those that their templates last read.
        self._named: set[str] = set()
        self._read: set[str] = set()
        # Their areas and devices, each with what picks its entities.
        self._targets: list[tuple[TargetSelection, condition.EntityConditionBase]] = []

    @property
    def named(self) -> set[str]:
        """Return the entities that must exist."""
        return self._named | self._read

    @property
    def entities(self) -> set[str]:
        """Return all that they depend on now."""
        found = self.named
        for target, picker in self._targets:
            selected = async_extract_referenced_entity_ids(self._hass, target)
            found |= picker.entity_filter(selected.indirectly_referenced)
        return found

    async def async_load(self, raw: Any) -> None:
        """Take conditions as the editor gives them, or raise `BrokenError`."""
        hass = self._hass
        with as_broken():
            configs = cv.CONDITIONS_SCHEMA(deepcopy(raw))
            for given in configs:
                config = await condition.async_validate_condition_config(hass, given)
                checker = await condition.async_from_config(hass, config)
                self.checkers.append(checker)
                await self._async_note_entities(config)

    def check(self) -> bool:
        """Tell whether all hold, or raise `BrokenError`."""
        # Core leaves a trace in the context, which may be a running automation's.
        return Context().run(self._check)

    def unload(self) -> None:
        """Let go of the checkers."""
        while self.checkers:
            self.checkers.pop().async_unload()

    async def _async_note_entities(self, config: dict[str, Any]) -> None:
        if config.get(CONF_ENABLED) is False:
            return
        if config[CONF_CONDITION] in ("and", "or", "not"):
            for part in config[CONF_CONDITIONS]:
                await self._async_note_entities(part)
            return
        if config[CONF_CONDITION] == "trigger":
            raise invalid("triggered_by")
        # A device condition names its entity by the registry's ID.
        self._named |= {
            er.async_resolve_entity_id(er.async_get(self._hass), entity) or entity
            for entity in condition.async_extract_entities(config)
        }
        if CONF_TARGET in config:
            picker = await condition.async_from_config(self._hass, _without_for(config))
            picker.async_unload()
            if isinstance(picker, condition.EntityConditionBase):
                self._targets.append((TargetSelection(config[CONF_TARGET]), picker))

    def _check(self) -> bool:
        elements = trace.trace_get()
        with as_broken(), trace.suppress_template_error_logging():
            holds = all(check.async_check() is not False for check in self.checkers)
        if any(checker.needs_polling for checker in self.checkers):
            # Only the trace tells which entities a template has read.
            self._read = {
                entity
                for element in chain.from_iterable(elements.values())
                for entity in element.as_dict().get("result", {}).get("entities", ())
            }
        return holds


class ConditionSource(Source):
    """Follows a rule's conditions: its subject, or its "only while"."""

    # The states that were reported when the conditions last held.
    _witnesses: dict[str, str] | None = None
    _has_failed = False
    _resuming = True

    @override
    async def async_start(self) -> None:
        raw = self.rule[CONF_CONDITIONS]
        self._conditions, self._untimed = Conditions(self.hass), Conditions(self.hass)
        # The witnesses that have since stopped reporting.
        self._lost: set[str] = set()
        self.on_stop += [self._conditions.unload, self._untimed.unload]
        await self._conditions.async_load(raw)
        if (untimed := _without_for(raw)) != raw:
            await self._untimed.async_load(untimed)
        self.follow(self._conditions.entities)
        changed = callback(lambda *_: self.changed(None))
        with as_broken():
            for checker in self._conditions.checkers:
                self.on_stop.append(await checker.async_track_changes(changed))
        if any(checker.needs_polling for checker in self._conditions.checkers):
            self.on_stop.append(
                async_track_time_interval(self.hass, changed, POLL_INTERVAL)
            )

    @override
    def _read(self, old: Indicator | None) -> Reading:
        was_shown = old is not None and not old.held_back
        try:
            holds, error = self._holds(was_shown=was_shown), None
        except BrokenError as err:
            holds, error = False, str(err)
        self.named = self._conditions.named
        self.follow(entities := self._conditions.entities)
        states = filter(None, map(self.hass.states.get, entities))
        known = {state.entity_id: state.state for state in states if is_known(state)}
        silent = entities - known.keys()
        # An entity that has no value explains an error, and is no reason for a repair.
        self.error = None if silent else error
        # A condition on an entity that has yet to report may hold only for that reason.
        came_true = holds and self._has_failed
        self._has_failed |= not holds and error is None
        if (not came_true and any(map(self.is_coming, silent))) or (
            error and self._starting()
        ):
            return Reading(Verdict.WAIT)
        if holds:
            self._witnesses, self._lost = known, set()
            return Reading(Verdict.ON)
        if error or self._is_gap(known, silent):
            self._resuming = True
            return Reading(Verdict.GAP)
        self._witnesses, self._lost = {}, set()
        return Reading(Verdict.OFF)

    def _is_gap(self, known: dict[str, str], silent: set[str]) -> bool:
        """Tell whether they fail only because an entity stopped reporting."""
        if (witnesses := self._witnesses) is None:
            return bool(silent) and not known
        self._lost |= (away := silent & witnesses.keys())
        back = self._lost & known.keys()
        return bool(away) and all(known[e] == witnesses[e] for e in back)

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
