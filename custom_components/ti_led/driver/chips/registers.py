"""The register image: what a chip holds, what it should, and the writes between."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice

from ..bus import BLOCK_SIZE, Bus

PAGE = 0x100
# A new transfer costs an address and a pointer, so a gap this small is resent.
SMALL_GAP = 2

type Run = tuple[int, bytes]


def block(start: int, length: int) -> range:
    """Return the numbers of consecutive registers."""
    return range(start, start + length)


class Registers:
    """The registers that the driver owns on one chip."""

    def __init__(
        self,
        bus: Bus,
        address: int,
        blocks: Sequence[range],
        ignored: Mapping[int, int] | None = None,
    ) -> None:
        """Own some blocks of registers. `ignored` has bits that may not read back."""
        self._bus, self._address = bus, address
        self._blocks = blocks
        self._ignored = ignored or {}
        self.held = bytearray(max(owned.stop for owned in blocks))
        self.wanted = bytearray(self.held)
        self._audit = cycle([part for b in blocks for part in _split(b, BLOCK_SIZE)])

    def read(self, registers: range) -> bytes:
        """Read registers from the chip."""
        return b"".join(
            self._bus.read(*self._locate(part.start), len(part))
            for part in _split(registers, PAGE)
        )

    def write(self, register: int, data: bytes) -> None:
        """Write to the chip, in one transfer."""
        self._bus.write(*self._locate(register), data)
        self.held[register : register + len(data)] = data

    def command(self, register: int, value: int) -> None:
        """Write a register that acts, and holds nothing."""
        self._bus.write(*self._locate(register), bytes([value]))

    def load(self) -> None:
        """Learn what the chip holds."""
        for owned in self._blocks:
            self.held[owned.start : owned.stop] = self._read_masked(owned)

    def holds(self, registers: range) -> bool:
        """Tell whether the chip still holds what was written there."""
        held = self.held[registers.start : registers.stop]
        return self._read_masked(registers) == held

    def audit(self, parts: int) -> bool:
        """Check the next few parts of the image, one transfer each."""
        return all(map(self.holds, islice(self._audit, parts)))

    def want(self, register: int, data: Sequence[int]) -> None:
        """Put values into the image."""
        self.wanted[register : register + len(data)] = data

    def differs(self, registers: range) -> bool:
        """Tell whether any of these registers needs a write."""
        where = slice(registers.start, registers.stop)
        return self.held[where] != self.wanted[where]

    def sync(self, registers: range, gap: int = SMALL_GAP) -> None:
        """Write the registers that differ."""
        if self.differs(registers):
            for run in self._runs(registers, self.held, self.wanted, gap):
                self.write(*run)

    def lower(self, registers: range) -> None:
        """Write only the registers whose values fall."""
        if self.differs(registers):
            for run in self._runs(registers, self.held, self._lowered(registers)):
                self.write(*run)

    def sync_product(self, gains: range, duties: range) -> None:
        """Write two blocks whose product is light, with no flash in between.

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
            for owned in self._blocks
            for part in _split(owned, 16)
        }

    def _locate(self, register: int) -> tuple[int, int]:
        return self._address | register // PAGE, register % PAGE

    def _read_masked(self, registers: range) -> bytearray:
        data = bytearray(self.read(registers))
        for register, mask in self._ignored.items():
            if register in registers:
                index = register - registers.start
                data[index] = data[index] & ~mask | self.wanted[register] & mask
        return data

    def _lowered(self, registers: range) -> bytearray:
        where = slice(registers.start, registers.stop)
        image = bytearray(self.held)
        image[where] = map(min, self.held[where], self.wanted[where], strict=True)
        return image

    def _runs(
        self, registers: range, old: bytearray, new: bytearray, gap: int = SMALL_GAP
    ) -> list[Run]:
        """Merge the differences into transfers, none of which crosses a page."""
        size = self._bus.block_size
        bounds: list[list[int]] = []
        limit = last = -1
        for register in [r for r in registers if old[r] != new[r]]:
            if register < limit and register - last <= gap + 1:
                bounds[-1][1] = register
            else:
                bounds.append([register, register])
                limit = min(register + size, (register // PAGE + 1) * PAGE)
            last = register
        return [(first, bytes(new[first : last + 1])) for first, last in bounds]


def _split(registers: range, size: int) -> Iterator[range]:
    """Cut a block at page boundaries, and into parts of at most `size`."""
    start = registers.start
    while start < registers.stop:
        stop = min(registers.stop, start + size, (start // PAGE + 1) * PAGE)
        yield range(start, stop)
        start = stop
