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
from .rows import Choice, choose_row, rows_of
from .sources.away import AwaySource
from .sources.base import Reading, Setting, Source, Verdict
from .sources.condition import ConditionSource
from .sources.event import EventSource
from .sources.state import StateSource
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
    """A rule's subject, a test for each row, its "only while" and its `until`."""

    def __init__(self, setting: Setting, rule: Mapping[str, Any]) -> None:
        """Make the sources, and start none. A newer release's kind raises an error."""
        self._kind = kind = Kind(rule.get(CONF_KIND, Kind.STATE))
        entity_id, rows = rule.get(CONF_ENTITY_ID), rows_of(rule)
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

    def __iter__(self) -> Iterator[Source]:
        """Yield each source."""
        return filter(None, (self.subject, *self.rows, self.only_while, self.until))

    def read(self, old: Indicator | None) -> Readings:
        """Read every source, given the rule's indicator."""
        is_over = self._is_over(old)
        subject, before = self.subject.read(old), old.row if old else None
        choice = choose_row(self.rows, before, is_table=self._kind is Kind.TABLE)
        # A row may name a state with no number, as an idle timer's. Its bar is full.
        row = None if choice.shown is None else self.rows[choice.shown].rule
        is_named = self._kind is Kind.VALUE and row and CONF_STATES in row
        if is_named and subject.verdict in (Verdict.OFF, Verdict.GAP):
            subject = Reading(Verdict.ON, share=1)
        gate = self.only_while.truth.verdict if self.only_while else None
        return Readings(subject, choice, gate, is_over)

    def _is_over(self, old: Indicator | None) -> bool:
        """Tell whether `until` has fired, and no event has come after that."""
        if self.until is None or (end := self.until.take_firing()) is None:
            return False
        start = self.subject.firing if isinstance(self.subject, EventSource) else None
        if start and start.context and start.context is end.context:
            # One press of a button that is both the trigger and the end.
            return old is not None and old.active
        return start is None or start.number < end.number


_OWN_SOURCES: dict[Kind, type[Source]] = {
    Kind.VALUE: ValueSource,
    Kind.EVENT: EventSource,
    Kind.AWAY: AwaySource,
}
