"""Ask core's conditions on a target about each entity, and not only about them all."""

from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import trace
from homeassistant.helpers.condition import (
    ConditionChecker,
    EntityConditionBase,
    async_from_config,
)
from homeassistant.helpers.target import (
    SelectedEntities,
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from . import guarded


def expand_target(
    hass: HomeAssistant, checker: EntityConditionBase, target: TargetSelection
) -> tuple[SelectedEntities, set[str]]:
    """Return all that a target holds, and what a condition takes from its places."""
    with guarded():
        # Core's conditions on batteries take diagnostic entities too.
        primary = checker._primary_entities_only
        selected = async_extract_referenced_entity_ids(
            hass, target, expand_group=False, primary_entities_only=primary
        )
        return selected, checker.entity_filter(selected.indirectly_referenced)


def judge_member(
    hass: HomeAssistant, checker: EntityConditionBase, entity_id: str
) -> bool | None:
    """Tell whether one entity fits a condition. None means that core passes over it."""
    with guarded():
        state = hass.states.get(entity_id)
        if state is None or state.state in checker._excluded_states:
            return False
        if checker.entity_filter({entity_id}) and checker._should_include(state):
            return checker.is_valid_state(state)
        return None


async def async_fitting_since(
    hass: HomeAssistant, config: dict[str, Any]
) -> dict[str, float]:
    """Return the Unix times at which core, from its history, has each `for` begin."""
    checker: Any = await async_from_config(hass, config)
    checker.async_unload()
    with guarded():
        return {e: since.timestamp() for e, since in checker._valid_since.items()}


def says_all(checker: EntityConditionBase) -> bool:
    """Tell whether a condition asks about all of its target, and not about any."""
    with guarded():
        return {"any": False, "all": True}[checker._behavior]


def check_quietly(checker: ConditionChecker) -> bool:
    """Check a condition, and keep any template's error out of the log."""
    with guarded():
        quietly = trace.suppress_template_error_logging()
    with quietly:
        return checker.async_check() is not False
