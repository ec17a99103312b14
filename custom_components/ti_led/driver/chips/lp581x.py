"""LP5810, LP5811, LP5812 and LP5813."""

from collections.abc import Sequence
from math import inf
from typing import Any, override

from ..board import MIN_BOOST_VOLTAGE, Board
from ..board.faults import Flags, among, bitmap
from ..board.models import Family
from ..board.wiring import scan_plan
from ..bus import Bus, Presence
from ..light.track import EPSILON
from .base import ENABLE, SETTLE_TIME, plausible
from .engine import ENGINE_DUTIES, Engine
from .lp58xx import Lp58xx
from .registers import RegisterImage, block
from .scripting import ScriptWriter

# The configuration, 001 to 00D, acts only after an update command.
SUPPLY, MODE, SCAN_ORDER = 0x001, 0x002, 0x003
AUTONOMOUS, EXPONENTIAL, PHASES = 0x004, 0x006, 0x008
TIMING, PROTECTION = 0x00C, 0x00D
UPDATE, START = (0x010, 0x55), (0x011, 0xFF)
LEDS_ON = 0x020
CLEAR_FAULTS, RESET = (0x022, 0x07), (0x023, 0x66)
MANUAL_CURRENTS, MANUAL_DUTIES = 0x030, 0x040
# Then two bytes of open flags (LOD), two of short flags (LSD), and the engine's PWM.
STATUS = 0x300

CONFIG_ERROR, THERMAL_SHUTDOWN = 0x01, 0x02
# Raising the boost faster than 0.1 V in this time can brown out the host.
BOOST_STEP_TIME = 0.1

_RESERVED = {ENABLE: 0xFE, SUPPLY: 0xC0, TIMING: 0xF8}


