"""Find the colour order by lighting a module's outputs in turn."""

from ..config import read_modules
from ..const import CONF_LAYOUT
from ..driver.board.wiring import COLORS
from ..driver.errors import InputError
from .draft import Draft


class ColorFinder:
    """Collects the colour that the user saw on each output. Two are enough."""

    def __init__(self, draft: Draft) -> None:
        """Begin with the first module's lowest output."""
        if draft.options[CONF_LAYOUT] not in ("rgb", "rgbw"):
            raise InputError("nothing_to_identify")
        self.module = read_modules(draft.model, draft.options)[0]
        self.seen: list[str] = []

    @property
    def channel(self) -> int:
        """Return the channel to light next."""
        return sorted(self.module.channels)[len(self.seen)]

    @property
    def left(self) -> list[str]:
        """Return the colours that have not been seen yet."""
        return [color for color in COLORS[:3] if color not in self.seen]

    @property
    def order(self) -> str | None:
        """Return the colour order, once that is known."""
        if len(self.left) > 1:
            return None
        return "".join(color[0] for color in self.seen + self.left)
