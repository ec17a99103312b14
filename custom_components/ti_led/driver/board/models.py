"""The table of supported parts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

SINKS_PER_LINE = 18  # LP586x


@dataclass(frozen=True)
class Family:
    """Parts that share their addresses and a register map."""

    name: str
    addresses: tuple[int, ...]
    broadcast: int
    # A paged chip takes the top two bits of a register number in its address.
    pages: int = 1

    def span(self, address: int) -> range:
        """Return all the addresses that a chip at this base address takes."""
        return range(address, address + self.pages)


LP581X = Family("LP581x", (0x50, 0x54, 0x58, 0x5C), 0x6C, pages=4)
LP586X = Family("LP586x", (0x40, 0x44, 0x48, 0x4C), 0x54, pages=4)
LP5012 = Family("LP5009/12", (0x14, 0x15, 0x16, 0x17), 0x0C)
LP5024 = Family("LP5018/24", (0x28, 0x29, 0x2A, 0x2B), 0x3C)
LP5036 = Family("LP5030/36", (0x30, 0x31, 0x32, 0x33), 0x1C)
FAMILIES = (LP581X, LP586X, LP5012, LP5024, LP5036)


class Choice(NamedTuple):
    """An advanced setting. The position of a value is its code."""

    values: tuple[str, ...] | tuple[bool, bool]
    default: int = 0


@dataclass(frozen=True, eq=False)
class Model:
    """One part number."""

    name: str
    family: Family
    channels: int
    # Full-scale mA for each range code. Empty where a resistor sets the current.
    current_ranges: tuple[float, ...] = ()
    # The faults that the chip can report.
    flags: frozenset[str] = frozenset()
    choices: Mapping[str, Choice] = field(default_factory=dict)
    boost: bool = False
    matrix: bool = False
    # The fewest lines that an LP586x may scan, even if some of them have no LEDs.
    min_lines: int = 1


_SWITCH = Choice((False, True))
_COMPENSATION = Choice(("off", "1_clock", "2_clocks", "3_clocks"))


def _lp581x(name: str, *, matrix: bool, boost: bool) -> Model:
    choices = {
        "pwm_frequency": Choice(("24_khz", "12_khz")),
        # The chip's own default gives false shorts; TI advises the highest.
        "short_threshold": Choice(("35", "45", "55", "65"), default=3),
        "sync_output": _SWITCH,
    }
    if matrix:
        choices |= {
            "deghosting": Choice(("off", "1_1_v", "1_3_v", "1_5_v", "1_7_v"), 1),
            "blank_time": Choice(("1_us", "1_3_us", "1_7_us", "2_us")),
        }
    flags = frozenset({"open", "short", "overheating"})
    channels = 16 if matrix else 4
    return Model(name, LP581X, channels, (25.5, 51), flags, choices, boost, matrix)


def _lp586x(name: str, lines: int, min_lines: int = 1) -> Model:
    choices = {
        "pwm_frequency": Choice(("125_khz", "62_5_khz")),
        "compensation_1": _COMPENSATION,
        "compensation_2": _COMPENSATION,
        "compensation_3": _COMPENSATION,
    }
    if matrix := lines > 1:
        choices |= {
            "deghosting": Choice(("off", "weak", "medium", "strong"), default=1),
            "blank_time": Choice(("1_us", "0_5_us")),
        }
    ranges = (
        (7.5, 12.5, 25, 37.5, 50, 75, 100)
        if name.endswith("T")
        else (3, 5, 10, 15, 20, 30, 40, 50)
    )
    flags = frozenset({"open", "short"})
    channels = lines * SINKS_PER_LINE
    return Model(
        name,
        LP586X,
        channels,
        ranges,
        flags,
        choices,
        matrix=matrix,
        min_lines=min_lines,
    )


def _lp50xx(name: str, family: Family, channels: int) -> Model:
    return Model(name, family, channels, choices={"high_current_range": _SWITCH})


# The first of each family is the one that set-up suggests.
MODELS = {
    model.name.lower(): model
    for model in (
        _lp581x("LP5813", matrix=True, boost=True),
        _lp581x("LP5812", matrix=True, boost=False),
        _lp581x("LP5811", matrix=False, boost=True),
        _lp581x("LP5810", matrix=False, boost=False),
        _lp586x("LP5861", lines=1),
        _lp586x("LP5862", lines=2),
        _lp586x("LP5864", lines=4),
        _lp586x("LP5866", lines=6),
        _lp586x("LP5868", lines=8),
        _lp586x("LP5860", lines=11),
        _lp586x("LP5861T", lines=1),
        # TI allows the LP5868T 6 to 8 lines. The other two have the same currents.
        _lp586x("LP5866T", lines=6, min_lines=6),
        _lp586x("LP5868T", lines=8, min_lines=6),
        _lp586x("LP5860T", lines=11, min_lines=6),
        _lp50xx("LP5036", LP5036, channels=36),
        _lp50xx("LP5030", LP5036, channels=30),
        _lp50xx("LP5024", LP5024, channels=24),
        _lp50xx("LP5018", LP5024, channels=18),
        _lp50xx("LP5012", LP5012, channels=12),
        _lp50xx("LP5009", LP5012, channels=9),
    )
}
