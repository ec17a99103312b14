"""LP5860, LP5861, LP5862, LP5864, LP5866, LP5868 and their T variants."""

from collections.abc import Sequence
from math import inf
from typing import Any, override

from ..board import Board
from ..board.faults import Flags, bitmap
from ..board.models import SINKS_PER_LINE, Family
from ..bus import Bus
from ..bus.spidev import Signature
from .base import ENABLE, SETTLE_TIME, plausible
from .dimmer import FULL_DUTY
from .groups import DOT_GROUPS as DOT_GROUPS, GROUP_DUTIES, Groups
from .lp58xx import Lp58xx
from .registers import RegisterImage, block
from .scripting import ScriptWriter

CONFIG = block(0x001, 4)
GLOBAL_PWM = 0x005
COLOR_CURRENTS = 0x009  # one each for the sinks with sink % 3 = 0, 1, 2
MASTER = range(GLOBAL_PWM, COLOR_CURRENTS + 3)
DOTS_ON = 0x043
FAULT_STATE = 0x064
OPEN_FLAGS, SHORT_FLAGS = 0x065, 0x086  # LOD, LSD
CLEAR_OPEN, CLEAR_SHORT, RESET = 0x0A7, 0x0A8, 0x0A9
DOT_CURRENTS, DOT_DUTIES = 0x100, 0x200
_DOTS_OWN = range(DOT_CURRENTS, DOT_DUTIES + 0x100)

ANY_OPEN, ANY_SHORT = 0x02, 0x01
REFRESH_MODE, PHASE_SHIFT, CURRENT_RANGE = 0x06, 0x02, 0x0E
FULL_COLOR_CURRENT = 0x7F
LINE_MASK = (1 << SINKS_PER_LINE) - 1
BITMAP_BYTES = 3  # a line; its last six bits are spare

_RESERVED = {0x000: 0xFE, 0x001: 0x80, 0x002: 0xF0} | dict.fromkeys(MASTER[-3:], 0x80)
# The matrix fields, which the LP5861 reserves.
_MATRIX_BITS = {0x001: 0x78, 0x002: 0x09, 0x003: 0x03, 0x004: 0xF1}
SIGNATURE = Signature(
    MASTER.stop,
    fits=lambda head: plausible(head, _RESERVED),
    # Not the commands, nor the configuration, of which a model may reserve some bits.
    keeps=lambda head, register: (
        bool(head[ENABLE])
        and (GLOBAL_PWM <= register < FAULT_STATE or register in _DOTS_OWN)
    ),
)


