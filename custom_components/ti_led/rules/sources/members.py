"""A condition on a target, as one check for each entity in it."""

from typing import override

from homeassistant.const import CONF_ENTITY_ID, CONF_FOR, CONF_OPTIONS, CONF_TARGET
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.condition import EntityConditionBase
from homeassistant.helpers.target import TargetSelection

from ...private.conditions import (
    async_fitting_since,
    expand_target,
    judge_member,
    says_all,
)
from .base import ENTITIES_PER_WORK, missing_from
from .checks import Check, Leaf
from .tree import TreeSource
from .truth import FALSE, NEVER_KNOWN, TRUE, Group


class _MemberCheck(Check):
    """One entity of a target, as the condition's checker judges it."""

    def __init__(
        self, group: Group, leaf: Leaf, member: str, checker: EntityConditionBase
    ) -> None:
        super().__init__(group, leaf, {member})
        self._member, self._checker = member, checker
        self.polled = checker.needs_polling

    @override
    def fits(self) -> bool | None:
        return judge_member(self.hass, self._checker, self._member)


class Members(Group):
    """Any or all of a target. A report costs the same, however large that is."""

    def __init__(
        self, group: Group, leaf: Leaf, checker: EntityConditionBase, named: set[str]
    ) -> None:
        """Take the entities that it names, as members or as thresholds."""
        self._says_all = says_all(checker)
        super().__init__(group, needs_all=self._says_all != leaf.negated)
        self._leaf, self._checker = leaf, checker
        self._target = TargetSelection(leaf.config[CONF_TARGET])
        self._named = named & self._target.entity_ids
        self._thresholds = named - self._named
        self.checks: dict[str, _MemberCheck] = {}
        self.missing_places: set[str] = set()

    def expand(self, source: TreeSource) -> float:
        """Give a source a check for each present member, and return the work."""
        hass, registry = source.hass, er.async_get(source.hass)
        selected, found = expand_target(hass, self._checker, self._target)
        entries = filter(None, map(registry.async_get, found))
        members = self._named | {e.entity_id for e in entries if not e.disabled}
        # Core takes "all of nothing" to hold, but "all locked" must not light for it.
        self.missing_places = missing_from(selected)
        if self._says_all or self.missing_places:
            self.if_empty = NEVER_KNOWN
        else:
            self.if_empty = TRUE if self._leaf.negated else FALSE
        self.recount()

        gone = {e: self.checks.pop(e) for e in self.checks.keys() - members}
        # A member that is renamed keeps its key, and so what it last knew.
        known = {check.key: (check.last, check.waited) for check in gone.values()}
        for check in gone.values():
            source.remove(check)
        for member in members - self.checks.keys():
            entry = registry.async_get(member)
            leaf = self._leaf._replace(
                key=f"{self._leaf.key} {entry.id if entry else member}"
            )
            check = _MemberCheck(self, leaf, member, self._checker)
            check.entities |= self._thresholds
            check.last, check.waited = known.get(check.key, (False, False))
            source.checks.add(self.checks.setdefault(member, check))
        return len(selected.indirectly_referenced) / ENTITIES_PER_WORK

    async def async_read_history(self) -> None:
        """Begin each `for` where core would, which may be in the recorder's history."""
        hass, config = self._leaf.hass, self._leaf.config
        fitting = [member for member, check in self.checks.items() if check.fits()]
        if fitting and config[CONF_OPTIONS].get(CONF_FOR):
            only_these = {**config, CONF_TARGET: {CONF_ENTITY_ID: fitting}}
            for member, since in (await async_fitting_since(hass, only_these)).items():
                self.checks[member].since = since
