"""Steps that a node takes on its own, when Home Assistant has gone quiet."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple


class Operation(IntEnum):
    """What a step does with its bytes, the first of which is a register's pointer."""

    WRITE = 0
    # Then the bits to keep, and the bits to set.
    CHANGE = 1
    # Then a number of steps, and a mask and a value for each register that must match.
    SKIP = 2


class Step(NamedTuple):
    """One or two transfers."""

    operation: Operation
    address: int
    data: bytes
    # Seconds to wait afterwards, up to a quarter.
    pause: float = 0
    # Whether the script goes on if it fails.
    optional: bool = False


class Script(NamedTuple):
    """What to do after some seconds without a call."""

    delay: int
    # Groups of steps. No skip reaches from one into the next.
    groups: Sequence[Sequence[Step]]
