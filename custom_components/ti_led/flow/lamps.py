"""Light an LED for a dialog, and afterwards put back what the chip showed."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, override

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_ADDRESS, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.event import async_call_later
from homeassistant.util.hass_dict import HassKey

from ..buses import async_describe_bus, async_light_only, async_use_bus
from ..config import read_board, read_location
from ..const import DOMAIN
from ..driver.bus.identity import Location
from ..driver.chips.snapshot import (
    RESTORE_STEP_TIME,
    RESTORE_STEPS,
    Snapshot,
    take_snapshot,
)
from ..driver.errors import DriverError, InputError
from .probe import async_entries_on

# Restore the chip after this long, since a closed browser tab sends no event. It leaves
# time to walk to the LED.
PATIENCE = 300

# The bus and the address of each chip that a dialog has yet to give back.
_BORROWED: HassKey[dict[Lamp, tuple[Location, int]]] = HassKey(f"{DOMAIN}_borrowed")


class Lamp(ABC):
    """Lights single channels for one dialog, and restores the chip afterwards."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Begin with the chip untouched."""
        self._hass = hass
        self._lock = asyncio.Lock()
        # These cancel the timeout and the shutdown listener. Empty once restored.
        self._cancels: list[CALLBACK_TYPE] = []

    async def async_light(
        self, options: Mapping[str, Any], channel: int | None
    ) -> None:
        """Light one channel alone, or none, until a restore, timeout or shutdown."""
        async with self._lock:
            self._cancel_auto_restore()
            job = HassJob(self.async_restore, cancel_on_shutdown=True)
            self._cancels = [
                async_call_later(self._hass, PATIENCE, job),
                self._hass.bus.async_listen(
                    EVENT_HOMEASSISTANT_STOP, self.async_restore
                ),
            ]
            await self._async_show(options, channel)

    async def async_restore(self, _: object = None) -> None:
        """Put back what the chip showed, if it can be reached."""
        async with self._lock:
            if self._cancels:
                self._cancel_auto_restore()
                with suppress(DriverError):
                    await self._async_undo()

    @abstractmethod
    async def _async_show(
        self, options: Mapping[str, Any], channel: int | None
    ) -> None:
        """Light the channel."""

    @abstractmethod
    async def _async_undo(self) -> None:
        """Undo every `_async_show` so far."""

    @callback
    def _cancel_auto_restore(self) -> None:
        while self._cancels:
            self._cancels.pop()()


class EntryLamp(Lamp):
    """Lights a running entry's chip, over its lights' states."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        """Take the entry."""
        super().__init__(hass)
        self._entry = entry

    @override
    async def _async_show(
        self, options: Mapping[str, Any], channel: int | None
    ) -> None:
        entry = self._entry
        if channel not in read_board(entry.data, entry.options).channels:
            raise InputError("channel_not_in_use")
        try:
            await self._async_spotlight(channel)
        except DriverError as err:
            raise InputError("chip_unavailable") from err

    @override
    async def _async_undo(self) -> None:
        await self._async_spotlight(None)

    async def _async_spotlight(self, channel: int | None) -> None:
        if self._entry.state is not ConfigEntryState.LOADED:
            raise DriverError("not_loaded")
        await self._entry.runtime_data.controller.spotlight(channel)


class NewChipLamp(Lamp):
    """Borrows a chip that has no entry, and that other software may have set up."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        """Take the data that its entry would have."""
        super().__init__(hass)
        self._data = data
        self._location, self._address = read_location(data), data[CONF_ADDRESS]
        self._borrowed = hass.data.setdefault(_BORROWED, {})
        self._snapshot: Snapshot | None = None

    async def async_end_other_dialogs(self) -> None:
        """Make other dialogs restore this chip, so that its own state is read."""
        adapter = await async_describe_bus(self._hass, self._location)
        for other, (location, address) in list(self._borrowed.items()):
            theirs = await async_describe_bus(self._hass, location)
            if (
                other is not self
                and address == self._address
                and adapter.overlaps(theirs)
            ):
                await other.async_restore()

    @override
    async def async_light(
        self, options: Mapping[str, Any], channel: int | None
    ) -> None:
        await self.async_end_other_dialogs()
        await super().async_light(options, channel)

    @override
    async def _async_show(
        self, options: Mapping[str, Any], channel: int | None
    ) -> None:
        if await self._async_has_entry():
            raise AbortFlow("already_configured")
        board = read_board(self._data, options)
        async with async_use_bus(self._hass, self._location) as (scheduler, adapter):
            self._snapshot = self._snapshot or await scheduler.run(
                lambda bus: take_snapshot(bus, adapter, board)
            )
            self._borrowed[self] = self._location, self._address
            await async_light_only(self._hass, self._location, board, channel)

    @override
    async def _async_undo(self) -> None:
        snapshot, self._snapshot = self._snapshot, None
        self._borrowed.pop(self, None)
        for _step in range(RESTORE_STEPS):
            if not snapshot or await self._async_has_entry():
                return
            async with async_use_bus(self._hass, self._location) as (scheduler, _):
                if await scheduler.run(snapshot.restore):
                    return
            await asyncio.sleep(RESTORE_STEP_TIME)

    async def _async_has_entry(self) -> bool:
        return self._address in await async_entries_on(self._hass, self._location)
