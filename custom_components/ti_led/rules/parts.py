"""All the sources of one rule, and what they say together."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from homeassistant.const import CONF_CONDITIONS, CONF_ENTITY_ID, CONF_TRIGGERS

from ..driver.show.indicators import Indicator
from . import (
    CONF_KIND,
    CONF_LOOKS,
    CONF_STATES,
    CONF_UNTIL,
    SUBJECT_IS_CONDITIONS,
    Kind,
)
from .rows import Choice, RowChooser, rows_of
from .sources.away import AwaySource
from .sources.base import Reading, Setting, Source, Verdict
from .sources.condition import ConditionSource
from .sources.event import EventSource
from .sources.missed_end import MissedEnd
from .sources.state import StateSource
from .sources.truth import Answer
from .sources.value import ValueSource


class Readings(NamedTuple):
    """What a rule's sources say at one moment."""

    subject: Reading
    choice: Choice = Choice(Verdict.WAIT)
    # None if it has no "only while".
    only_while: Verdict | None = None
    # Whether one of its `until` triggers has fired.
    is_over: bool = False


class Parts:
    """A rule's sources: a test for each row, any "only while" and `until`, and more.

    The `subject` is what the rule's kind follows: a state, a number or some triggers.
    """

    def __init__(self, setting: Setting, rule: Mapping[str, Any]) -> None:
        """Make the sources, and start none. A newer release's kind raises an error."""
        self._kind = kind = Kind(rule.get(CONF_KIND, Kind.STATE))
        entity_id, rows = rule.get(CONF_ENTITY_ID), rows_of(rule)
        # The states that any row names, which may include `unavailable`.
        listed = [
            s for row in rule.get(CONF_LOOKS, ()) for s in row.get(CONF_STATES, ())
        ]

        def test(fields: Mapping[str, Any], *keys: str) -> StateSource:
            given = {key: fields[key] for key in keys if key in fields}
            return StateSource(setting, given | {CONF_ENTITY_ID: entity_id}, listed)

        self.subject: Source
        if kind in _OWN_SOURCES:
            self.subject = _OWN_SOURCES[kind](setting, rule)
        else:
            # These are tests like a row's. A table's is empty, and so always holds.
            keys = [CONF_CONDITIONS] if kind in SUBJECT_IS_CONDITIONS else [CONF_STATES]
            self.subject = test(rule, *keys)
        self.rows = [test(row, CONF_STATES, CONF_CONDITIONS) for row in rows]
        has_gate = rule.get(CONF_CONDITIONS) and kind not in SUBJECT_IS_CONDITIONS
        self.only_while = ConditionSource(setting, rule) if has_gate else None
        until = rule.get(CONF_UNTIL)
        self.until = (
            EventSource(setting, {**rule, CONF_TRIGGERS: until}) if until else None
        )
        self._missed_ends = list(MissedEnd.for_triggers(setting, until or []))
        self._chooser = RowChooser(self.rows, is_table=kind is Kind.TABLE)

    def __iter__(self) -> Iterator[Source]:
        """Yield each source."""
        ends = (self.until, *self._missed_ends)
        return filter(None, (self.subject, *self.rows, self.only_while, *ends))

    @property
    def is_in_doubt(self) -> bool:
        """Tell whether the subject, or for a table any row, waits for an entity."""
        tests = self.rows if self._kind is Kind.TABLE else [self.subject]
        return any(
            isinstance(test, StateSource)
            and test.truth.now in (Answer.UNKNOWN, Answer.LATE)
            for test in tests
        )

    def read(self, old: Indicator | None) -> Readings:
        """Read every source, given the rule's indicator."""
        is_over = self._take_end(old)
        subject, before = self.subject.read(old), old.row if old else None
        choice = self._chooser.choose(before)
        # A row may name a state with no number, as an idle timer's. Its bar is full.
        row = None if choice.shown is None else self.rows[choice.shown].rule
        has_no_number = subject.verdict in (Verdict.OFF, Verdict.GAP)
        names_a_state = row is not None and CONF_STATES in row
        if isinstance(self.subject, ValueSource) and has_no_number and names_a_state:
            subject = self.subject.full_bar()
        gate = self.only_while.truth.verdict if self.only_while else None
        return Readings(subject, choice, gate, is_over)

    def _take_end(self, old: Indicator | None) -> bool:
        """Tell, once, that `until` has fired, if no event has come after that."""
        start = self.subject.firing if isinstance(self.subject, EventSource) else None
        end = self.until.take_firing() if self.until else None
        for missed in self._missed_ends if start or end else ():
            missed.is_awaited = False
        if end is None:
            ends = [missed.take_end() for missed in self._missed_ends]
            return any(ends) and old is not None
        if start and start.context and start.context is end.context:
            # One press of a button that is both the trigger and the end.
            return old is not None and not old.modules <= old.dismissed
        return start is None or start.number < end.number


_OWN_SOURCES: dict[Kind, type[Source]] = {
    Kind.VALUE: ValueSource,
    Kind.EVENT: EventSource,
    Kind.AWAY: AwaySource,
}
