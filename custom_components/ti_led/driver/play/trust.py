"""How much is known of what answers at a chip's address."""

from enum import IntEnum, auto
from math import inf

from ..errors import NoReplyError

# Behind a node that answers again this soon after a time-out, a chip is taken to be
# the same one. Recognising it would double the round trips of its recovery.
LONGEST_STALL = 10


class Known(IntEnum):
    """What is known, from the least to the most."""

    # Something else has answered in the chip's place. It must be spared all writes.
    STRANGER = auto()
    # The chip must be recognised, and then read.
    NOTHING = auto()
    # It is the same chip, but its registers must be read.
    CHIP = auto()
    # The register image is what it holds.
    IMAGE = auto()


class Trust:
    """What is known of one chip, and for how long that lasts without contact."""

    def __init__(self) -> None:
        """Begin with nothing."""
        self.known, self._until = Known.NOTHING, inf

    @property
    def is_loaded(self) -> bool:
        """Tell whether the register image can be trusted."""
        return self.known is Known.IMAGE

    def learn(self, known: Known) -> None:
        """Take what has just been found out."""
        self.known, self._until = known, inf

    def doubt_image(self) -> None:
        """Have the registers read before the next write."""
        self.known = min(self.known, Known.CHIP)

    def lose_contact(self, error: Exception | None, now: float) -> None:
        """Note that a step has ended with the image in doubt, and with any error."""
        if error is None or isinstance(error, NoReplyError):
            self._until = min(self._until, now + LONGEST_STALL)
        else:
            self.known = min(self.known, Known.NOTHING)

    def may_be_another(self, now: float) -> bool:
        """Tell whether another chip may have been put in its place."""
        return self.known < Known.CHIP or now > self._until
