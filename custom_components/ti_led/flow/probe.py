"""Look at a bus on behalf of a flow, beside the chips that are configured on it."""

from collections.abc import Callable
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant

from ..buses import async_use_bus
from ..const import CONF_BUS, DOMAIN
from ..driver.board.models import FAMILIES, Family
from ..driver.bus.adapters import Adapter, describe_adapter
from ..driver.chips import discovery


async def async_open(hass: HomeAssistant, path: str) -> Adapter:
    """Return a bus's adapter, or raise the reason why it cannot be opened."""
    async with async_use_bus(hass, path) as (scheduler, adapter):
        await scheduler.run(lambda bus: bus.open())
    return adapter


async def async_scan(
    hass: HomeAssistant, path: str, progress: Callable[[float], None]
) -> dict[int, Family]:
    """Return the chips on a bus. Each family is a job, so that lights stay live."""
    found: dict[int, Family] = {}
    async with async_use_bus(hass, path) as (scheduler, adapter):
        for done, family in enumerate(FAMILIES, 1):
            job = partial(discovery.scan, adapter=adapter, family=family)
            found |= dict.fromkeys(await scheduler.run(job), family)
            progress(done / len(FAMILIES))
    return found


async def async_check(
    hass: HomeAssistant, path: str, family: Family, address: int
) -> None:
    """Raise the reason why there is no free chip of a family at an address."""
    async with async_use_bus(hass, path) as (scheduler, adapter):
        await scheduler.run(lambda bus: discovery.check(bus, adapter, family, address))


async def async_entries_on(hass: HomeAssistant, node: str) -> dict[int, ConfigEntry]:
    """Return the entries on a bus by address, whatever name they know the bus by."""
    entries = {}
    for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False):
        bus = await hass.async_add_executor_job(describe_adapter, entry.data[CONF_BUS])
        if bus.node == node:
            entries[entry.data[CONF_ADDRESS]] = entry
    return entries
