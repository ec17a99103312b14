"""Keep one chip's rules running, and hand their indicators to its controller."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Mapping
from dataclasses import replace
from math import inf
from typing import Any, Final

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
    ConfigSubentry,
)
from homeassistant.const import CONF_CONDITIONS, CONF_DELAY, CONF_NAME, CONF_TRIGGERS
from homeassistant.core import (
    Context,
    CoreState,
    Event,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
    floor_registry as fr,
    label_registry as lr,
)
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.start import async_at_started
from homeassistant.util.event_type import EventType
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..coordinator import START_TIMEOUT, TiLedConfigEntry
from ..driver.show.indicators import Indicator
from ..looks.library import LIBRARY_CHANGED
from . import CONF_DURATION, CONF_KIND, CONF_STATES as CONF_STATES, Kind
from .away import AwayLooks
from .modules import with_modules
from .rule import Rule

SUBENTRY_TYPE: Final = "indicator"
# How long after a start entities may take to report. Those of MQTT come late.
GRACE = 120
# More rules than this that are read together then rest, each adding so many seconds.
CROWD, REST = 20, 1 / 400

_GRACE_END: HassKey[float] = HassKey(f"{DOMAIN}_grace_end")
_RUNNING = (ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.LOADED)
_REGISTRY_EVENTS: tuple[EventType[Any], ...] = (
    ar.EVENT_AREA_REGISTRY_UPDATED,
    dr.EVENT_DEVICE_REGISTRY_UPDATED,
    er.EVENT_ENTITY_REGISTRY_UPDATED,
    fr.EVENT_FLOOR_REGISTRY_UPDATED,
    lr.EVENT_LABEL_REGISTRY_UPDATED,
)
_RENAMED: SignalType[str, str] = SignalType(f"{DOMAIN}_renamed")


def rules_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's rules."""
    return [s for s in entry.subentries.values() if s.subentry_type == SUBENTRY_TYPE]


def is_rule_name(entry: ConfigEntry, name: str, but: str | None = None) -> bool:
    """Tell whether any rule has a name, `but` for the one with that ID."""
    return any(
        rule.data[CONF_NAME].casefold() == name.casefold() and rule.subentry_id != but
        for rule in rules_of(entry)
    )


