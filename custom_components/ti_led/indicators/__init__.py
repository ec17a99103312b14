"""Indicators, as actions show them and as rules do."""

from typing import Final

CONF_PRIORITY: Final = "priority"
# How many names a chip may show at once by actions, and how many rules it may have.
MAX_INDICATORS = 100
