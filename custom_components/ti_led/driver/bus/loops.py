"""Endless loops that a node plays by itself: their format, and the orders about them.

A loop moves registers along tables of values. docs/esphome.md describes the bytes.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from struct import iter_unpack, pack, unpack_from
from typing import Any, NamedTuple, override

from .transport import Transfer

# Times in a table, and lags, are counted in ticks of this many seconds.
TICK, MOST_TICKS = 0.01, 0x8000
# The bytes that a node counts for a loop itself, and for each of its outputs.
LOOP_BYTES, OUTPUT_BYTES = 53, 7
# A node that has refused a loop is offered no more for this many seconds.
REFUSAL_REST = 30

_PLAYER_ADDRESS = 0x7F
_STOP, _RELEASE, _LOAD, _START = range(4)
_HEAD_BYTES, _PIECE_BYTES, _RUNS_AT_ONCE = 5, 245, 84
_GAIN_BIT, _HOLD_BIT = 0x80, 0x8000
# The node's clock, in ms, wraps round here.
_CLOCK_RANGE = 2**31


class Order(Transfer):
    """A write that tells the node about its loops, and never reaches the bus."""

    def __init__(self, data: bytes) -> None:
        """Take its bytes. A refusal is no error, since each reply tells what plays."""
        super().__init__(_PLAYER_ADDRESS, data, optional=True)

    @property
    @override
    def wire_bytes(self) -> int:
        return 0


class Knot(NamedTuple):
    """A point of a table. The value runs straight to the next, unless it holds."""

    tick: int
    value: int
    holds: bool


class Output(NamedTuple):
    """A register that follows a table."""

    address: int
    pointer: int
    # The node lowers gains before it writes duties, and raises them after.
    is_gain: bool
    table: bytes
    # The seconds by which it is behind the loop.
    lag: float
    # What the register holds when the loop starts.
    value: int


def pack_table(knots: Sequence[Knot]) -> bytes:
    """Return a table as a node keeps it."""
    rows = (pack(">HB", k.tick | _HOLD_BIT * k.holds, k.value) for k in knots)
    return len(knots).to_bytes(2) + b"".join(rows)


def pack_loop(micros: int, outputs: Sequence[Output]) -> bytes:
    """Return a loop with a period in µs. Outputs with equal tables share one."""
    offsets, end = {}, _HEAD_BYTES + OUTPUT_BYTES * len(outputs)
    for table in dict.fromkeys(output.table for output in outputs):
        offsets[table], end = end, end + len(table)
    rows = []
    for address, pointer, is_gain, table, seconds, value in outputs:
        lag = round(seconds / TICK)
        lag = lag if lag * round(TICK * 1e6) < micros else 0
        flagged = address | _GAIN_BIT * is_gain
        rows.append(pack(">BBHHB", flagged, pointer, offsets[table], lag, value))
    return b"".join([pack(">IB", micros, len(outputs)), *rows, *offsets])


def size_on_node(body: bytes) -> int:
    """Return how much of a node's room a packed loop takes."""
    return len(body) - _HEAD_BYTES + LOOP_BYTES


def stop(chip: int) -> Order:
    """Return the order that ends all of a chip's loops."""
    return Order(bytes([_STOP, chip]))


def release(runs: Iterable[tuple[int, int, int]]) -> list[Order]:
    """Return the orders that take registers out of every loop.

    Each run is an address, a first pointer and a count.
    """
    data, size = b"".join(map(bytes, runs)), 3 * _RUNS_AT_ONCE
    starts = range(0, len(data), size)
    return [Order(bytes([_RELEASE]) + data[at : at + size]) for at in starts]


def load(chip: int, tag: int, body: bytes) -> list[Order]:
    """Return the orders that give the node a packed loop, without starting it."""
    return [
        Order(
            pack(">BBIHH", _LOAD, chip, tag, len(body), at)
            + body[at : at + _PIECE_BYTES]
        )
        for at in range(0, len(body), _PIECE_BYTES)
    ]


def start(chip: int, tag: int, played: float, clock: float | None = None) -> Order:
    """Return the order that starts a loop, or corrects its time.

    It has `played` seconds at that reading of the node's clock, or else on arrival.
    """
    then = b"" if clock is None else (round(clock * 1000) % _CLOCK_RANGE).to_bytes(4)
    return Order(pack(">BBII", _START, chip, tag, int(played * 1e6)) + then)


class LoopReport:
    """What a node's replies have said of its loops and its clock."""

    def __init__(self) -> None:
        """Begin as for a package that plays no loops."""
        # For each chip that has loops: the sum of each tag times one more than the
        # number of its outputs.
        self.sums: dict[int, int] = {}
        # The seconds by which the node's clock is ahead of ours.
        self.clock_offset = 0.0
        # The chip and tag of each loop that was refused, until its owner has seen that.
        self.refused: set[tuple[int, int]] = set()
        self._room: int | None = None
        self._refused_at = -inf

    @property
    def is_offered(self) -> bool:
        """Tell whether the node's package plays loops."""
        return self._room is not None

    def room(self, now: float) -> int:
        """Return the bytes that more loops may take."""
        return 0 if now < self._refused_at + REFUSAL_REST else self._room or 0

    def hear(self, reply: Mapping[str, Any], sent: float, received: float) -> None:
        """Take in a reply, and our times at which it was asked for and came."""
        if "room" not in reply:
            self.sums, self._room = {}, None
            return
        sums = bytes.fromhex(reply.get("loops", ""))
        if len(sums) % 5:
            raise ValueError("A sum is cut short")
        # The node read its clock between the two times. Each reply narrows the guess.
        clock, wrap = int(reply.get("clock", 0)) / 1000, _CLOCK_RANGE / 1000
        middle, doubt = clock - (sent + received) / 2, (received - sent) / 2 + 0.001
        error = (middle - self.clock_offset + wrap / 2) % wrap - wrap / 2
        if abs(error) > 1 + doubt:
            self.clock_offset += error  # It is new to us, or has rebooted.
        else:
            self.clock_offset += error - max(-doubt, min(doubt, error))
        self.sums, self._room = dict(iter_unpack(">BI", sums)), int(reply["room"])

    def note_answers(
        self, sent: Sequence[Transfer], answers: Sequence[bytes | None], now: float
    ) -> None:
        """Notice a loop that the node has refused, as when its heap has shrunk."""
        for transfer, answer in zip(sent, answers, strict=False):
            is_order = isinstance(transfer, Order)
            if answer is None and is_order and transfer.data[0] == _LOAD:
                self.refused.add(unpack_from(">BI", transfer.data, 1))
                self._refused_at = now
