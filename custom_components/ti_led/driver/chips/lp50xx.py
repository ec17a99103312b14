"""LP5009, LP5012, LP5018, LP5024, LP5030 and LP5036."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, inf
from typing import Any, override

from ..board import Board
from ..board.faults import bitmap
from ..board.models import LP5012, LP5024, LP5036, Family
from ..bus import Bus, Transfer
from ..light.color import Light
from .bank import Bank
from .base import ENABLE, SETTLE_TIME, Chip, plausible
from .dimmer import Dimmer, balanced, quantise
from .registers import RegisterImage, block
from .scripting import ScriptWriter

CONFIG = 0x01
BANK_MEMBERS = 0x02
# Three outputs share a brightness register. The map has room for this many triples.
TRIPLES = {LP5012: 4, LP5024: 8, LP5036: 12}

LOGARITHMIC, POWER_SAVE, AUTO_INCREMENT = 0x20, 0x10, 0x08
DITHERING, HIGH_RANGE, ALL_OFF = 0x04, 0x02, 0x01
# Colour × brightness is cut down to this many steps.
DUTY_STEPS = 4095


class Lp50xx(Chip):
    """A brightness register for each triple of outputs, and a colour for each."""

    group: Bank
    _enabled = 0x40

    def __init__(self, bus: Bus, board: Board) -> None:
        """Lay out the map, which the smaller part of a pair shares with the larger."""
        super().__init__(bus, board)
        room, outputs = TRIPLES[board.model.family], board.model.channels
        bank = BANK_MEMBERS + ceil(room / 8)
        self._members = block(BANK_MEMBERS, ceil(outputs / 3 / 8))
        self._bank = block(bank, 4)
        self._gains = block(bank + 4, outputs // 3)
        self._duties = block(bank + 4 + room, outputs)
        self._reset = self._duties.start + 3 * room
        self._head = range(self._gains.stop)
        self.registers = RegisterImage(bus, board.address, [self._head, self._duties])
        self.group = Bank(self.registers, board, self.places, self._members, self._bank)
        self.dimmer = Dimmer(255)

        config = POWER_SAVE | AUTO_INCREMENT | DITHERING
        config |= HIGH_RANGE * board.code("high_current_range")
        self.registers.want(0, [self._enabled, config])
        self.registers.want(self._gains.start, [255] * len(self._gains))

        self._triples = [{c // 3 for c in m.channels} for m in board.modules]
        users = Counter(triple for triples in self._triples for triple in triples)
        self._sole_user = [all(users[t] == 1 for t in own) for own in self._triples]

    @staticmethod
    @override
    def recognises(bus: Bus, family: Family, address: int) -> bool:
        # Single reads, since earlier software may have turned auto-increment off.
        reads = [Transfer(address, bytes([register]), 1) for register in range(8)]
        data = b"".join(filter(None, bus.run(reads)))
        reserved = {0: 0xBF, CONFIG: 0xC0}
        last, used = divmod(8 * BANK_MEMBERS + TRIPLES[family], 8)
        # The spare bank bits can be written, and FF is a common way to bank them all.
        if used and data[last] != 0xFF:
            reserved[last] = 0xFF << used
        return plausible(data, reserved)

    @override
    def settings(self, index: int, light: Light) -> bytes:
        light = balanced(light, self.board.white_balance)
        if self._sole_user[index]:
            gain = self.dimmer.gain(light.level * max(light.mix))
            duties = self._fine_duties(light, gain)
        else:
            gain = 255
            duties = self.dimmer.duties(light, gain)
        return bytes([gain] * len(duties) + duties)

    @override
    def kind(self, index: int) -> bool:
        return self._sole_user[index]

    @override
    def flush(self) -> float:
        registers = self.registers
        self.group.skip_overridden()
        registers.sync_product(self._gains, self._duties)
        self.group.sync()
        # Last, so that whatever the registers held before is never shown.
        if registers.differs(block(ENABLE, 1)):
            self._switch_on()
        registers.send()
        self.settled = True
        return inf

    @override
    def script(self, writer: ScriptWriter, channels: Sequence[int]) -> None:
        config, triples = self._drawn([CONFIG]), sorted({c // 3 for c in channels})
        # With auto-increment off, the second of these reads wrong, which does no harm.
        expected = {ENABLE: (0xFF, self._enabled), CONFIG: (0xFF, config[CONFIG])}
        with writer.setting_up(expected):
            writer.write({CONFIG: config[CONFIG] | ALL_OFF})
            writer.write(dict.fromkeys([*self._members, *self._duties], 0))
            writer.write(config)
            writer.write({ENABLE: self._enabled}, pause=SETTLE_TIME)
        for triple in triples:
            outputs = range(3 * triple, 3 * triple + 3)
            if not set(outputs) <= set(channels):
                # Out of the bank, its other outputs would show some old light.
                byte, bit = divmod(triple, 8)
                with writer.unless({self._members[byte]: (1 << bit, 0)}):
                    writer.write({self._duties[output]: 0 for output in outputs})
        duties = [self._duties[channel] for channel in channels]
        writer.write(dict.fromkeys(duties, 0))
        writer.write(self._drawn(self._gains[triple] for triple in triples))
        writer.change(self._members.start, bitmap(triples), 0)
        writer.write(self._drawn(duties))

    @override
    def reset(self) -> None:
        self._send_reset(self._reset, 0xFF)

    @override
    def decode(self) -> dict[str, Any]:
        held = self.registers.held
        members = held[self._members.start : self._members.stop]
        return {
            "enabled": held[0] == self._enabled,
            "logarithmic": bool(held[CONFIG] & LOGARITHMIC),
            "power_save": bool(held[CONFIG] & POWER_SAVE),
            "auto_increment": bool(held[CONFIG] & AUTO_INCREMENT),
            "dithering": bool(held[CONFIG] & DITHERING),
            "range_ma": 35 if held[CONFIG] & HIGH_RANGE else 25.5,
            "all_off": bool(held[CONFIG] & ALL_OFF),
            "bank_members": f"{int.from_bytes(members, 'little'):b}",
        }

    @override
    def _load(self) -> bool:
        """Take the linear scale as the mark, since enable is written last."""
        registers = self.registers
        # The configuration goes first and alone: it turns auto-increment on.
        config = bytes([registers.wanted[CONFIG]])
        if registers.read(block(CONFIG, 1)) != config:
            registers.write(CONFIG, config)
        registers.load()
        bank = slice(self._bank.start, self._bank.stop)
        registers.wanted[bank] = registers.held[bank]
        return not registers.held[CONFIG] & LOGARITHMIC

    def _switch_on(self) -> None:
        """Enable the chip. One that has lost power is left dark, for the next poll."""
        mark = block(CONFIG, 1)
        if self.registers.holds(mark):
            self._enable()
            (enable,), config = self.registers.send(block(ENABLE, 1), mark)
            if enable != self._enabled and self.registers.matches(mark, config):
                raise self._error("will_not_enable")

    def _fine_duties(self, light: Light, gain: int) -> list[int]:
        """Aim just above a 12-bit step: right whether the chip rounds or truncates."""
        steps = quantise(light.mix, light.level * DUTY_STEPS)
        scale = 255 * 255 / DUTY_STEPS / gain
        return [min(255, round((step + 0.25) * scale)) if step else 0 for step in steps]
