"""A source that is a tree of checks, and keeps each of them up to date."""

from asyncio import TimerHandle
from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import inf
import time
from typing import Any, override

from homeassistant.core import Context

from ...driver.show.indicators import Indicator
from ...storage import RuleMemory
from .base import Reading, Setting, Source, Verdict
from .checks import Check
from .reports import Status
from .truth import Answer, Group, Truth

# The key under which a memory says what to presume of any check that it does not list.
_ANY_CHECK = "*"
# A check that has been unknown for so long is forgotten, if the rule holds without it.
# Otherwise one dead sensor would keep a dismissal standing for ever.
FORGET_AFTER = 600


def presumption(*, waited: bool) -> RuleMemory:
    """Return a memory in which every check last held, and perhaps had waited too."""
    return {_ANY_CHECK: (True, waited)}


class TreeSource(Source):
    """Holds while all under its `root` does. A subclass fills `checks`, and begins."""

    def __init__(self, setting: Setting, rule: Mapping[str, Any]) -> None:
        """Begin with no checks."""
        super().__init__(setting, rule)
        self.root = Group(None, needs_all=True)
        self.checks: set[Check] = set()
        self._readers: defaultdict[str, set[Check]] = defaultdict(set)
        # The few checks that have a timer, an error or a warning, or are in doubt.
        self._timed: set[Check] = set()
        self._troubled: dict[Check, None] = {}
        self._doubted_since: dict[Check, float] = {}
        self._timer: TimerHandle | None = None
        self._timer_due = inf
        self.on_stop.callback(self._cancel_timer)
        # Whether it has been false since the last reading, however briefly.
        self._has_ended = False

    @property
    def truth(self) -> Truth:
        """Return the truth of the whole."""
        assert self.root.truth is not None
        return self.root.truth

    @property
    def is_provisional(self) -> bool:
        """Tell whether it rests on a state that was set during start-up."""
        statuses = (check.status for check in self.checks)
        return self.reports.starting() and Status.PROVISIONAL in statuses

    @override
    def read(self, old: Indicator | None) -> Reading:
        has_ended, self._has_ended = self._has_ended, False
        if has_ended and self.truth.now is not Answer.TRUE:
            return Reading(Verdict.OFF)
        return Reading(self.truth.verdict, anew=has_ended)

    @property
    @override
    def memory(self) -> RuleMemory:
        return {c.key: (c.last, c.waited) for c in self.checks if c.last or c.waited}

    @override
    def handle_report(self, entity_id: str, context: Context | None) -> None:
        if not self.refresh(self._readers[entity_id], context):
            self.setting.moved(context)

    @override
    def review(self) -> None:
        self.refresh([check for check in self.checks if not check.is_settled])

    def remove(self, check: Check) -> None:
        """Drop a check."""
        check.set_truth(None)
        self.checks.remove(check)
        for entity_id in check.entities:
            self._readers[entity_id].discard(check)
        self._unfile(check)

    def begin(self) -> None:
        """Give the checks what they last knew, and work out their first truths."""
        memory = self.setting.memory or {}
        for check in self.checks:
            presumed = memory.get(_ANY_CHECK, (False, False))
            check.last, check.waited = map(bool, memory.get(check.key, presumed))
        self._has_ended = False
        self.refresh(self.checks)

    def refresh(self, checks: Iterable[Check], context: Context | None = None) -> bool:
        """Update some checks together, and tell whether that changed the whole."""
        before = self.truth, self.error
        starting, now = self.reports.starting(), self.hass.loop.time()
        checks = {*checks, *self._forget_the_dead(now)}
        for check in checks:
            check.update(self.reports.status, starting=starting)
            self._file(check, now)
        self._has_ended |= not self.truth.last
        self.error = self._find_error()
        if is_news := (self.truth, self.error) != before:
            self.setting.changed(context)
        return is_news

    def _file(self, check: Check, now: float) -> None:
        """Enter an updated check in those collections that it now belongs to."""
        doubted_since = self._doubted_since.get(check, now)
        self._unfile(check)
        for entity_id in check.entities | check.also_follows:
            self._readers[entity_id].add(check)
        self.reports.follow(check.also_follows)
        if check.due < inf:
            self._timed.add(check)
            self._wake_by(check.due)
        if check.error or check.warning:
            self._troubled[check] = None
        if check.truth and check.last and check.truth.now is not Answer.TRUE:
            self._doubted_since[check] = doubted_since

    def _unfile(self, check: Check) -> None:
        self._timed.discard(check)
        self._troubled.pop(check, None)
        self._doubted_since.pop(check, None)

    def _forget_the_dead(self, now: float) -> list[Check]:
        dead = []
        if self.truth.now is Answer.TRUE:
            dead = [c for c, t in self._doubted_since.items() if now - t > FORGET_AFTER]
        for check in dead:
            check.last = False
        return dead

    def _find_error(self) -> str | None:
        """Return any error that no gap explains, and that no other part makes moot."""
        undecided = self.truth.now is Answer.UNKNOWN
        for check in self._troubled:
            if check.warning:
                return check.warning
            if undecided and check.status is Status.KNOWN:
                return check.error
        return None

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _wake_by(self, due: float) -> None:
        """Have the timer go off at a Unix time, unless it does sooner."""
        if due < self._timer_due:
            self._cancel_timer()
            self._timer_due, wait = due, max(0, due - time.time()) + 0.001
            self._timer = self.hass.loop.call_later(wait, self._handle_timer)

    def _handle_timer(self) -> None:
        until, self._timer_due = max(self._timer_due, time.time()), inf
        self.refresh([check for check in self._timed if check.due <= until])
        self._wake_by(min((check.due for check in self._timed), default=inf))
