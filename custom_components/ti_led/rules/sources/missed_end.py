"""Notice an `until` that came while Home Assistant was restarting.

An entity's first report fires no trigger, so the light would stay on for good.
"""

from collections.abc import Iterator, Mapping
from typing import Any, override

from homeassistant.const import (
    CONF_ABOVE,
    CONF_ATTRIBUTE,
    CONF_BELOW,
    CONF_CONDITION,
    CONF_CONDITIONS,
    CONF_ENTITY_ID,
    CONF_PLATFORM,
    CONF_STATE,
    CONF_TRIGGER,
)
from homeassistant.helpers import config_validation as cv

from ...storage import RuleMemory
from .base import Setting
from .condition import ConditionSource
from .truth import Answer

# A trigger with any other field, such as `for` or `from`, is more than a condition.
_TESTS = {CONF_ABOVE: CONF_ABOVE, CONF_BELOW: CONF_BELOW, "to": CONF_STATE}
_OTHER_FIELDS = {CONF_TRIGGER, CONF_PLATFORM, CONF_ENTITY_ID, CONF_ATTRIBUTE}
_LABELS = {"id", "alias"}


class MissedEnd(ConditionSource):
    """Follows the condition that one `until` trigger waits for, on one entity."""

    # Whether it did not hold before the start, and nothing has been learnt since.
    is_awaited = False

    @classmethod
    def for_triggers(
        cls, setting: Setting, triggers: list[Mapping[str, Any]]
    ) -> Iterator[MissedEnd]:
        """Yield one for each entity of each trigger that is such a condition."""
        for trigger in triggers:
            kind = trigger.get(CONF_TRIGGER, trigger.get(CONF_PLATFORM))
            test = {_TESTS[k]: trigger[k] for k in _TESTS if trigger.get(k) is not None}
            more = trigger.keys() - _TESTS.keys() - _OTHER_FIELDS - _LABELS
            if kind not in ("state", "numeric_state") or more or not test:
                continue
            if CONF_ATTRIBUTE in trigger:
                test[CONF_ATTRIBUTE] = trigger[CONF_ATTRIBUTE]
            for entity_id in cv.ensure_list(trigger.get(CONF_ENTITY_ID)):
                config = test | {CONF_CONDITION: kind, CONF_ENTITY_ID: entity_id}
                yield cls(setting, {CONF_CONDITIONS: [config]})

    @override
    async def async_start(self) -> None:
        await super().async_start()
        memory = self.setting.memory or {}
        held_before = any(check.key in memory for check in self.checks)
        self.is_awaited = self.setting.starting() and not held_before

    @property
    @override
    def memory(self) -> RuleMemory:
        return {} if self.is_awaited else super().memory

    def take_end(self) -> bool:
        """Tell, once, if the first true report after a start has made it hold."""
        answer = self.truth.now
        if answer not in (Answer.TRUE, Answer.FALSE) or self.is_provisional:
            return False
        is_first, self.is_awaited = self.is_awaited, False
        return is_first and answer is Answer.TRUE
