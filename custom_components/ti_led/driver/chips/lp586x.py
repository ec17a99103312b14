"""LP5860, LP5861, LP5862, LP5864, LP5866, LP5868 and their T variants."""

from math import ceil, inf, isclose, sqrt
from typing import Any, override

from ..board import Board
from ..board.faults import Flags
from ..board.models import SINKS_PER_LINE, Family
from ..bus import Bus
from ..light.color import Light
from .base import ENABLE, Chip, plausible
from .registers import Registers, block

CONFIG = block(0x001, 4)
GLOBAL_PWM = 0x005
COLOR_CURRENTS = 0x009  # one each for the sinks with sink % 3 = 0, 1, 2
MASTER = range(GLOBAL_PWM, COLOR_CURRENTS + 3)
DOT_GROUPS = 0x00C
DOTS_ON = 0x043
FAULT_STATE = 0x064
OPEN_FLAGS, SHORT_FLAGS = 0x065, 0x086  # LOD, LSD
CLEAR_OPEN, CLEAR_SHORT, RESET = 0x0A7, 0x0A8, 0x0A9
DOT_CURRENTS, DOT_DUTIES = 0x100, 0x200

ANY_OPEN, ANY_SHORT = 0x02, 0x01
PHASE_SHIFT = 0x02
FULL_COLOR_CURRENT = 0x7F
LINE_MASK = (1 << SINKS_PER_LINE) - 1
BITMAP_BYTES = 3  # a line; its last six bits are spare

_RESERVED = {0x000: 0xFE, 0x001: 0x80, 0x002: 0xF0} | dict.fromkeys(MASTER[-3:], 0x80)
# The matrix fields, which the LP5861 reserves.
_MATRIX_BITS = {0x001: 0x78, 0x002: 0x09, 0x003: 0x03, 0x004: 0xF1}


