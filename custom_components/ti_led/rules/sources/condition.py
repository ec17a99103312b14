"""While some of core's conditions hold."""

from contextlib import ExitStack
from datetime import timedelta
from typing import override

from homeassistant.const import CONF_CONDITIONS
from homeassistant.core import callback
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

    @override
    def _read(self, old: Indicator | None) -> Reading:
        failed = self._check(was_shown=old is not None and not old.held_back)
        self.named = {entity for check in self._checks for entity in check.named}
        depends = {check: check.entities for check in self._checks}
        self.follow(entities := set[str]().union(*depends.values()))
        states = filter(None, map(self.hass.states.get, entities))
        known = {state.entity_id: state.state for state in states if is_known(state)}
        silent = entities - known.keys()
        # Core would stop at the first that fails, so a later error does not count.
        error = next(iter(failed.values()), None)
        # An entity that has no value explains an error, and is no reason for a repair.
        self.error = None if silent else error
        holds = not failed and all(
            own and not own & silent for c, own in depends.items() if c.needs_all
        )
        # A condition on an entity that has yet to report may hold only for that reason.
        came_true = holds and self._has_failed
        self._has_failed |= not holds and error is None
        # One that fails on reports alone settles it, whatever the others are missing.
        settled = [
            depends[check]
            for check, its_error in failed.items()
            if not its_error and (check.needs_all or not depends[check] & silent)
        ]
        if settled and all(map(self.may_be_defaults, settled)):
            return Reading(Verdict.GAP)
        if not settled:
            is_late = not came_true and any(map(self.is_coming, silent))
            if is_late or (error and self._starting()):
                return Reading(Verdict.WAIT)
            if holds:
                self._witnesses, self._lost = known, set()
                return Reading(Verdict.ON)
            against = set[str]().union(*(depends[check] for check in failed))
            if error or self._is_gap(known, silent, against, old):
                self._resuming = True
                return Reading(Verdict.GAP)
        self._witnesses, self._lost = {}, set()
        return Reading(Verdict.OFF)

    def _is_gap(
        self,
        known: dict[str, str],
        silent: set[str],
        against: set[str],
        old: Indicator | None,
    ) -> bool:
        """Tell whether they fail only because an entity stopped reporting."""
        if (witnesses := self._witnesses) is None:
            goes_on = old is not None and old.unsure and not against & self._heard
            return against <= silent or goes_on
        self._lost |= (away := silent & witnesses.keys())
        back = self._lost & known.keys()
        return bool(away) and all(known[e] == witnesses[e] for e in back)

    def _check(self, *, was_shown: bool) -> dict[Check, str | None]:
        """Return those that fail, each with its error if that is why.

        A restart or a gap does not begin "for five minutes" anew.
        """
        failed: dict[Check, str | None] = {}
        resumes, waived = self._resuming and was_shown, False
        for check in self._checks:
            try:
                if check.holds():
                    continue
                if resumes and check.holds_but_for_time():
                    waived = True
                else:
                    failed[check] = None
            except BrokenError as err:
                failed[check] = str(err)
        self._resuming &= waived or bool(failed)
        return failed
