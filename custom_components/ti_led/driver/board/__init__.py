"""Everything that the user has told us about one chip."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from .models import Model
from .wiring import Module

DEFAULT_CURRENT = 5.0
MIN_BOOST_VOLTAGE = 3.0
MAX_BOOST_VOLTAGE = 5.5
# In MHz.
DEFAULT_SPI_SPEED, MAX_SPI_SPEED = 1.0, 12


@dataclass(frozen=True)
class Board:
    """A chip, its wiring and its settings."""

    model: Model
    address: int
    modules: tuple[Module, ...]
    current: float = DEFAULT_CURRENT
    boost_voltage: float = MIN_BOOST_VOLTAGE
    # Factors from 0 to 1 for red, green, blue and white.
    white_balance: tuple[float, ...] = (1, 1, 1, 1)
    advanced: Mapping[str, object] = field(default_factory=dict)
    # False where the user chose to add a chip that failed the identity check.
    verified: bool = True
    spi_speed: float = DEFAULT_SPI_SPEED

    @property
    def channels(self) -> list[int]:
        """Return the fitted channels, in the order of the modules' colours."""
        return [channel for module in self.modules for channel in module.channels]

    def indices_of(self, keys: Container[str]) -> frozenset[int]:
        """Return the positions of those modules that have these keys."""
        return frozenset(
            i for i, module in enumerate(self.modules) if module.key in keys
        )

    def place_of(self, channel: int | None) -> tuple[int, int] | None:
        """Return a fitted channel's module, and its place in that module's colours."""
        for index, module in enumerate(self.modules):
            if channel in module.channels:
                return index, module.channels.index(channel)
        return None

    def code(self, setting: str, otherwise: int = 0) -> int:
        """Return an advanced setting's code, or `otherwise` if the model lacks it."""
        if (choice := self.model.choices.get(setting)) is None:
            return otherwise
        value = self.advanced.get(setting)
        return choice.values.index(value) if value in choice.values else choice.default
