"""The animation engine: a part that a chip has or lacks."""

from collections.abc import Sequence
from typing import Protocol

from ...light.color import Light
from ...light.track import Track
from .compiler import Program

__all__ = ["Engine", "Program"]


class Engine(Protocol):
    """Plays endless patterns with no help from the host."""

    def compile(self, tracks: Sequence[Track]) -> Sequence[Program] | str:
        """Return programs for tracks that play in step, or why there are none."""

    def play(self, index: int, track: Track, program: Program) -> None:
        """Take a module over, until the chip next draws it."""

    def restart(self) -> None:
        """Start the programs over at the chip's next flush."""

    def light(self, index: int) -> Light:
        """Read the light that the engine is giving a module."""
