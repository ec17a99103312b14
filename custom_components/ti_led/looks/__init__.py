"""A look (colour, brightness and effect): its fields, and the named effects."""

from typing import Final

ATTR_COLOR: Final = "color"
ATTR_LEVEL: Final = "level"
ATTR_STEPS: Final = "steps"
