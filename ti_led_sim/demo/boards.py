"""The demo's simulated boards, and how their LEDs are soldered."""

from dataclasses import dataclass, field
from itertools import batched
from typing import Any

from .. import Bus, Chip, Kernel, make_chip
from ..node import NEWEST, Node

BUS = "/dev/i2c-1"
BUS_SPEED = 400_000


@dataclass(eq=False)
class Board:
    """A chip with its LEDs."""

    chip: Chip
    # The colours on each module's outputs, from the lowest up.
    colors: str
    # What it shows when first added. With None, it is left for the user to add.
    first_look: dict[str, Any] | None
    # The mA that an LED averages when it is drawn at full brightness.
    full: float = 5
    # The ESPHome node that it is wired to, if it is not on the machine's own bus.
    node: Node | None = None
    # The channels of each module.
    modules: list[tuple[str, ...]] = field(init=False)

    def __post_init__(self) -> None:
        """Group the channels. A matrix leaves the direct outputs without LEDs."""
        names = self.chip.names[4:] if "A0" in self.chip.names else self.chip.names
        self.modules = list(batched(names, len(self.colors), strict=True))
        self.chip.fit_leds(self.colors)

    @property
    def path(self) -> str:
        """Return the name of its bus, as the set-up lists it."""
        return f"esphome:{self.node.name}" if self.node else BUS


def plug_in(kernel: Kernel) -> tuple[Bus, list[Board]]:
    """Put the boards on a Raspberry Pi's bus, and one on a node."""
    bus = kernel.add_bus(1)
    bus.speed = BUS_SPEED
    node = Node("porch-leds", "02:00:00:00:00:01", kernel.clock, NEWEST)
    node.round_trip, node.package.speed = 0.02, BUS_SPEED

    def chip(model: str, address: int, wire: Bus = bus) -> Chip:
        return wire.add(make_chip(model, address, kernel.clock))

    amber, sky = (255, 140, 20), (0, 170, 255)
    return bus, [
        Board(
            chip("lp5813", 0x58),
            "grb",
            {"effect": "rainbow_wave", "rgb_color": sky},
            1.25,
        ),
        Board(chip("lp5861", 0x40), "rgb", {"rgb_color": amber}),
        Board(chip("lp5036", 0x30), "rgb", {"effect": "comet", "rgb_color": sky}),
        Board(chip("lp5811", 0x50), "rgbw", {"effect": "candle", "rgb_color": amber}),
        Board(chip("lp5812", 0x5C), "grb", None, 1.25),
        Board(chip("lp5012", 0x14, node.bus), "rgb", {"effect": "rainbow"}, node=node),
    ]
