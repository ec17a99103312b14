"""Core's conditions, each with the entities that it depends on."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from contextvars import Context
from copy import deepcopy
from typing import Any

from homeassistant.const import (
    CONF_ABOVE,
    CONF_BELOW,
    CONF_CONDITION,
    CONF_CONDITIONS,
    CONF_ENABLED,
    CONF_ENTITY_ID,
    CONF_FOR,
    CONF_MATCH,
    CONF_OPTIONS,
    CONF_TARGET,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import (
    condition,
    config_validation as cv,
    entity_registry as er,
    trace,
)
from homeassistant.helpers.target import (
    TargetSelection,
)

from ...errors import invalid
from ...private.conditions import entities_in_trace, members_of
from .base import as_broken, needed


class Check:
    """One condition that must hold."""

    def __init__(
        self,
        hass: HomeAssistant,
        config: Mapping[str, Any],
        checker: condition.ConditionChecker,
        untimed: condition.ConditionChecker | None,
    ) -> None:
        """Take a validated condition, and its checkers with and without any `for`."""
        self._hass, self.checker, self._untimed = hass, checker, untimed
        self._says_all = (config.get(CONF_OPTIONS) or {}).get("behavior") == "all"
        # The entities that it names, and those that its templates last read.
        self._named: set[str] = set()
        self._read: set[str] = set()
        # Its areas and devices, each with what picks its entities.
        self.targets: dict[TargetSelection, condition.EntityConditionBase] = {}

    @property
    def needs_all(self) -> bool:
        """Tell whether every member must report. Core passes over a silent one."""
        # One that is disabled has no members to speak of.
        return self._says_all and bool(self.targets or self._named)

    @property
    def named(self) -> set[str]:
        """Return the entities that must exist."""
        return self._named | self._read

    @property
    def entities(self) -> set[str]:
        """Return all that it depends on now."""
        found, registry = self.named, er.async_get(self._hass)
        for target, picker in self.targets.items():
            with as_broken():
                members = members_of(self._hass, picker, target)
            entries = filter(None, map(registry.async_get, members))
            found |= {entry.entity_id for entry in entries if not entry.disabled}
        return found

    def holds(self) -> bool:
        """Tell whether it holds, or raise `BrokenError`."""
        # Core leaves a trace in the context, which may be a running automation's.
        return Context().run(self._holds, self.checker)

    def holds_but_for_time(self) -> bool:
        """Tell whether it has a `for`, and would hold without that."""
        return self._untimed is not None and Context().run(self._holds, self._untimed)

    async def async_note_entities(self, config: dict[str, Any]) -> None:
        """Learn what a condition, or a part of it, depends on."""
        if config.get(CONF_ENABLED) is False:
            return
        if config[CONF_CONDITION] in ("and", "or", "not"):
            for part in config[CONF_CONDITIONS]:
                await self.async_note_entities(part)
            return
        if config[CONF_CONDITION] == "trigger":
            raise invalid("triggered_by")
        mentioned = condition.async_extract_entities(config) | _limits(config)
        self._named |= needed(self._hass, config, mentioned)
        if CONF_TARGET in config:
            picker = await condition.async_from_config(self._hass, _without_for(config))
            picker.async_unload()
            if isinstance(picker, condition.EntityConditionBase):
                self.targets[TargetSelection(config[CONF_TARGET])] = picker

    def _holds(self, checker: condition.ConditionChecker) -> bool:
        trace.trace_clear()
        with as_broken(), trace.suppress_template_error_logging():
            holds = checker.async_check() is not False
            if checker.needs_polling:
                self._read = entities_in_trace()
        return holds


async def async_load_checks(
    hass: HomeAssistant, raw: Any, unloads: ExitStack
) -> list[Check]:
    """Take conditions as the editor gives them, or raise `BrokenError`."""

    async def load(given: dict[str, Any]) -> tuple[Any, condition.ConditionChecker]:
        config = await condition.async_validate_condition_config(hass, given)
        checker = await condition.async_from_config(hass, config)
        unloads.callback(checker.async_unload)
        return config, checker

    checks = []
    with as_broken():
        for given in _flattened(cv.CONDITIONS_SCHEMA(deepcopy(raw))):
            is_timed = (bare := _without_for(given)) != given
            config, checker = await load(given)
            untimed = (await load(bare))[1] if is_timed else None
            checks.append(check := Check(hass, config, checker, untimed))
            await check.async_note_entities(config)
    return checks


async def async_check_conditions(hass: HomeAssistant, raw: Any) -> None:
    """Raise `BrokenError` unless each of some conditions can be checked now."""
    with ExitStack() as unloads:
        for check in await async_load_checks(hass, raw, unloads):
            check.holds()


def _flattened(configs: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Split what must all hold, so that one entity's gap hides nothing of another."""
    for config in configs:
        kind, match = config[CONF_CONDITION], config.get(CONF_MATCH, "all")
        if kind == "and" and config.get(CONF_ENABLED, True) is True:
            yield from _flattened(config[CONF_CONDITIONS])
        elif kind in ("state", "numeric_state") and match == "all":
            yield from (config | {CONF_ENTITY_ID: [e]} for e in config[CONF_ENTITY_ID])
        else:
            yield config


def _limits(config: Mapping[str, Any]) -> set[str]:
    """Return the entities that a number is compared with."""
    limits = [config.get(CONF_ABOVE), config.get(CONF_BELOW)]
    if isinstance(both := (config.get(CONF_OPTIONS) or {}).get("threshold"), Mapping):
        limits += [v.get("entity") for v in both.values() if isinstance(v, Mapping)]
    return {limit for limit in limits if isinstance(limit, str)}


def _without_for(config: Any) -> Any:
    if isinstance(config, Mapping):
        return {k: _without_for(v) for k, v in config.items() if k != CONF_FOR}
    return list(map(_without_for, config)) if isinstance(config, list) else config
