"""The coordinator of one chip: its life cycle, its poll and its repair issues."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from datetime import datetime, timedelta
from functools import partial
from math import inf
from typing import override

from homeassistant.config_entries import (
    ConfigEntry,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed

from ..buses import async_turn_off_chip, async_use_entry_bus, async_wake_bus
from ..buses.leftovers import async_clear_leftovers
from ..buses.node.bus import NODE_OUTAGES, async_entries_on_node, mac_of
from ..buses.node.watch import NodeWatch
from ..config import read_board, read_location
from ..const import LOGGER
from ..driver.board.faults import Faults
from ..driver.controller import Controller
from ..driver.errors import DriverError
from ..driver.show.display import NEARLY_OVER
from ..driver.show.indicators import Happening
from ..errors import translated
from ..storage import ChipStore
from .announcer import UNTOLD, Announcer
from .issues import async_report

type TiLedConfigEntry = ConfigEntry[TiLedCoordinator]

POLL_INTERVAL = timedelta(seconds=5)
# How long a bad bus may hold up each of the two steps of an unload or a shutdown.
STOP_TIMEOUT = 2.5
# How long set-up waits for the first poll, so that a good chip is never unavailable.
START_TIMEOUT = 1
# At a stop, a fade that would be over before Home Assistant is back is finished.
RESTART_TIME = 120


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
        """Subscribe to a controller. Closing `bus` releases the shared bus."""
        super().__init__(
            hass,
            LOGGER,
            config_entry=entry,
            name=entry.title,
            update_interval=POLL_INTERVAL,
            always_update=False,
        )
        self.controller = controller
        self.store = store
        self._bus: AsyncExitStack | None = bus
        self._light_listeners: defaultdict[int | None, list[CALLBACK_TYPE]] = (
            defaultdict(list)
        )
        indicators = controller.display.indicators
        self._outline = indicators.outline
        # Told the cause of each change to the indicators, but for a rule's new look.
        self.outline_listener: Callable[[object], None] = lambda _: None
        self.announcer = Announcer(hass, entry, indicators.names)
        for name in store.expired:
            self.announcer.async_note_event(Happening.EXPIRED, name, None)
        self._cancel_retry: CALLBACK_TYPE | None = None
        controller.listener = self._async_handle_change
        controller.indicator_listener = self._async_handle_indicators
        controller.happening_listener = self.announcer.async_note_event
        self._location = read_location(entry.data)
        self._mac, self._logged_node_outage = mac_of(self._location), False
        if self._mac:
            entry.async_on_unload(
                NodeWatch(hass, self._mac, self._async_handle_node_return).async_stop
            )
        # Keep queued events over a reload only if an outage delayed them. Otherwise
        # they are queued because the event entity is disabled.
        entry.async_on_unload(
            lambda: self.announcer.async_stop(keep=not self.reachable)
        )
        entry.async_on_unload(
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_handle_stop)
        )

    @property
    def reachable(self) -> bool:
        """Tell whether the chip has answered, and has not failed since."""
        return self.last_update_success and self.data is not None

    @callback
    def async_add_light_listener(
        self, module: int | None, listener: CALLBACK_TYPE
    ) -> Callable[[], None]:
        """Listen for changes to one module's state, or with None to any."""
        self._light_listeners[module].append(listener)
        return lambda: self._light_listeners[module].remove(listener)

    @callback
    def async_add_indicator_listener(
        self, listener: Callable[[object], None]
    ) -> Callable[[], None]:
        """Listen for changes to the indicators, and for who made them."""
        return self.announcer.async_listen(listener)

    async def async_start(self) -> None:
        """Make the first poll. A chip that fails it is unavailable until it answers.

        Core's own retry of a set-up would back off to ten minutes.
        """
        # This also makes the store watch for corrections of the wall clock.
        self.store.async_save_soon(self.controller)
        poll = self.config_entry.async_create_background_task(
            self.hass, self.async_refresh(), f"{self.name} first poll"
        )
        await asyncio.wait([poll], timeout=START_TIMEOUT)

    @override
    async def async_shutdown(self) -> None:
        """Leave a steady light on the LEDs, release the bus, and save the state."""
        await super().async_shutdown()
        if (bus := self._bus) is None:
            return
        self._bus = None
        self._async_schedule_retry()
        rest = partial(
            self.controller.close,
            nearly_over=self._expected_downtime,
            leaving=self.hass.is_stopping,
        )
        for close in (rest, bus.aclose):
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_TIMEOUT):
                    await close()
        if self.controller.may_have_leftovers and not self.hass.is_stopping:
            address = self.controller.board.address
            self.hass.async_create_background_task(
                async_clear_leftovers(self.hass, self._location, address), "leftovers"
            )
        await self.store.async_save(self.controller)

    @override
    async def _async_update_data(self) -> Faults:
        try:
            faults = await self.controller.poll()
        except DriverError as err:
            async_report(self.hass, self.config_entry, err)
            self._async_skip_repeated_log(err)
            raise translated(UpdateFailed, err) from err
        self._logged_node_outage = False
        async_report(self.hass, self.config_entry, None)
        # Core does not notice a recovery from an error that came during the poll.
        self.always_update = not self.last_update_success
        if faults != self.data:
            self.store.async_save_soon(self.controller)
        return faults

    @property
    def _expected_downtime(self) -> float:
        """Estimate the seconds until the chip gets frames again.

        A fade that would end within that time is finished at once.
        """
        if self.config_entry.disabled_by:
            return inf
        return RESTART_TIME if self.hass.is_stopping else NEARLY_OVER

    async def _async_handle_stop(self, event: Event) -> None:
        await self.async_shutdown()

    @callback
    def _async_handle_change(self, changed: list[int]) -> None:
        """Save, update the changed modules' lights, and report any chip error."""
        if self._bus is None:
            return
        error = self.controller.error
        if changed or not error:
            self.store.async_save_soon(self.controller)
        for module in (*changed, None) if changed else ():
            for listener in self._light_listeners[module]:
                listener()
        if isinstance(error, DriverError):
            if self._async_skip_repeated_log(error):
                self.async_update_listeners()
            self.async_set_update_error(translated(UpdateFailed, error))
            self._async_schedule_retry()

    @callback
    def _async_skip_repeated_log(self, error: DriverError) -> bool:
        """Log a node's outage only once, however many chips the node has.

        If another chip has logged it, mark the update as failed, so that core logs
        nothing, and return True. The caller must then update the entities itself.
        """
        if not self.last_update_success or error.key not in NODE_OUTAGES:
            return False
        others = async_entries_on_node(self.hass, self._mac)
        if any(
            (other := getattr(entry, "runtime_data", None))
            and other._logged_node_outage  # noqa: SLF001
            for entry in others
        ):
            self.last_update_success = False
            return True
        self._logged_node_outage = True
        return False

    @callback
    def _async_handle_node_return(self) -> None:
        """Poll the chip at once, now that its node is back."""
        if self._bus is not None:
            async_wake_bus(self.hass, self.config_entry)
            self.config_entry.async_create_background_task(
                self.hass,
                self.async_refresh(),
                f"{self.name} return",
                eager_start=False,
            )

    @callback
    def _async_handle_indicators(self, cause: object) -> None:
        """Save the changed indicators, and schedule the sensor's state write."""
        if self._bus is None:
            return
        indicators = self.controller.display.indicators
        only_looks_changed, self._outline = (
            indicators.outline == self._outline,
            indicators.outline,
        )
        self.store.async_save_soon(self.controller, lazily=only_looks_changed)
        self.announcer.async_note_names(indicators.names, cause)
        if not only_looks_changed:
            self.outline_listener(cause)

    @callback
    @override
    def _async_refresh_finished(self) -> None:
        self._async_schedule_retry()

    @callback
    def _async_schedule_retry(self) -> None:
        """Keep trying a lost chip even if the user has switched polling off."""
        if self._cancel_retry:
            self._cancel_retry()
            self._cancel_retry = None
        unpolled = self.config_entry.pref_disable_polling
        if unpolled and not self.last_update_success and self._bus is not None:
            self._cancel_retry = async_call_later(
                self.hass, POLL_INTERVAL, self._async_retry
            )

    async def _async_retry(self, now: datetime) -> None:
        await self.async_refresh()


async def async_create_coordinator(
    hass: HomeAssistant, entry: TiLedConfigEntry
) -> TiLedCoordinator:
    """Return an entry's coordinator, with the lights as they were last stored."""
    board = read_board(entry.data, entry.options)
    store = ChipStore(hass, entry)
    async with AsyncExitStack() as bus:
        scheduler, adapter = await bus.enter_async_context(
            async_use_entry_bus(hass, entry)
        )
        # Last, so that no pattern is deleted between this and the controller.
        _, faults, settled = await store.async_load(board)
        controller = Controller(
            scheduler, adapter, board, store.display, faults, settled=settled
        )
        return TiLedCoordinator(hass, entry, controller, store, bus.pop_all())


async def async_forget_chip(hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
    """Turn a chip's lights off if it can be reached, and delete its stored state."""
    await ChipStore(hass, entry).async_remove()
    hass.data.get(UNTOLD, {}).pop(entry.entry_id, None)
    try:
        await async_turn_off_chip(hass, entry)
    except DriverError as err:
        LOGGER.warning(
            "Could not turn off %r: %s", entry.title, translated(UpdateFailed, err)
        )
