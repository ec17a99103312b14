"""Simulated TI LED drivers, on simulated Linux I²C adapters and SPI chip selects.

The simulator sits under smbus2 and periphery, at the ioctl, and shares no code or
constant with the integration.
By default a chip behaves as the evidence says. `Pessimism` lists the harsher
readings that can be turned on.
"""

from .bus import ADAPTERS, Bus, Transfer
from .chip import Chip
from .clock import Clock
from .kernel import Kernel
from .led import Led, MeasuredLed
from .lp50xx import Lp50xx
from .lp581x import Lp581x
from .lp586x import Lp586x
from .pessimism import Pessimism
from .spi import ChipSelect

__all__ = [
    "ADAPTERS",
    "Bus",
    "Chip",
    "ChipSelect",
    "Clock",
    "Kernel",
    "Led",
    "Lp50xx",
    "Lp581x",
    "Lp586x",
    "MeasuredLed",
    "Pessimism",
    "Transfer",
    "make_chip",
]


def make_chip(
    model: str, address: int, clock: Clock, *, pessimistic: bool | Pessimism = False
) -> Chip:
    """Return a chip fresh from power-up, given a part number such as `lp5860t`.

    `pessimistic` turns on some of the harsher readings, or with True all of them.
    """
    if isinstance(pessimistic, bool):
        pessimistic = Pessimism.ALL if pessimistic else Pessimism.NONE
    if model.startswith("lp581"):
        return Lp581x(model, address, clock, pessimistic)
    if model.startswith("lp586"):
        return Lp586x(model, address, clock, pessimistic)
    return Lp50xx(model, address, clock, pessimistic)
