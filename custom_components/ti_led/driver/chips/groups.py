"""The LP586x's three group PWMs, which move one light on many dots in a few bytes.

A dot's duty is its own PWM times its group's, of which the chip may keep only 8 bits.
A member's own PWM stays at the most that its show needs. So a fade that begins or ends
there joins and leaves at a factor of one, and the light does not dip.
"""

from collections.abc import Sequence
from math import ceil

from ..board.models import SINKS_PER_LINE
from .dimmer import FULL_DUTY
from .hold import Hold
from .registers import RegisterImage, block

GROUP_DUTIES = block(0x006, 3)
DOT_GROUPS = 0x00C
# Each dot has two bits, and each line begins a new byte.
LINE_BYTES = 5


class Groups:
    """Which dots are in which group, and the groups' PWMs."""

    def __init__(self, registers: RegisterImage, lines: int) -> None:
        """Take a share of a chip's image. No dot is in a group."""
        self._registers, self._members = registers, self.block(lines)
        self._hold: Hold | None = None
        # For each group, its place in a module's colours.
        self._places: dict[int, int] = {}
        # The duties of a fourth colour, which has no group left: place and registers.
        self._others: list[tuple[int, int]] = []
        # The dots that are members, as a bitmap.
        self.channels = 0

    @staticmethod
    def block(lines: int) -> range:
        """Return the registers that name each dot's group."""
        return block(DOT_GROUPS, lines * LINE_BYTES)

    @staticmethod
    def mask(channels: Sequence[int]) -> int:
        """Return the bits of that block, low byte first, that belong to some dots."""
        return sum(3 << 8 * byte + shift for byte, shift in map(_locate, channels))

    def form(
        self, modules: Sequence[Sequence[int]], hold: Hold | None, duties: range
    ) -> None:
        """Make these modules' lit channels the members, a group for each colour."""
        lit = [place for place, duty in enumerate(hold.duties if hold else ()) if duty]
        # A colour keeps its group from one show to the next.
        places = {place: place for place in lit if place < len(GROUP_DUTIES)}
        spare = [group for group in range(len(GROUP_DUTIES)) if group not in places]
        places |= zip(spare, lit[len(places) :], strict=False)
        self._hold, self._places, self.channels = hold, places, 0
        self._others = [
            (place, duties[channels[place]])
            for place in lit[len(places) :]
            for channels in modules
        ]
        members = bytearray(len(self._members))
        for group, place in places.items():
            for channels in modules:
                byte, shift = _locate(channels[place])
                members[byte] |= group + 1 << shift
                self.channels |= 1 << channels[place]
        self._registers.want(self._members.start, members)
        self._registers.want(GROUP_DUTIES.start, [FULL_DUTY] * len(GROUP_DUTIES))

    def move(self, duties: bytes) -> None:
        """Give all members these duties."""
        assert self._hold is not None
        wanted = self._registers.wanted
        for group, place in self._places.items():
            duty, factor = duties[place], FULL_DUTY / self._hold.duties[place]
            # Aim a little above the step: right whether the chip rounds or truncates.
            aim = max(ceil(duty * factor - 1e-9), round((duty + 0.3) * factor))
            wanted[GROUP_DUTIES[group]] = min(FULL_DUTY, aim) if duty else 0
        for place, register in self._others:
            wanted[register] = duties[place]

    def factor(self, channel: int) -> int:
        """Return the group PWM that the chip has for a dot."""
        held, (byte, shift) = self._registers.held, _locate(channel)
        group = held[self._members[byte]] >> shift & 3
        return held[GROUP_DUTIES[group - 1]] if group else FULL_DUTY

    def lower(self) -> None:
        """Queue what dims a dot. This goes before the dots' own registers."""
        registers, members = self._registers, self._members
        if not registers.differs(members):
            registers.lower(GROUP_DUTIES)
            return
        held, wanted = (
            int.from_bytes(image[members.start : members.stop])
            for image in (registers.held, registers.wanted)
        )
        low_bits = int.from_bytes(b"\x55" * len(members))
        was, will = (((x | x >> 1) & low_bits) * 3 for x in (held, wanted))
        if (held ^ wanted) & was & will:
            # A dot that changes its group would pass through another's PWM.
            registers.write(GROUP_DUTIES.start, bytes(len(GROUP_DUTIES)))
        registers.lower(GROUP_DUTIES)
        # Those that join do so now, and those that leave afterwards.
        registers.sync_to(members, (wanted | held & ~will).to_bytes(len(members)))

    def sync(self) -> None:
        """Queue the rest, after the dots' own registers."""
        self._registers.sync(self._members)
        self._registers.sync(GROUP_DUTIES)


def _locate(channel: int) -> tuple[int, int]:
    line, sink = divmod(channel, SINKS_PER_LINE)
    return LINE_BYTES * line + sink // 4, sink % 4 * 2
