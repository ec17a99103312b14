"""Frames that are worked out some at a time, before they are due.

A thread that has slept finds the processor's caches cold, which makes one frame several
times as dear as each of a dozen in a row. They are the same frames either way.
"""

from collections import deque

from ..bus import Transfer
from ..chips import Chip
from .frames import FRAME_TIME
from .player import Player

# This many are worked out at once, when so many have come at the full rate.
FRAMES, ON_TIME = 16, 8


class Ahead:
    """One chip's coming frames. The register image stays that of the last one shown."""

    def __init__(self, chip: Chip, player: Player) -> None:
        """Begin with none."""
        self._chip, self._player = chip, player
        # Each one's time, its writes, and the image after them.
        self._frames: deque[tuple[float, list[Transfer], bytes]] = deque()
        self._grid, self._on_time = 0.0, 0

    def show(self, now: float) -> bool:
        """Show the frame for this time, if there is one."""
        self._grid, self._on_time = self._grid + FRAME_TIME, self._on_time + 1
        if abs(now - self._grid) > FRAME_TIME / 4:
            self._grid, self._on_time = now, 0
        if not self._frames or abs(self._frames[0][0] - now) > FRAME_TIME / 4:
            return False
        _, writes, image = self._frames.popleft()
        registers = self._chip.registers
        registers.held[:] = registers.wanted[:] = image
        self._chip.bus.post(writes)
        return True

    def discard(self) -> None:
        """Forget them, since something else is to be drawn."""
        self._frames.clear()

    def work_out(self, now: float) -> None:
        """Follow a frame with the next ones, as long as the same shows go on moving."""
        chip, registers = self._chip, self._chip.registers
        # An engine's commands cannot be rehearsed, and neither can a chip's recovery.
        if self._on_time < ON_TIME or chip.engine or registers.held != registers.wanted:
            return
        image = bytes(registers.held)
        try:
            with self._player.rehearsing() as draw:
                for count in range(1, FRAMES + 1):
                    if not draw(when := now + count * FRAME_TIME):
                        break
                    writes = registers.rehearsal = []
                    chip.flush()
                    self._frames.append((when, writes, bytes(registers.held)))
        finally:
            registers.rehearsal = None
            registers.held[:] = registers.wanted[:] = image
