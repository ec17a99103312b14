"""One rule: from what its sources say to its indicator."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

from homeassistant.const import CONF_BRIGHTNESS, CONF_CONDITIONS, CONF_EFFECT, CONF_NAME
from homeassistant.core import HomeAssistant, callback

from ..const import ATTR_SPEED, CONF_MODULES
from ..coordinator import TiLedConfigEntry
from ..driver.light.color import Color
from ..driver.show.indicators import DEFAULT_PRIORITY, Indicator
from ..driver.show.state import Command
from ..looks import ATTR_COLOR
from ..looks.fields import read_field
from ..looks.library import LIBRARY
from ..storage import RuleMemory
from . import CONF_DURATION, CONF_KIND, CONF_PRIORITY, CONF_STYLE, STYLE_GAUGE, Kind
from .modules import find_modules
from .sources.away import AwaySource
from .sources.base import BrokenError, Reading, Setting, Source, Verdict, as_broken
from .sources.condition import ConditionSource
from .sources.event import EventSource
from .sources.state import StateSource
from .sources.value import ValueSource
from .troubles import Troubles

# What is broken may only lack an integration that is still being set up. A start that
# takes longer than this counts as broken too.
RETRY_INTERVAL = 60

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
        entry: TiLedConfigEntry,
        key: str,
        data: Mapping[str, Any],
        setting: Setting,
    ) -> None:
        """Prepare. The callbacks of `setting` ask for a call of `async_update`."""
        self._hass, self.key, self.data = setting.hass, key, data
        self.kind: str = data.get(CONF_KIND, Kind.STATE)
        self._board = entry.runtime_data.controller.board
        self._order, has_lights = find_modules(self._board, data[CONF_MODULES])
        self._setting = setting._replace(restart=self.async_start)
        self._troubles = Troubles(entry, key, data, setting, has_lights=has_lights)
        # Both are None until they work.
        self._subject: Source | None = None
        self._only_while: ConditionSource | None = None
        self._look = Command(None)
        # Why they do not, and the next try.
        self._start_error: str | None = None
        self._retry: asyncio.TimerHandle | None = None
        # The latest start. Any other that is still running is overtaken.
        self._start: object = None

    @property
    def memory(self) -> RuleMemory:
        """Return what its conditions last knew."""
        if self._subject is None:
            return self._setting.memory or {}
        return {key: v for source in self._sources for key, v in source.memory.items()}

    @property
    def awaits_start(self) -> bool:
        """Tell whether it needs another start once all integrations have loaded."""
        return self.kind == Kind.EVENT or self._start_error is not None

    @property
    def _sources(self) -> list[Source]:
        return [source for source in (self._subject, self._only_while) if source]

    def names(self, entity_id: str) -> bool:
        """Tell whether it follows an entity."""
        return any(entity_id in source.named for source in self._sources)

    @callback
    def async_start(self) -> asyncio.Task[None]:
        """Begin to follow the sources, afresh if need be, or keep trying to."""
        self._start = start = object()
        if self._retry:
            self._retry.cancel()
        # Not the entry's task, which an unload would cancel with the rule half started.
        return self._hass.async_create_background_task(
            self._async_run(start), "ti_led rule"
        )

    @callback
    def async_stop(self) -> None:
        """Stop following, and withdraw any repair. Its memory stays."""
        self._start = None
        if self._retry:
            self._retry.cancel()
        for source in self._sources:
            source.on_stop.close()
        self._troubles.async_stop()

    def read_look(self) -> None:
        """Take the look afresh, since its pattern may have been saved or deleted."""
        if self._subject:
            self._look = read_rule_look(self._hass, self.data, len(self._board.modules))

    def review(self) -> float:
        """Catch up with the registries and the end of the grace. Return the work."""
        try:
            with as_broken():
                return sum(source.review() for source in self._sources)
        except BrokenError:
            self.async_start()  # That reports the error, if it lasts.
            return 0

    @callback
    def async_update(self, old: Indicator | None, now: float) -> Indicator | None:
        """Return what has become of the rule's indicator, and keep its repair true."""
        error = self._start_error
        is_broken = error is not None and not self._setting.starting()
        reading = Reading(Verdict.GAP if is_broken else Verdict.WAIT)
        if self._subject:
            try:
                with as_broken():
                    reading = self._subject.read(old)
            except BrokenError as err:
                reading, error = Reading(Verdict.GAP), str(err)
        self._troubles.async_update(self._sources, error)
        gate = self._only_while.truth.verdict if self._only_while else None
        if self.kind == Kind.AWAY:
            # Only a true report disarms it, so that no stale status can stay lit.
            disarmed = gate is Verdict.OFF and not self._troubles.found
            return (
                None if disarmed else self._after(old, now, Reading(Verdict.ON), None)
            )
        return self._after(old, now, reading, gate)

    async def _async_run(self, start: object) -> None:
        setting, data = self._setting._replace(memory=self.memory), self.data
        sources: list[Source] = []
        only_while, error = None, None
        try:
            with as_broken():
                look = read_rule_look(self._hass, data, len(self._board.modules))
                self._look = look
                sources.append(_SOURCES[self.kind](setting, data))
                if data.get(CONF_CONDITIONS) and self.kind != Kind.CONDITION:
                    sources.append(only_while := ConditionSource(setting, data))
                async with asyncio.timeout(RETRY_INTERVAL):
                    for source in sources:
                        await source.async_start()
        except BrokenError as err:
            error = str(err)
        unused = sources
        if start is self._start:
            self._setting, self._start_error, unused = setting, error, self._sources
            if error is None:
                self._subject, self._only_while = sources[0], only_while
            else:
                self._subject, self._only_while, unused = None, None, unused + sources
                self._retry = self._hass.loop.call_later(
                    RETRY_INTERVAL, self.async_start
                )
            setting.changed(None)
        for source in unused:
            source.on_stop.close()

    def _after(
        self, old: Indicator | None, now: float, subject: Reading, gate: Verdict | None
    ) -> Indicator | None:
        """Return the indicator after a reading of the subject and the "only while"."""
        if subject.verdict is Verdict.ON:
            if old is None or subject.anew:
                old = Indicator(
                    name="",
                    modules=frozenset(),
                    look=self._look,
                    start=now,
                    end=now + self.data.get(CONF_DURATION, inf),
                    held_back=gate is not None and (old is None or old.held_back),
                )
            is_gauge = self.data.get(CONF_STYLE) == STYLE_GAUGE
            new = replace(
                self._with_look(
                    old, subject.color, subject.share if is_gauge else None
                ),
                share=old.share if old.dismissed else subject.mark,
                # A doubt lasts for as long as the "only while" is awaited.
                unsure=old.unsure and gate is Verdict.WAIT,
            )
        elif old is None or subject.verdict is Verdict.OFF:
            return None
        else:
            new = self._with_look(old, old.look.color, old.look.level)
        if Verdict.GAP in (subject.verdict, gate):
            new = replace(new, unsure=True)
        if gate is Verdict.OFF:
            return replace(new, held_back=True)
        if new.held_back and self._subject and gate in (None, Verdict.ON):
            return replace(new, held_back=False, start=now)
        return new

    def _with_look(
        self, old: Indicator, color: Color | None, level: float | None
    ) -> Indicator:
        """Return an indicator with this rule's name, modules and look."""
        is_value, modules = self.kind == Kind.VALUE, frozenset(self._order)
        # What was dismissed from all its lights stays so on any that it gains.
        is_over = old.dismissed and old.modules <= old.dismissed
        return replace(
            old,
            name=self.data[CONF_NAME],
            modules=modules,
            look=replace(self._look, color=color, level=level)
            if is_value
            else self._look,
            priority=self.data.get(CONF_PRIORITY, DEFAULT_PRIORITY),
            bar=self._order if is_value else (),
            rule=self.key,
            dismissed=modules if is_over else old.dismissed,
        )
