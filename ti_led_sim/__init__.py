"""Simulated TI LED drivers, on simulated Linux I²C adapters.

The simulator sits under smbus2, at the ioctl, and shares no code or constant with
the integration. Where a chip's behaviour is unknown, it takes the inconvenient
reading.
"""

from .bus import ADAPTERS, Bus, Transfer
from .chip import Chip
from .clock import Clock
from .kernel import Kernel
from .lp50xx import Lp50xx
from .lp581x import Lp581x
from .lp586x import Lp586x

__all__ = [
    "ADAPTERS",
    "Bus",
    "Chip",
    "Clock",
    "Kernel",
    "Lp50xx",
    "Lp581x",
    "Lp586x",
    "Transfer",
    "make_chip",
]


def make_chip(model: str, address: int, clock: Clock) -> Chip:
    """Return a chip fresh from power-up, given a part number such as `lp5860t`."""
    if model.startswith("lp581"):
        return Lp581x(model, address, clock)
    if model.startswith("lp586"):
        return Lp586x(model, address, clock)
    return Lp50xx(model, address, clock)
