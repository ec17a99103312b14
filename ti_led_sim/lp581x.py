"""LP5810, LP5811, LP5812 and LP5813."""

from collections.abc import Sequence
from random import Random
from typing import override

from .chip import Chip
from .clock import Clock
from .engine import TYPICAL_TIMES, Animation
from .pessimism import Pessimism

_MATRIX = [line + position for line in "ABCD" for position in "012"]
# The output at the cathode of each matrix LED. Its line's number is the anode's.
_CATHODES = (1, 2, 3, 2, 3, 0, 3, 0, 1, 0, 1, 2)
_WRITABLE_BITS = {0x000: 0x01, 0x001: 0x3F, 0x00C: 0x07}
# Stand-in for uninitialised pattern memory.
_GARBAGE = Random(5813).randbytes(26 * 16)


class Lp581x(Chip):
    """Four outputs, as direct sinks or a matrix, with an engine for each LED."""

    broadcast = 0x6C
    pages = 4

    def __init__(
        self,
        model: str,
        address: int,
        clock: Clock,
        pessimism: Pessimism = Pessimism.NONE,
    ) -> None:
        """Power the chip up."""
        self.has_matrix = model in ("lp5812", "lp5813")
        self.has_boost = model in ("lp5811", "lp5813")
        self.names = [f"OUT{n}" for n in range(4)] + _MATRIX * self.has_matrix
        # Sources disagree on these two, so a driver must cope with both readings.
        self.latches_flags = True
        self.patterns_act_at_once = False
        self.time_codes: Sequence[float] = TYPICAL_TIMES
        self.rejects_configuration = False
        self.forward_voltage = 2.0
        # The LED supply of a part without a boost.
        self.supply_voltage = 3.3
        count = len(self.names)
        self._writable = {
            *(0x000, 0x001, 0x002, 0x004, 0x006, 0x008, 0x00C, 0x00D, 0x020),
            *(0x003, 0x005, 0x007, 0x009, 0x00A, 0x00B, 0x021) * self.has_matrix,
            *(base + n for base in (0x030, 0x040, 0x050) for n in range(count)),
            *range(0x080, 0x080 + 26 * count),
        }
        super().__init__(model, address, clock, pessimism)

    @property
    def voltage(self) -> float:
        """Return the voltage at the LEDs' anodes."""
        if not self.has_boost:
            return self.supply_voltage
        return round(3.0 + 0.1 * min(25, self._active[0x001] >> 1), 1)

    @property
    def animations(self) -> dict[str, Animation]:
        """Return what the engine is playing, by LED."""
        return {self.names[n]: playing for n, (playing, _) in self._engine.items()}

    def wedge(self) -> None:
        """Go dark with no flag and the enable bitmap cleared, until a reset."""
        self._wedged = True
        self.registers[0x020:0x022] = bytes(2)

    @override
    def drive(self, at: float) -> list[tuple[float, float]]:
        drive = [(0.0, 0.0)] * len(self.names)
        for n, scans in self._driven():
            current, pwm = self._output(n, at)
            duty = pwm / 255
            if self._word(self._active, 0x006) >> n & 1:
                duty **= 3  # The true exponential curve is not published.
            drive[n] = (current, duty / scans)
        return drive

    @override
    def _power_on_reset(self) -> None:
        self.registers = bytearray(0x400)
        self.registers[0x003], self.registers[0x00D] = 0xE4, 0x08
        if Pessimism.GARBAGE_PATTERNS in self.pessimism:
            self.registers[0x080:0x220] = _GARBAGE
        self.registers[0x315:0x31D] = b"\x3f" * 8
        # Registers 001 to 00D as of the last update.
        self._active = bytes(self.registers[:0x00E])
        # For each running LED, its animation and its current code.
        self._engine: dict[int, tuple[Animation, int]] = {}
        # What the first start after the last update found for each LED.
        self._programs: dict[int, tuple[Animation, int]] = {}
        self.started = 0.0
        self._paused_at: float | None = None
        self._raised_at = -1.0
        self._stopped = self._wedged = self._config_error = self._was_hot = False

    @override
    def _store(self, register: int, value: int) -> bool:
        if (register, value) == (0x023, 0x66):
            self._reset()
            self._wake(0.001, transfers=1)
            return False
        if register == 0x022:
            for bit, kind in enumerate(("open", "short")):
                if value >> bit & 1:
                    self._flags[kind].clear()
            self._was_hot &= not value & 4
        elif 0x010 <= register <= 0x014:
            if self.registers[0x000]:
                self._command(register, value)
        elif register not in self._writable:
            self._violate(f"reserved register {register:03X} written")
        elif not (register == 0x000 and self.refuses_enable) and not (
            register in (0x020, 0x021) and self._wedged
        ):
            self.registers[register] = value & _WRITABLE_BITS.get(register, 0xFF)
            if register >= 0x050 and self.patterns_act_at_once:
                self._engine = {n: self._program(n) for n in self._engine}
        return True

    @override
    def _load(self, register: int) -> int:
        if register == 0x300:
            hot = self.hot or (self._was_hot and self.latches_flags)
            return self._config_error | hot << 1
        if 0x301 <= register <= 0x304:
            flags = self._flags["open" if register < 0x303 else "short"]
            return sum(1 << n for n in flags) >> 8 * (~register & 1) & 0xFF
        if (n := register - 0x305) in self._engine:
            return self._output(n, self.clock.now())[1]
        if register > 0x31C and self._aimed:
            self._violate(f"test register {register:03X} read")
        return self.registers[register]

    def _command(self, register: int, value: int) -> None:
        now = self.clock.now()
        match register, value:
            case 0x010, 0x55:
                self._update(now)
            case 0x011, 0xFF:
                chosen = self._word(self._active, 0x004) & self._word(
                    self.registers, 0x020
                )
                leds = [n for n in range(len(self.names)) if chosen >> n & 1]
                # Patterns written before the first start play on real boards. TI
                # says that changing one afterwards takes another update.
                if self.patterns_act_at_once:
                    self._programs = {}
                self._programs = {n: self._program(n) for n in leds} | self._programs
                self._engine = {n: self._programs[n] for n in leds}
                self.started, self._paused_at = now, None
            case 0x012, 0xAA:
                self._engine, self._stopped = {}, True
            case 0x013, 0x33:
                self._paused_at = self._paused_at or now
            case 0x014, 0xCC:
                self.started += now - (self._paused_at or now)
                self._paused_at = None
            case _:
                self._violate(f"unknown command {register:03X}={value:02X}")

    def _update(self, now: float) -> None:
        self._engine, self._programs, self._stopped = {}, {}, False
        config = bytes(self.registers[:0x00E])
        lines, direct = self._outputs(config)
        if (
            self.rejects_configuration
            or len(set(lines)) < len(lines)
            or (lines and (direct.intersection(lines) or not self.has_matrix))
        ):
            # Nothing says that a good update clears this, so it lasts until a reset.
            self._config_error = True
            return
        if self.has_boost and (rise := (config[1] >> 1) - (self._active[1] >> 1)) > 0:
            quick = rise > 1 or now - self._raised_at < 0.0999
            if quick and Pessimism.WEAK_SUPPLY in self.pessimism:
                self._violate("boost raised fast enough to brown out the host")
            self._raised_at = now
        self._active = config

    def _program(self, n: int) -> tuple[Animation, int]:
        block = bytes(self.registers[0x080 + 26 * n :][:26])
        return Animation(block, self.time_codes), self.registers[0x050 + n]

    @staticmethod
    def _word(registers: bytes | bytearray, register: int) -> int:
        return registers[register] | registers[register + 1] << 8

    @staticmethod
    def _outputs(config: bytes) -> tuple[list[int], set[int]]:
        """Return the outputs that scan, in order, and those that drive directly."""
        mode = config[0x002] >> 4 & 7
        if mode == 0:
            return [], {0, 1, 2, 3}
        scans = mode if mode <= 4 else mode - 4
        lines = [config[0x003] >> 2 * slot & 3 for slot in range(scans)]
        return lines, {n for n in range(4) if mode > 4 and config[0x002] >> n & 1}

    def _driven(self) -> list[tuple[int, int]]:
        """Return the LEDs that can be lit, each with the scans that share its time."""
        protection = self._active[0x00D]
        if not self.registers[0x000] or (protection & 0x04 and self._flags["short"]):
            return []
        lines, direct = self._outputs(self._active)
        leds = [(n, 1) for n in direct] + [
            (4 + i, len(lines))
            for i, cathode in enumerate(_CATHODES)
            if i // 3 in lines and cathode not in direct
        ]
        enabled = self._word(self.registers, 0x020)
        cut = self._flags["open"] if protection & 0x08 else set()
        return [(n, scans) for n, scans in leds if enabled >> n & 1 and n not in cut]

    def _output(self, n: int, at: float) -> tuple[float, int]:
        """Return an LED's peak mA and its PWM."""
        step = 0.2 if self._active[0x001] & 1 else 0.1
        if n in self._engine:
            animation, current = self._engine[n]
            return current * step, animation.pwm((self._paused_at or at) - self.started)
        if self._stopped or self._word(self._active, 0x004) >> n & 1:
            return 0, 0
        return self.registers[0x030 + n] * step, self.registers[0x040 + n]

    @override
    def _run_tests(self, since: float, now: float) -> None:
        self._was_hot |= self.hot
        driven = [] if self.hot else self._driven()
        if not self.latches_flags:
            for flags in self._flags.values():
                flags.clear()
        # A short is a cathode above this share of the supply.
        threshold = 0.35 + 0.1 * (self._active[0x00D] & 3)
        for n, _ in driven:
            current, pwm = self._output(n, now)
            if n in self._engine and self.latches_flags:
                pwm = self._engine[n][0].highest(
                    since - self.started, now - self.started
                )
            if pwm <= 25 or not current:
                continue
            cathode = self.voltage - self.forward_voltage
            if cathode < 0.09:
                self._flags["open"].add(n)
            elif cathode > threshold * self.voltage:
                self._flags["short"].add(n)
            else:
                self._test(n, current)
