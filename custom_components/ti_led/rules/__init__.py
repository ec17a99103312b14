"""Rules: the subentries that show an indicator with no automation."""

from enum import StrEnum
from typing import Final

CONF_COLORS: Final = "colors"
CONF_DURATION: Final = "duration"
CONF_KIND: Final = "kind"
CONF_PRIORITY: Final = "priority"
CONF_STATES: Final = "states"
CONF_STYLE: Final = "style"
CONF_VALUE: Final = "value"

STYLE_COLOR: Final = "color"
STYLE_GAUGE: Final = "gauge"

# How many names a chip may show at once by actions, and how many rules it may have.
MAX_INDICATORS = 100


class Kind(StrEnum):
    """What a rule follows."""

    STATE = "state"
    CONDITION = "condition"
    VALUE = "value"
    EVENT = "event"
    AWAY = "away"
