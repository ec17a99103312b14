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
    Kind,
)
from .sources.base import Verdict
from .sources.tree import TreeSource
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
    # The one that fits by the last true reports. Only a change of this is news.
    settled: int | None = None
    # Whether that row has ceased to fit since the last choice, however briefly.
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


def choose_row(
    tests: Sequence[TreeSource], before: int | None, *, is_table: bool
) -> Choice:
    """Choose the first row that fits, given the one that was settled before.

    A row that cannot tell makes a table dark. Other kinds pass over it.
    """
    has_ended = [test.read(None).anew for test in tests]
    settled = next((n for n, test in enumerate(tests) if test.truth.last), None)
    if settled is None:
        return Choice(Verdict.OFF)
    anew = has_ended[settled]
    # A default state from start-up is shown, but is no news.
    if before is not None and any(t.is_provisional for t in tests[: settled + 1]):
        settled, anew = before, False
    for row, test in enumerate(tests):
        match test.truth.now:
            case Answer.TRUE:
                return Choice(Verdict.ON, row, settled, anew)
            case Answer.LATE:
                return Choice(
                    Verdict.WAIT if is_table else Verdict.ON, None, settled, anew
                )
            case Answer.UNKNOWN if is_table:
                break
    return Choice(Verdict.GAP, None, settled, anew)