class Lp581x(Lp58xx):
    """Four outputs, driven directly or as a matrix, with an animation engine."""

    engine: Engine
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
        self._config = self._configuration()
        blocks = [self._head, self._leds_on, self._gains, self._duties]
        self.registers = RegisterImage(
            bus, board.address, [*blocks, *Engine.blocks(board)]
        )
        self.engine = Engine(self.registers, board, self.dimmer)
        self._boost = round((board.boost_voltage - MIN_BOOST_VOLTAGE) * 10)
        self._next_boost_step = inf
        self._owes_update = False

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
    def flush(self) -> float:
        registers, engine = self.registers, self.engine
        self.settled = False
        self._want_bitmap(self._autonomous, engine.channels)
        self._step_boost()
        if registers.differs(self._head):
            self._owes_update = True
            if self._is_reconfigured():
                # Stay dark while the current range or the drive mode changes.
                self._darken()

        registers.sync_product(self._gains, self._duties)
        # TI's order for a changed pattern is write, update, start.
        self._owes_update |= engine.sync()
        if self._owes_update:
            registers.sync(self._head, gap=2 if self.board.model.matrix else 0)
            registers.command(*UPDATE)
            engine.restart()
        if registers.differs(self._leds_on):
            self._light_up()
        # An update stops every pattern, so the start follows it with nothing between.
        if engine.owes_start and engine.channels:
            registers.command(*START)
        self._send()
        engine.owes_start = False
        self._settle()
        if registers.held[SUPPLY] >> 1 < self._boost and self._next_boost_step == inf:
            self._next_boost_step = self.bus.clock() + BOOST_STEP_TIME
        return self._next_boost_step

    @override
    def script(self, writer: ScriptWriter, channels: Sequence[int]) -> None:
        update, own = dict([UPDATE]), bitmap(channels)
        # One without a boost may truly be its sibling, feeding other loads.
        supply = 0xFF if self.board.model.boost else 1
        expected = {
            ENABLE: (0xFF, self._enabled),
            SUPPLY: (supply, self._boost << 1 | self._range),
        }
        with writer.setting_up(
            expected | {r: (0xFF, v) for r, v in self._config.items()}
        ):
            writer.write(dict.fromkeys(self._leds_on, 0))
            writer.change(SUPPLY, supply, self._range)
            writer.write({ENABLE: self._enabled}, pause=SETTLE_TIME)
            writer.write(
                self._config | dict.fromkeys([*self._autonomous, *self._duties], 0)
            )
            for boost in range(1, self._boost + 1):
                writer.write(update, pause=BOOST_STEP_TIME)
                writer.write({SUPPLY: boost << 1 | self._range})
        duties = [self._duties[channel] for channel in channels]
        currents, patterns = self.engine.registers_of(channels)
        writer.write(dict.fromkeys([*duties, *currents], 0))
        writer.write(self._drawn([*(self._gains[c] for c in channels), *patterns]))
        writer.change(AUTONOMOUS, own, self.engine.channels)
        writer.write(self._drawn([*duties, *currents]))
        writer.write(update)
        writer.change(LEDS_ON, self._fitted, self._fitted)
        # The update has stopped the other modules' patterns too.
        with writer.unless(dict.fromkeys(self._autonomous, (0xFF, 0))):
            writer.write(dict([START]))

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

    @override
    def _load(self) -> bool:
        """Take the enable register as the mark."""
        registers = self.registers
        if not self._is_enabled():
            self.settled = False
            # A disabled chip keeps its registers, and would act on them: on other
            # software's currents, or on a boost that a power dip cut off half way up.
            self._darken()
            registers.write(SUPPLY, bytes([self._range]))
            self._enable()
            if not self._is_enabled():
                return False
        registers.load()
        if not self.board.model.boost:
            # It may truly be the sibling that has one, feeding other loads.
            self._boost = registers.held[SUPPLY] >> 1
        # What no module sets is left as it is found, such as idle pattern memory.
        registers.wanted[:] = registers.held
        for register, value in self._config.items():
            registers.wanted[register] = value
        self._want_bitmap(self._leds_on, self._fitted)
        self._owes_update |= not self.settled
        self._next_boost_step = inf
        return registers.held[ENABLE] == self._enabled

    @override
    def put(self, index: int, settings: bytes) -> None:
        super().put(index, settings)
        self.engine.release(index)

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

    def _send(self) -> None:
        """Send the queue, and check any update that is in it."""
        if not self._owes_update:
            self.registers.send()
        elif self.registers.read(block(STATUS, 1))[0] & CONFIG_ERROR:
            raise self._error("config_rejected")
        self._owes_update = False

    def _light_up(self) -> None:
        """Enable the LEDs, once the chip is known to have taken our current range."""
        self._send()
        self.engine.restart()
        self.registers.sync(self._leds_on)
        if not self.registers.holds(self._leds_on):
            raise self._error("stuck")

    def _want_bitmap(self, registers: range, channels: int) -> None:
        self.registers.want(
            registers.start, channels.to_bytes(len(registers), "little")
        )

    @override
    def _held_gains(self) -> Sequence[int]:
        engine, gains = self.engine, self._held(self._gains)
        if self.registers.held[SUPPLY] >> 1 < self._boost:
            return bytes(len(gains))  # Too little supply reads as open.
        for channel in among(self._channels, engine.channels):
            gains[channel] = engine.gain(channel)
        return gains

    @override
    def _status(self) -> range:
        return range(STATUS, ENGINE_DUTIES)

    @override
    def _is_raised(self, status: bytes) -> bool:
        return bool(status[0] & THERMAL_SHUTDOWN) or any(status[1:])

    @override
    def _flag_blocks(self) -> list[range]:
        count = len(self._gains) if self.engine.channels else 0
        return [range(STATUS, ENGINE_DUTIES + count)]

    @override
    def _flags(self, blocks: Sequence[bytes]) -> Flags:
        (data,), duties = blocks, self._held(self._duties)
        for channel in among(self._channels, self.engine.channels):
            duties[channel] = data[ENGINE_DUTIES - STATUS + channel]
        overheating = bool(data[0] & THERMAL_SHUTDOWN)
        return Flags(
            open=int.from_bytes(data[1:3], "little"),
            short=int.from_bytes(data[3:5], "little"),
            overheating=overheating,
            tested=0 if overheating else self._tested_channels(duties),
        )

    @override
    def _clear_flags(self, pause: float) -> None:
        self.registers.command(*CLEAR_FAULTS, pause=pause)
