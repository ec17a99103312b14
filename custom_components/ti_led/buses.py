"""The buses in use, shared by config entries and flows."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from .config import read_board
from .const import CONF_BUS, DOMAIN
from .driver.board import Board
from .driver.bus.adapters import Adapter, describe_adapter
from .driver.controller import Controller
from .driver.play.scheduler import Scheduler

_SCHEDULERS: HassKey[dict[str, Scheduler]] = HassKey(f"{DOMAIN}_buses")


@asynccontextmanager
async def async_use_bus(
    hass: HomeAssistant, path: str
) -> AsyncIterator[tuple[Scheduler, Adapter]]:
    """Share the one scheduler of a bus.

    It goes by its path and not its node, since a replug can move a link to another.
    """
    adapter = await hass.async_add_executor_job(describe_adapter, path)
    schedulers = hass.data.setdefault(_SCHEDULERS, {})
    if (scheduler := schedulers.get(path)) is None:
        scheduler = schedulers[path] = Scheduler(path)
    scheduler.acquire()
    try:
        yield scheduler, adapter
    finally:
        await scheduler.release()


def async_use_entry_bus(
    hass: HomeAssistant, entry: ConfigEntry
) -> AbstractAsyncContextManager[tuple[Scheduler, Adapter]]:
    """Share the scheduler of an entry's bus, even one that is out of reach."""
    return async_use_bus(hass, entry.data[CONF_BUS])


async def async_turn_off_chip(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Turn off the lights of an entry that is not running."""
    board = read_board(entry.data, entry.options)
    await async_light_only(hass, entry.data[CONF_BUS], board, None)


async def async_light_only(
    hass: HomeAssistant, path: str, board: Board, channel: int | None
) -> None:
    """Configure a chip that has no running entry, with one channel lit or none."""
    async with async_use_bus(hass, path) as (scheduler, adapter):
        controller = Controller(scheduler, adapter, board)
        try:
            await controller.spotlight(channel)
            # A blue LED may stay dark until the boost has risen.
            while channel is not None and controller.moving:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        finally:
            await controller.close(keep_spotlight=True)
