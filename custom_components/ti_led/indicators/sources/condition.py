"""While some of core's conditions hold."""

from contextlib import ExitStack
from datetime import timedelta
from typing import override

from homeassistant.const import CONF_CONDITIONS
from homeassistant.core import CoreState, Event, EventStateChangedData, callback
from homeassistant.helpers.event import async_track_time_interval

from ...driver.show.indicators import Indicator
from .base import BrokenError, Reading, Source, Verdict, as_broken, is_known
from .checks import Check, async_load_checks

POLL_INTERVAL = timedelta(seconds=1)


class ConditionSource(Source):
    """Follows a rule's conditions: its subject, or its "only while"."""

    # The states that were reported when the conditions last held.
    _witnesses: dict[str, str] | None = None
    _has_failed = False
    _resuming = True

    @override
    async def async_start(self) -> None:
        # The witnesses that have since stopped reporting.
        self._lost: set[str] = set()
        # The entities that have been seen to change, and so are no start-up's defaults.
        self._moved: set[str] = set()
        self.on_stop.append((unloads := ExitStack()).close)
        checks = await async_load_checks(self.hass, self.rule[CONF_CONDITIONS], unloads)
        self._checks = checks
        self.targets = [target for check in checks for target in check.targets]
        self.follow(entity for check in checks for entity in check.entities)
        changed = callback(lambda *_: self.changed(None))
        with as_broken():
            for check in checks:
                self.on_stop.append(await check.checker.async_track_changes(changed))
        if any(check.checker.needs_polling for check in checks):
            self.on_stop.append(
                async_track_time_interval(self.hass, changed, POLL_INTERVAL)
            )

    @callback
    @override
    def handle_state(self, event: Event[EventStateChangedData]) -> None:
        super().handle_state(event)
        old, new = event.data["old_state"], event.data["new_state"]
        running = self.hass.state is CoreState.running
        if running and old and new and is_known(old) and old.state != new.state:
            self._moved.add(new.entity_id)

    @override
    def _read(self, old: Indicator | None) -> Reading:
        failed, error = self._check(was_shown=old is not None and not old.held_back)
        self.named = {entity for check in self._checks for entity in check.named}
        depends = {check: check.entities for check in self._checks}
        self.follow(entities := set[str]().union(*depends.values()))
        states = filter(None, map(self.hass.states.get, entities))
        known = {state.entity_id: state.state for state in states if is_known(state)}
        silent = entities - known.keys()
        # An entity that has no value explains an error, and is no reason for a repair.
        self.error = None if silent else error
        against = [depends[check] for check in failed]
        holds = not failed and not any(
            check.needs_all and depends[check] & silent for check in self._checks
        )
        # One that fails on reports alone settles it, whatever the others are missing.
        settled = not error and any(not own & silent for own in against)
        # A condition on an entity that has yet to report may hold only for that reason.
        came_true = holds and self._has_failed
        self._has_failed |= not holds and error is None
        if not (settled or came_true) and any(map(self.is_coming, silent)):
            stale = any(own & self._moved for own in against)
            return Reading(Verdict.GAP if stale else Verdict.WAIT)
        if error and self._starting():
            return Reading(Verdict.WAIT)
        if holds:
            self._witnesses, self._lost = known, set()
            return Reading(Verdict.ON)
        if error or (not settled and self._is_gap(known, silent, against)):
            self._resuming = True
            return Reading(Verdict.GAP)
        self._witnesses, self._lost = {}, set()
        return Reading(Verdict.OFF)

    def _is_gap(
        self, known: dict[str, str], silent: set[str], against: list[set[str]]
    ) -> bool:
        """Tell whether they fail only because an entity stopped reporting."""
        if (witnesses := self._witnesses) is None:
            return all(own <= silent for own in against)
        self._lost |= (away := silent & witnesses.keys())
        back = self._lost & known.keys()
        return bool(away) and all(known[e] == witnesses[e] for e in back)

    def _check(self, *, was_shown: bool) -> tuple[list[Check], str | None]:
        """Return those that fail, and any error of the first of them.

        A restart or a gap does not begin "for five minutes" anew.
        """
        failed: list[Check] = []
        error, resumes, all_hold = None, self._resuming and was_shown, True
        for check in self._checks:
            try:
                if check.holds():
                    continue
                all_hold = False
                if resumes and check.holds(timed=False):
                    continue
            except BrokenError as err:
                if failed:
                    continue  # Core would not have come to it.
                error, all_hold = str(err), False
            failed.append(check)
        self._resuming &= not all_hold
        return failed, error
