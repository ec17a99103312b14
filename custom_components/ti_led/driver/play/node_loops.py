"""Keep a node's loops for one chip in line with the motions that are wanted."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from zlib import crc32

from ..bus import loops
from ..bus.loops import Order, Output
from ..chips import Chip
from ..chips.registers import SMALL_GAP, covering
from .curves import Motion

# A poll corrects the loops' time by at most a frame, so that no jump is seen.
MOST_CORRECTION = 0.02
# An error of over this many seconds is corrected at once.
FAR_OFF = 1


@dataclass
class NodeLoop:
    """Motions of one period, packed for a node."""

    chip: int
    body: bytes
    period: float
    # When it begins, on our clock.
    zero: float
    # The registers that it still moves.
    registers: set[int]

    def __post_init__(self) -> None:
        """Name it by its contents."""
        self.tag = crc32(self.body)

    def load(self) -> list[Order]:
        """Return the orders that give it to the node."""
        return loops.load(self.chip, self.tag, self.body)

    def start(self, now: float, clock: float | None = None) -> Order:
        """Return the order that plays it. `clock` is the node's time at `now`."""
        return loops.start(self.chip, self.tag, (now - self.zero) % self.period, clock)


def pack_motions(chip: Chip, motions: Mapping[int, Motion]) -> list[NodeLoop]:
    """Return a loop for each period. They begin from what the image wants."""
    by_period: defaultdict[int, dict[int, Motion]] = defaultdict(dict)
    for register, motion in sorted(motions.items()):
        by_period[motion.curves.micros][register] = motion
    packed, registers = [], chip.registers
    for micros, own in by_period.items():
        first = next(iter(own.values()))
        period, zero = first.curves.period, first.zero
        outputs = [
            Output(
                *registers.locate(register),
                is_gain=motion.is_gain,
                table=motion.table,
                lag=(motion.zero - zero) % period,
                value=registers.wanted[register],
            )
            for register, motion in own.items()
        ]
        body = loops.pack_loop(micros, outputs)
        packed.append(NodeLoop(chip.board.address, body, period, zero, set(own)))
    return packed


def release_orders(chip: Chip, registers: Iterable[int]) -> list[Order]:
    """Return the orders that take some of a chip's registers out of every loop."""
    locate = chip.registers.locate
    return loops.release((*locate(run.start), len(run)) for run in covering(registers))


class NodeLoops:
    """One chip's loops. On a bus that is no node's, it does nothing.

    A change takes three steps: `take_back` what moves differently now, flush the chip,
    and `hand_over` what is new. Every other register goes on moving meanwhile.
    """

    def __init__(self, chip: Chip) -> None:
        """Begin with none."""
        self._chip, self._node = chip, chip.bus.node
        # Until this is cleared, the node is offered loops.
        self.is_allowed = True
        self._wanted: Mapping[int, Motion] = {}
        # What the node has been sent. Its replies tell whether it has them.
        self._given: dict[int, Motion] = {}
        self._loops: list[NodeLoop] = []
        # The offset of the node's clock that all these loops are timed by.
        self._clock_offset = 0.0

    @property
    def is_intact(self) -> bool:
        """Tell whether the node had just these loops, at its last reply."""
        if self._node is None:
            return True
        total = sum(loop.tag * (1 + len(loop.registers)) for loop in self._loops)
        return self._node.loops.sums.get(self._chip.board.address, 0) == total % 2**32

    def room(self) -> int | None:
        """Return the bytes that the chip's loops may take, if the node plays any."""
        if not (self._node and self._node.loops.is_offered and self.is_allowed):
            return None
        return self._node.loops.room(self._chip.bus.clock()) + _size(self._loops)

    def forget_refused(self) -> None:
        """Take back the registers of any loop that the node has refused."""
        refused = self._node.loops.refused if self._node else set()
        for loop in [each for each in self._loops if (each.chip, each.tag) in refused]:
            refused.remove((loop.chip, loop.tag))
            self._loops.remove(loop)
            self._wanted = {}
            self._set_given(self._given.keys() - loop.registers, self._given)

    def take_back(self, motions: Mapping[int, Motion]) -> None:
        """Stop each register whose motion has changed, and read what it was left at."""
        before, self._wanted = self._wanted, motions
        if motions is before or not (motions or self._given):
            return
        kept = unchanged = {r for r, m in self._given.items() if motions.get(r) == m}
        new = {r: m for r, m in motions.items() if r not in kept}
        staying = [loop for loop in self._loops if loop.registers & kept]
        if _size([*staying, *pack_motions(self._chip, new)]) > (self.room() or 0):
            # Packed afresh, they share their tables and carry no dead outputs.
            kept, staying = set(), []
        registers, gone = self._chip.registers, self._given.keys() - kept
        self._loops = staying
        for loop in staying:
            loop.registers -= gone
        try:
            if gone:
                blocks = covering(gone & registers.lent, SMALL_GAP)
                registers.add(release_orders(self._chip, gone))
                registers.learn(blocks, registers.send(*blocks))
                # These have not been drawn, so they stay as the node left them.
                registers.lend(registers.lent & unchanged)
        finally:
            self._set_given(kept, motions)

    def hand_over(self) -> None:
        """Start the wanted motions that the node lacks, from what has been written."""
        wanted = self._wanted
        if self._node is None or len(wanted) == len(self._given):
            return
        if not self._loops:
            self._clock_offset = self._node.loops.clock_offset
        new = {r: motion for r, motion in wanted.items() if r not in self._given}
        packed, registers = pack_motions(self._chip, new), self._chip.registers
        self._loops += packed
        self._set_given(wanted, wanted)
        # An earlier refusal of the same loop says nothing about this one.
        self._node.loops.refused -= {(loop.chip, loop.tag) for loop in packed}
        registers.add(order for loop in packed for order in loop.load())
        self._start(packed)
        registers.send()

    def keep_time(self) -> None:
        """Queue the orders that undo the drift of the node's clock."""
        if self._node and self._loops:
            error = self._node.loops.clock_offset - self._clock_offset
            most = MOST_CORRECTION if abs(error) <= FAR_OFF else inf
            self._clock_offset += max(-most, min(most, error))
            self._start(self._loops)

    def stop_if_stale(self) -> None:
        """Before a load, stop the loops unless both they and the chip are right."""
        if self._node:
            self._node.open()
            if (self._loops and not self._chip.is_configured()) or not self.is_intact:
                self.stop()

    def stop(self) -> None:
        """End all the chip's loops, whoever left them. It must be loaded afterwards."""
        self._wanted, self._loops = {}, []
        self._set_given((), {})
        if self._node:
            self._node.stop_loops(self._chip.board.address)

    def _set_given(self, given: Iterable[int], motions: Mapping[int, Motion]) -> None:
        """Note which registers the node has, and keep the image off those that move."""
        self._given = {register: motions[register] for register in given}
        self._chip.registers.lend({r for r, m in self._given.items() if m.moves})

    def _start(self, packed: Iterable[NodeLoop]) -> None:
        now = self._chip.bus.clock()
        self._chip.registers.add(
            loop.start(now, now + self._clock_offset) for loop in packed
        )


def _size(packed: Iterable[NodeLoop]) -> int:
    return sum(loops.size_on_node(loop.body) for loop in packed)
