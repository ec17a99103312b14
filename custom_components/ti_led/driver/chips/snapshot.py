"""What a chip showed before it was touched, and how to put that back. This blocks.

Other software may use any mode, so a snapshot has the registers as they were. Only
those that have changed since are written, and the LEDs are dark meanwhile.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from math import ceil
from typing import override

from ..board import MAX_BOOST_VOLTAGE, MIN_BOOST_VOLTAGE, Board
from ..board.models import LP581X, LP586X, SINKS_PER_LINE
from ..bus import BLOCK_SIZE, Bus, Transfer
from ..bus.adapters import Adapter
from . import lp50xx, lp581x, lp586x
from .base import ENABLE, SETTLE_TIME
from .discovery import identify
from .engine import ENGINE_CURRENTS, PATTERN_SIZE, PATTERNS
from .registers import PAGE, block

RESTORE_STEP_TIME = lp581x.BOOST_STEP_TIME
# Enough for every code of the boost. One that keeps losing power never gets there.
RESTORE_STEPS = 32

_RESET_DOT_CURRENT = 0x80

type _Image = Mapping[int, int]


class Snapshot(ABC):
    """A chip's registers at one moment."""

    # The most registers in one transfer.
    _burst = BLOCK_SIZE

    def __init__(self, bus: Bus, board: Board) -> None:
        """Read the chip."""
        self._board, self._model, self._address = board, board.model, board.address
        bus.open()
        self._burst = min(self._burst, bus.block_size)
        self._saved = self._read(bus)

    def restore(self, bus: Bus) -> bool:
        """Put it all back, or return False to be called again in a step's time."""
        with bus.transport.attached(self._board):
            now = self._read(bus)
            return now == self._saved or self._put_back(bus, now)

    @abstractmethod
    def _registers(self) -> list[range]:
        """Return the registers that hold anything."""

    @abstractmethod
    def _put_back(self, bus: Bus, now: _Image) -> bool:
        """Like `restore`, given what the chip holds."""

    def _read(self, bus: Bus) -> _Image:
        runs = list(self._runs(chain(*self._registers())))
        answers = bus.run([self._transfer(r[0], count=len(r)) for r in runs])
        return dict(zip(chain(*runs), b"".join(filter(None, answers)), strict=True))

    def _changes(self, now: _Image, wanted: _Image, *skip: int) -> list[Transfer]:
        changed = (r for r in wanted if now[r] != wanted[r] and r not in skip)
        return [
            self._transfer(run[0], *[wanted[register] for register in run])
            for run in self._runs(changed)
        ]

    def _enable(self, value: int) -> Transfer:
        return Transfer(self._address, bytes([ENABLE, value]), pause=SETTLE_TIME)

    def _transfer(self, register: int, *values: int, count: int = 0) -> Transfer:
        page, pointer = divmod(register, PAGE)
        return Transfer(self._address | page, bytes([pointer, *values]), count)

    def _runs(self, registers: Iterable[int]) -> Iterator[list[int]]:
        """Group consecutive registers into transfers, none of which crosses a page."""
        run: list[int] = []
        for register in registers:
            if run and not (
                register == run[-1] + 1 and register % PAGE and len(run) < self._burst
            ):
                yield run
                run = []
            run.append(register)
        if run:
            yield run


