"""Tell on which side of a mux a chip is.

A chip above a mux answers on every channel. One on a channel also answers above the
mux, but only until another channel is used.
"""

from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant

from ..buses import async_describe_bus, async_use_bus
from ..config import read_location
from ..driver.board.address import format_address
from ..driver.bus import Presence
from ..driver.bus.adapters import list_adapters
from ..driver.bus.identity import Location
from ..driver.chips.snapshot import read_settings
from ..driver.errors import BusError, ChipError
from .probe import async_entries


async def async_check_mux(
    hass: HomeAssistant, location: Location, address: int, own: ConfigEntry | None
) -> None:
    """Raise if the chip is on the other side of a mux than the chosen bus.

    That is so if it answers on only some of this bus's mux channels, or if it seems to
    be another entry's chip, seen through a second channel. `own` is the entry that is
    being reconfigured.
    """
    route = (await async_describe_bus(hass, location)).route
    details = {"address": format_address(address), "bus": location.path}
    answering, silent = await _async_try_channels(hass, route, address)
    if answering and silent:
        raise ChipError("behind_mux", channels=", ".join(answering), **details)

    for entry, other in await async_entries(hass):
        if (
            entry is not own
            and entry.data[CONF_ADDRESS] == address
            and other.route[:1] == route[:1]
            and not (await _async_try_channels(hass, route[:-1], address))[1]
            and await _async_same_settings(hass, location, entry, address)
        ):
            raise ChipError("above_mux", **details)


async def _async_try_channels(
    hass: HomeAssistant, route: tuple[str, ...], address: int
) -> tuple[list[str], list[str]]:
    """Return a bus's mux channels on which an address answers, and the others."""
    answering: list[str] = []
    silent: list[str] = []
    for channel in await hass.async_add_executor_job(list_adapters):
        if channel.route[:-1] == route:
            # A channel that may not be opened tells nothing.
            with suppress(BusError):
                async with async_use_bus(hass, channel.node) as (scheduler, _):
                    presence = await scheduler.run(lambda bus: bus.probe(address))
                (answering if presence is Presence.ANSWERS else silent).append(
                    channel.node
                )
    return answering, silent


async def _async_same_settings(
    hass: HomeAssistant, location: Location, entry: ConfigEntry, address: int
) -> bool:
    """Tell whether a chip has the same settings as an entry's chip.

    A new chip would not, so the two are probably one.
    """
    settings = []
    for path in (location, read_location(entry.data)):
        async with async_use_bus(hass, path) as (scheduler, _):
            settings.append(
                await scheduler.run(lambda bus: read_settings(bus, address))
            )
    return settings[0] == settings[1]
