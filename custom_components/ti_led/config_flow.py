"""Add a chip, or move one: its bus, its address and model, and its wiring."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
import re
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.core import callback
import voluptuous as vol

from .config import carry_over
from .const import (
    CONF_BUS,
    CONF_IDENTIFY,
    CONF_SKIP_CHECK,
    DOMAIN,
    ENABLE_I2C_URL,
)
from .driver.board.address import format_address, parse_address
from .driver.board.models import MODELS, Family
from .driver.bus.adapters import Adapter, bus_path, list_adapters
from .driver.errors import DriverError, InputError
from .errors import as_markdown
from .flow import probe
from .flow.forms import bus_form, chip_form
from .flow.identify import IdentifySteps
from .flow.indicator import IndicatorFlow
from .flow.options import TiLedOptionsFlow
from .indicators.rules import SUBENTRY_TYPE

# The failed checks that a user who knows better may override.
_DOUBTS = {
    "kernel_driver_likely",
    "lp586x_broadcast",
    "memory_address",
    "not_recognised",
    "silent_address",
}


def _label(data: Mapping[str, Any]) -> tuple[str, str]:
    """Return the model and the address, as an entry's title gives them."""
    return MODELS[data[CONF_MODEL]].name, format_address(data[CONF_ADDRESS])


class TiLedConfigFlow(IdentifySteps, ConfigFlow, domain=DOMAIN):
    """Sets up or reconfigures one chip."""

    VERSION = 1
    MINOR_VERSION = 1

    _adapter: Adapter
    # The other entries on the bus, by address.
    _others: dict[int, ConfigEntry]

    def __init__(self) -> None:
        """Start with nothing known."""
        self.settings = {}
        self.data = {}
        self._found: dict[int, Family] = {}
        self._scan: asyncio.Task[dict[int, Family]] | None = None
        self._doubted = False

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
                return await self._async_take_bus(bus_path(user_input[CONF_BUS]))
            except DriverError as err:
                error = err
        adapters = await self.hass.async_add_executor_job(list_adapters)
        if not adapters and not error:
            error = InputError("no_bus")
        schema = self.add_suggested_values_to_schema(
            bus_form(adapters), user_input or self.data
        )
        return self.show("user", schema, error, url=ENABLE_I2C_URL)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Go through the same steps, starting from the entry's answers."""
        entry = self._get_reconfigure_entry()
        self.data = dict(entry.data)
        self.remember(MODELS[entry.data[CONF_MODEL]], entry.options)
        return await self.async_step_user()

    async def async_step_shared_bus(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask before scanning a bus that memory modules or a monitor are on."""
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
                probe.async_scan(
                    self.hass, self.data[CONF_BUS], self.async_update_progress
                )
            )
        if not self._scan.done():
            return self.async_show_progress(
                step_id="scan", progress_action="scan", progress_task=self._scan
            )
        # If the bus has failed, checking a typed address will say how.
        with suppress(DriverError):
            found = self._scan.result()
            self._found = {a: f for a, f in found.items() if a not in self._others}
        return self.async_show_progress_done(next_step_id="chip")

    async def async_step_chip(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for an address and a model."""
        error = None
        if user_input is not None:
            try:
                return await self._async_take_chip(user_input)
            except DriverError as err:
                error = err
                self._doubted |= err.key in _DOUBTS
        elif CONF_ADDRESS in self.data:
            address = format_address(self.data[CONF_ADDRESS])
            user_input = {CONF_ADDRESS: address, CONF_MODEL: self.data[CONF_MODEL]}
        schema = chip_form(self._found, can_skip_check=self._doubted)
        schema = self.add_suggested_values_to_schema(schema, user_input)
        return self.show("chip", schema, error, found=str(len(self._found)))

    async def async_step_collision(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Warn where one chip's broadcast address is another's own."""
        family, address = self.model.family, self.data[CONF_ADDRESS]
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
        if self.source != SOURCE_RECONFIGURE:
            return await self.async_step_wiring()
        if self.data[CONF_MODEL] == self._get_reconfigure_entry().data[CONF_MODEL]:
            return await self.async_wiring_done()
        self.settings = carry_over(self.settings, self.model)
        return await self.async_step_rewire()

    async def async_step_rewire(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm the options of an entry whose model has changed."""
        return await self.async_ask_wiring("rewire", user_input, full=True)

    @override
    async def async_wiring_done(self) -> ConfigFlowResult:
        if self.settings.pop(CONF_IDENTIFY, False):
            return await self.async_start_identify()
        if self.data[CONF_ADDRESS] in await self._async_other_entries():
            return self.async_abort(reason="already_configured")
        unique_id = f"{self.data[CONF_BUS]}:{format_address(self.data[CONF_ADDRESS])}"
        if self.source == SOURCE_RECONFIGURE:
            entry = self._get_reconfigure_entry()
            title = entry.title
            for old, new in zip(_label(entry.data), _label(self.data), strict=True):
                title = re.sub(rf"\b{old}\b", new, title)
            return self.async_update_reload_and_abort(
                entry,
                unique_id=unique_id,
                title=title,
                data=self.data,
                options=self.settings,
            )
        # An abandoned dialog must not keep the chip from being added.
        await self.async_set_unique_id(unique_id, raise_on_progress=False)
        self._abort_if_unique_id_configured()
        if not self.data[CONF_SKIP_CHECK]:
            # Try the configuration, so that a refusal shows in the form.
            await self.async_light(None)
        title, address = _label(self.data)
        if any(entry.title == title for entry in self._async_current_entries()):
            title += f" {address}"
        return self.async_create_entry(
            title=title, data=self.data, options=self.settings
        )

    async def _async_take_bus(self, path: str) -> ConfigFlowResult:
        if not path.startswith("/") or not path.isprintable():
            raise InputError("invalid_bus", bus=path)
        self._adapter = await probe.async_open(self.hass, path)
        self.data[CONF_BUS] = path
        self._others = await self._async_other_entries()
        if self._adapter.chipset or self._adapter.display:
            return await self.async_step_shared_bus()
        return await self.async_step_scan()

    async def _async_take_chip(self, user_input: dict[str, Any]) -> ConfigFlowResult:
        model = MODELS[user_input[CONF_MODEL]]
        address = parse_address(model, user_input[CONF_ADDRESS])
        if address in self._others:
            return self.async_abort(reason="already_configured")
        skip_check = False
        try:
            await probe.async_check(
                self.hass, self.data[CONF_BUS], model.family, address
            )
        except DriverError as err:
            skip_check = err.key in _DOUBTS and user_input.get(CONF_SKIP_CHECK, False)
            if not skip_check:
                raise
        self.data |= {
            CONF_ADDRESS: address,
            CONF_MODEL: user_input[CONF_MODEL],
            CONF_SKIP_CHECK: skip_check,
        }
        self.model = model
        return await self.async_step_collision()

    async def _async_other_entries(self) -> dict[int, ConfigEntry]:
        entries = await probe.async_entries_on(self.hass, self._adapter.node)
        own = self.context.get("entry_id")
        return {at: entry for at, entry in entries.items() if entry.entry_id != own}
