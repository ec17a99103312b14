"""The coordinator of one chip: its life cycle, its poll and its repair issues."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from datetime import timedelta
from typing import override

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed

from .buses import async_light_only, async_use_bus
from .config import read_board
from .const import CONF_BUS, DOMAIN, ENABLE_I2C_URL, LOGGER
from .driver.controller import Controller
from .driver.errors import DriverError
from .driver.faults import Faults
from .errors import as_markdown, translated
from .storage import ChipStore

type TiLedConfigEntry = ConfigEntry[TiLedCoordinator]

POLL_INTERVAL = timedelta(seconds=5)
# How long a bad bus may hold up each of the two steps of an unload or a shutdown.
STOP_TIMEOUT = 2.5

# The errors that retrying will not cure.
_REPAIRS = {
    "bus_blocked",
    "bus_missing",
    "bus_permission",
    "config_rejected",
    "will_not_enable",
}


class TiLedCoordinator(DataUpdateCoordinator[Faults]):
    """Polls a chip's faults, and tells its lights when their states change."""

    config_entry: TiLedConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: TiLedConfigEntry,
        controller: Controller,
        store: ChipStore,
        bus: AsyncExitStack,
    ) -> None:
        """Take charge of a controller, and of its hold on the bus."""
        super().__init__(
            hass,
            LOGGER,
            config_entry=entry,
            name=entry.title,
            update_interval=POLL_INTERVAL,
            always_update=False,
        )
        self.controller = controller
        self._store = store
        self._bus: AsyncExitStack | None = bus
        self._light_listeners: defaultdict[int | None, list[CALLBACK_TYPE]] = (
            defaultdict(list)
        )
        controller.listener = self._async_handle_change
        entry.async_on_unload(
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_handle_stop)
        )

    @callback
    def async_add_light_listener(
        self, module: int | None, listener: CALLBACK_TYPE
    ) -> Callable[[], None]:
        """Listen for changes to one module's state, or with None to any."""
        self._light_listeners[module].append(listener)
        return lambda: self._light_listeners[module].remove(listener)

    @override
    async def async_shutdown(self) -> None:
        """Leave the lights at rest, save them, and give up the bus."""
        await super().async_shutdown()
        if (bus := self._bus) is None:
            return
        self._bus = None
        for close in (self.controller.close, bus.aclose):
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_TIMEOUT):
                    await close()
        if self.data is not None:
            await self._store.async_save(self.controller)

    @override
    async def _async_update_data(self) -> Faults:
        try:
            faults = await self.controller.poll()
        except DriverError as err:
            if err.key in _REPAIRS:
                self._async_create_issue(err)
            elif err.key != "not_loaded":
                ir.async_delete_issue(self.hass, DOMAIN, self.config_entry.entry_id)
            raise translated(UpdateFailed, err) from err
        ir.async_delete_issue(self.hass, DOMAIN, self.config_entry.entry_id)
        if faults != self.data:
            self._store.async_save_soon(self.controller)
        return faults

    async def _async_handle_stop(self, event: Event) -> None:
        await self.async_shutdown()

    @callback
    def _async_handle_change(self, changed: list[int]) -> None:
        if self.data is None or self._bus is None:
            return
        self._store.async_save_soon(self.controller)
        for module in (*changed, None) if changed else ():
            for listener in self._light_listeners[module]:
                listener()
        if isinstance(error := self.controller.error, DriverError):
            self.async_set_update_error(translated(UpdateFailed, error))

    @callback
    def _async_create_issue(self, error: DriverError) -> None:
        details = error.details | {"name": self.config_entry.title}
        ir.async_create_issue(
            self.hass,
            DOMAIN,
            self.config_entry.entry_id,
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR,
            translation_key=error.key,
            translation_placeholders=as_markdown(details) | {"url": ENABLE_I2C_URL},
        )


@callback
def async_track_entries(hass: HomeAssistant) -> None:
    """Withdraw the repair issue of any entry that stops, even one that never loaded."""

    @callback
    def changed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.state is ConfigEntryState.NOT_LOADED:
            ir.async_delete_issue(hass, DOMAIN, entry.entry_id)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, changed)


async def async_create_coordinator(
    hass: HomeAssistant, entry: TiLedConfigEntry
) -> TiLedCoordinator:
    """Return an entry's coordinator, with the lights as they were last stored."""
    board = read_board(entry.data, entry.options)
    store = ChipStore(hass, entry)
    states, faults, settled = await store.async_load(board)
    bus = AsyncExitStack()
    scheduler, adapter = await bus.enter_async_context(
        async_use_bus(hass, entry.data[CONF_BUS])
    )
    controller = Controller(scheduler, adapter, board, states, faults, settled=settled)
    return TiLedCoordinator(hass, entry, controller, store, bus)


async def async_forget_chip(hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
    """Turn a chip's lights off if it can be reached, and delete its stored state."""
    await ChipStore(hass, entry).async_remove()
    board = read_board(entry.data, entry.options)
    try:
        await async_light_only(hass, entry.data[CONF_BUS], board, None)
    except DriverError as err:
        LOGGER.warning(
            "Could not turn off %r: %s", entry.title, translated(UpdateFailed, err)
        )
