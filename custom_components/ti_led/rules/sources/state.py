"""While an entity is in one of some states."""

from typing import override

from homeassistant.const import CONF_ENTITY_ID, STATE_UNAVAILABLE

from .. import CONF_STATES
from .checks import Check, Leaf
from .possible_states import plain
from .tree import TreeSource


class StateCheck(Check):
    """Matches states as people read them. A missing entity counts as unavailable."""

    @override
    def fits(self) -> bool:
        entity_id, states = self.config[CONF_ENTITY_ID], self.config[CONF_STATES]
        self.warn_if_never(entity_id, states, exact=False)
        state = self.hass.states.get(entity_id)
        return plain(state.state if state else STATE_UNAVAILABLE) in map(plain, states)

    @override
    def answers_in_gap(self, fits: bool) -> bool:
        return fits


class StateSource(TreeSource):
    """Follows one entity's state."""

    @override
    async def async_start(self) -> None:
        config = {key: self.rule[key] for key in (CONF_ENTITY_ID, CONF_STATES)}
        self.named = {config[CONF_ENTITY_ID]}
        self.checks = {StateCheck(self.root, Leaf.of(self.hass, config), self.named)}
        self.begin()