class Lp586x(Lp58xx):
    """A current and a PWM for each dot. The global PWM stays at full."""

    group: Groups
    _head = range(MASTER.stop)

    def __init__(self, bus: Bus, board: Board) -> None:
        """Scan the lines that the wiring reaches, or the fewest that the model may."""
        super().__init__(bus, board)
        wired = max(board.channels) // SINKS_PER_LINE + 1
        self._lines = lines = max(wired, board.model.min_lines)
        self._gains = block(DOT_CURRENTS, lines * SINKS_PER_LINE)
        self._duties = block(DOT_DUTIES, lines * SINKS_PER_LINE)
        self._dots_on = block(DOTS_ON, lines * BITMAP_BYTES)
        self.registers = RegisterImage(
            bus,
            board.address,
            [self._head, Groups.block(lines), self._dots_on, self._gains, self._duties],
            None if board.model.matrix else _MATRIX_BITS,
        )
        self.group = Groups(self.registers, board, self.places, lines)

        code = board.code
        deghosting = code("deghosting", otherwise=1)
        config = [
            # Refresh mode 1 (bits 2:1 clear) is the only one that needs no VSYNC.
            lines << 3 | code("pwm_frequency"),
            code("blank_time") << 3 | PHASE_SHIFT,
            sum(code(f"compensation_{group}") << 2 * group for group in (1, 2, 3)),
            deghosting << 6 | self._range << 1 | bool(deghosting),
        ]
        if not board.model.matrix:
            config[3] |= 0x10  # Reserved there, so it keeps its reset value.
        self.registers.want(ENABLE, [self._enabled, *config])
        self.registers.want(GLOBAL_PWM, [255] * 4 + [FULL_COLOR_CURRENT] * 3)
        for line in range(lines):
            dots = self._fitted >> line * SINKS_PER_LINE & LINE_MASK
            start = self._dots_on[line * BITMAP_BYTES]
            self.registers.want(start, dots.to_bytes(BITMAP_BYTES, "little"))

    @staticmethod
    @override
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        return SIGNATURE.fits(bus.read(address, 0, SIGNATURE.length))

    @staticmethod
    @override
    def may_be_present(bus: Bus, family: Family) -> bool:
        """Ask the broadcast address, where a pointer harms nothing.

        This family's own addresses are shared with sensors that obey a pointer.
        """
        data = bus.read(family.broadcast, 0, MASTER.stop)
        lit = data[GLOBAL_PWM : GLOBAL_PWM + 3] + data[COLOR_CURRENTS:]
        return SIGNATURE.fits(data) and any(lit)

    @override
    def flush(self) -> float:
        registers, groups = self.registers, self.group
        if registers.differs(_DOTS_OWN) or registers.differs(Groups.block(self._lines)):
            groups.lower()
            registers.sync_product(self._gains, self._duties)
        groups.sync()
        registers.sync(self._dots_on)
        # After a cold start, the global PWM keeps all dark until the rest is right.
        registers.sync(MASTER[1:])
        registers.sync(MASTER[:1])
        registers.send()
        self._settle()
        return inf

    @override
    def script(self, writer: ScriptWriter, channels: Sequence[int]) -> None:
        head = self._drawn(r for r in self._head if r not in GROUP_DUTIES)
        ignored = {} if self.board.model.matrix else _MATRIX_BITS
        enable = {ENABLE: self._enabled}
        with writer.setting_up(
            {r: (0xFF ^ ignored.get(r, 0), v) for r, v in head.items()}
        ):
            # As `_configure` does. The reset may not be acknowledged.
            writer.write(enable, pause=SETTLE_TIME)
            writer.write({RESET: 0xFF}, pause=2 * SETTLE_TIME, optional=True)
            writer.write(enable, pause=SETTLE_TIME)
            writer.write({GLOBAL_PWM: 0})
            writer.write(self._drawn(CONFIG))
            writer.write({ENABLE: 0})
            writer.write(enable, pause=SETTLE_TIME)
            writer.write(dict.fromkeys(self._duties, 0))
            writer.write(self._drawn([*self._dots_on, *MASTER[1:]]))
            writer.write({GLOBAL_PWM: FULL_DUTY})
        duties = [self._duties[channel] for channel in channels]
        writer.write(dict.fromkeys(duties, 0))
        writer.write(self._drawn(self._gains[channel] for channel in channels))
        writer.change(DOT_GROUPS, Groups.mask(channels), 0)
        lines = (divmod(channel, SINKS_PER_LINE) for channel in channels)
        dots = bitmap(8 * BITMAP_BYTES * line + sink for line, sink in lines)
        writer.change(DOTS_ON, dots, dots)
        writer.write(self._drawn(duties))

    @override
    def reset(self) -> None:
        # A disabled chip discards every other write, perhaps this one too.
        self._enable()
        self._send_reset(RESET, 0xFF)

    @override
    def decode(self) -> dict[str, Any]:
        held = self.registers.held
        return {
            "enabled": held[ENABLE] == self._enabled,
            "lines": held[1] >> 3 & 15,
            "refresh_mode": min(3, 1 + (held[1] >> 1 & 3)),
            "pwm_khz": 62.5 if held[1] & 1 else 125,
            "exponential": bool(held[2] & 0x04),
            "phase_shift": bool(held[2] & PHASE_SHIFT),
            "current_range_code": held[4] >> 1 & 7,
            "global_pwm": held[GLOBAL_PWM],
            "color_currents": list(held[COLOR_CURRENTS : MASTER.stop]),
        }

    @override
    def _load(self) -> bool:
        """Take the refresh mode as the mark, since enable is written after it."""
        registers, held = self.registers, self.registers.held
        held[: CONFIG.stop] = registers.wanted[: CONFIG.stop]
        if not registers.holds(range(CONFIG.stop)):
            self._configure()
        registers.load()
        return (
            held[ENABLE] == self._enabled
            and not held[CONFIG.start] & REFRESH_MODE
            # Its write may have been lost, and it resets to 15 mA or more.
            and held[CONFIG[-1]] & CURRENT_RANGE == self._range << 1
        )

    def _configure(self) -> None:
        """Start cold, and stay dark until the PWM memory has been written."""
        registers = self.registers
        self.reset()
        self._enable()
        registers.write(GLOBAL_PWM, b"\0")
        for register in CONFIG:
            registers.write(register, bytes([registers.wanted[register]]))
        # Some settings are taken up only when the chip is enabled.
        registers.write(ENABLE, b"\0")
        self._enable()

    @override
    def _status(self) -> range:
        return block(FAULT_STATE, 1)

    @override
    def _is_raised(self, status: bytes) -> bool:
        return bool(status[0] & (ANY_OPEN | ANY_SHORT))

    @override
    def _flag_blocks(self) -> list[range]:
        size = self._lines * BITMAP_BYTES
        return [block(OPEN_FLAGS, size), block(SHORT_FLAGS, size)]

    @override
    def _flags(self, blocks: Sequence[bytes]) -> Flags:
        opens, shorts = map(_dots, blocks)
        duties = [
            duty * self.group.factor(channel) // FULL_DUTY
            for channel, duty in enumerate(self._held(self._duties))
        ]
        return Flags(opens, shorts, tested=self._tested_channels(duties))

    @override
    def _doubtful_channels(self) -> int:
        # The chip may test a dot by its own PWM, however short the group makes a pulse.
        return self._weak_channels() | self.group.channels

    @override
    def _clear_flags(self, pause: float) -> None:
        self.registers.command(CLEAR_OPEN, 0x0F)
        self.registers.command(CLEAR_SHORT, 0x0F, pause=pause)


def _dots(data: bytes) -> int:
    """Return one of the chip's bitmaps without the spare bits of each line."""
    bits = int.from_bytes(data, "little")
    return sum(
        (bits >> 8 * BITMAP_BYTES * line & LINE_MASK) << SINKS_PER_LINE * line
        for line in range(len(data) // BITMAP_BYTES)
    )
