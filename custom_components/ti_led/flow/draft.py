"""A chip's options, while a dialog works on them."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from homeassistant.const import CONF_COUNT

from ..config import carry_over, read_modules
from ..const import (
    CONF_BOOST_VOLTAGE,
    CONF_IDENTIFY,
    CONF_LAYOUT,
    CONF_MODULES,
    CONF_WHITE_BALANCE,
    LAYOUT_CUSTOM,
)
from ..driver.board import MIN_BOOST_VOLTAGE, wiring
from ..driver.board.models import Model
from ..driver.errors import InputError


class Draft:
    """Takes the wiring forms' answers, and checks them."""

    def __init__(
        self,
        model: Model,
        options: Mapping[str, Any] | None = None,
        *,
        spi: bool = False,
    ) -> None:
        """Start from an entry's options, or for a new chip from nothing."""
        self.model, self.spi = model, spi
        self.options = dict(options or {})
        # The modules as they were, whose entities must survive.
        self._original_modules = () if options is None else read_modules(model, options)
        # The custom modules as the form shows them, valid or not.
        self.rows = [wiring.as_row(model, module) for module in self._original_modules]

    @property
    def is_custom(self) -> bool:
        """Tell whether the modules must be listed."""
        return bool(self.options[CONF_LAYOUT] == LAYOUT_CUSTOM)

    def change_model(self, model: Model) -> None:
        """Keep the options that make sense for another model."""
        if model is not self.model:
            self.model, self.options = model, carry_over(self.options, model)

    def keep_boost(self, volts: float) -> None:
        """Raise the suggested boost voltage to the chip's present one.

        The boost converter may feed other loads, which a lower voltage would starve.
        """
        if volts > self.options.get(CONF_BOOST_VOLTAGE, MIN_BOOST_VOLTAGE):
            self.options[CONF_BOOST_VOLTAGE] = volts

    def take_wiring(self, answers: Mapping[str, Any]) -> None:
        """Validate the wiring form's answers, and merge them into the options."""
        numbers = [*answers.values(), *answers.get(CONF_WHITE_BALANCE, {}).values()]
        if not all(isfinite(n) for n in numbers if isinstance(n, float)):
            raise InputError("not_a_number")
        self.options |= answers
        self.options.pop(CONF_IDENTIFY, None)
        self.options.pop(CONF_COUNT, None)
        if (count := answers.get(CONF_COUNT)) is not None:
            if count != int(count):
                raise InputError("count_not_whole")
            self.options[CONF_COUNT] = int(count)
        if not self.is_custom:
            self.options.pop(CONF_MODULES, None)
            read_modules(self.model, self.options)

    def take_modules(self, answers: Mapping[str, Any]) -> None:
        """Validate the list of custom modules, and store it in the options."""
        rows = answers.get(CONF_MODULES, [])
        # Before 2026.12, the selector lets a lone module through.
        self.rows = [rows] if isinstance(rows, dict) else rows
        self.options[CONF_MODULES] = [
            wiring.as_row(self.model, module) | {"key": module.key}
            for module in wiring.custom(self.model, self.rows, self._original_modules)
        ]
