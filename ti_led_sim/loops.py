"""The endless loops that a node plays by itself."""

import asyncio
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from struct import error as struct_error, iter_unpack, unpack_from

# A write to this address is an order.
PLAYER = 0x7F
STOP, RELEASE, LOAD, START = range(4)
MOST_BYTES, OVERHEAD = 8192, 48
FRAME, BUDGET = 0.019, 0.02
ATTEMPTS, REST_AFTER_FAILURE, STUCK = 3, 40, 0.5
# ESPHome arms an interval again when it has run, so frames come this much later.
LATENESS = 0.0003

# Takes an address and bytes. Returns whether they were acknowledged, and the seconds.
type Write = Callable[[int, bytes], tuple[bool, float]]


class _Table:
    def __init__(self, body: bytes, offset: int) -> None:
        (count,) = unpack_from(">H", body, offset)
        knots = unpack_from(">" + "HB" * count, body, offset + 2)
        self._holds = [time >= 0x8000 for time in knots[::2]]
        self._times = [time % 0x8000 for time in knots[::2]]
        self._values: tuple[int, ...] = knots[1::2]
        if self._times[:1] != [0]:
            raise ValueError("A table begins at time 0")

    def at(self, tick: int) -> int:
        after = bisect_right(self._times, tick)
        if after == len(self._times) or self._holds[after - 1]:
            return self._values[after - 1]
        start, end = self._times[after - 1 : after + 1]
        first, last = self._values[after - 1 : after + 1]
        total = first * (end - tick) + last * (tick - start)
        return int((total + (end - start) // 2) // (end - start))


@dataclass
class _Output:
    address: int
    is_gain: bool
    register: int
    table: _Table
    lag: int
    last: int

    def turn(self, value: int) -> int | None:
        """Return in which of a frame's three passes a value is written, if any."""
        if value == self.last:
            return None
        return 1 if not self.is_gain else 0 if value < self.last else 2

    def follows(self, other: _Output) -> bool:
        """Tell whether this can be the next byte of a burst."""
        is_alike = (self.address, self.is_gain) == (other.address, other.is_gain)
        return is_alike and self.register == other.register + 1


@dataclass
class _Loop:
    size: int
    body: bytes = b""
    # Empty until it has been started.
    outputs: list[_Output] = field(default_factory=list)
    # In µs: its length, and the node's time at which it began.
    period: int = 0
    zero: int = 0
    failures: int = 0

    def unpack(self) -> None:
        period, count = unpack_from(">IB", self.body)
        rows = [unpack_from(">BBHHB", self.body, 5 + 7 * i) for i in range(count)]
        tables = {row[2]: _Table(self.body, row[2]) for row in rows}
        outputs = [
            _Output(
                address % 128, address > 127, register, tables[at], 10_000 * lag, last
            )
            for address, register, at, lag, last in rows
        ]
        if not max(output.lag for output in outputs) < period < 2**30:
            raise ValueError("The period does not fit")
        self.period, self.outputs = period, outputs


class Loops:
    """All that a node has been left to play. It runs on an event loop."""

    def __init__(
        self, write: Write, main_loop: asyncio.Lock, can_allocate: Callable[[int], bool]
    ) -> None:
        """Begin with none. Frames take turns with whatever else holds `main_loop`."""
        self._write, self._main_loop = write, main_loop
        self._can_allocate = can_allocate
        # By chip and tag.
        self.left: dict[tuple[int, int], _Loop] = {}
        # The share by which the node's clock is fast, and the ms that it begins with.
        self.drift, self.uptime = 0.0, 0
        # How many frames have been played.
        self.frames = 0
        self._booted: float | None = None
        self._task: asyncio.Task[None] | None = None

    @property
    def millis(self) -> int:
        """Return the node's clock."""
        now = asyncio.get_running_loop().time()
        self._booted = now if self._booted is None else self._booted
        return self.uptime + int((now - self._booted) * 1000 * (1 + self.drift) + 1e-6)

    @property
    def size(self) -> int:
        """Return the bytes that all loops take."""
        return sum(loop.size + OVERHEAD for loop in self.left.values())

    def summary(self) -> bytes:
        """Return each chip that has loops, and a sum over them."""
        sums: dict[int, int] = {}
        for (chip, tag), loop in self.left.items():
            playing = sum(1 for output in loop.outputs if output.address)
            sums[chip] = (sums.get(chip, 0) + tag * (1 + playing)) % 2**32
        return b"".join(bytes([chip]) + sums[chip].to_bytes(4) for chip in sums)

    def clear(self) -> None:
        """Forget everything, as at a reboot."""
        self.left, self._booted = {}, None
        if self._task:
            self._task.cancel()
            self._task = None

    def obey(self, order: bytes, *, from_script: bool = False) -> bool:
        """Carry out an order, and tell whether it was a good one."""
        kind, rest = order[0], order[1:]
        if kind == STOP and len(rest) == 1:
            self._stop(rest[0])
            return True
        if kind == RELEASE and len(rest) % 3 == 0:
            self._release(rest)
            return True
        if len(rest) < 9 or rest[0] >= PLAYER:
            return False
        key = unpack_from(">BI", rest)
        if kind == LOAD:
            return self._load(key, rest[5:], from_script=from_script)
        return kind == START and len(rest) in (9, 13) and self._start(key, rest[5:])

    def _stop(self, chip: int) -> None:
        self.left = {key: loop for key, loop in self.left.items() if key[0] != chip}

    def _release(self, runs: bytes) -> None:
        gone = {
            (address, register)
            for address, first, count in iter_unpack("BBB", runs)
            for register in range(first, first + count)
        }
        for key, loop in list(self.left.items()):
            for output in loop.outputs:
                if (output.address, output.register) in gone:
                    output.address = 0
            if loop.outputs and not any(output.address for output in loop.outputs):
                del self.left[key]

    def _load(self, key: tuple[int, int], piece: bytes, *, from_script: bool) -> bool:
        size, offset = unpack_from(">HH", piece)
        if not offset:
            self.left.pop(key, None)
            is_allowed = from_script or self.size + size + OVERHEAD <= MOST_BYTES
            if not (is_allowed and self._can_allocate(size + OVERHEAD)):
                return False
            self.left[key] = _Loop(size)
        loop = self.left.get(key)
        if not loop or offset != len(loop.body) or offset + len(piece) - 4 > loop.size:
            return False
        loop.body += piece[4:]
        return True

    def _start(self, key: tuple[int, int], timing: bytes) -> bool:
        if not (loop := self.left.get(key)) or len(loop.body) != loop.size:
            return False
        try:
            if not loop.outputs:
                loop.unpack()
        except struct_error, ValueError:
            return False
        then = self.millis
        if timing[4:]:
            then += (int.from_bytes(timing[4:]) - then + 2**30) % 2**31 - 2**30
        loop.zero = 1000 * then - int.from_bytes(timing[:4])
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._play())
        return True

    async def _play(self) -> None:
        now = asyncio.get_running_loop().time
        rested, began, queue = 0.0, now(), list(self.left)
        while self.left:
            await asyncio.sleep(max(0, began + FRAME + LATENESS - now()))
            async with self._main_loop:
                if (began := now()) < rested:
                    continue
                # Those that the last frame did not reach go first.
                queue = [
                    k for k in dict.fromkeys([*queue, *self.left]) if k in self.left
                ]
                spent, lost = self._frame(queue)
                await asyncio.sleep(spent)
                rested = now() + spent + REST_AFTER_FAILURE * lost

    def _frame(self, queue: list[tuple[int, int]]) -> tuple[float, float]:
        """Play the queue's loops. Return the time on the bus, and that of a failure."""
        spent = lost = 0.0
        self.frames += 1
        while queue and spent < BUDGET and not lost:
            loop = self.left[queue[0]]
            seconds, lost = self._show(loop)
            spent += seconds
            if not lost:
                queue.pop(0)
            elif lost >= STUCK:
                self.left = {}
            elif loop.failures == ATTEMPTS:
                self._stop(queue[0][0])
        return spent, lost

    def _show(self, loop: _Loop) -> tuple[float, float]:
        played, spent = 1000 * self.millis - loop.zero, 0.0
        outputs = [output for output in loop.outputs if output.address]
        values = {
            (table, lag): table.at((played - lag) % loop.period // 10_000)
            for table, lag in {(output.table, output.lag) for output in outputs}
        }
        wanted = [(output, values[output.table, output.lag]) for output in outputs]
        for turn in range(3):
            for burst in _bursts(wanted, turn):
                first = burst[0][0]
                data = bytes([first.register, *(value for _, value in burst)])
                ok, seconds = self._write(first.address, data)
                spent += seconds
                loop.failures = 0 if ok else loop.failures + 1
                if not ok:
                    return spent, max(seconds, 1e-6)
                for output, value in burst:
                    output.last = value
        return spent, 0


def _bursts(
    wanted: list[tuple[_Output, int]], turn: int
) -> list[list[tuple[_Output, int]]]:
    """Join the writes of one pass, across up to two outputs that it leaves alone."""
    bursts: list[list[tuple[_Output, int]]] = []
    passed: list[tuple[_Output, int]] = []
    for output, value in wanted:
        if output.turn(value) != turn:
            passed.append((output, output.last))
            continue
        tail = [*passed, (output, value)]
        if (
            bursts
            and len(passed) <= 2
            and len(bursts[-1]) + len(tail) <= 32
            and all(
                b.follows(a) for (a, _), (b, _) in pairwise([bursts[-1][-1], *tail])
            )
        ):
            bursts[-1] += tail
        else:
            bursts.append([(output, value)])
        passed = []
    return bursts
