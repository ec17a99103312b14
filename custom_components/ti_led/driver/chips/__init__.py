"""The chips. Nothing outside this package knows a register."""

from ..board.models import LP581X, LP586X, LP5012, LP5024, LP5036, Family
from .base import Chip
from .lp50xx import Lp50xx
from .lp581x import Lp581x
from .lp586x import Lp586x

__all__ = ["CHIPS", "Chip"]

CHIPS: dict[Family, type[Chip]] = {
    LP581X: Lp581x,
    LP586X: Lp586x,
    LP5012: Lp50xx,
    LP5024: Lp50xx,
    LP5036: Lp50xx,
}
