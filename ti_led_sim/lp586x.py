"""LP5860, LP5861, LP5862, LP5864, LP5866, LP5868 and their T variants."""

from typing import override

from .chip import Chip
from .clock import Clock
from .pessimism import Pessimism

_MAXIMUM_CURRENTS = (3, 5, 10, 15, 20, 30, 40, 50)
_RESET_VALUES = bytes.fromhex("00 5E 00 00 47 FF FF FF FF 40 40 40")
_WRITABLE_BITS = {0: 0x01, 1: 0x7F, 2: 0x0F, 9: 0x7F, 10: 0x7F, 11: 0x7F}
_SINGLE_LINE_BITS = _WRITABLE_BITS | {1: 0x07, 2: 0x06, 3: 0xFC, 4: 0x0E}


class Lp586x(Chip):
    """18 current sinks on up to 11 scan lines, with nothing on the VSYNC pin."""

    broadcast = 0x54
    pages = 4
    # Whether the tests' threshold ignores the group PWM, which is unknown. A pulse that
    # is too short to test is then taken to read as open.
    tests_by_own_pwm = False
    # The IFS pin: high for SPI, and low for I²C.
    ifs = False
    # Whether a disabled chip's first page can be read, which is only likely.
    reads_while_disabled = True

    def __init__(
        self,
        model: str,
        address: int,
        clock: Clock,
        pessimism: Pessimism = Pessimism.NONE,
    ) -> None:
        """Power the chip up."""
        self.lines = int(model[5]) or 11
        self.names = [
            f"L{line}-CS{sink}" if self.lines > 1 else f"CS{sink}"
            for line in range(self.lines)
            for sink in range(18)
        ]
        self._current_factor = 2.5 if model.endswith("t") else 1
        # Section 7.3.1 of the LP5868T's datasheet. The LP5866T's offers no choice.
        self._fewest_scans = 6 if model.endswith("t") and self.lines > 1 else 0
        self._writable_bits = _WRITABLE_BITS if self.lines > 1 else _SINGLE_LINE_BITS
        super().__init__(model, address, clock, pessimism)

    @override
    def acknowledges(self, address: int) -> bool:
        return not self.ifs and super().acknowledges(address)

    def exchange(self, sent: bytes) -> bytes | None:
        """Take an SPI transfer: 10 bits of register, a write bit, 5 spare, and data."""
        if not self.ifs or len(sent) < 3 or not self._is_listening():
            return None
        head, data = int.from_bytes(sent[:2]), sent[2:]
        page, pointer = divmod(head >> 6, 0x100)
        if pointer + len(data) > 0x100:
            self._violate("an SPI transfer crosses a page")
        if head >> 5 & 1:
            self.write(page, bytes([pointer]) + data)
            return None
        self.write(page, bytes([pointer]))
        return self.read(page, len(data))

    @override
    def drive(self, at: float) -> list[tuple[float, float]]:
        drive = [(0.0, 0.0)] * len(self.names)
        scans = self._scans
        for dot, current, pwm in self._lit():
            duty = pwm / 255
            # The true exponential curve is not published.
            drive[dot] = (current, (duty**3 if self.registers[2] & 4 else duty) / scans)
        return drive

    @property
    def _scans(self) -> int:
        return self.registers[0x001] >> 3 if self.lines > 1 else 1

    def _lit(self) -> list[tuple[int, float, int]]:
        """Return each lit dot with its peak mA and its final PWM."""
        regs = self.registers
        # Modes 2 and 3 wait for a VSYNC pulse, which never comes.
        if not regs[0x000] or regs[0x001] & 0x06:
            return []
        maximum = _MAXIMUM_CURRENTS[regs[0x004] >> 1 & 7] * self._current_factor
        cut = self._flags["open"] if regs[0x003] & 0x02 else set()
        lit = []
        for dot in range(18 * min(self.lines, self._scans)):
            if not (pwm := regs[0x200 + dot]) or dot in cut:
                continue
            line, sink = divmod(dot, 18)
            if regs[0x043 + 3 * line + sink // 8] >> sink % 8 & 1:
                if group := regs[0x00C + 5 * line + sink // 4] >> sink % 4 * 2 & 3:
                    pwm = pwm * regs[0x005 + group] // 255
                share = regs[0x009 + sink % 3] / 127 * regs[0x100 + dot] / 255
                # The product keeps only 8 bits.
                lit.append((dot, maximum * share, pwm * regs[0x005] // 255))
        return lit

    @override
    def _power_on_reset(self) -> None:
        self.registers = bytearray(0x400)
        self.registers[:12] = _RESET_VALUES
        if self.lines == 1:
            self.registers[0x004] = 0x57
        self.registers[0x043:0x064] = b"\xff\xff\x03" * 11
        self.registers[0x100:0x1C6] = b"\x80" * 198

    @override
    def _store(self, register: int, value: int) -> bool:
        regs = self.registers
        if register == 0x000:
            regs[0] = value & 1 and not self.refuses_enable
        elif not regs[0x000]:
            pass  # Acknowledged, and discarded.
        elif (register, value) == (0x0A9, 0xFF):
            self._reset()
            self._wake(0.0005)
        elif register in (0x0A7, 0x0A8):
            if value & 0x0F == 0x0F:
                self._flags["open" if register == 0x0A7 else "short"].clear()
        elif self._exists(register):
            mask = self._writable_bits.get(register, 0xFF)
            regs[register] = regs[register] & ~mask | value & mask
            if self._current_factor > 1 and regs[0x004] & 0x0E == 0x0E:
                self._violate("current code 7 on a T part")
            if register == 0x001 and self._scans < self._fewest_scans:
                self._violate("fewer than 6 scan lines on a T part")
        else:
            self._violate(f"reserved register {register:03X} written")
        return True

    def _exists(self, register: int) -> bool:
        lines = self.lines
        return (
            0x200 <= register < 0x200 + 36 * lines
            or 0x100 <= register < 0x100 + 18 * lines
            or 0x043 <= register < 0x043 + 3 * lines
            or register < 0x00C + 5 * lines
        )

    @override
    def _load(self, register: int) -> int:
        if register == 0x064:
            return bool(self._flags["open"]) << 1 | bool(self._flags["short"])
        if 0x065 <= register <= 0x0A6:
            kind, offset = divmod(register - 0x065, 33)
            line, byte = divmod(offset, 3)
            flags = self._flags[("open", "short")[kind]]
            sinks = range(8 * byte, min(18, 8 * byte + 8))
            return sum(1 << sink % 8 for sink in sinks if 18 * line + sink in flags)
        readable = register < 0x100 and self.reads_while_disabled
        if not (self.registers[0x000] or readable):
            return 0
        return self.registers[register]

    @override
    def _run_tests(self, since: float, now: float) -> None:
        for dot, current, pwm in [] if self.hot else self._lit():
            if pwm >= 25 and current:
                self._test(dot, current)
            elif self.tests_by_own_pwm and pwm and self.registers[0x200 + dot] >= 25:
                self._flags["open"].add(dot)
