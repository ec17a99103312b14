"""One rule: from what its sources say to its indicator, and to a repair."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from math import inf
from typing import Any

from homeassistant.const import CONF_BRIGHTNESS, CONF_CONDITIONS, CONF_EFFECT, CONF_NAME
from homeassistant.core import CALLBACK_TYPE, Context, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later

from ..const import ATTR_SPEED, CONF_MODULES, DOMAIN
from ..coordinator import TiLedConfigEntry
from ..driver.light.color import Color
from ..driver.show.indicators import DEFAULT_PRIORITY, Indicator
from ..driver.show.state import Command
from ..errors import as_markdown
from ..looks import ATTR_COLOR
from ..looks.fields import read_field
from ..looks.library import LIBRARY
from . import CONF_DURATION, CONF_KIND, CONF_PRIORITY, CONF_STYLE, STYLE_GAUGE, Kind
from .modules import find_modules
from .sources.away import AwaySource
from .sources.base import BrokenError, Reading, Setting, Source, Verdict
from .sources.condition import ConditionSource
from .sources.event import EventSource
from .sources.state import StateSource
from .sources.value import ValueSource

# What is broken may only lack an integration that is still being set up.
RETRY_INTERVAL = 60

_UNKNOWN = (Verdict.GAP, Verdict.WAIT)
_SOURCES: dict[str, type[Source]] = {
    Kind.STATE: StateSource,
    Kind.CONDITION: ConditionSource,
    Kind.VALUE: ValueSource,
    Kind.EVENT: EventSource,
    Kind.AWAY: AwaySource,
}


def read_rule_look(hass: HomeAssistant, rule: Mapping[str, Any], count: int) -> Command:
    """Return the look of a rule, on a chip with that many modules."""
    return Command(
        None,
        color=read_field(rule, ATTR_COLOR),
        brightness=read_field(rule, CONF_BRIGHTNESS),
        effect=hass.data[LIBRARY].playable(rule.get(CONF_EFFECT, ""), count),
        speed=rule.get(ATTR_SPEED, 1),
    )


class Rule:
    """A rule as it is configured now. An edit makes a new one."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: TiLedConfigEntry,
        key: str,
        data: Mapping[str, Any],
        starting: Callable[[], bool],
        changed: Callable[[Rule, Context | None], None],
    ) -> None:
        """Prepare. `changed` asks for a call of `async_update`."""
        self._hass, self._entry, self.key, self.data = hass, entry, key, data
        self.kind: str = data.get(CONF_KIND, Kind.STATE)
        self._board = entry.runtime_data.controller.board
        self._order, self._complete = find_modules(self._board, data[CONF_MODULES])
        self._setting = Setting(
            hass,
            entry,
            data,
            starting,
            lambda context: changed(self, context),
            self.wake,
        )
        # Whether its next reading is put off, since it was one of a crowd.
        self.resting = False
        # The subject, and then any "only while". There are none until they work.
        self._sources: list[Source] = []
        self._error: str | None = None
        self._issue: tuple[str, str] | None = None
        self._cancel_retry: CALLBACK_TYPE | None = None
        self._stopped = False
        self.read_look()

    def read_look(self) -> None:
        """Take the look afresh, since its pattern may have been saved or deleted."""
        self._look = read_rule_look(self._hass, self.data, len(self._board.modules))

    async def async_start(self, _: datetime | None = None) -> None:
        """Begin to follow the sources, afresh if need be, or keep trying to."""
        self._async_stop_retrying()
        sources: list[Source] = []
        try:
            sources.append(_SOURCES[self.kind](self._setting))
            if self.data.get(CONF_CONDITIONS) and self.kind != Kind.CONDITION:
                sources.append(ConditionSource(self._setting))
            for source in sources:
                await source.async_start()
            self._error = None
        except (BrokenError, KeyError) as err:  # The kind may be a newer release's.
            self._error = str(err)
        unused, self._sources = self._sources, []
        if self._error is None and not self._stopped:
            self._sources = sources
        else:
            unused += sources
        for source in unused:
            source.async_stop()
        if not self._stopped:
            self._async_stop_retrying()
            if self._error is not None:
                self._cancel_retry = async_call_later(
                    self._hass, RETRY_INTERVAL, self.async_start
                )
            self._setting.changed(None)

    def wake(self) -> None:
        """End any rest."""
        self.resting = False

    def names(self, entity_id: str) -> bool:
        """Tell whether it follows an entity."""
        return any(entity_id in source.named for source in self._sources)

    @property
    def wants_retry(self) -> bool:
        """Tell whether its start has failed, and is not being tried again now."""
        return self._cancel_retry is not None

    @callback
    def async_stop(self) -> None:
        """Stop following, and withdraw any repair."""
        self._stopped = True
        self._async_stop_retrying()
        for source in self._sources:
            source.async_stop()
        self._async_report(None)

    @callback
    def async_update(self, old: Indicator | None, now: float) -> Indicator | None:
        """Return what has become of the rule's indicator, and keep its repair true."""
        readings = [source.read(old) for source in self._sources]
        if not readings:
            failed = self._error is not None and not self._setting.starting()
            # Nor is its "only while" known.
            readings = [Reading(Verdict.GAP if failed else Verdict.WAIT)] * 2
        self._async_report(self._find_trouble())
        if self.kind == Kind.AWAY and readings[-1].verdict in _UNKNOWN:
            # In doubt it stays as it stood, or is ready: no stale status may stay lit.
            readings[-1] = Reading(Verdict.WAIT if old else Verdict.ON)
        return self._indicator(old, now, *readings)

    def _indicator(
        self,
        old: Indicator | None,
        now: float,
        reading: Reading,
        gate: Reading | None = None,
    ) -> Indicator | None:
        if reading.verdict is Verdict.OFF:
            return None
        if reading.verdict is not Verdict.ON:
            if old is None:
                return None
            new = self._dressed(old, old.look.color, old.look.level, old.share)
            new = replace(new, unsure=True) if reading.verdict is Verdict.GAP else new
            return _gated(new, gate, now)
        if old is None or reading.anew:
            end = now + self.data.get(CONF_DURATION, inf)
            held_back = gate is not None and (old is None or old.held_back)
            old = Indicator(
                "", frozenset(), self._look, 0, now, end, held_back=held_back
            )
        level = reading.share if self.data.get(CONF_STYLE) == STYLE_GAUGE else None
        share = old.share if old.dismissed else reading.mark
        # While the "only while" is awaited, so is the end of any doubt about it.
        unsure = old.unsure and gate is not None and gate.verdict is Verdict.WAIT
        new = self._dressed(old, reading.color, level, share, unsure=unsure)
        return _gated(new, gate, now)

    def _dressed(
        self,
        old: Indicator,
        color: Color | None,
        level: float | None,
        share: float | None,
        *,
        unsure: bool | None = None,
    ) -> Indicator:
        """Return an indicator with this rule's name, modules and look."""
        look = self._look
        if self.kind == Kind.VALUE:
            look = Command(
                None, True, color, look.brightness, look.effect, look.speed, level=level
            )
        modules = frozenset(self._order)
        # What was dismissed from all its lights stays so on any that it gains.
        is_over = old.dismissed and old.modules <= old.dismissed
        return Indicator(
            self.data[CONF_NAME],
            modules,
            look,
            self.data.get(CONF_PRIORITY, DEFAULT_PRIORITY),
            old.start,
            old.end,
            self._order if self.kind == Kind.VALUE else (),
            self.key,
            modules if is_over else old.dismissed,
            old.held_back,
            old.unsure if unsure is None else unsure,
            share,
        )

    def _find_trouble(self) -> tuple[str, str] | None:
        """Return the key of a repair and its detail, if one is called for."""
        if not self._complete:
            return "rule_lights_missing", ""
        if missing := [entity for s in self._sources for entity in s.missing]:
            return "rule_entity_missing", ", ".join(sorted(set(missing)))
        for error in (self._error, *(source.error for source in self._sources)):
            if error is not None and not self._setting.starting():
                return "rule_broken", error
        return None

    @callback
    def _async_report(self, issue: tuple[str, str] | None) -> None:
        if issue == self._issue:
            return
        self._issue, issue_id = issue, f"{self._entry.entry_id}_{self.key}"
        if issue is None:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        name = self.data[CONF_NAME]
        details = {"device": self._entry.title, "detail": issue[1], "name": name}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=issue[0],
            # A title is plain text, and a description is Markdown.
            translation_placeholders=as_markdown(details) | {"title": name},
        )

    @callback
    def _async_stop_retrying(self) -> None:
        if self._cancel_retry:
            self._cancel_retry()
            self._cancel_retry = None


def _gated(indicator: Indicator, gate: Reading | None, now: float) -> Indicator:
    """Return an indicator as its "only while" leaves it."""
    match gate.verdict if gate else Verdict.ON:
        case Verdict.ON if indicator.held_back:
            return replace(indicator, held_back=False, start=now)
        case Verdict.OFF:
            return replace(indicator, held_back=True)
        case Verdict.GAP:
            return replace(indicator, unsure=True)
    return indicator
