"""LP5810, LP5811, LP5812 and LP5813."""

from collections.abc import Sequence
from itertools import batched
from math import inf
from typing import Any, override

from ..board import MIN_BOOST_VOLTAGE, Board
from ..board.faults import Flags, bitmap
from ..board.models import Family
from ..board.wiring import scan_plan
from ..bus import BLOCK_SIZE, Bus, Presence
from ..light.color import Light
from ..light.track import EPSILON, Track
from .base import ENABLE, Chip, plausible
from .engine.compiler import UNIT, Program, Voice, compile_voices
from .engine.fitting import Ramp
from .registers import Registers, block

# The configuration, 001 to 00D, acts only after an update command.
SUPPLY, MODE, SCAN_ORDER = 0x001, 0x002, 0x003
AUTONOMOUS, EXPONENTIAL, PHASES = 0x004, 0x006, 0x008
TIMING, PROTECTION = 0x00C, 0x00D
UPDATE, START = (0x010, 0x55), (0x011, 0xFF)
LEDS_ON = 0x020
CLEAR_FAULTS, RESET = (0x022, 0x07), (0x023, 0x66)
MANUAL_CURRENTS, MANUAL_DUTIES, ENGINE_CURRENTS = 0x030, 0x040, 0x050
PATTERNS, PATTERN_SIZE = 0x080, 26
# Then two bytes of open flags (LOD), two of short flags (LSD), and the engine's PWM.
STATUS, ENGINE_DUTIES = 0x300, 0x305

CONFIG_ERROR, THERMAL_SHUTDOWN = 0x01, 0x02
ENDLESS = 0x0F
# Raising the boost faster than 0.1 V in this time can brown out the host.
BOOST_STEP_TIME = 0.1

_RESERVED = {ENABLE: 0xFE, SUPPLY: 0xC0, TIMING: 0xF8}


