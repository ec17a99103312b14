"""Add a chip, or move one: its bus, its address and model, and its wiring."""

import asyncio
from collections.abc import Mapping
from math import isnan
from typing import Any, override

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.core import callback
import voluptuous as vol

from .buses import async_describe_bus, async_list_buses, async_locate_bus, spi_bus
from .buses.local_bus import async_explain_no_bus
from .config import read_location, write_location
from .const import CONF_BUS, CONF_SKIP_CHECK, CONF_SPI_SPEED, DOMAIN, ENABLE_I2C_URL
from .driver.board import DEFAULT_SPI_SPEED, Board
from .driver.board.address import format_address, parse_address
from .driver.board.models import MODELS, Family, Model
from .driver.bus.adapters import Adapter
from .driver.bus.identity import Location
from .driver.errors import DriverError, InputError
from .errors import as_markdown
from .flow import probe
from .flow.discovery import DiscoverySteps
from .flow.draft import Draft
from .flow.forms import buses_form, chip_form, spi_chip_form
from .flow.lamps import NewChipLamp
from .flow.mux import async_check_mux
from .flow.naming import new_title, new_unique_id, revised_title
from .flow.options import TiLedOptionsFlow
from .flow.wiring import WiringSteps
from .rules import SUBENTRY_TYPE
from .rules.dialog import IndicatorFlow

# The failed checks that a user who knows better may override.
_SKIPPABLE_ERRORS = {
    "above_mux",
    "behind_mux",
    "kernel_driver_likely",
    "lp586x_broadcast",
    "memory_address",
    "not_recognised",
    "silent_address",
    "spi_silent",
}


