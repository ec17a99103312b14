"""LP5009, LP5012, LP5018, LP5024, LP5030 and LP5036."""

from typing import NamedTuple, override

from .chip import Chip
from .clock import Clock
from .pessimism import Pessimism


class _Map(NamedTuple):
    broadcast: int
    bank_brightness: int
    brightness: int
    colors: int
    reset: int


_MAPS = {
    12: _Map(0x0C, 0x03, 0x07, 0x0B, 0x17),
    24: _Map(0x3C, 0x03, 0x07, 0x0F, 0x27),
    36: _Map(0x1C, 0x04, 0x08, 0x14, 0x38),
}


class Lp50xx(Chip):
    """Constant-current outputs in threes, each three with one brightness."""

    def __init__(
        self,
        model: str,
        address: int,
        clock: Clock,
        pessimism: Pessimism = Pessimism.NONE,
    ) -> None:
        """Power the chip up."""
        outputs = int(model[-2:])
        self.names = [f"OUT{n}" for n in range(outputs)]
        self._size = next(size for size in _MAPS if size >= outputs)
        self._map = _MAPS[self._size]
        self.broadcast = self._map.broadcast
        # What the resistor on IREF asks for, in mA.
        self.set_current = 5.0
        super().__init__(model, address, clock, pessimism)

    @override
    def drive(self, at: float) -> list[tuple[float, float]]:
        regs, where = self.registers, self._map
        config = regs[0x01]
        if not regs[0x00] or config & 0x01:
            return [(0, 0)] * len(self.names)
        current = min(self.set_current, 35 if config & 0x02 else 25.5)
        steps = 4095 if config & 0x04 else 511
        banked = int.from_bytes(regs[0x02 : where.bank_brightness], "little")
        drive = []
        for output in range(len(self.names)):
            module, position = divmod(output, 3)
            if banked >> module & 1:
                level = regs[where.bank_brightness]
                color = regs[where.bank_brightness + 1 + position]
            else:
                level = regs[where.brightness + module]
                color = regs[where.colors + output]
            if config & 0x20:
                level = level**3 // 255**2  # The true curve is not published.
            drive.append((current, level * color * steps // 255**2 / steps))
        return drive

    @override
    def _power_on_reset(self) -> None:
        where = self._map
        self.registers = bytearray(0x100)
        self.registers[0x01] = 0x3C
        for register in (where.bank_brightness, *range(where.brightness, where.colors)):
            self.registers[register] = 0xFF

    @override
    def _next(self, address: int) -> int:
        return super()._next(address) if self.registers[0x01] & 0x08 else self._pointer

    @override
    def _store(self, register: int, value: int) -> bool:
        if (register, value) == (self._map.reset, 0xFF):
            self._reset()
        elif register >= self._map.reset:
            self._violate(f"reserved register {register:02X} written")
        elif register == 0x00:
            self.registers[0] = 0 if self.refuses_enable else value & 0x40
        elif register == 0x01:
            self.registers[1] = value & 0x3F
        else:
            self.registers[register] = value
        return True
