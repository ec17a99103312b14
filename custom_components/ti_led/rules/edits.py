"""What an edit of a rule does to its indicator."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from homeassistant.const import CONF_CONDITIONS, CONF_NAME, CONF_TRIGGERS
from homeassistant.core import HomeAssistant

from ..driver.show.indicators import Indicator
from . import (
    CONF_DURATION,
    CONF_FORMER_IDS,
    CONF_KIND,
    CONF_UNIT,
    SUBJECT_IS_CONDITIONS,
    Kind,
)
from .renames import fingerprint


class Edition(NamedTuple):
    """A rule's fields at one time, each with a fingerprint that was taken then."""

    kind: str
    fields: Mapping[str, tuple[Any, str]]

    @classmethod
    def of(cls, hass: HomeAssistant, rule: Mapping[str, Any]) -> Edition:
        """Leave out the name, and the fields that the integration keeps for itself."""
        own = rule.keys() - {CONF_NAME, CONF_FORMER_IDS, CONF_UNIT}
        fields = {key: (rule[key], fingerprint(hass, rule[key])) for key in own}
        return cls(rule.get(CONF_KIND, Kind.STATE), fields)

    def carry_over(self, shown: Indicator, new: Edition) -> Indicator | None:
        """Return what is left of this edition's indicator under a new one."""
        edited = self.fields.keys() ^ new.fields.keys()
        for key in self.fields.keys() & new.fields.keys():
            (value, mark), (new_value, new_mark) = self.fields[key], new.fields[key]
            # A rename changes only the value, and a deletion only the fingerprint.
            if value != new_value and mark != new_mark:
                edited.add(key)
        subject = (
            CONF_CONDITIONS if self.kind in SUBJECT_IS_CONDITIONS else CONF_TRIGGERS
        )
        if edited & {subject, CONF_DURATION}:
            return None
        if edited and self.kind != Kind.EVENT:
            # Whoever edits a rule wants to see the result, if it is still true.
            return replace(shown, dismissed=frozenset())
        return shown
