"""The wiring steps, shared by set-up, reconfigure and options."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

from homeassistant.config_entries import ConfigEntryBaseFlow, ConfigFlowResult
from homeassistant.const import CONF_COUNT
import voluptuous as vol

from ..config import read_modules
from ..const import CONF_LAYOUT, CONF_MODULES, CONF_WHITE_BALANCE, LAYOUT_CUSTOM
from ..driver.board import wiring
from ..driver.board.channels import channel_names
from ..driver.board.models import Model
from ..driver.errors import DriverError, InputError
from .forms import modules_form, wiring_form


class WiringSteps(ConfigEntryBaseFlow):
    """Asks for a layout and the settings, and for a custom layout its modules."""

    model: Model
    # The options so far.
    settings: dict[str, Any]
    # The modules as they were, whose entities must survive.
    before: tuple[wiring.Module, ...] = ()
    _rows: Sequence[dict[str, str]] = ()

    @abstractmethod
    async def async_wiring_done(self) -> ConfigFlowResult:
        """Go on with valid `settings`. A `DriverError` brings the form back."""

    def show(
        self,
        step_id: str,
        schema: vol.Schema,
        error: DriverError | None = None,
        **placeholders: str,
    ) -> ConfigFlowResult:
        """Show a form, with the cause of an error."""
        return self.async_show_form(
            step_id=step_id,
            data_schema=schema,
            errors={"base": error.key} if error else None,
            description_placeholders=placeholders | (error.details if error else {}),
        )

    def remember(self, model: Model, options: Mapping[str, Any]) -> None:
        """Start from an entry's present wiring."""
        self.model, self.settings = model, dict(options)
        self.before = read_modules(model, options)
        self._rows = [wiring.as_row(model, module) for module in self.before]

    async def async_ask_wiring(
        self, step_id: str, user_input: dict[str, Any] | None, *, full: bool
    ) -> ConfigFlowResult:
        """Show the wiring form, or take its answers."""
        error = None
        if user_input is not None:
            try:
                self._take(user_input)
                if self.settings[CONF_LAYOUT] == LAYOUT_CUSTOM:
                    return await self.async_step_modules()
                self.settings.pop(CONF_MODULES, None)
                read_modules(self.model, self.settings)
                return await self.async_wiring_done()
            except DriverError as err:
                error = err
        schema = wiring_form(self.model, self.settings, full=full)
        return self.show(step_id, schema, error, model=self.model.name)

    async def async_step_modules(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the modules of a custom layout."""
        model, error = self.model, None
        if user_input is not None:
            rows = user_input.get(CONF_MODULES, [])
            # Before 2026.12, the selector lets a lone module through.
            self._rows = [rows] if isinstance(rows, dict) else rows
            try:
                self.settings[CONF_MODULES] = [
                    wiring.as_row(model, module) | {"key": module.key}
                    for module in wiring.custom(model, self._rows, self.before)
                ]
                return await self.async_wiring_done()
            except DriverError as err:
                error = err
        return self.show(
            "modules",
            modules_form(list(self._rows)),
            error,
            model=model.name,
            channels=channel_names(model),
        )

    def _take(self, user_input: dict[str, Any]) -> None:
        numbers = [
            *user_input.values(),
            *user_input.get(CONF_WHITE_BALANCE, {}).values(),
        ]
        count = user_input.get(CONF_COUNT)
        if not all(isfinite(n) for n in numbers if isinstance(n, float)):
            raise InputError("not_a_number")
        self.settings |= user_input
        self.settings.pop(CONF_COUNT, None)
        if count is not None:
            if count != int(count):
                raise InputError("count_not_whole")
            self.settings[CONF_COUNT] = int(count)
