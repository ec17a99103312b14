"""Keep one chip's rules running, and hand their indicators to its controller."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Mapping, Set as AbstractSet
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
    ConfigSubentry,
)
from homeassistant.const import CONF_DELAY, CONF_ENTITY_ID, CONF_NAME
from homeassistant.core import Context, Event, HomeAssistant, callback
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
    floor_registry as fr,
    label_registry as lr,
)
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.util.event_type import EventType
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..coordinator import START_TIMEOUT, TiLedConfigEntry
from ..driver.show.indicators import Happening, Indicator
from ..looks.library import LIBRARY_CHANGED
from ..storage import RuleMemory
from . import CONF_KIND, Kind, rules_of
from .away import AwayLooks
from .debouncer import WorkDebouncer
from .devices import RuleDevices
from .edits import Edition
from .modules import with_modules
from .rule import Rule
from .sources.base import Setting
from .sources.tree import presumption
from .startup import async_at_grace_end, async_when_automations_attach, in_grace
from .status import RuleStatus, Statuses

# The rules of each running chip, by its entry's ID.
RULES: HassKey[dict[str, Rules]] = HassKey(f"{DOMAIN}_rules")

type _Changes = dict[str, Indicator | None]

_RUNNING = (ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.LOADED)
_REGISTRY_EVENTS: tuple[EventType[Any], ...] = (
    ar.EVENT_AREA_REGISTRY_UPDATED,
    dr.EVENT_DEVICE_REGISTRY_UPDATED,
    er.EVENT_ENTITY_REGISTRY_UPDATED,
    fr.EVENT_FLOOR_REGISTRY_UPDATED,
    lr.EVENT_LABEL_REGISTRY_UPDATED,
)


class Rules:
    """Owns one chip's rules, and alone changes their indicators but for a dismissal."""

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Prepare to serve an entry that has its coordinator."""
        self._hass, self._entry, self._state = hass, entry, entry.state
        self._controller = entry.runtime_data.controller
        self._rules: dict[str, Rule] = {}
        self._editions: dict[str, Edition] = {}
        self.devices = RuleDevices(hass, entry)
        self.statuses = Statuses(hass, entry.runtime_data.announcer)
        entry.runtime_data.outline_listener = self._async_update_statuses
        self._away = AwayLooks(hass, entry)
        self._controller.scale_listener = self._away.async_update
        # The rules that are due for a reading in this turn, and on whose behalf.
        self._due: dict[str, Context | None] = {}
        self._is_planned = True  # The first reading is.
        # Likewise those that can wait, and whether all are to be reviewed first.
        self._can_wait: dict[str, Context | None] = {}
        self._needs_review = self._needs_expanding = False
        self._debouncer = WorkDebouncer(hass, self._async_catch_up)

    @callback
    def async_start(self) -> asyncio.Task[None]:
        """Follow the rules until the entry is unloaded. The task shows what is so."""
        hass, entry = self._hass, self._entry
        hass.data.setdefault(RULES, {})[entry.entry_id] = self
        async_at_grace_end(hass, entry, self._async_review)
        async_when_automations_attach(hass, entry, self._async_start_again)
        for cancel in (
            self._async_stop,
            async_dispatcher_connect(hass, LIBRARY_CHANGED, self._async_handle_library),
            # An update listener would do, but the options flow refuses one.
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_handle_entry
            ),
            *(
                hass.bus.async_listen(e, self._async_handle_registry)
                for e in _REGISTRY_EVENTS
            ),
        ):
            entry.async_on_unload(cancel)
        store = entry.runtime_data.store
        starts = self._async_sync(store.get_memories())
        store.get_memories = lambda: {key: r.memory for key, r in self._rules.items()}
        return hass.async_create_task(self._async_read_first(starts))

    @callback
    def async_switch(self, rule_id: str, cause: Context | None, *, on: bool) -> None:
        """Turn a rule on or off. One that is off forgets all, and has no repair."""
        store = self._entry.runtime_data.store
        (store.rules_off.discard if on else store.rules_off.add)(rule_id)
        store.async_save_soon(self._controller)
        self._async_sync(cause=cause)

    @callback
    def async_restore(
        self, modules: AbstractSet[int], name: str | None, cause: Context
    ) -> Awaitable[object]:
        """End the named rule's dismissal from some modules, or with None every one."""
        changes: _Changes = {
            key: replace(shown, dismissed=shown.dismissed - modules)
            for key, shown in self._controller.display.indicators.by_rule.items()
            if shown.dismissed & modules and (name is None or shown.is_meant_by(name))
        }
        for key in changes:
            self._async_read_now(key, cause)  # A dismissal froze its share.
        return self._show(changes, cause)

    def subject_of(self, subentry: ConfigSubentry) -> str | None:
        """Return the entity that a rule is about, if there is just one."""
        rule = self._rules.get(_key(subentry))
        named = rule.subject_entities if rule else ()
        # The first page's entity only starts off the conditions or the triggers.
        chosen: str | None = subentry.data.get(CONF_ENTITY_ID)
        if not named or chosen in named:
            return chosen
        return next(iter(named)) if len(named) == 1 else None

    @callback
    def _async_update_statuses(self, cause: object = None) -> None:
        indicators, statuses = self._controller.display.indicators, {}
        on_top = {indicator.rule for indicator in indicators.uppermost.values()}
        for subentry in rules_of(self._entry):
            if (rule := self._rules.get(key := _key(subentry))) is None:
                status = RuleStatus.OFF
            elif shown := indicators.by_rule.get(key):
                status = RuleStatus.of(shown, is_on_top=key in on_top)
            elif rule.is_waiting or not rule.modules:
                status = RuleStatus.WAITING
            else:
                status = RuleStatus.IDLE
            statuses[subentry.subentry_id] = status
        self.statuses.async_set(statuses, cause)

    async def _async_read_first(self, starts: list[asyncio.Task[None]]) -> None:
        """Read the rules together, before the chip shows anything that is stale."""
        if pending := [task for task in starts if not task.done()]:
            await asyncio.wait(pending, timeout=START_TIMEOUT)
        stored = self._controller.display.indicators.by_rule
        if gone := stored.keys() - self._rules.keys():
            self._show(dict.fromkeys(gone))
        self._async_read()

    async def _async_start_again(self) -> None:
        self._async_review(expand=False)
        await asyncio.gather(
            *(r.async_start() for r in self._rules.values() if r.awaits_start)
        )

    @callback
    def _async_stop(self) -> None:
        self._due, self._can_wait = {}, {}
        del self._hass.data[RULES][self._entry.entry_id]
        self._entry.runtime_data.outline_listener = lambda _: None
        self.statuses.async_stop()
        self._debouncer.async_cancel()
        self._away.async_stop()
        memories = self._entry.runtime_data.store.get_memories()
        self._entry.runtime_data.store.get_memories = lambda: memories
        while self._rules:
            self._rules.popitem()[1].async_stop()

    @callback
    def _async_sync(
        self,
        stored: Mapping[str, RuleMemory] | None = None,
        cause: Context | None = None,
    ) -> list[asyncio.Task[None]]:
        """Start, replace and stop rules, until they are those that are switched on.

        Only the first call, as the entry is set up, has `stored` memories.
        """
        hass, entry, starts = self._hass, self._entry, []
        off = entry.runtime_data.store.rules_off
        off &= entry.subentries.keys()
        wanted = {_key(s): s for s in rules_of(entry) if s.subentry_id not in off}
        for key in self._rules.keys() - wanted.keys():
            self._rules.pop(key).async_stop()
            del self._editions[key]
            self._away.async_set(key, None)
            self._show({key: None}, cause)
        for key, subentry in wanted.items():
            old, data = self._rules.get(key), with_modules(hass, entry, subentry.data)
            if old and {**old.data, CONF_NAME: data[CONF_NAME]} == data:
                old.async_rename(data[CONF_NAME])
                continue
            edition, memory = (
                Edition.of(hass, data),
                self._recall(key, data, stored or {}),
            )
            if old:
                old.async_stop()
                if shown := self._controller.display.indicators.by_rule.get(key):
                    self._show({key: self._editions[key].carry_over(shown, edition)})
            setting = Setting(
                hass,
                entry,
                memory,
                changed=partial(self._async_read_now, key),
                moved=partial(self._async_read_soon, key),
                learn=partial(self._async_store_field, subentry),
            )
            # One that was just made is not kept waiting.
            if stored is not None or subentry.subentry_id in self.statuses.by_rule_id:
                setting = setting._replace(starting=partial(in_grace, hass))
            rule = self._rules[key] = Rule(entry, key, data, setting)
            self._editions[key], rule.is_waiting = edition, bool(old and old.is_waiting)
            starts.append(rule.async_start())
        self._async_update_statuses(cause)
        self.devices.async_update()
        return starts

    def _recall(
        self, key: str, data: Mapping[str, Any], stored: Mapping[str, RuleMemory]
    ) -> RuleMemory:
        """Return what a rule's conditions last knew, or else what to presume."""
        if data.get(CONF_KIND) == Kind.AWAY:
            return presumption(waited=False)
        if key in self._rules or key in stored:
            return self._rules[key].memory if key in self._rules else stored[key]
        # Earlier releases stored only the indicator.
        shown = self._controller.display.indicators.by_rule.get(key)
        return presumption(waited=not shown.held_back) if shown else {}

    @callback
    def _async_store_field(self, rule: ConfigSubentry, field: str, value: Any) -> None:
        """Add a field to a rule in the next turn, since that replaces the rule."""

        def store() -> None:
            if self._entry.subentries.get(rule.subentry_id) is rule:
                self._hass.config_entries.async_update_subentry(
                    self._entry, rule, data={**rule.data, field: value}
                )

        self._hass.loop.call_soon(store)

    @callback
    def _async_handle_entry(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry is self._entry and entry.state in _RUNNING:
            self._async_sync()
            if entry.state is not self._state:
                self._state = entry.state
                self._async_review(expand=False)  # Its own entities have come.

    @callback
    def _async_handle_registry(self, event: Event[Any]) -> None:
        # A rule that has the registry's ID stays as it is, but must look that up again.
        if old := event.data.get("old_entity_id"):
            for rule in self._rules.values():
                if rule.follows(old):
                    rule.async_start()
        self._async_review()

    @callback
    def _async_handle_library(self) -> None:
        for key, rule in self._rules.items():
            rule.read_looks()
            self._async_read_now(key, None)

    @callback
    def _async_review(self, *, expand: bool = True) -> None:
        self._needs_review = True
        self._needs_expanding |= expand
        self._debouncer.async_schedule()

    @callback
    def _async_read_soon(self, key: str, context: Context | None) -> None:
        self._can_wait[key] = context or self._can_wait.get(key)
        self._debouncer.async_schedule()

    @callback
    def _async_catch_up(self) -> float:
        """Do all that could wait, and return how much work that was."""
        work = 0.0
        if self._needs_review:
            expand = self._needs_expanding
            self._needs_review = self._needs_expanding = False
            work = sum(rule.review(expand=expand) for rule in self._rules.values())
            self._can_wait = dict.fromkeys(self._rules) | self._can_wait
        keys, self._can_wait = self._can_wait, {}
        for key, context in keys.items():
            self._async_read_now(key, context)
        return work + len(keys)

    @callback
    def _async_read_now(self, key: str, context: Context | None) -> None:
        """Have a rule read, along with all others of this turn of the loop."""
        if not self._is_planned:
            self._is_planned = True
            self._hass.async_create_task(self._async_deliver(), eager_start=False)
        self._due[key] = self._due.get(key) or context

    async def _async_deliver(self) -> None:
        await asyncio.gather(*self._async_read())

    @callback
    def _async_read(self) -> list[Awaitable[object]]:
        due, self._due, self._is_planned = self._due, {}, False
        if self._hass.is_stopping:
            return []
        now, shown = self._hass.loop.time(), self._controller.display.indicators.by_rule
        # Grouped so that each change is told as its cause's doing, and as what it is.
        changes: dict[tuple[str | None, Happening], _Changes] = defaultdict(dict)
        has_wait_changed = False
        for key, context in due.items():
            if (rule := self._rules.get(key)) is None:
                continue
            was_waiting = rule.is_waiting
            if rule.kind == Kind.AWAY:
                ready = rule.async_update(self._away.indicators.get(key), now)
                self._away.async_set(key, ready, rule.data[CONF_DELAY])
            elif (new := rule.async_update(shown.get(key), now)) != shown.get(key):
                ending = (
                    Happening.DISMISSED
                    if new and not new.held_back
                    else Happening.ENDED
                )
                changes[context.id if context else None, ending][key] = new
            has_wait_changed |= rule.is_waiting != was_waiting
        contexts = {c.id if c else None: c for c in due.values()}
        sent = [self._show(new, contexts[c], e) for (c, e), new in changes.items()]
        if has_wait_changed:
            self._async_update_statuses()
        return sent

    def _show(
        self,
        changes: _Changes,
        cause: Context | None = None,
        ending: Happening = Happening.ENDED,
    ) -> Awaitable[object]:
        """Hand some indicators to the controller. The away looks follow any dimming."""
        dimmers = self._controller.display.indicators.dimmers
        delivered = self._controller.show(changes, cause, ending)
        if dimmers != self._controller.display.indicators.dimmers:
            self._away.async_update()
        return delivered


def _key(rule: ConfigSubentry) -> str:
    """Return what its indicator is stored by. Nothing outlasts a change of kind."""
    kind = rule.data.get(CONF_KIND, Kind.STATE)
    return rule.subentry_id if kind == Kind.STATE else f"{rule.subentry_id}_{kind}"
