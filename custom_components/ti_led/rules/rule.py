"""One rule: start its sources, keep trying if they fail, and read them."""

import asyncio
from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_NAME
from homeassistant.core import callback

from ..const import CONF_MODULES
from ..coordinator import TiLedConfigEntry
from ..driver.light.track import EPSILON
from ..driver.show.indicators import Indicator
from ..storage import RuleMemory
from . import CONF_KIND, CONF_UNTIL, Kind
from .display import RuleDisplay
from .modules import find_modules
from .parts import Parts, Readings
from .rows import Choice
from .sources.base import BrokenError, Reading, Setting, Source, Verdict, as_broken
from .troubles import Troubles

# What is broken may only lack an integration that is still being set up. A start that
# takes longer than this counts as broken too.
RETRY_INTERVAL = 60


class Rule:
    """A rule as it is configured now. Any edit but of its name makes a new one."""

    def __init__(
        self,
        entry: TiLedConfigEntry,
        key: str,
        data: Mapping[str, Any],
        setting: Setting,
    ) -> None:
        """Prepare. The callbacks of `setting` ask for a call of `async_update`."""
        # Its parts share this copy, and so see a new name.
        self.data = data = dict(data)
        self._hass, self.key = setting.hass, key
        self.kind: str = data.get(CONF_KIND, Kind.STATE)
        self._board = entry.runtime_data.controller.board
        self.modules, has_lights = find_modules(self._board, data[CONF_MODULES])
        self._display = RuleDisplay(key, data, self.modules)
        self._setting = setting
        self._troubles = Troubles(entry, key, data, setting, has_lights=has_lights)
        # None until they work. Meanwhile, why they do not, and the next try.
        self._parts: Parts | None = None
        self._start_error: str | None = None
        self._retry: asyncio.TimerHandle | None = None
        # The latest start. Any other that is still running is overtaken.
        self._start: object = None
        self._intro_timer: asyncio.TimerHandle | None = None
        # Whether its last reading left it waiting for an entity or an "only while".
        self.is_waiting = False

    @property
    def memory(self) -> RuleMemory:
        """Return what its sources last knew."""
        if self._parts is None:
            return self._setting.memory or {}
        return {key: v for source in self._parts for key, v in source.memory.items()}

    @property
    def awaits_start(self) -> bool:
        """Tell whether it needs another start once all integrations have loaded."""
        has_triggers = self.kind == Kind.EVENT or CONF_UNTIL in self.data
        return has_triggers or self._start_error is not None

    @property
    def _sources(self) -> list[Source]:
        return list(self._parts or ())

    @property
    def subject_entities(self) -> set[str]:
        """Return the entities that decide whether it is shown."""
        return self._parts.subject.named if self._parts else set()

    def follows(self, entity_id: str) -> bool:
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
        for timer in filter(None, (self._retry, self._intro_timer)):
            timer.cancel()
        for source in self._sources:
            source.on_stop.close()
        self._troubles.async_stop()

    @callback
    def async_rename(self, name: str) -> None:
        """Take a new name. Its sources go on, so a trigger's `for` keeps counting."""
        if name != self.data[CONF_NAME]:
            self.data[CONF_NAME] = name
            self._troubles.async_withdraw()
            self._setting.changed(None)

    def read_looks(self) -> None:
        """Take the looks afresh, since a pattern may have been saved or deleted."""
        if self._parts:
            self._display.read_looks(self._hass, len(self._board.modules))

    def review(self, *, expand: bool) -> float:
        """Look again at what no report tells of, and with `expand` at its targets.

        Return the cost of that, in readings of a rule.
        """
        try:
            with as_broken():
                work = sum(s.expand_targets() for s in self._sources) if expand else 0
                for source in self._sources:
                    source.review()
                return work
        except BrokenError:
            self.async_start()  # That reports the error, if it lasts.
            return 0

    @callback
    def async_update(self, old: Indicator | None, now: float) -> Indicator | None:
        """Return what has become of the rule's indicator, and keep its repair true."""
        error = self._start_error
        is_broken = error is not None and not self._setting.starting()
        said = Readings(
            Reading(Verdict.GAP if is_broken else Verdict.WAIT), only_while=Verdict.WAIT
        )
        if self._parts:
            try:
                with as_broken():
                    said = self._parts.read(old)
            except BrokenError as err:
                said, error = said._replace(subject=Reading(Verdict.GAP)), str(err)
        self._troubles.async_update(self._sources, error)
        if self.kind == Kind.AWAY:
            # Only a true report disarms it, so that no stale status can stay lit.
            if said.only_while is Verdict.OFF and not self._troubles.found:
                self.is_waiting = True
                return None
            said = Readings(Reading(Verdict.ON), Choice(Verdict.ON, 0, 0))
        verdicts = {said.subject.verdict, said.choice.verdict}
        self.is_waiting = (
            self._parts is not None and self._parts.is_in_doubt
            if Verdict.OFF in verdicts
            else verdicts != {Verdict.ON}
        )
        new = self._display.after(old, said, now)
        if self._intro_timer:
            self._intro_timer.cancel()
        if new and now + EPSILON < (end := self._display.intro_end(new)):
            self._intro_timer = self._hass.loop.call_at(
                end, self._setting.changed, None
            )
        return new

    async def _async_run(self, start: object) -> None:
        setting, parts, error = self._setting._replace(memory=self.memory), None, None
        try:
            with as_broken():
                self._display.read_looks(self._hass, len(self._board.modules))
                parts = Parts(setting, self.data)
                async with asyncio.timeout(RETRY_INTERVAL):
                    for source in parts:
                        await source.async_start()
        except BrokenError as err:
            error = str(err)
        unused = list(parts or ())
        if start is self._start:
            unused = self._sources if error is None else self._sources + unused
            self._setting, self._start_error = setting, error
            self._parts = parts if error is None else None
            if error is not None:
                self._retry = self._hass.loop.call_later(
                    RETRY_INTERVAL, self.async_start
                )
            setting.changed(None)
        for source in unused:
            source.on_stop.close()
