"""The register image: what a chip holds, what it should, and the writes between."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle, islice

from ..bus import BLOCK_SIZE, Bus, Transfer

PAGE = 0x100
# A new transfer costs an address and a pointer, so a gap this small is resent.
SMALL_GAP = 2
_BYTES = [bytes([value]) for value in range(256)]
# Turns every byte but 0 into 1.
_MARKS = b"\0".ljust(256, b"\1")

type Run = tuple[int, bytes]


def block(start: int, length: int) -> range:
    """Return the numbers of consecutive registers."""
    return range(start, start + length)


def covering(registers: Iterable[int], gap: int = 0) -> list[range]:
    """Return blocks that hold some registers. None crosses a page, or a wider gap."""
    blocks: list[range] = []
    for register in sorted(registers):
        first = register
        if blocks and register - blocks[-1].stop <= gap:
            first = blocks.pop().start
        blocks.append(range(first, register + 1))
    return [part for whole in blocks for part in _split(whole, PAGE - 1)]


class RegisterImage:
    """The registers that the driver owns on one chip.

    Writes wait in a queue, and go out with the next read or `send`, as one batch.
    They count as held at once, so after an error the image must be loaded again.
    """

    def __init__(
        self,
        bus: Bus,
        address: int,
        blocks: Sequence[range],
        ignored: Mapping[int, int] | None = None,
    ) -> None:
        """Own some blocks of registers. `ignored` has bits that may not read back."""
        self._bus, self._address = bus, address
        self.blocks = blocks
        self._ignored = ignored or {}
        self.held = bytearray(max(owned.stop for owned in blocks))
        self.wanted = bytearray(self.held)
        self._parts = cycle([part for b in blocks for part in _split(b, BLOCK_SIZE)])
        self._queue: list[Transfer] = []
        # How many bytes each read in the queue is for.
        self._asked: list[int] = []
        # While this is set, it takes the writes in place of the bus.
        self.rehearsal: list[Transfer] | None = None
        # The registers that a node is moving. They are neither written nor compared.
        self.lent: set[int] = set()

    def write(self, register: int, data: bytes, *, pause: float = 0) -> None:
        """Queue a write of one transfer, and a wait after it."""
        address, sent = self._address | register >> 8, _BYTES[register & 0xFF] + data
        self._queue.append(Transfer(address, sent, 0, False, pause))
        self.held[register : register + len(data)] = data

    def command(
        self, register: int, value: int, *, optional: bool = False, pause: float = 0
    ) -> None:
        """Queue a write to a register that acts, and holds nothing."""
        address, pointer = self.locate(register)
        data = bytes([pointer, value])
        self._queue.append(Transfer(address, data, optional=optional, pause=pause))

    def add(self, transfers: Iterable[Transfer]) -> None:
        """Queue writes that are not for the chip, to go in the same batch."""
        self._queue += transfers

    def ask(self, *blocks: range) -> None:
        """Queue reads, which `send` will answer."""
        for registers in blocks:
            for part in _split(registers, PAGE):
                self._queue += self._bus.reads(*self.locate(part.start), len(part))
            self._asked.append(len(registers))

    def send(self, *blocks: range) -> list[bytes]:
        """Send the queue, then read some blocks. Return all that was asked for."""
        self.ask(*blocks)
        queue, asked = self._queue, self._asked
        self.discard()
        if not asked:
            (self._bus.post if self.rehearsal is None else self.rehearsal.extend)(queue)
            return []
        data = iter(b"".join(filter(None, self._bus.run(queue))))
        return [bytes(islice(data, length)) for length in asked]

    def discard(self) -> None:
        """Empty the queue."""
        self._queue, self._asked = [], []

    def read(self, registers: range) -> bytes:
        """Read registers from the chip."""
        return self.send(registers)[-1]

    def load(self) -> None:
        """Learn what the chip holds."""
        blocks = self.blocks
        for owned, data in zip(blocks, self.send(*blocks), strict=True):
            self.held[owned.start : owned.stop] = self._masked(owned, data)

    def learn(self, blocks: Sequence[range], found: Sequence[bytes]) -> None:
        """Take what the lent registers held, when these blocks were read."""
        for registers, data in zip(blocks, found, strict=True):
            for register in self.lent.intersection(registers):
                self.held[register] = data[register - registers.start]

    def lend(self, registers: set[int]) -> None:
        """Leave these registers to a node, whatever has been drawn in them."""
        self.lent = registers
        for register in registers:
            self.wanted[register] = self.held[register]

    def matches(self, registers: range, data: bytes) -> bool:
        """Tell whether what was read is what was written there."""
        held = self.held[registers.start : registers.stop]
        return self._masked(registers, data) == held

    def holds(self, *blocks: range) -> bool:
        """Tell whether the chip still holds what was written there."""
        return all(map(self.matches, blocks, self.send(*blocks), strict=True))

    def next_parts(self, count: int) -> list[range]:
        """Return the next few parts of the image in rotation, one transfer each."""
        return list(islice(self._parts, count))

    def want(self, register: int, data: Sequence[int]) -> None:
        """Put values into the image."""
        self.wanted[register : register + len(data)] = data

    def differs(self, registers: range) -> bool:
        """Tell whether any of these registers needs a write."""
        where = slice(registers.start, registers.stop)
        return self.held[where] != self.wanted[where]

    def sync(self, registers: range, gap: int = SMALL_GAP) -> None:
        """Queue the registers that differ."""
        if self.differs(registers):
            for run in self._runs(registers, self.held, self.wanted, gap):
                self.write(*run)

    def lower(self, registers: range) -> None:
        """Queue only the registers whose values fall."""
        if self.differs(registers):
            for run in self._runs(registers, self.held, self._lowered(registers)):
                self.write(*run)

    def sync_to(self, registers: range, data: bytes) -> None:
        """Queue what differs from some values on the way to those that are wanted."""
        image = bytearray(self.held)
        image[registers.start : registers.stop] = data
        for run in self._runs(registers, self.held, image):
            self.write(*run)

    def sync_product(self, gains: range, duties: range) -> None:
        """Queue two blocks whose product is light, with no flash in between.

        A gain falls before its duty is written and rises after. The three are sent
        close together, so that the dip between them is brief.
        """
        if not self.differs(gains):
            self.sync(duties)
            return
        share = len(duties) // len(gains)
        lowered = self._lowered(gains)
        # Each write is placed by the duty that it must precede or follow.
        plan: list[tuple[int, int, Run]] = [
            ((run[0] - gains.start) * share, 0, run)
            for run in self._runs(gains, self.held, lowered)
        ]
        reach = []
        for run in self._runs(duties, self.held, self.wanted):
            first = run[0] - duties.start
            reach.append((first, first + len(run[1])))
            plan.append((reach[-1][1] - 1, 1, run))
        for run in self._runs(gains, lowered, self.wanted):
            stop = (run[0] + len(run[1]) - gains.start) * share
            after = max((end for first, end in reach if first < stop), default=0)
            plan.append((max(after, stop), 2, run))
        for _, _, run in sorted(plan):
            self.write(*run)

    def dump(self) -> dict[str, dict[str, str]]:
        """Return both images, for diagnostics."""
        return {
            f"{part.start:03X}": {
                "held": self.held[part.start : part.stop].hex(" "),
                "wanted": self.wanted[part.start : part.stop].hex(" "),
            }
            for owned in self.blocks
            for part in _split(owned, 16)
        }

    def locate(self, register: int) -> tuple[int, int]:
        """Return a register's address on the bus, and its pointer there."""
        return self._address | register // PAGE, register % PAGE

    def _masked(self, registers: range, read: bytes) -> bytearray:
        data = bytearray(read)
        for register, mask in self._ignored.items():
            if register in registers:
                index = register - registers.start
                data[index] = data[index] & ~mask | self.wanted[register] & mask
        for register in self.lent.intersection(registers) if self.lent else ():
            data[register - registers.start] = self.held[register]
        return data

    def _lowered(self, registers: range) -> bytearray:
        where = slice(registers.start, registers.stop)
        image = bytearray(self.held)
        pairs = zip(self.held[where], self.wanted[where], strict=True)
        image[where] = [min(new, old) for old, new in pairs]
        return image

    def _runs(
        self, registers: range, old: bytearray, new: bytearray, gap: int = SMALL_GAP
    ) -> list[Run]:
        """Merge the differences into transfers, none of which crosses a page."""
        first, stop = registers.start, registers.stop
        changes = int.from_bytes(old[first:stop]) ^ int.from_bytes(new[first:stop])
        marks = changes.to_bytes(stop - first).translate(_MARKS)
        gap += self._bus.transport.transfer_cost
        size, pause, runs, at = self._bus.block_size, bytes(gap + 1), [], 0
        while (at := marks.find(1, at)) >= 0:
            start = first + at
            limit = at + min(size, PAGE - start % PAGE)
            if self.lent:
                # A burst would write an old value over the node's.
                ahead = (i for i in range(at + 1, limit) if first + i in self.lent)
                limit = next(ahead, limit)
            end = marks.find(pause, at, limit)
            at = end if end >= 0 else marks.rfind(1, at, limit) + 1
            runs.append((start, bytes(new[start : first + at])))
        return runs


def _split(registers: range, size: int) -> Iterator[range]:
    """Cut a block at page boundaries, and into parts of at most `size`."""
    start = registers.start
    while start < registers.stop:
        stop = min(registers.stop, start + size, (start // PAGE + 1) * PAGE)
        yield range(start, stop)
        start = stop
