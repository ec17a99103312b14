"""The LP586x's three group PWMs, which move one light on many dots in a few bytes.

A dot's duty is its own PWM times its group's, of which the chip may keep only 8 bits.
A member's own PWM stays at the most that its show needs. So a fade that begins or ends
there joins and leaves at a factor of one, and the light does not dip.
"""

from collections.abc import Sequence
from math import ceil
from typing import override

from ..board import Board
from ..board.models import SINKS_PER_LINE
from .dimmer import FULL_DUTY
from .group import LEAST_GROUP, Group, Route
from .hold import Hold
from .registers import RegisterImage, block

GROUP_DUTIES = block(0x006, 3)
DOT_GROUPS = 0x00C
# Each dot has two bits, and each line begins a new byte.
LINE_BYTES = 5


class Groups(Group):
    """Which dots are in which group, and the groups' PWMs."""

    def __init__(
        self,
        registers: RegisterImage,
        board: Board,
        places: Sequence[Sequence[int]],
        lines: int,
    ) -> None:
        """Take a share of a chip's image. No dot is in a group."""
        super().__init__(registers, board, places)
        self._dots = self.block(lines)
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

    @override
    def suits(self, count: int, hold: Hold | None) -> bool:
        return hold is not None and count >= LEAST_GROUP

    @override
    def _connect(self, hold: Hold | None) -> list[Route]:
        """Make the members' lit channels join, a group for each colour."""
        gains, duties = (hold.gains, hold.duties) if hold else (b"", b"")
        lit = [color for color, duty in enumerate(duties) if duty]
        # A colour keeps its group from one show to the next.
        groups = {color: color for color in lit if color < len(GROUP_DUTIES)}
        spare = [group for group in range(len(GROUP_DUTIES)) if group not in groups]
        groups |= zip(lit[len(groups) :], spare, strict=False)
        routes = [
            Route(len(gains) + color, GROUP_DUTIES[group], _factors(duties[color]))
            for color, group in groups.items()
        ]
        dots, self.channels = bytearray(len(self._dots)), 0
        for index in self.members:
            places, channels = self._places[index], self._board.modules[index].channels
            for register, value in zip(places, gains + duties, strict=True):
                self._registers.wanted[register] = value
            for color in lit:
                if color in groups:
                    byte, shift = _locate(channels[color])
                    dots[byte] |= groups[color] + 1 << shift
                    self.channels |= 1 << channels[color]
                else:  # A fourth colour has no group left.
                    routes.append(Route(len(gains) + color, places[len(gains) + color]))
        self._registers.want(self._dots.start, dots)
        self._registers.want(GROUP_DUTIES.start, [FULL_DUTY] * len(GROUP_DUTIES))
        return routes

    def factor(self, channel: int) -> int:
        """Return the group PWM that the chip has for a dot."""
        held, (byte, shift) = self._registers.held, _locate(channel)
        group = held[self._dots[byte]] >> shift & 3
        return held[GROUP_DUTIES[group - 1]] if group else FULL_DUTY

    def lower(self) -> None:
        """Queue what dims a dot. This goes before the dots' own registers."""
        registers, members = self._registers, self._dots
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
        self._registers.sync(self._dots)
        self._registers.sync(GROUP_DUTIES)


def _factors(own: int) -> bytes:
    """Return the group PWM that gives each duty, to a dot with this PWM of its own."""
    scale = FULL_DUTY / own
    # Aim a little above the step: right whether the chip rounds or truncates.
    aims = (
        max(ceil(d * scale - 1e-9), round((d + 0.3) * scale)) for d in range(1, 256)
    )
    return bytes([0, *(min(FULL_DUTY, aim) for aim in aims)])


def _locate(channel: int) -> tuple[int, int]:
    line, sink = divmod(channel, SINKS_PER_LINE)
    return LINE_BYTES * line + sink // 4, sink % 4 * 2
