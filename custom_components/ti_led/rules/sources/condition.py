"""While some of core's conditions hold. This builds a tree of checks from them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, override

from homeassistant.const import (
    CONF_ABOVE,
    CONF_BELOW,
    CONF_CONDITION,
    CONF_CONDITIONS,
    CONF_ENTITY_ID,
    CONF_FOR,
    CONF_MATCH,
    CONF_OPTIONS,
    CONF_STATE,
    CONF_TARGET,
    CONF_VALUE_TEMPLATE,
)
from homeassistant.core import Event, HomeAssistant
from homeassistant.helpers import (
    condition,
    config_validation as cv,
    entity_registry as er,
)
from homeassistant.helpers.template import TemplateStateFromEntityId

from ...errors import invalid
from .base import BrokenError, Setting, as_broken, is_enabled
from .checks import Check, CoreCheck, Leaf, TemplateCheck
from .members import Members
from .reports import Status
from .templates import WatchedTemplate, needs_an_automation, templates_in
from .tree import TreeSource
from .truth import Group

type _Config = dict[str, Any]


class ConditionSource(TreeSource):
    """Follows some of a rule's conditions, all of which must hold."""

    @override
    async def async_start(self) -> None:
        self._targets: list[Members] = []
        self._others: list[Check] = []
        for given in cv.CONDITIONS_SCHEMA(deepcopy(self.rule.get(CONF_CONDITIONS, []))):
            config = await condition.async_validate_condition_config(self.hass, given)
            await self._async_add(config, self.root, negated=False)
        self.checks.update(self._others)
        self.expand_targets()
        for target in self._targets:
            await target.async_read_history()
        self.begin()

    @override
    def expand_targets(self) -> float:
        work = sum(target.expand(self) for target in self._targets)
        self.missing_places = {p for t in self._targets for p in t.missing_places}
        return work

    @property
    @override
    def missing(self) -> set[str]:
        read = (entity_id for check in self._others for entity_id in check.entities)
        return super().missing.union(filter(self.reports.is_gone, read))

    async def _async_add(self, config: _Config, group: Group, *, negated: bool) -> None:
        """Add a condition. Each `not` moves down to the leaves, by De Morgan's laws."""
        if not is_enabled(config):
            return
        if config[CONF_CONDITION] == "trigger":
            raise invalid("triggered_by")
        if (parts := _parts_of(config)) is None:
            await self._async_add_leaf(
                Leaf.of(self.hass, config, negated=negated), group
            )
            return
        needs_all, configs = parts
        inner = Group(group, needs_all=needs_all != negated)
        for part in configs:
            await self._async_add(
                part, inner, negated=negated != (config[CONF_CONDITION] == "not")
            )

    async def _async_add_leaf(self, leaf: Leaf, group: Group) -> None:
        hass, config = self.hass, dict(leaf.config)
        mentioned = condition.async_extract_entities(config) | _compared_with(config)
        entities = self.note_names(config, mentioned)
        checker = await condition.async_from_config(hass, _without_for(config))
        self.on_stop.callback(checker.async_unload)
        if isinstance(checker, condition.EntityConditionBase) and CONF_TARGET in config:
            self._targets.append(Members(group, leaf, checker, entities))
            return

        def refresh(event: Event[Any] | None = None) -> None:
            self.refresh([check], event.context if event else None)

        check: Check
        templates = templates_in(config)
        if config[CONF_CONDITION] == "template":
            template = WatchedTemplate(self, config[CONF_VALUE_TEMPLATE], refresh)
            check = TemplateCheck(group, leaf, template)
        else:
            # A number's template is given its entity's state.
            subject = cv.ensure_list(config.get(CONF_ENTITY_ID))
            given = (
                {"state": TemplateStateFromEntityId(hass, subject[0])}
                if templates and subject
                else None
            )
            watched = [WatchedTemplate(self, t, refresh, given) for t in templates]
            check = CoreCheck(group, leaf, entities, checker, watched)
            if not entities:
                self.on_stop.callback(await checker.async_track_changes(refresh))
        if any(map(needs_an_automation, templates)):
            check.warning = str(invalid("needs_an_automation"))
        self._others.append(check)


async def async_load_checks(hass: HomeAssistant, raw: Any) -> set[Check]:
    """Return the checks of some conditions as they stand now, or raise why not."""
    source = ConditionSource(Setting(hass), {CONF_CONDITIONS: raw})
    with as_broken(), source.on_stop:
        await source.async_start()
    return source.checks


async def async_check_conditions(hass: HomeAssistant, raw: Any) -> None:
    """Raise `BrokenError` if conditions from the editor cannot work, but for a gap."""
    registry = er.async_get(hass)
    for check in await async_load_checks(hass, raw):
        exist = all(hass.states.get(e) or registry.async_get(e) for e in check.entities)
        in_gap = exist and check.status is not Status.KNOWN
        if trouble := check.warning or (not in_gap and check.error):
            raise BrokenError(trouble)


def _parts_of(config: _Config) -> tuple[bool, list[_Config]] | None:
    """Return whether all of a condition's parts must hold, and those. A leaf has none.

    Each entity is a part, so that one's gap hides nothing of another. So is each state
    that has a `for`, which core begins anew when one gives way to the next.
    """
    kind = config[CONF_CONDITION]
    if kind in ("and", "or", "not"):
        return kind != "or", config[CONF_CONDITIONS]
    if kind in ("state", "numeric_state") and len(config[CONF_ENTITY_ID]) != 1:
        parts = [config | {CONF_ENTITY_ID: [e]} for e in config[CONF_ENTITY_ID]]
        return config.get(CONF_MATCH) != "any", parts
    if kind == "state" and CONF_FOR in config and isinstance(config[CONF_STATE], list):
        return False, [config | {CONF_STATE: state} for state in config[CONF_STATE]]
    return None


def _compared_with(config: _Config) -> set[str]:
    """Return the entities that a number or a state is compared with."""
    limits = [config.get(CONF_ABOVE), config.get(CONF_BELOW)]
    if isinstance(both := (config.get(CONF_OPTIONS) or {}).get("threshold"), Mapping):
        limits += [v.get("entity") for v in both.values() if isinstance(v, Mapping)]
    states = map(str, cv.ensure_list(config.get(CONF_STATE)))
    limits += [state for state in states if cv.INPUT_ENTITY_ID.match(state)]
    return {limit for limit in limits if isinstance(limit, str)}


def _without_for(config: _Config) -> _Config:
    """Return a condition with no wait. Its check keeps that, and so outlasts a gap."""
    return {
        key: _without_for(value) if key == CONF_OPTIONS else value
        for key, value in config.items()
        if key != CONF_FOR
    }
