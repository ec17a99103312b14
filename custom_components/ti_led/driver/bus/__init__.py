"""The bus as chips use it, whatever carries it. All of this blocks."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
import time

from ..errors import BusError
from .i2c_dev import I2cDev
from .node import NodeTransport
from .transport import BLOCK_SIZE, HUNG_AFTER, Outcome, Transfer, Transport

__all__ = ["BLOCK_SIZE", "HUNG_AFTER", "Bus", "Presence", "Transfer", "Transport"]

ATTEMPTS = 4
RETRY_DELAY = 0.001
# The bus's speed is taken from this many trips, of at least so many bytes.
SPEED_WINDOW, SPEED_BYTES = 3, 12


class Presence(Enum):
    """What a probe finds at an address."""

    SILENT = auto()
    ANSWERS = auto()
    # A kernel driver owns it.
    CLAIMED = auto()


class Bus:
    """Sends batches of transfers in as few trips as it can, and retries them."""

    def __init__(
        self,
        path: str,
        clock: Callable[[], float],
        transport: Transport | None = None,
    ) -> None:
        """Prepare the bus without opening it. With no transport, `path` is a node."""
        self.clock = clock
        self._transport = transport or I2cDev(path)
        self._transport.clock = clock
        self.transfers = 0
        self.wire_bytes = 0
        self.errors: Counter[str] = Counter()
        # Seconds on the wire.
        self.busy_time = 0.0
        # When the trip under way will count as hung.
        self.deadline: float | None = None
        self._byte_times: deque[float] = deque(maxlen=SPEED_WINDOW)
        self._gathered: list[Transfer] | None = None

    @property
    def path(self) -> str:
        """Return the name of the bus, for messages."""
        return self._transport.path

    @property
    def node(self) -> NodeTransport | None:
        """Return the node that the bus is on, if it is on one."""
        return self._transport if isinstance(self._transport, NodeTransport) else None

    @property
    def transport(self) -> Transport:
        """Return what carries the transfers."""
        return self._transport

    @property
    def block_size(self) -> int:
        """Return the most data bytes in one transfer, once the bus has been open."""
        return self._transport.block_size

    @property
    def byte_time(self) -> float:
        """Return the seconds that a byte has lately taken. The kernel does not tell."""
        times = sorted(self._byte_times)
        return times[(len(times) - 1) // 2] if times else 0

    def open(self) -> None:
        """Open the bus, unless it is open."""
        self._transport.open()

    def close(self) -> None:
        """Close the bus. The next transfer opens it again."""
        self._transport.close()

    def run(self, transfers: Sequence[Transfer]) -> list[bytes | None]:
        """Make transfers in order, and return what each read.

        One that keeps failing raises, and those after it are never sent.
        """
        answers: list[bytes | None] = []
        failures = 0
        while rest := transfers[len(answers) :]:
            done, code, _ = self._trip(rest)
            answers += done
            if done:
                failures = 0
            if code is None:
                continue
            self.errors[code] += 1
            time.sleep(RETRY_DELAY)
            if (failures := failures + 1) == ATTEMPTS:
                address = transfers[len(answers)].address
                raise self._transport.explain_silence(address, code)
        return answers

    def post(self, writes: Sequence[Transfer]) -> None:
        """Make writes now, or after `gather` along with other chips'."""
        if self._gathered is not None:
            self._gathered += writes
        elif writes:
            self.run(writes)

    def gather(self) -> None:
        """Begin a frame. Keep what is posted, where one batch saves trips."""
        self._transport.hasty = True
        self._gathered = [] if self.node else None

    def release(self) -> None:
        """End the frame, and send what has been kept."""
        gathered, self._gathered = self._gathered, None
        try:
            if gathered:
                self.run(gathered)
        finally:
            self._transport.hasty = False

    def probe_all(self, addresses: Iterable[int]) -> dict[int, Presence]:
        """Tell what is at each address, without sending any a pointer."""
        claimed = self._transport.is_claimed
        found = {
            address: Presence.CLAIMED if claimed(address) else Presence.SILENT
            for address in addresses
        }
        for attempt in range(ATTEMPTS):
            if not (silent := [a for a in found if found[a] is Presence.SILENT]):
                break
            if attempt:
                time.sleep(RETRY_DELAY)
            answers = self.run([Transfer(a, count=1, optional=True) for a in silent])
            for address, answer in zip(silent, answers, strict=True):
                if answer is not None:
                    found[address] = Presence.ANSWERS
        return found

    def probe(self, address: int) -> Presence:
        """Tell what is at one address."""
        return self.probe_all([address])[address]

    def reads(self, address: int, pointer: int, count: int) -> list[Transfer]:
        """Return the transfers that read consecutive registers."""
        self.open()
        size, end = self.block_size, pointer + count
        return [
            Transfer(address, bytes([start]), min(size, end - start))
            for start in range(pointer, end, size)
        ]

    def read(self, address: int, pointer: int, count: int) -> bytes:
        """Read consecutive registers."""
        return b"".join(filter(None, self.run(self.reads(address, pointer, count))))

    def _trip(self, transfers: Sequence[Transfer]) -> Outcome:
        transport = self._transport
        transport.open()
        transfers = transfers[: transport.take(transfers)]
        began = self.clock()
        self.deadline = deadline = began + transport.hung_after
        try:
            outcome = transport.carry(transfers)
        finally:
            self.deadline = None
        # Its caller has been told that it failed, so it must not go on.
        if (ended := self.clock()) > deadline:
            self.errors["hung"] += 1
            raise BusError("bus_hung", bus=self.path)
        answers, failure, seconds = outcome
        sent = transfers[: len(answers) + (failure is not None)]
        self.transfers += len(sent)
        size = sum([transfer.wire_bytes for transfer in sent])
        seconds = ended - began if seconds is None else seconds
        self.wire_bytes += size
        self.busy_time += seconds
        if size >= SPEED_BYTES and failure is None and None not in answers:
            self._byte_times.append(seconds / size)
        return outcome
