"""The animation engine: a part that an LP581x has, and the other chips lack."""

from collections.abc import Sequence
from itertools import batched

from ...board import Board
from ...board.faults import among, bitmap
from ...bus import BLOCK_SIZE
from ...light.color import Light
from ...light.track import Track
from ..dimmer import FULL_DUTY, CurrentDimmer, balanced
from ..registers import RegisterImage, block
from .compiler import UNIT, Program, compile_voices
from .fitting import Ramp
from .headroom import Headroom

__all__ = ["Engine", "Program"]

ENGINE_CURRENTS = 0x050
PATTERNS, PATTERN_SIZE = 0x080, 26
# The PWM that the engine is giving each LED.
ENGINE_DUTIES = 0x305
ENDLESS = 0x0F


class Engine:
    """Plays endless patterns with no help from the host."""

    def __init__(
        self, registers: RegisterImage, board: Board, dimmer: CurrentDimmer
    ) -> None:
        """Take a share of a chip's image: the blocks that `blocks` names."""
        self._registers, self._board, self._dimmer = registers, board, dimmer
        self._gains, self._patterns = self.blocks(board)
        # The channels that it plays, as a bitmap.
        self.channels = 0
        self.owes_start = False
        self._duties: bytes | None = None

    @staticmethod
    def blocks(board: Board) -> tuple[range, range]:
        """Return the registers of its currents, and of the fitted LEDs' patterns."""
        return block(ENGINE_CURRENTS, board.model.channels), range(
            PATTERNS + PATTERN_SIZE * min(board.channels),
            PATTERNS + PATTERN_SIZE * (max(board.channels) + 1),
        )

    def compile(self, tracks: Sequence[Track]) -> Sequence[Program] | str:
        """Return programs for tracks that play in step, or why there are none."""
        rooms = [self._headroom(track) for track in tracks]
        programs = compile_voices(tuple(room.voice for room in rooms))
        if isinstance(programs, str):
            return programs
        if any(room.spoils_long_step for room in rooms):
            return "dim_step"
        return list(map(Headroom.completed, rooms, programs, strict=True))

    def play(self, index: int, track: Track, program: Program) -> None:
        """Take a module over, until the chip next draws it."""
        channels = self._board.modules[index].channels
        for channel, (gain, _), ramps in zip(
            channels, self._headroom(track).ceilings, program.ramps, strict=True
        ):
            self._registers.wanted[self._gains[channel]] = gain
            self._registers.want(PATTERNS + PATTERN_SIZE * channel, _encode(ramps))
        self.channels |= bitmap(channels)

    def release(self, index: int) -> None:
        """Give a module back to the host."""
        self.channels &= ~bitmap(self._board.modules[index].channels)

    def restart(self) -> None:
        """Start the programs over at the chip's next flush."""
        self.owes_start = True

    def light(self, index: int) -> Light:
        """Read the light that it is giving a module. One read lasts until a flush."""
        if self._duties is None:
            self._duties = self._registers.read(block(ENGINE_DUTIES, len(self._gains)))
        channels = self._board.modules[index].channels
        full = Light(1, (FULL_DUTY * self._dimmer.top,) * len(channels))
        _, fulls = balanced(full, self._board.white_balance)
        mix = [
            most and min(1, self.gain(channel) * self._duties[channel] / most)
            for channel, most in zip(channels, fulls, strict=True)
        ]
        peak = max(mix)
        return Light(peak, tuple(value / (peak or 1) for value in mix))

    def registers_of(self, channels: Sequence[int]) -> tuple[list[int], list[int]]:
        """Return some channels' currents, and the patterns of those that it plays."""
        patterns = [
            register
            for channel in among(channels, self.channels)
            for register in block(PATTERNS + PATTERN_SIZE * channel, PATTERN_SIZE)
        ]
        return [self._gains[channel] for channel in channels], patterns

    def gain(self, channel: int) -> int:
        """Return the current that it has for a channel."""
        return self._registers.held[self._gains[channel]]

    def sync(self) -> bool:
        """Queue the writes for the programs that changed, and tell if there are any."""
        registers, self._duties = self._registers, None
        if not (registers.differs(self._patterns) or registers.differs(self._gains)):
            return False
        # Should these act at once, no old pattern plays at a new and higher current.
        registers.lower(self._gains)
        registers.sync(self._patterns, gap=BLOCK_SIZE)
        registers.sync(self._gains, gap=BLOCK_SIZE)
        return True

    def _headroom(self, track: Track) -> Headroom:
        return Headroom(track, self._dimmer, self._board.white_balance)


def _encode(ramps: Sequence[Ramp]) -> bytes:
    """Return a pattern block: no pauses, and each unit once in an endless loop."""
    units = list(batched(ramps, UNIT, strict=True))
    data = [0, (len(units) - 1) << 4 | ENDLESS]
    for one, two, three, four in units:
        data += [one.start, one.end, two.end, three.end, four.end]
        data += [two.code << 4 | one.code, four.code << 4 | three.code, 0]
    return bytes(data).ljust(PATTERN_SIZE, b"\0")
