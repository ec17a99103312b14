"""The options flow."""

from typing import Any, override

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_MODEL

from ..buses.spi_bus import is_spi
from ..const import CONF_BUS
from ..driver.board.models import MODELS
from .draft import Draft
from .lamps import EntryLamp
from .wiring import WiringSteps


class TiLedOptionsFlow(WiringSteps, OptionsFlowWithReload):
    """Changes a chip's wiring, white balance and advanced settings."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show all the options."""
        if self.lamp is None:
            entry = self.config_entry
            model, spi = MODELS[entry.data[CONF_MODEL]], is_spi(entry.data[CONF_BUS])
            self.draft = Draft(model, entry.options, spi=spi)
            self.lamp = EntryLamp(self.hass, entry)
        return await self.async_ask_wiring("init", user_input, full=True)

    @override
    async def async_wiring_done(self) -> ConfigFlowResult:
        return self.async_create_entry(data=self.draft.options)
