"""A rule's looks: the rows that it can show, and which of them fits."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from homeassistant.const import CONF_BRIGHTNESS, CONF_EFFECT
from homeassistant.core import HomeAssistant

from ..const import ATTR_SPEED
from ..driver.show.indicators import DEFAULT_PRIORITY
from ..driver.show.state import Command
from ..looks import ATTR_COLOR
from ..looks.fields import read_field
from ..looks.library import LIBRARY
from . import (
    CONF_INTRO_BRIGHTNESS,
    CONF_INTRO_EFFECT,
    CONF_KIND,
    CONF_LOOKS,
    CONF_PRIORITY,
    CONF_STATES,
    Kind,
)
from .sources.base import Verdict
from .sources.state import StateSource
from .sources.truth import Answer

ROW_LOOK_FIELDS = (ATTR_COLOR, CONF_EFFECT, CONF_BRIGHTNESS, CONF_PRIORITY)


class RowLook(NamedTuple):
    """What one row shows."""

    look: Command
    # What it shows first, for as long as the rule's intro lasts.
    intro: Command
    priority: int


class Choice(NamedTuple):
    """What a rule's rows say. Rows go by their positions."""

    verdict: Verdict
    # The row that fits now, if that can be told.
    shown: int | None = None
    # The one that fits if each unavailable entity is as it last reported. Only a change
    # of this ends a dismissal.
    settled: int | None = None
    # Whether it is news although that row is the same, as after a brief change.
    anew: bool = False


def rows_of(rule: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Return a rule's rows. In all but a table, its own look is a last "otherwise"."""
    rows = list(rule.get(CONF_LOOKS, ()))
    return rows if rule.get(CONF_KIND) == Kind.TABLE else [*rows, {}]


def read_rule_look(hass: HomeAssistant, rule: Mapping[str, Any], count: int) -> Command:
    """Return the look of a rule, on a chip with that many modules."""
    return Command(
        None,
        color=read_field(rule, ATTR_COLOR),
        brightness=read_field(rule, CONF_BRIGHTNESS),
        effect=hass.data[LIBRARY].playable(rule.get(CONF_EFFECT, ""), count),
        speed=rule.get(ATTR_SPEED, 1),
    )


def read_row_look(
    hass: HomeAssistant, rule: Mapping[str, Any], row: Mapping[str, Any], count: int
) -> RowLook:
    """Return a row's look. What the row leaves out comes from the rule."""
    fields = {**rule, **{key: row[key] for key in ROW_LOOK_FIELDS if key in row}}
    intro = {
        CONF_EFFECT: rule.get(CONF_INTRO_EFFECT, ""),
        CONF_BRIGHTNESS: rule.get(CONF_INTRO_BRIGHTNESS, fields.get(CONF_BRIGHTNESS)),
    }
    return RowLook(
        read_rule_look(hass, fields, count),
        read_rule_look(hass, fields | intro, count),
        fields.get(CONF_PRIORITY, DEFAULT_PRIORITY),
    )


class RowChooser:
    """Chooses the first row that fits.

    A row that cannot tell makes a table dark. Other kinds pass over it.
    """

    def __init__(self, tests: Sequence[StateSource], *, is_table: bool) -> None:
        """Take each row's test."""
        self._tests, self._is_table = tests, is_table
        # The row that was last shown, after those that were passed over as unknown.
        self._path: list[int] = []

    def choose(self, before: int | None) -> Choice:
        """Choose, given the row that was settled before."""
        tests = self._tests
        has_ended = [test.read(None).anew for test in tests]
        fitting = [n for n, test in enumerate(tests) if test.truth.last]
        if not fitting:
            return Choice(Verdict.OFF)
        settled, anew = fitting[0], has_ended[fitting[0]]
        verdict, shown = self._first_that_fits()
        if shown is not None:
            # One dead row must not hide a change among those after it.
            path = [n for n in fitting if n <= shown]
            pairs = zip(path, self._path, strict=False)
            anew |= path[:1] == self._path[:1] and any(a != b for a, b in pairs)
            self._path = path
        # An entity's default state during start-up is shown, but ends no dismissal.
        if before is not None and any(t.is_provisional for t in tests[: settled + 1]):
            settled, anew = before, False
        return Choice(verdict, shown, settled, anew)

    def _first_that_fits(self) -> tuple[Verdict, int | None]:
        is_in_gap = False
        for row, test in enumerate(self._tests):
            match test.truth.now:
                # Only a row that names it may stand for an unavailable entity.
                case Answer.TRUE if is_in_gap and not test.rule.get(CONF_STATES):
                    continue
                case Answer.TRUE:
                    return Verdict.ON, row
                case Answer.LATE:
                    return Verdict.WAIT if self._is_table else Verdict.ON, None
                case Answer.UNKNOWN if self._is_table:
                    break
            is_in_gap |= self._is_table and test.is_entity_in_gap
        return Verdict.GAP, None
