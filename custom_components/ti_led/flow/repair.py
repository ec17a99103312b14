"""The repair flow that asks which bus a chip is on."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntry

from ..buses import async_list_buses, async_locate_bus
from ..buses.spi_bus import is_spi
from ..config import read_board, read_location, write_location
from ..const import CONF_BUS, ENABLE_I2C_URL
from ..driver.board.address import format_address
from ..driver.errors import DriverError
from ..errors import as_markdown
from . import probe
from .forms import buses_form


class ChooseBusFlow(RepairsFlow):
    """Moves an entry to the bus that its chip is now on."""

    def __init__(self, entry: ConfigEntry) -> None:
        """Take the entry to repair."""
        self._entry = entry
        self._board = read_board(entry.data, entry.options)

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Go to the form. Ignore `user_input`, in which core passes the issue's ID."""
        return await self.async_step_bus()

    async def async_step_bus(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask for a bus."""
        error = None
        if user_input is not None:
            error = await self._async_move(user_input[CONF_BUS])
            if not error:
                return self.async_create_entry(data={})
        details = {
            "name": self._entry.title,
            "bus": read_location(self._entry.data).path,
            "model": self._board.model.name,
            "address": format_address(self._board.address),
        }
        buses = await async_list_buses(self.hass)
        buses = {path: label for path, label in buses.items() if not is_spi(path)}
        return self.async_show_form(
            step_id="bus",
            # A guess that the user merely confirmed could overdrive another board.
            data_schema=buses_form(buses, preselect=False),
            errors={"base": error} if error else None,
            description_placeholders=as_markdown(details) | {"url": ENABLE_I2C_URL},
        )

    async def _async_move(self, text: str) -> str | None:
        """Move the entry to a bus, or return the key of the error that prevents it."""
        hass, entry, board = self.hass, self._entry, self._board
        if is_spi(text):
            return "bus_unusable"  # Reconfigure knows which models can move there.
        try:
            location = await async_locate_bus(hass, text)
            await probe.async_open(hass, location)
        except DriverError:
            return "bus_unusable"
        if board.address in await probe.async_entries_on(hass, location, entry):
            return "chip_taken"
        try:
            if board.verified:
                await probe.async_check(
                    hass, location, board.model.family, board.address
                )
        except DriverError:
            return "no_chip"
        data = entry.data | write_location(location)
        hass.config_entries.async_update_entry(entry, data=data)
        hass.config_entries.async_schedule_reload(entry.entry_id)
        return None
