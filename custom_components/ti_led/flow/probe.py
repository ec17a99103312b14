"""Open, scan and check a bus for a flow, without disturbing its running chips."""

from collections.abc import Callable
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant

from ..buses import async_describe_bus, async_use_bus
from ..config import read_location
from ..const import DOMAIN
from ..driver.board import Board
from ..driver.board.models import FAMILIES, Family
from ..driver.bus import Bus
from ..driver.bus.adapters import Adapter
from ..driver.bus.identity import Location
from ..driver.chips import discovery
from ..driver.chips.snapshot import read_boost


async def async_open(hass: HomeAssistant, path: Location | str) -> Adapter:
    """Return a bus's adapter, or raise the reason why it cannot be opened."""
    async with async_use_bus(hass, path) as (scheduler, adapter):
        await scheduler.run(lambda bus: bus.open())
    return adapter


async def async_scan(
    hass: HomeAssistant, path: Location | str, progress: Callable[[float], None]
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
    hass: HomeAssistant,
    path: Location | str,
    family: Family,
    address: int,
    board: Board | None = None,
) -> None:
    """Raise a `DriverError` unless a usable chip of a family is at an address."""

    def check(bus: Bus) -> None:
        with bus.transport.attached(board):
            discovery.check(bus, adapter, family, address)

    async with async_use_bus(hass, path) as (scheduler, adapter):
        await scheduler.run(check)


async def async_read_boost(hass: HomeAssistant, path: Location, address: int) -> float:
    """Return the voltage that a chip's boost gives now."""
    async with async_use_bus(hass, path) as (scheduler, _):
        return await scheduler.run(lambda bus: read_boost(bus, address))


async def async_entries(hass: HomeAssistant) -> list[tuple[ConfigEntry, Adapter]]:
    """Return each config entry, with the present adapter of its bus."""
    return [
        (entry, await async_describe_bus(hass, read_location(entry.data)))
        for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    ]


async def async_entries_on(
    hass: HomeAssistant, node: Location | str, but: ConfigEntry | None = None
) -> dict[int, ConfigEntry]:
    """Return the entries that a bus reaches, by address, even through a mux."""
    adapter = await async_describe_bus(hass, node)
    return {
        entry.data[CONF_ADDRESS]: entry
        for entry, other in await async_entries(hass)
        if entry is not but and adapter.overlaps(other)
    }
