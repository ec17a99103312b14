"""While an entity is in one of some states, and some conditions hold."""

from collections.abc import Iterable, Mapping
from typing import Any, override

from homeassistant.const import CONF_ENTITY_ID, STATE_UNAVAILABLE

from .. import CONF_STATES
from .base import Setting
from .checks import Check, Leaf
from .condition import ConditionSource
from .possible_states import plain
from .reports import Status, is_known


class StateCheck(Check):
    """Matches states as people read them. A missing entity counts as unavailable."""

    # The states of the rule's rows. A gap that one lists is a state like any other.
    listed: Iterable[str] = ()

    @override
    def fits(self) -> bool:
        entity_id, states = self.config[CONF_ENTITY_ID], self.config[CONF_STATES]
        self.warn_if_never(entity_id, states, exact=False)
        return self._is_in(states)

    @override
    def answers_in_gap(self, fits: bool) -> bool:
        """If a row names `unavailable`, the others must say no, to let it show."""
        return fits or self._is_in(self.listed)

    @override
    def is_trusted(self, fits: bool, statuses: Mapping[str, Status]) -> bool:
        return self.status is not Status.PROVISIONAL

    def _is_in(self, states: Iterable[str]) -> bool:
        state = self.hass.states.get(self.config[CONF_ENTITY_ID])
        return plain(state.state if state else STATE_UNAVAILABLE) in map(plain, states)


class StateSource(ConditionSource):
    """A row's test: any `states` of the rule's entity, and any `conditions`."""

    def __init__(
        self, setting: Setting, rule: Mapping[str, Any], listed: Iterable[str] = ()
    ) -> None:
        """Take the test's fields, and the states that any row of the rule lists."""
        super().__init__(setting, rule)
        if rule.get(CONF_STATES):
            config = {key: rule[key] for key in (CONF_ENTITY_ID, CONF_STATES)}
            self.named = {config[CONF_ENTITY_ID]}
            check = StateCheck(self.root, Leaf.of(self.hass, config), set(self.named))
            check.listed = listed
            self.checks.add(check)

    @property
    def is_entity_in_gap(self) -> bool:
        """Tell whether it tests the states of an entity that has none to tell now."""
        if not self.rule.get(CONF_STATES):
            return False
        return not is_known(self.hass.states.get(self.rule[CONF_ENTITY_ID]))
