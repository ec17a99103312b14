"""Rules: the subentries that show an indicator with no automation."""

from enum import StrEnum
from typing import Final

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_NAME

SUBENTRY_TYPE: Final = "indicator"

CONF_COLORS: Final = "colors"
CONF_DISMISSIBLE: Final = "dismissible"
CONF_DURATION: Final = "duration"
# The IDs that a rule's entities had before they were renamed, by their present ones.
CONF_FORMER_IDS: Final = "former_ids"
CONF_INTRO_BRIGHTNESS: Final = "intro_brightness"
CONF_INTRO_DURATION: Final = "intro_duration"
CONF_INTRO_EFFECT: Final = "intro_effect"
CONF_KIND: Final = "kind"
CONF_LOOKS: Final = "looks"
CONF_PRIORITY: Final = "priority"
CONF_STATES: Final = "states"
CONF_STYLE: Final = "style"
# The unit of a rule's range and colours. It is absent until there has been a number.
CONF_UNIT: Final = "unit"
CONF_UNTIL: Final = "until"
CONF_VALUE: Final = "value"

STYLE_COLOR: Final = "color"
STYLE_GAUGE: Final = "gauge"

# How many names a chip may show at once by actions, and how many rules it may have.
MAX_INDICATORS = 100
# How many rows of `looks`, and how many `until` triggers, one rule may have.
MAX_ROWS = MAX_UNTIL = 20


class Kind(StrEnum):
    """What a rule follows."""

    STATE = "state"
    TABLE = "table"
    CONDITION = "condition"
    VALUE = "value"
    EVENT = "event"
    DIM = "dim"
    AWAY = "away"


# For any other kind, `conditions` are an "only while".
SUBJECT_IS_CONDITIONS = (Kind.CONDITION, Kind.DIM)


def rules_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return an entry's rules."""
    return [s for s in entry.subentries.values() if s.subentry_type == SUBENTRY_TYPE]


def is_rule_name(entry: ConfigEntry, name: str, but: str | None = None) -> bool:
    """Tell whether any rule has a name, `but` for the one with that ID."""
    return any(
        rule.data[CONF_NAME].casefold() == name.casefold() and rule.subentry_id != but
        for rule in rules_of(entry)
    )
