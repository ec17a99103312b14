"""What a user can say of a look: its fields, their spellings, and named effects."""

from typing import Final

ATTR_COLOR: Final = "color"
ATTR_LEVEL: Final = "level"
ATTR_STEPS: Final = "steps"
