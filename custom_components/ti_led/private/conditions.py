"""Learn from core's conditions which entities they depend on."""

from itertools import chain

from homeassistant.core import HomeAssistant
from homeassistant.helpers import condition, trace
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from . import guarded


def members_of(
    hass: HomeAssistant, checker: condition.EntityConditionBase, target: TargetSelection
) -> set[str]:
    """Return the entities that a condition finds in its areas, labels and devices."""
    with guarded():
        # Core's conditions on batteries take diagnostic entities too.
        primary = checker._primary_entities_only
        selected = async_extract_referenced_entity_ids(
            hass, target, primary_entities_only=primary
        )
        return checker.entity_filter(selected.indirectly_referenced)


def entities_in_trace() -> set[str]:
    """Return the entities that templates have read in this context's trace."""
    with guarded():
        elements = chain.from_iterable((trace.trace_get(clear=False) or {}).values())
        results = (element.as_dict().get("result", {}) for element in elements)
        return {entity for result in results for entity in result.get("entities", ())}