class Rules:
    """Owns one chip's rules, and alone changes their indicators but for a dismissal."""

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Prepare to serve an entry that has its coordinator."""
        self._hass, self._entry = hass, entry
        self._controller = entry.runtime_data.controller
        self._rules: dict[str, Rule] = {}
        self._away = AwayLooks(hass, entry)
        self._controller.scale_listener = self._away.async_update
        # The rules that are due for a reading, and on whose behalf.
        self._due: dict[Rule, Context | None] = {}
        self._planned = True
        # Rules rest until this, so that a busy sensor with many of them costs little.
        self._rest_end: asyncio.TimerHandle | None = None
        # This changes a rule too, and is no edit.
        self._last_rename = ("", "")

    @callback
    def async_start(self) -> asyncio.Task[None]:
        """Follow the rules until the entry is unloaded. The task shows what is so."""
        hass, entry = self._hass, self._entry
        if hass.state is not CoreState.running:
            hass.data[_GRACE_END] = inf
        for cancel in (
            self._async_stop,
            async_at_started(hass, self._async_handle_started),
            async_dispatcher_connect(hass, LIBRARY_CHANGED, self._async_handle_library),
            async_dispatcher_connect(hass, _RENAMED, self._async_handle_rename),
            # An update listener would do, but the options flow refuses one.
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_handle_entry
            ),
            # What has no state comes and goes without another sign.
            *(
                hass.bus.async_listen(e, self._async_review, _comes_or_goes)
                for e in _REGISTRY_EVENTS
            ),
        ):
            entry.async_on_unload(cancel)
        return hass.async_create_task(self._async_first(self._async_sync(first=True)))

    async def _async_first(self, starts: list[asyncio.Task[None]]) -> None:
        """Read the rules together, before the chip shows anything that is stale."""
        if pending := [task for task in starts if not task.done()]:
            await asyncio.wait(pending, timeout=START_TIMEOUT)
        stored = self._controller.display.indicators.by_rule
        if gone := stored.keys() - self._rules.keys():
            self._controller.show(dict.fromkeys(gone))
        self._async_read()

    @callback
    def _async_stop(self) -> None:
        self._due.clear()
        if self._rest_end:
            self._rest_end.cancel()
        self._away.async_stop()
        while self._rules:
            self._rules.popitem()[1].async_stop()

    @callback
    def _async_sync(self, *, first: bool = False) -> list[asyncio.Task[None]]:
        """Start, replace and stop rules, until they are those of the entry."""
        hass, entry, starts = self._hass, self._entry, []
        wanted = {_key(r): with_modules(hass, entry, r.data) for r in rules_of(entry)}
        for key in {**self._rules, **wanted}:
            old, data = self._rules.get(key), wanted.get(key)
            if old and old.data == data:
                continue
            new = None
            if data is not None:
                # One that someone has just made is not kept waiting.
                starting = self._is_starting if first or old else lambda: False
                new = Rule(hass, entry, key, data, starting, self._async_mark)
                self._rules[key] = new
            if old:
                self._async_retire(old, new)
            if new:
                starts.append(self._async_begin(new))
        return starts

    @callback
    def _async_begin(self, rule: Rule) -> asyncio.Task[None]:
        # Not the entry's, which an unload would cancel with the rule half started.
        return self._hass.async_create_background_task(
            rule.async_start(), "ti_led rule"
        )

    @callback
    def _async_retire(self, old: Rule, new: Rule | None) -> None:
        old.async_stop()
        self._due.pop(old, None)
        if new is None:
            del self._rules[old.key]
            self._away.async_set(old.key, None)
        if shown := self._controller.display.indicators.by_rule.get(old.key):
            before = _renamed(old.data, *self._last_rename)
            if new is None or _occasion(before) != _occasion(new.data):
                self._controller.show({old.key: None})
            elif before != new.data and new.kind != Kind.EVENT:
                # Whoever edits a rule wants to see the result, if it is still true.
                self._controller.show({old.key: replace(shown, dismissed=frozenset())})

    def _is_starting(self) -> bool:
        return self._hass.loop.time() < self._hass.data.get(_GRACE_END, -inf)

    @callback
    def _async_handle_started(self, hass: HomeAssistant) -> None:
        if self._is_starting():
            now = hass.loop.time()
            end = hass.data[_GRACE_END] = min(hass.data[_GRACE_END], now + GRACE)
            job = HassJob(self._async_handle_grace_end, cancel_on_shutdown=True)
            self._entry.async_on_unload(async_call_later(hass, end - now, job))
        for rule in self._rules.values():
            if rule.wants_retry:
                self._async_begin(rule)

    @callback
    def _async_handle_grace_end(self, _: object) -> None:
        self._hass.data.pop(_GRACE_END, None)
        self._async_review()

    @callback
    def _async_handle_entry(
        self, change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        if entry is self._entry and entry.state in _RUNNING:
            self._async_sync()
            # Its own entities may have come.
            self._async_review()

    @callback
    def _async_handle_rename(self, old: str, new: str) -> None:
        self._last_rename = old, new
        # One that has the registry's ID stays as it is, but must look that up again.
        for rule in self._rules.values():
            if rule.names(old) and _renamed(rule.data, old, new) == rule.data:
                self._async_begin(rule)

    @callback
    def _async_handle_library(self) -> None:
        for rule in self._rules.values():
            rule.read_look()
        self._async_review()

    @callback
    def _async_review(self, _: object = None) -> None:
        for rule in self._rules.values():
            self._async_mark(rule, None)

    @callback
    def _async_mark(self, rule: Rule, context: Context | None) -> None:
        """Have a rule read, along with all others of this turn of the loop."""
        self._due[rule] = context or self._due.get(rule)
        if not rule.resting:
            self._async_plan()

    @callback
    def _async_wake(self) -> None:
        self._rest_end = None
        for rule in self._rules.values():
            rule.wake()
        self._async_plan()

    @callback
    def _async_plan(self) -> None:
        if not self._planned:
            self._planned = True
            self._hass.async_create_task(self._async_deliver(), eager_start=False)

    async def _async_deliver(self) -> None:
        await asyncio.gather(*self._async_read())

    @callback
    def _async_read(self) -> list[Awaitable[object]]:
        self._planned = False
        due = {r: self._due.pop(r) for r in list(self._due) if not r.resting}
        if self._hass.is_stopping:
            return []
        if len(due) > CROWD:
            for rule in due:
                rule.resting = True
            self._rest_end = self._rest_end or self._hass.loop.call_later(
                len(due) * REST, self._async_wake
            )
        now, shown = self._hass.loop.time(), self._controller.display.indicators.by_rule
        # By the context's ID, so that each change is known as its cause's doing.
        changes: dict[str | None, dict[str, Indicator | None]] = defaultdict(dict)
        for rule, context in due.items():
            old = shown.get(rule.key)
            if self._rules.get(rule.key) is not rule:
                continue
            if rule.kind == Kind.AWAY:
                ready = rule.async_update(self._away.indicators.get(rule.key), now)
                self._away.async_set(rule.key, ready, rule.data[CONF_DELAY])
            elif (new := rule.async_update(old, now)) != old:
                changes[context.id if context else None][rule.key] = new
        contexts = {c.id if c else None: c for c in due.values()}
        return [self._controller.show(new, contexts[k]) for k, new in changes.items()]


def _key(rule: ConfigSubentry) -> str:
    """Return what its indicator is stored by. Nothing outlasts a change of kind."""
    kind = rule.data.get(CONF_KIND, Kind.STATE)
    return rule.subentry_id if kind == Kind.STATE else f"{rule.subentry_id}_{kind}"


def _occasion(rule: Mapping[str, Any]) -> tuple[object, ...]:
    """Return what an indicator that is shown cannot outlast a change of."""
    is_subject = rule.get(CONF_KIND) == Kind.CONDITION
    conditions = rule[CONF_CONDITIONS] if is_subject else None
    return conditions, rule.get(CONF_TRIGGERS), rule.get(CONF_DURATION)


@callback
def _comes_or_goes(data: Mapping[str, Any]) -> bool:
    return data["action"] in ("create", "remove") or "disabled_by" in data.get(
        "changes", ()
    )


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Keep the entity IDs in all rules up to date, whether or not their chips run."""

    @callback
    def is_rename(data: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in data

    @callback
    def rename(event: Event[Any]) -> None:
        old, new = event.data["old_entity_id"], event.data["entity_id"]
        async_dispatcher_send(hass, _RENAMED, old, new)
        for entry in hass.config_entries.async_entries(DOMAIN):
            for rule in rules_of(entry):
                data = _renamed(rule.data, old, new) | {CONF_NAME: rule.data[CONF_NAME]}
                hass.config_entries.async_update_subentry(entry, rule, data=data)

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, rename, is_rename)


def _renamed(value: Any, old: str, new: str) -> Any:
    """Replace an entity ID wherever it stands alone, as in conditions and triggers."""
    if isinstance(value, Mapping):
        return {key: _renamed(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, old, new) for item in value]
    return new if value == old else value