class Lp586x(Chip):
    """A current and a PWM for each dot, under a master: global PWM × colour current."""

    _enabled = 0x01
    _head = range(MASTER.stop)

    def __init__(self, bus: Bus, board: Board) -> None:
        """Scan only as many lines as the wiring reaches."""
        super().__init__(bus, board)
        self._lines = lines = max(board.channels) // SINKS_PER_LINE + 1
        self._gains = block(DOT_CURRENTS, lines * SINKS_PER_LINE)
        self._duties = block(DOT_DUTIES, lines * SINKS_PER_LINE)
        self._groups = block(DOT_GROUPS, lines * 5)
        self._dots_on = block(DOTS_ON, lines * BITMAP_BYTES)
        self.registers = Registers(
            bus,
            board.address,
            [self._head, self._groups, self._dots_on, self._gains, self._duties],
            None if board.model.matrix else _MATRIX_BITS,
        )
        # The light in the dots' own registers while the master does the dimming.
        self._reference: Light | None = None
        # Each pair is a place in a module's colours, and a colour current it is under.
        self._color_groups = {
            (color, channel % 3)
            for module in board.modules
            for color, channel in enumerate(module.channels)
        }

        code = board.code
        deghosting = code("deghosting", otherwise=1)
        config = [
            # Refresh mode 1 (bits 2:1 clear) is the only one that needs no VSYNC.
            lines << 3 | code("pwm_frequency"),
            code("blank_time") << 3 | PHASE_SHIFT,
            sum(code(f"compensation_{group}") << 2 * group for group in (1, 2, 3)),
            deghosting << 6 | self._choose_range() << 1 | bool(deghosting),
        ]
        if not board.model.matrix:
            config[3] |= 0x10  # Reserved there, so it keeps its reset value.
        self.registers.want(ENABLE, [self._enabled, *config])
        for line in range(lines):
            dots = self._fitted >> line * SINKS_PER_LINE & LINE_MASK
            start = self._dots_on[line * BITMAP_BYTES]
            self.registers.want(start, dots.to_bytes(BITMAP_BYTES, "little"))
        self.draw_apart()

    @staticmethod
    @override
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        return plausible(bus.read(address, 0, MASTER.stop), _RESERVED)

    @staticmethod
    @override
    def may_be_present(bus: Bus, family: Family) -> bool:
        """Ask the broadcast address, where a pointer harms nothing.

        This family's own addresses are shared with sensors that obey a pointer.
        """
        data = bus.read(family.broadcast, 0, MASTER.stop)
        lit = data[GLOBAL_PWM : GLOBAL_PWM + 3] + data[COLOR_CURRENTS:]
        return plausible(data, _RESERVED) and any(lit)

    @override
    def load(self) -> None:
        registers = self.registers
        registers.held[: CONFIG.stop] = registers.wanted[: CONFIG.stop]
        if not registers.holds(range(CONFIG.stop)):
            self._configure()
        registers.load()
        self._doubtful = self._fitted
        self.draw_apart()

    @override
    def draw_together(self, light: Light, ceiling: Light) -> None:
        """Leave the dots at the ceiling, and dim them with the master."""
        if self._reference is None or not (shares := self._shares(light)):
            self._reference = ceiling
            if not (shares := self._shares(light)):
                self.draw_apart()
                super().draw_together(light, ceiling)
                return
            super().draw_together(ceiling, ceiling)

        # Dimming by current spares the PWM, whose product may have only 8 bits.
        # Where the colour moves too, the currents need some resolution left for it.
        peak = max(shares)
        even = isclose(peak, min(shares), rel_tol=1e-6)
        top = max(1, ceil(FULL_COLOR_CURRENT * (peak if even else sqrt(peak)) - 1e-6))
        duty = round(255 * peak * FULL_COLOR_CURRENT / top)
        currents = [round(top * share / peak) if peak else top for share in shares]
        self.registers.wanted[GLOBAL_PWM] = duty
        self.registers.want(COLOR_CURRENTS, currents)
        self._doubtful = self._fitted

    @override
    def draw_apart(self) -> None:
        self._reference = None
        self.registers.want(GLOBAL_PWM, [255] * 4 + [FULL_COLOR_CURRENT] * 3)

    @override
    def flush(self) -> float:
        registers = self.registers
        registers.lower(MASTER)
        registers.sync_product(self._gains, self._duties)
        registers.sync(self._groups)
        registers.sync(self._dots_on)
        registers.sync(MASTER)
        self.settled = True
        return inf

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

    def _shares(self, light: Light) -> list[float] | None:
        """Return each colour current's share of the reference that gives a light."""
        assert self._reference is not None
        level, mix = self._reference
        shares: dict[int, float] = {}
        for color, group in self._color_groups:
            wanted, full = light.level * light.mix[color], level * mix[color]
            if wanted > full * 1.001:
                return None
            if full:
                share = min(1, wanted / full)
                if not isclose(shares.setdefault(group, share), share, rel_tol=1e-6):
                    return None
        peak = max(shares.values(), default=0)
        return [shares.get(group, peak) for group in range(3)]

    @override
    def _drive(self, channel: int) -> tuple[float, float]:
        gain, duty = super()._drive(channel)
        held = self.registers.held
        current = held[COLOR_CURRENTS + channel % 3] / FULL_COLOR_CURRENT
        # Whether the test's threshold counts the global PWM is unknown.
        return gain * current, duty * held[GLOBAL_PWM] // 255

    @override
    def _read_flags(self) -> Flags:
        (state,) = self.registers.read(block(FAULT_STATE, 1))
        return Flags(
            open=self._read_bitmap(OPEN_FLAGS) if state & ANY_OPEN else 0,
            short=self._read_bitmap(SHORT_FLAGS) if state & ANY_SHORT else 0,
            tested=self._tested_channels(),
        )

    def _read_bitmap(self, start: int) -> int:
        data = self.registers.read(block(start, self._lines * BITMAP_BYTES))
        bits = int.from_bytes(data, "little")
        return sum(
            (bits >> 8 * BITMAP_BYTES * line & LINE_MASK) << SINKS_PER_LINE * line
            for line in range(self._lines)
        )

    @override
    def _clear_flags(self) -> None:
        self.registers.command(CLEAR_OPEN, 0x0F)
        self.registers.command(CLEAR_SHORT, 0x0F)
