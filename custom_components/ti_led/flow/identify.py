"""Find the colour order by lighting a module's outputs in turn."""

from contextlib import suppress
from typing import Any, override

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.core import callback
import voluptuous as vol

from ..buses import async_light_only
from ..config import read_board
from ..const import CONF_BUS, CONF_COLOR_ORDER, CONF_LAYOUT
from ..driver.board.wiring import COLORS
from ..driver.errors import DriverError, InputError
from .forms import CONF_COLOR, NOTHING, color_form
from .wiring import WiringSteps


class IdentifySteps(WiringSteps):
    """The wiring step of set-up, and its optional detour."""

    # The entry's data so far.
    data: dict[str, Any]
    # The colours that have appeared.
    _seen: list[str]
    _lit = False

    async def async_step_wiring(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm the wiring."""
        return await self.async_ask_wiring("wiring", user_input, full=False)

    async def async_start_identify(self) -> ConfigFlowResult:
        """Light the first output."""
        if self.settings[CONF_LAYOUT] not in ("rgb", "rgbw"):
            raise InputError("nothing_to_identify")
        self._seen = []
        return await self.async_step_identify()

    async def async_step_identify(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask which colour has appeared. Two answers settle the third."""
        if user_input is not None:
            if user_input[CONF_COLOR] == NOTHING:
                await self._async_darken()
                return await self.async_step_nothing_lit()
            self._seen.append(user_input[CONF_COLOR])
        left = [color for color in COLORS[:3] if color not in self._seen]
        if len(left) == 1:
            self.settings[CONF_COLOR_ORDER] = "".join(c[0] for c in self._seen + left)
            await self._async_darken()
            return await self.async_step_wiring(dict(self.settings))

        module, error = read_board(self.data, self.settings).modules[0], None
        try:
            await self.async_light(sorted(module.channels)[len(self._seen)])
        except DriverError as err:
            error = err
        number = str(len(self._seen) + 1)
        return self.show(
            "identify", color_form(left), error, module=module.name, number=number
        )

    async def async_step_nothing_lit(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Say why an LED may stay dark, and go back to the wiring."""
        if user_input is None:
            return self.show("nothing_lit", vol.Schema({}))
        return await self.async_step_wiring()

    async def async_light(self, channel: int | None) -> None:
        """Configure the chip, with one channel lit or none."""
        self._lit = channel is not None
        board = read_board(self.data, self.settings)
        await async_light_only(self.hass, self.data[CONF_BUS], board, channel)

    @callback
    @override
    def async_remove(self) -> None:
        """Leave no LED lit when the dialog is closed half way."""
        if self._lit:
            self.hass.async_create_task(self._async_darken())

    async def _async_darken(self) -> None:
        with suppress(DriverError):
            await self.async_light(None)
