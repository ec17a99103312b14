"""Remove an unloaded chip's loops and `away` scripts from its node."""

import asyncio
from contextlib import suppress

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant

from ..driver.bus import Bus
from ..driver.bus.identity import Location
from ..driver.errors import DriverError
from . import async_use_bus
from .node import async_get_node, async_may_answer
from .node.bus import async_entries_on_node, mac_of

RETRY_TIME = 5


async def async_clear_leftovers(
    hass: HomeAssistant, location: Location, address: int
) -> None:
    """Retry until the node has dropped what it was left for a chip.

    Give up if the node is removed, or if an entry for the chip is set up again.
    """

    def clear(bus: Bus) -> None:
        if node := bus.node:
            node.forget(address)

    while mac := mac_of(location):
        await asyncio.sleep(RETRY_TIME)
        node = async_get_node(hass, mac)
        if node is None or any(
            entry.data[CONF_ADDRESS] == address
            and entry.state is not ConfigEntryState.NOT_LOADED
            for entry in async_entries_on_node(hass, mac)
        ):
            return
        if async_may_answer(node):
            with suppress(DriverError):
                async with async_use_bus(hass, location) as (scheduler, _):
                    await scheduler.run(clear)
                return
