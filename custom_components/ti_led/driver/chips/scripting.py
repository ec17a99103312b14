"""Write a script for a chip whose registers will not be known when it runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..bus import BLOCK_SIZE, Transfer
from ..bus.script import Operation, Step
from .registers import PAGE


class ScriptWriter:
    """Collects steps that touch only the registers and bits that they name."""

    def __init__(self, address: int, before_set_up: Sequence[Transfer] = ()) -> None:
        """Begin with no steps. `before_set_up` is sent if the chip needs setting up."""
        self._address, self._before_set_up = address, before_set_up
        self.groups: list[list[Step]] = []
        self._nested = False

    def write(
        self, values: Mapping[int, int], *, pause: float = 0, optional: bool = False
    ) -> None:
        """Write registers, and then wait. Those that follow each other go together."""
        runs: list[list[int]] = []
        for register in sorted(values):
            run = runs[-1] if runs else []
            if run[-1:] == [register - 1] and register % PAGE and len(run) < BLOCK_SIZE:
                run.append(register)
            else:
                runs.append([register])
        for run in runs:
            data = [values[register] for register in run]
            self._add(
                Operation.WRITE, run[0], data, pause * (run is runs[-1]), optional
            )

    def change(self, start: int, mask: int, bits: int) -> None:
        """Set the masked bits of a bitmap, low byte first, and keep its others."""
        whole = {}
        for offset in range((mask.bit_length() + 7) // 8):
            own, value = mask >> 8 * offset & 0xFF, (bits & mask) >> 8 * offset & 0xFF
            if own == 0xFF:
                whole[start + offset] = value
            elif own:
                self._add(Operation.CHANGE, start + offset, [own ^ 0xFF, value])
        self.write(whole)

    def send(self, writes: Iterable[Transfer]) -> None:
        """Make writes that are not for the chip."""
        for write in writes:
            self._append(
                Step(Operation.WRITE, write.address, write.data, optional=True)
            )

    @contextmanager
    def setting_up(self, expected: Mapping[int, tuple[int, int]]) -> Iterator[None]:
        """Begin the steps that set the chip up, `unless` it is as expected."""
        with self.unless(expected):
            self.send(self._before_set_up)
            yield

    @contextmanager
    def unless(self, expected: Mapping[int, tuple[int, int]]) -> Iterator[None]:
        """Skip the block's steps if each register, under its mask, has its value."""
        first, pairs = min(expected), []
        for register in range(first, max(expected) + 1):
            mask, value = expected.get(register, (0, 0))
            pairs += [mask, value & mask]
        self._add(Operation.SKIP, first, [0, *pairs])
        self._nested, group = True, self.groups[-1]
        yield
        self._nested, (pointer, _, *rest) = False, group[0].data
        group[0] = group[0]._replace(data=bytes([pointer, len(group) - 1, *rest]))

    def _add(
        self,
        operation: Operation,
        register: int,
        data: Iterable[int],
        pause: float = 0,
        optional: bool = False,
    ) -> None:
        page, pointer = divmod(register, PAGE)
        sent = bytes([pointer, *data])
        self._append(Step(operation, self._address | page, sent, pause, optional))

    def _append(self, step: Step) -> None:
        if not self._nested:
            self.groups.append([])
        self.groups[-1].append(step)