class TiLedConfigFlow(WiringSteps, DiscoverySteps, domain=DOMAIN):
    """Sets up or reconfigures one chip."""

    VERSION = 1
    MINOR_VERSION = 4

    _location: Location
    _adapter: Adapter
    # The other entries on the bus, by address.
    _others: dict[int, ConfigEntry]

    def __init__(self) -> None:
        """Start with nothing known."""
        # The entry that is being reconfigured, and the new data so far.
        self._entry: ConfigEntry | None = None
        self.data: dict[str, Any] = {}
        self._found: dict[int, Family] = {}
        self._scan: asyncio.Task[dict[int, Family]] | None = None
        self._scan_error: DriverError | None = None
        self._can_skip_check = False

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> TiLedOptionsFlow:
        return TiLedOptionsFlow()

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {SUBENTRY_TYPE: IndicatorFlow}

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a bus."""
        error: DriverError | None = None
        if user_input is not None:
            try:
                location = await async_locate_bus(self.hass, user_input[CONF_BUS])
                return await self.async_take_location(location)
            except DriverError as err:
                error = err
        buses = await async_list_buses(self.hass)
        if not buses and not error:
            error = await async_explain_no_bus(self.hass)
        schema = self.add_suggested_values_to_schema(
            buses_form(buses), user_input or self.data
        )
        return self.show("user", schema, error, url=ENABLE_I2C_URL)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Go through the same steps, starting from the entry's answers."""
        self._entry = entry = self._get_reconfigure_entry()
        self.data = dict(entry.data)
        location = read_location(entry.data)
        if spi_bus.is_spi(location.path):
            del self.data[CONF_ADDRESS]
        elif location.identity:
            # Its old number may by now be another adapter's.
            adapter = await async_describe_bus(self.hass, location)
            self.data[CONF_BUS] = adapter.node if adapter.route else ""
        return await self.async_step_user()

    async def async_step_shared_bus(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask before scanning a bus that the computer's own chips are on."""
        return self.async_show_menu(
            step_id="shared_bus",
            menu_options=["chip", "scan"],
            description_placeholders=as_markdown({"adapter": self._adapter.name}),
        )

    async def async_step_scan(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Scan the bus."""
        if self._scan is None:
            self._scan = self.hass.async_create_task(
                probe.async_scan(self.hass, self._location, self.async_update_progress)
            )
        if not self._scan.done():
            return self.async_show_progress(
                step_id="scan", progress_action="scan", progress_task=self._scan
            )
        try:
            found = self._scan.result()
        except DriverError as err:
            self._scan_error = err
        else:
            self._found = {a: f for a, f in found.items() if a not in self._others}
        return self.async_show_progress_done(next_step_id="chip")

    async def async_step_chip(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for an address and a model."""
        error = self._scan_error
        if user_input is not None:
            try:
                return await self._async_take_chip(user_input)
            except DriverError as err:
                error = err
                self._can_skip_check |= err.key in _SKIPPABLE_ERRORS
        if self._on_spi:
            step_id = "spi_chip"
            schema = spi_chip_form(
                self._former_speed, can_skip_check=self._can_skip_check
            )
        else:
            step_id = "chip"
            schema = chip_form(self._found, can_skip_check=self._can_skip_check)
        schema = self.add_suggested_values_to_schema(
            schema, user_input or self._former_chip()
        )
        details = {"found": str(len(self._found)), "bus": self._location.path}
        return self.show(step_id, schema, error, **details)

    async def async_step_spi_chip(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model on a chip select, which has no address and gets no scan."""
        return await self.async_step_chip(user_input)

    async def async_step_collision(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Warn if one chip's broadcast address is another chip's own address."""
        family, address = self.draft.model.family, self.data[CONF_ADDRESS]
        for other_address, other in self._others.items():
            other_family = MODELS[other.data[CONF_MODEL]].family
            shared = {family.broadcast, address} & {
                other_family.broadcast,
                other_address,
            }
            if shared and family is not other_family and user_input is None:
                details = {"other": other.title, "address": format_address(min(shared))}
                return self.show(
                    "collision", vol.Schema({}), None, **as_markdown(details)
                )
        if self._entry is None:
            return await self.async_step_wiring()
        same_model = self.data[CONF_MODEL] == self._entry.data[CONF_MODEL]
        if same_model and self.draft.options == self._entry.options:
            return await self.async_wiring_done()
        return await self.async_step_rewire()

    async def async_step_wiring(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm a new chip's wiring."""
        return await self.async_ask_wiring("wiring", user_input, full=False)

    async def async_step_rewire(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm the options of an entry that has another model, or another boost."""
        return await self.async_ask_wiring("rewire", user_input, full=True)

    @override
    async def async_wiring_done(self) -> ConfigFlowResult:
        hass, entry, address = self.hass, self._entry, self.data[CONF_ADDRESS]
        if self.lamp and not self.data[CONF_SKIP_CHECK]:
            # Try the configuration, so that a refusal shows in the form.
            await self.lamp.async_light(self.draft.options, None)
        owner = (await probe.async_entries_on(hass, self._location)).get(address)
        if owner not in (None, entry):
            return self.async_abort(reason="already_configured")
        entries = self._async_current_entries(include_ignore=False)
        # The same chip keeps its ID, and with that its stored faults.
        unique_id = owner.unique_id if owner else new_unique_id(self.data, entries)
        if entry:
            return self.async_update_reload_and_abort(
                entry,
                unique_id=unique_id,
                title=revised_title(entry, self.data),
                data=self.data,
                options=self.draft.options,
            )
        # An abandoned dialog must not keep the chip from being added.
        await self.async_set_unique_id(unique_id, raise_on_progress=False)
        self._abort_if_unique_id_configured()
        return self.async_create_entry(
            title=new_title(self.data, entries),
            data=self.data,
            options=self.draft.options,
        )

    @override
    async def async_take_location(self, location: Location) -> ConfigFlowResult:
        hass, self._location = self.hass, location
        self._adapter = await probe.async_open(hass, location)
        self._others = await probe.async_entries_on(hass, location, self._entry)
        self.data |= write_location(location)
        if self._on_spi:
            if self._others:
                return self.async_abort(reason="already_configured")
            return await self.async_step_spi_chip()
        if self._adapter.internal:
            return await self.async_step_shared_bus()
        return await self.async_step_scan()

    @property
    def _on_spi(self) -> bool:
        return spi_bus.is_spi(self._location.path)

    @property
    def _former_speed(self) -> float:
        """Return a reconfigured entry's SPI speed, or else the default."""
        options: Mapping[str, Any] = self._entry.options if self._entry else {}
        return float(options.get(CONF_SPI_SPEED, DEFAULT_SPI_SPEED))

    def _former_chip(self) -> dict[str, str]:
        """Return those of a reconfigured entry's answers that suit the new bus."""
        answers = {}
        if (address := self.data.get(CONF_ADDRESS)) is not None:
            answers[CONF_ADDRESS] = format_address(address)
        model = self.data.get(CONF_MODEL)
        if model and (not self._on_spi or MODELS[model].family is spi_bus.FAMILY):
            answers[CONF_MODEL] = model
        return answers

    async def _async_take_chip(self, user_input: dict[str, Any]) -> ConfigFlowResult:
        """Check that the chosen chip is there, and continue to the wiring."""
        hass, location, entry = self.hass, self._location, self._entry
        model = MODELS[user_input[CONF_MODEL]]
        address = (
            spi_bus.ADDRESS
            if self._on_spi
            else parse_address(model, user_input[CONF_ADDRESS])
        )
        if address in self._others:
            return self.async_abort(reason="already_configured")
        wants_skip, skip_check = user_input.get(CONF_SKIP_CHECK, False), False
        if isnan(speed := user_input.get(CONF_SPI_SPEED, self._former_speed)):
            raise InputError("not_a_number")
        try:
            board = Board(model, address, (), spi_speed=speed)
            await probe.async_check(hass, location, model.family, address, board)
        except DriverError as err:
            if not (skip_check := wants_skip and err.key in _SKIPPABLE_ERRORS):
                raise
        if not wants_skip:
            await async_check_mux(hass, location, address, entry)
        self.data |= {
            CONF_ADDRESS: address,
            CONF_MODEL: user_input[CONF_MODEL],
            CONF_SKIP_CHECK: skip_check,
        }
        await self._async_start_draft(model)
        if speed != self._former_speed:
            self.draft.options[CONF_SPI_SPEED] = speed
        return await self.async_step_collision()

    async def _async_start_draft(self, model: Model) -> None:
        """Create the draft of the options, and for a new chip its lamp."""
        hass, location, address = self.hass, self._location, self.data[CONF_ADDRESS]
        if entry := self._entry:
            self.draft = Draft(
                MODELS[entry.data[CONF_MODEL]], entry.options, spi=self._on_spi
            )
            self.draft.change_model(model)
        else:
            self.draft = Draft(model, spi=self._on_spi)
            self.lamp = NewChipLamp(hass, dict(self.data))
            await self.lamp.async_end_other_dialogs()
        if model.boost:
            try:
                self.draft.keep_boost(
                    await probe.async_read_boost(hass, location, address)
                )
            except DriverError:
                if not self.data[CONF_SKIP_CHECK]:
                    raise