class _Lp581x(Snapshot):
    @property
    def _leds_on(self) -> range:
        return block(lp581x.LEDS_ON, 2 if self._model.matrix else 1)

    @override
    def _registers(self) -> list[range]:
        count = self._model.channels
        starts = (lp581x.MANUAL_CURRENTS, lp581x.MANUAL_DUTIES, ENGINE_CURRENTS)
        return [
            range(lp581x.PROTECTION + 1),
            self._leds_on,
            *(block(start, count) for start in starts),
            block(PATTERNS, PATTERN_SIZE * count),
        ]

    @override
    def _put_back(self, bus: Bus, now: _Image) -> bool:
        saved, write, supply = self._saved, self._transfer, lp581x.SUPPLY
        # A disabled chip's boost was not running, whatever its register says.
        wanted = saved[supply] if saved[ENABLE] else saved[supply] & 1
        steps = [*(write(register, 0) for register in self._leds_on), self._enable(1)]
        if rising := wanted >> 1 > now[supply] >> 1:
            steps += [write(supply, now[supply] + 2), write(*lp581x.UPDATE)]
        else:
            steps += self._changes(now, saved, ENABLE, supply, *self._leds_on)
            steps += [write(supply, wanted), write(*lp581x.UPDATE)]
            if not saved[ENABLE]:
                steps += [self._enable(0), write(supply, saved[supply])]
            steps += [write(register, saved[register]) for register in self._leds_on]
            autonomous = block(lp581x.AUTONOMOUS, len(self._leds_on))
            if saved[ENABLE] and any(saved[register] for register in autonomous):
                steps.append(write(*lp581x.START))
        bus.run(steps)
        return not rising


class _Lp586x(Snapshot):
    @override
    def _registers(self) -> list[range]:
        dots = self._model.channels
        lines = dots // SINKS_PER_LINE
        return [
            range(lp586x.DOT_GROUPS + 5 * lines),
            block(lp586x.DOTS_ON, lp586x.BITMAP_BYTES * lines),
            block(lp586x.DOT_CURRENTS, dots),
            # The 16-bit mode takes two bytes a dot.
            block(lp586x.DOT_DUTIES, 2 * dots),
        ]

    @override
    def _put_back(self, bus: Bus, now: _Image) -> bool:
        wanted, master = dict(self._saved), lp586x.GLOBAL_PWM
        if not wanted[ENABLE]:
            # The dots of a disabled chip cannot be read, so leave them as at power-up.
            *_, currents, duties = self._registers()
            wanted |= dict.fromkeys(currents, _RESET_DOT_CURRENT)
            wanted |= dict.fromkeys(duties, 0)
        bus.run([self._enable(1), self._transfer(master, 0)])
        bus.run(
            [
                *self._changes(self._read(bus), wanted, ENABLE, master),
                # Some settings are taken up only when the chip is enabled.
                *(self._enable(0), self._enable(1)),
                self._transfer(master, wanted[master]),
                self._enable(wanted[ENABLE]),
            ]
        )
        return True


class _Lp50xx(Snapshot):
    # Auto-increment may be off.
    _burst = 1

    @override
    def _registers(self) -> list[range]:
        triples = lp50xx.TRIPLES[self._model.family]
        # The bank's members, and four registers for the bank and for each triple.
        return [range(lp50xx.BANK_MEMBERS + ceil(triples / 8) + 4 * (1 + triples))]

    @override
    def _put_back(self, bus: Bus, now: _Image) -> bool:
        saved, config = self._saved, lp50xx.CONFIG
        bus.run(
            [
                self._transfer(config, now[config] | lp50xx.ALL_OFF),
                *self._changes(now, saved, config),
                self._transfer(config, saved[config]),
            ]
        )
        return True


def take_snapshot(bus: Bus, adapter: Adapter, board: Board) -> Snapshot:
    """Read a chip, once it has passed the check of its identity."""
    family = board.model.family
    with bus.transport.attached(board):
        if board.verified:
            identify(bus, adapter, family, board.address)
        if family is LP581X:
            return _Lp581x(bus, board)
        return _Lp586x(bus, board) if family is LP586X else _Lp50xx(bus, board)


def read_settings(bus: Bus, address: int) -> bytes:
    """Return the enable register and the first of the settings, on any family."""
    reads = [Transfer(address, bytes([register]), 1) for register in range(2)]
    return b"".join(filter(None, bus.run(reads)))


def read_boost(bus: Bus, address: int) -> float:
    """Return the voltage of an LP581x's boost, or the least if it is off."""
    enabled, supply = read_settings(bus, address)
    volts = MIN_BOOST_VOLTAGE + (supply >> 1) / 10 * bool(enabled)
    return min(MAX_BOOST_VOLTAGE, round(volts, 1))