class Lp581x(Chip):
    """Four outputs, driven directly or as a matrix, with an animation engine."""

    _enabled = 0x01
    _head = range(PROTECTION + 1)

    def __init__(self, bus: Bus, board: Board) -> None:
        """Derive the drive mode from the wiring."""
        super().__init__(bus, board)
        # The 4-LED parts reserve the matrix's registers, which are never written.
        count = board.model.channels
        self._leds_on = block(LEDS_ON, 2 if board.model.matrix else 1)
        self._autonomous = block(AUTONOMOUS, len(self._leds_on))
        self._gains = block(MANUAL_CURRENTS, count)
        self._duties = block(MANUAL_DUTIES, count)
        self._engine_gains = block(ENGINE_CURRENTS, count)
        self._patterns = range(
            PATTERNS + PATTERN_SIZE * min(board.channels),
            PATTERNS + PATTERN_SIZE * (max(board.channels) + 1),
        )
        self._range = self._choose_range()
        self._config = self._configuration()
        self.registers = Registers(
            bus,
            board.address,
            [
                *(self._head, self._leds_on, self._gains, self._duties),
                *(self._engine_gains, self._patterns),
            ],
        )
        volts = board.boost_voltage - MIN_BOOST_VOLTAGE
        self._boost = round(volts * 10) if board.model.boost else 0
        self._next_boost_step = inf
        self._animated = 0
        self._engine_duties = bytes(count)
        self._owes_update = self._owes_start = False
        self.engine = self

    @staticmethod
    @override
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        data = bus.read(address, 0, PROTECTION + 1)
        # Every chip answers the broadcast, and a 0 from any of them wins. So a bit
        # that is set there and clear here shows a lookalike, such as an EEPROM.
        if bus.probe(family.broadcast) is Presence.ANSWERS:
            common = bus.read(family.broadcast, 0, len(data))
            extra = int.from_bytes(common) & ~int.from_bytes(data)
            if extra and plausible(common, _RESERVED):
                return False
        return plausible(data, _RESERVED)

    @override
    def load(self) -> None:
        registers = self.registers
        if not self._is_enabled():
            self.settled = False
            # A disabled chip keeps its registers, and would act on them: on other
            # software's currents, or on a boost that a power dip cut off half way up.
            self._darken()
            registers.write(SUPPLY, bytes([self._range]))
            self._enable()
        registers.load()
        # What no module sets is left as it is found, such as idle pattern memory.
        registers.wanted[:] = registers.held
        for register, value in self._config.items():
            registers.wanted[register] = value
        self._want_bitmap(self._leds_on, self._fitted)
        self._owes_update |= not self.settled
        self._next_boost_step = inf
        self._doubtful = self._fitted

    @override
    def draw(self, index: int, light: Light) -> None:
        super().draw(index, light)
        if self._animated:
            self._animated &= ~bitmap(self.board.modules[index].channels)

    def compile(self, tracks: Sequence[Track]) -> Sequence[Program] | str:
        """Return programs for tracks that play in step, or why there are none."""
        voices = []
        for track in tracks:
            level, mix = track.ceiling
            full = 255 * self.dimmer.top / self.dimmer.gain(level)
            _, scales = self._balanced(Light(level, (full,) * len(mix)))
            voices.append(Voice(track, scales))
        return compile_voices(tuple(voices))

    def play(self, index: int, track: Track, program: Program) -> None:
        """Hand a module to the engine."""
        gain = self.dimmer.gain(track.ceiling.level)
        channels = self.board.modules[index].channels
        for channel, ramps in zip(channels, program.ramps, strict=True):
            self.registers.wanted[ENGINE_CURRENTS + channel] = gain
            self.registers.want(PATTERNS + PATTERN_SIZE * channel, _encode(ramps))
        self._animated |= bitmap(channels)
        if gain <= self._weak_gain:
            self._doubtful |= bitmap(channels)

    def restart(self) -> None:
        """Start the programs over at the next flush."""
        self._owes_start = True

    def light(self, index: int) -> Light:
        """Read the light that the engine is giving a module."""
        self._engine_duties = self.registers.read(
            block(ENGINE_DUTIES, len(self._gains))
        )
        channels = self.board.modules[index].channels
        gain = self.registers.held[ENGINE_CURRENTS + channels[0]]
        _, factors = self._balanced(Light(1, (255,) * len(channels)))
        mix = [
            min(1, self._engine_duties[channel] / factor) if factor else 0
            for channel, factor in zip(channels, factors, strict=True)
        ]
        peak = max(mix)
        level = min(1, peak * gain / self.dimmer.top)
        return Light(level, tuple(value / (peak or 1) for value in mix))

    @override
    def flush(self) -> float:
        registers = self.registers
        self.settled = False
        self._want_bitmap(self._autonomous, self._animated)
        self._step_boost()
        if registers.differs(self._head):
            self._owes_update = True
            if self._is_reconfigured():
                # Stay dark while the current range or the drive mode changes.
                self._darken()

        registers.sync_product(self._gains, self._duties)
        if registers.differs(self._patterns) or registers.differs(self._engine_gains):
            self._owes_start = True
            registers.lower(self._engine_gains)
            registers.sync(self._patterns, gap=BLOCK_SIZE)
            registers.sync(self._engine_gains, gap=BLOCK_SIZE)
        if self._owes_update:
            self._update()
        if registers.differs(self._leds_on):
            self._owes_start = True
            registers.sync(self._leds_on)
            if not registers.holds(self._leds_on):
                raise self._error("stuck")
        if self._owes_start and self._animated:
            registers.command(*START)
        self._owes_start = False
        self.settled = True
        if registers.held[SUPPLY] >> 1 < self._boost and self._next_boost_step == inf:
            self._next_boost_step = self.bus.clock() + BOOST_STEP_TIME
        return self._next_boost_step

    @override
    def reset(self) -> None:
        self._send_reset(*RESET)

    @override
    def decode(self) -> dict[str, Any]:
        held = self.registers.held
        return {
            "enabled": held[ENABLE] == self._enabled,
            "boost_voltage": round(MIN_BOOST_VOLTAGE + (held[SUPPLY] >> 1) / 10, 1),
            "range_ma": self.board.model.current_ranges[held[SUPPLY] & 1],
            "pwm_khz": 12 if held[MODE] & 0x80 else 24,
            "led_mode": held[MODE] >> 4 & 7,
            "direct_outputs": f"{held[MODE] & 15:04b}",
            "scan_order": [held[SCAN_ORDER] >> shift & 3 for shift in (0, 2, 4, 6)],
            "autonomous": f"{held[AUTONOMOUS + 1]:08b}{held[AUTONOMOUS]:08b}",
            "leds_on": f"{held[LEDS_ON + 1]:08b}{held[LEDS_ON]:08b}",
            "short_threshold_code": held[PROTECTION] & 3,
        }

    def _configuration(self) -> dict[int, int]:
        """Return the registers that the settings fix."""
        board, code = self.board, self.board.code
        lines, direct = scan_plan(board.model, board.channels)
        mode = len(lines) << 4
        if lines and direct:
            mode += 0x40 | bitmap(direct)
        deghosting = code("deghosting", otherwise=1)
        clamp = (deghosting - 1) << 6 if deghosting else 0x10
        # Forward, middle and backward in turn, to spread the load on the supply.
        phases = sum((1 + led % 3) << 2 * led for led in range(board.model.channels))
        config = {
            MODE: code("pwm_frequency") << 7 | mode,
            EXPONENTIAL: 0,
            TIMING: code("sync_output") << 2 | code("blank_time"),
            # Bits 3 and 2 stay clear, or a false flag would leave LEDs dark.
            PROTECTION: clamp | code("short_threshold"),
        }
        config |= enumerate(
            phases.to_bytes(board.model.channels // 4, "little"), PHASES
        )
        if board.model.matrix:
            order = lines + [line for line in range(4) if line not in lines]
            config[SCAN_ORDER] = sum(line << 2 * i for i, line in enumerate(order))
            config[EXPONENTIAL + 1] = 0
        return config

    def _darken(self) -> None:
        for register in self._leds_on:
            self.registers.write(register, b"\0")

    def _is_reconfigured(self) -> bool:
        held = self.registers.held
        return held[SUPPLY] & 1 != self._range or any(
            held[register] != value for register, value in self._config.items()
        )

    def _step_boost(self) -> None:
        """Move the boost one step up, if it is time, or straight down."""
        boost = min(self._boost, self.registers.held[SUPPLY] >> 1)
        if self.bus.clock() + EPSILON >= self._next_boost_step:
            boost = min(self._boost, boost + 1)
            self._next_boost_step = inf
        self.registers.wanted[SUPPLY] = boost << 1 | self._range

    def _update(self) -> None:
        # An update stops the engine.
        self._owes_start = True
        self.registers.sync(self._head, gap=2 if self.board.model.matrix else 0)
        self.registers.command(*UPDATE)
        if self.registers.read(block(STATUS, 1))[0] & CONFIG_ERROR:
            raise self._error("config_rejected")
        self._owes_update = False

    def _want_bitmap(self, registers: range, channels: int) -> None:
        self.registers.want(
            registers.start, channels.to_bytes(len(registers), "little")
        )

    @override
    def _drive(self, channel: int) -> tuple[float, float]:
        if self._next_boost_step < inf:
            return 0, 0  # Too little supply reads as open.
        if self._animated >> channel & 1:
            gain = self.registers.held[ENGINE_CURRENTS + channel]
            return gain, self._engine_duties[channel]
        return super()._drive(channel)

    @override
    def _read_flags(self) -> Flags:
        stop = ENGINE_DUTIES + (len(self._gains) if self._animated else 0)
        data = self.registers.read(range(STATUS, stop))
        self._engine_duties = data[ENGINE_DUTIES - STATUS :]
        overheating = bool(data[0] & THERMAL_SHUTDOWN)
        return Flags(
            open=int.from_bytes(data[1:3], "little"),
            short=int.from_bytes(data[3:5], "little"),
            overheating=overheating,
            tested=0 if overheating else self._tested_channels(),
        )

    @override
    def _clear_flags(self) -> None:
        self.registers.command(*CLEAR_FAULTS)


def _encode(ramps: Sequence[Ramp]) -> bytes:
    """Return a pattern block: no pauses, and each unit once in an endless loop."""
    units = list(batched(ramps, UNIT, strict=True))
    data = [0, (len(units) - 1) << 4 | ENDLESS]
    for one, two, three, four in units:
        data += [one.start, one.end, two.end, three.end, four.end]
        data += [two.code << 4 | one.code, four.code << 4 | three.code, 0]
    return bytes(data).ljust(PATTERN_SIZE, b"\0")
