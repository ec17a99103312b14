"""Readings of a chip's behaviour that are harsher than the evidence."""

from enum import Flag, auto


class Pessimism(Flag):
    """What might be so. A driver that copes with all of it needs no luck."""

    NONE = 0
    # Deaf for up to 1 ms after a reset, and to the first transfer after power-up.
    SLOW_TO_WAKE = auto()
    # Under 0.5 mA, a sound LED reads short and a broken one sound.
    FALSE_FLAGS = auto()
    # An LP581x's pattern memory comes up full of garbage.
    GARBAGE_PATTERNS = auto()
    # Raising the boost by more than 0.1 V in 0.1 s is a violation.
    WEAK_SUPPLY = auto()
    # Writing to the broadcast address is a violation: other chips would obey.
    SHARED_BUS = auto()
    ALL = SLOW_TO_WAKE | FALSE_FLAGS | GARBAGE_PATTERNS | WEAK_SUPPLY | SHARED_BUS
