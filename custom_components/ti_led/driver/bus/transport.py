"""What carries transfers to a bus. A transport knows no chip."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
import time
from typing import NamedTuple

from ..board import Board
from ..board.address import format_address
from ..board.models import FAMILIES
from ..errors import BusError

# The most that every adapter with block transfers can carry.
BLOCK_SIZE = 32
# A stuck bus times out after about 1 s; a trip that lasts this long has hung.
HUNG_AFTER = 3.0


# Not frozen, which would treble the cost of making one.
@dataclass(slots=True, unsafe_hash=True)
class Transfer:
    """Write `data`, which begins with a register's pointer; then read `count` bytes."""

    address: int
    data: bytes = b""
    count: int = 0
    # Whether silence is an answer too, as to a probe. It is then not tried again.
    optional: bool = False
    # Seconds to wait afterwards, for the chip's sake. A few milliseconds at most.
    pause: float = 0.0

    @property
    def wire_bytes(self) -> int:
        """Return its length on the wire, with an address for each direction."""
        return bool(self.data) + len(self.data) + bool(self.count) + self.count


class Outcome(NamedTuple):
    """What came of one trip."""

    # What each transfer read, or None for an optional one that met silence.
    answers: list[bytes | None]
    # Why the transfer after these failed, in a word. Those after it were not sent.
    failure: str | None = None
    # The time on the wire, where that is less than the trip's.
    seconds: float | None = None


class Transport(ABC):
    """The way to one bus. It blocks, and raises `BusError` where the way is shut."""

    # The name of the bus, which may change.
    path: str
    # The most data bytes in one transfer. Known once it has been open.
    block_size = BLOCK_SIZE
    # What a transfer costs beyond its own bytes, in bytes.
    transfer_cost = 0
    # False where a write that is made in haste can be lost, with no sign of that.
    confirms_frames = True
    # The bus sets this for the length of a frame.
    hasty = False
    # How long one trip may last.
    hung_after = HUNG_AFTER
    # The bus gives it its own.
    clock: Callable[[], float] = staticmethod(time.monotonic)
    _board: Board | None = None

    @abstractmethod
    def open(self) -> None:
        """Get ready, unless it is."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the bus. It may be opened again."""

    @abstractmethod
    def take(self, transfers: Sequence[Transfer]) -> int:
        """Return how many of these fit one trip, which is at least one."""

    @abstractmethod
    def carry(self, transfers: Sequence[Transfer]) -> Outcome:
        """Make these transfers in order, as far as the first that fails.

        It may stop short of its own accord, after at least one.
        """

    def is_claimed(self, address: int) -> bool:
        """Tell whether a kernel driver owns an address."""
        return False

    def attach(self, board: Board | None) -> None:
        """Take a board's settings, which matter where it has the bus to itself."""
        self._board = board

    @contextmanager
    def attached(self, board: Board | None) -> Iterator[None]:
        """Take a board's settings for a while."""
        before = self._board
        self.attach(board)
        try:
            yield
        finally:
            self.attach(before)

    def name_of(self, address: int) -> str:
        """Return where a chip is, for messages."""
        return format_address(address)

    def explain_silence(self, address: int, code: str) -> BusError:
        """Return the error for a transfer that keeps failing."""
        key = "address_busy" if self.is_claimed(address) else "no_answer"
        if key == "no_answer":
            # People know a paged chip by its first address.
            bases = (a for f in FAMILIES for a in f.addresses if address in f.span(a))
            address = next(bases, address)
        return BusError(key, address=format_address(address), bus=self.path, code=code)
