"""The wiring steps, shared by set-up, reconfigure and options."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, override

from homeassistant.config_entries import ConfigEntryBaseFlow, ConfigFlowResult
from homeassistant.core import callback
import voluptuous as vol

from ..const import CONF_COLOR_ORDER, CONF_IDENTIFY
from ..driver.board.channels import channel_names
from ..driver.errors import DriverError
from .draft import Draft
from .forms import CONF_COLOR, NOTHING, color_form, modules_form, wiring_form
from .identify import ColorFinder
from .lamps import Lamp


class WiringSteps(ConfigEntryBaseFlow):
    """Shows the forms that fill in a draft, and ends in `async_wiring_done`."""

    draft: Draft
    # Lights the outputs for the colour-order helper, which is not offered without it.
    lamp: Lamp | None = None
    _finder: ColorFinder
    # The wiring form, to which the helper returns.
    _resume: Callable[[dict[str, Any] | None], Awaitable[ConfigFlowResult]]

    @abstractmethod
    async def async_wiring_done(self) -> ConfigFlowResult:
        """Continue with a valid draft. A `DriverError` shows the form again."""

    def show(
        self,
        step_id: str,
        schema: vol.Schema,
        error: DriverError | None = None,
        **placeholders: str,
    ) -> ConfigFlowResult:
        """Show a form, with any error and its placeholders."""
        return self.async_show_form(
            step_id=step_id,
            data_schema=schema,
            errors={"base": error.key} if error else None,
            description_placeholders=placeholders | (error.details if error else {}),
        )

    async def async_ask_wiring(
        self, step_id: str, user_input: dict[str, Any] | None, *, full: bool
    ) -> ConfigFlowResult:
        """Show the wiring form, or take its answers."""
        draft, error = self.draft, None
        if user_input is not None:
            try:
                draft.take_wiring(user_input)
                if user_input.get(CONF_IDENTIFY):
                    self._finder = ColorFinder(draft)
                    self._resume = partial(self.async_ask_wiring, step_id, full=full)
                    return await self.async_step_identify()
                if draft.is_custom:
                    return await self.async_step_modules()
                return await self.async_wiring_done()
            except DriverError as err:
                error = err
        schema = wiring_form(
            draft.model,
            draft.options,
            full=full,
            identify=self.lamp is not None,
            spi=draft.spi,
        )
        return self.show(step_id, schema, error, model=draft.model.name)

    async def async_step_modules(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the modules of a custom layout."""
        draft, error = self.draft, None
        if user_input is not None:
            try:
                draft.take_modules(user_input)
                return await self.async_wiring_done()
            except DriverError as err:
                error = err
        return self.show(
            "modules",
            modules_form(draft.rows),
            error,
            model=draft.model.name,
            channels=channel_names(draft.model),
        )

    async def async_step_identify(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Record the colour that the user saw, and light the next output."""
        assert self.lamp is not None
        finder, error = self._finder, None
        if user_input is not None:
            if user_input[CONF_COLOR] == NOTHING:
                await self.lamp.async_restore()
                return await self.async_step_nothing_lit()
            finder.seen.append(user_input[CONF_COLOR])
        if order := finder.order:
            return await self._resume(self.draft.options | {CONF_COLOR_ORDER: order})
        try:
            await self.lamp.async_light(self.draft.options, finder.channel)
        except DriverError as err:
            error = err
        details = {"module": finder.module.name, "number": str(len(finder.seen) + 1)}
        return self.show("identify", color_form(finder.left), error, **details)

    async def async_step_nothing_lit(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Say why an LED may stay dark, and go back to the wiring."""
        if user_input is None:
            return self.show("nothing_lit", vol.Schema({}))
        return await self._resume(None)

    @callback
    @override
    def async_remove(self) -> None:
        """Restore what the chip showed, however the dialog ends."""
        if self.lamp:
            self.hass.async_create_task(self.lamp.async_restore())
