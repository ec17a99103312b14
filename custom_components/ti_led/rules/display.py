"""Turn what a rule's sources say, and its present indicator, into the next one."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant

from ..driver.light.track import EPSILON
from ..driver.show.indicators import Indicator
from ..driver.show.state import Command
from ..looks import ATTR_LEVEL
from . import (
    CONF_DISMISSIBLE,
    CONF_DURATION,
    CONF_INTRO_DURATION,
    CONF_KIND,
    CONF_STYLE,
    STYLE_GAUGE,
    Kind,
)
from .parts import Readings
from .rows import RowLook, read_row_look, rows_of
from .sources.base import Verdict


class RuleDisplay:
    """How one rule is shown. It keeps no state: that is all in the indicator."""

    def __init__(
        self, key: str, rule: Mapping[str, Any], order: tuple[int, ...]
    ) -> None:
        """Take the rule's key, its fields, and its modules in their order."""
        self._key, self._rule, self._order = key, rule, order
        self._kind = rule.get(CONF_KIND, Kind.STATE)
        self.looks: list[RowLook] = []

    def read_looks(self, hass: HomeAssistant, count: int) -> None:
        """Take each row's look, for a chip with that many modules."""
        rule = self._rule
        self.looks = [read_row_look(hass, rule, row, count) for row in rows_of(rule)]

    def intro_end(self, indicator: Indicator) -> float:
        """Return when the intro ends, or with none `-inf`. No gap delays that."""
        return indicator.start + float(self._rule.get(CONF_INTRO_DURATION, -inf))

    def after(
        self, old: Indicator | None, said: Readings, now: float
    ) -> Indicator | None:
        """Return the next indicator, given the present one and what the sources say."""
        verdicts = (said.subject.verdict, said.choice.verdict)
        holds = all(verdict is Verdict.ON for verdict in verdicts)
        if Verdict.OFF in verdicts or (said.is_over and self._kind == Kind.EVENT):
            return None
        if holds and (old is None or said.subject.anew):
            new = Indicator(
                name="",
                modules=frozenset(),
                look=Command(None),
                start=now,
                end=now + self._rule.get(CONF_DURATION, inf),
                held_back=said.only_while is not None
                and (old is None or old.held_back),
            )
        elif old is None:
            return None
        elif self._is_news(old, said):
            new = replace(old, start=now, dismissed=frozenset())
        else:
            new = old
        if holds:
            # What went dark in a gap stays so until its "only while" has reported.
            unsure = new.unsure and said.only_while is Verdict.WAIT
            share = new.share if new.dismissed else said.subject.mark
            new = replace(new, unsure=unsure, share=share)
        if Verdict.GAP in (*verdicts, said.only_while):
            new = replace(new, unsure=True)
        if said.only_while is Verdict.OFF:
            new = replace(new, held_back=True)
        elif new.held_back and said.only_while in (None, Verdict.ON):
            new = replace(new, held_back=False, start=now)
        return self._with_look(self._with_settings(new, said), said, now)

    def _is_news(self, old: Indicator, said: Readings) -> bool:
        """Tell whether the row has changed. That revives no event that is dismissed."""
        _, _, settled, anew = said.choice
        has_changed = None not in (old.row, settled) and (anew or settled != old.row)
        return has_changed and not (self._kind == Kind.EVENT and old.dismissed)

    def _with_settings(self, old: Indicator, said: Readings) -> Indicator:
        """Set the rule's own fields and its row, and dismiss it at an `until`."""
        modules, rule = frozenset(self._order), self._rule
        # What was dismissed from all its lights stays so on any that it gains.
        is_dismissed = said.is_over or (old.dismissed and old.modules <= old.dismissed)
        return replace(
            old,
            name=rule[CONF_NAME],
            modules=modules,
            bar=self._order if self._kind == Kind.VALUE else (),
            rule=self._key,
            dismissed=modules if is_dismissed else old.dismissed,
            row=old.row if said.choice.settled is None else said.choice.settled,
            dismissible=rule.get(CONF_DISMISSIBLE, True),
            dims_to=rule[ATTR_LEVEL] / 100 if self._kind == Kind.DIM else None,
        )

    def _with_look(self, old: Indicator, said: Readings, now: float) -> Indicator:
        row = old.row if said.choice.shown is None else said.choice.shown
        if row is None or row >= len(self.looks):
            return old
        look, intro, priority = self.looks[row]
        if now + EPSILON < self.intro_end(old):
            look = intro
        if self._kind == Kind.VALUE:
            color, level = old.look.color, old.look.level
            if said.subject.verdict is Verdict.ON:
                is_gauge = self._rule.get(CONF_STYLE) == STYLE_GAUGE
                color, level = (
                    said.subject.color,
                    said.subject.share if is_gauge else None,
                )
            look = replace(look, color=look.color or color, level=level)
        return replace(old, look=look, priority=priority)
