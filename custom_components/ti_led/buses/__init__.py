"""The buses in use, of every kind, shared by config entries and flows."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..config import read_board, read_location, write_location
from ..const import DOMAIN
from ..driver.board import Board
from ..driver.bus import Transport
from ..driver.bus.adapters import Adapter
from ..driver.bus.identity import Location
from ..driver.bus.node import NodeTransport
from ..driver.controller import Controller
from ..driver.play.scheduler import Scheduler
from . import local_bus, spi_bus
from .node import PREFIX, bus as node_bus


class BusKind(Protocol):
    """A module that knows one kind of bus."""

    async def async_list(self, hass: HomeAssistant) -> dict[str, str]:
        """Return a label for the path of each bus that is worth offering."""

    async def async_locate(self, hass: HomeAssistant, text: str) -> Location:
        """Return the bus that a user's choice or typed text means."""

    async def async_describe(self, hass: HomeAssistant, location: Location) -> Adapter:
        """Return a bus as it is now. One that cannot be found has no route."""

    def make_transport(
        self, hass: HomeAssistant, location: Callable[[], Location]
    ) -> Transport:
        """Return a bus's transport. Any thread may call `location` for the latest."""


# In the order in which they are offered.
_KINDS: tuple[BusKind, ...] = (local_bus, node_bus, spi_bus)


class _SharedBus:
    """The transport and the scheduler that all users of one bus share."""

    def __init__(self, hass: HomeAssistant, location: Location) -> None:
        # Replaced and never changed, since both threads read it.
        self.location = location
        self.transport = _kind(location.path).make_transport(
            hass, lambda: self.location
        )
        self.scheduler = Scheduler(location.path, self.transport)


_BUSES: HassKey[list[_SharedBus]] = HassKey(f"{DOMAIN}_buses")


async def async_list_buses(hass: HomeAssistant) -> dict[str, str]:
    """Return a label for the path of each bus that is worth offering."""
    labels: dict[str, str] = {}
    for kind in _KINDS:
        labels |= await kind.async_list(hass)
    return labels


async def async_locate_bus(hass: HomeAssistant, text: str) -> Location:
    """Return the bus that a user's choice or typed text means."""
    return await _kind(text.strip()).async_locate(hass, text)


async def async_describe_bus(hass: HomeAssistant, bus: Location | str) -> Adapter:
    """Return a bus as it is now. One that cannot be found has no route."""
    location = _as_location(bus)
    return await _kind(location.path).async_describe(hass, location)


@asynccontextmanager
async def async_use_bus(
    hass: HomeAssistant, path: Location | str
) -> AsyncIterator[tuple[Scheduler, Adapter]]:
    """Yield a bus's shared scheduler and its adapter, and release it afterwards."""
    scheduler = _get_shared_bus(hass, _as_location(path)).scheduler
    adapter = await async_describe_bus(hass, path)
    scheduler.acquire()
    try:
        yield scheduler, adapter
    finally:
        await scheduler.release()


def async_use_entry_bus(
    hass: HomeAssistant, entry: ConfigEntry
) -> AbstractAsyncContextManager[tuple[Scheduler, Adapter]]:
    """Return `async_use_bus` for an entry's bus, which may be unreachable."""
    return async_use_bus(hass, read_location(entry.data))


@callback
def async_remember_bus(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Store where an entry's bus is, now that its chip has answered there."""
    old = read_location(entry.data)
    renamed = any(
        _is_same(bus.location, old) and bus.transport.path != old.path
        for bus in hass.data[_BUSES]
    )

    async def update_location() -> None:
        adapter = await async_describe_bus(hass, old)
        # It may have been unplugged just now.
        if not adapter.route:
            return
        new = await async_locate_bus(hass, adapter.node if old.identity else old.path)
        if not old.identity or old.identity.resembles(new.identity):
            _async_update_location(hass, old, new)

    # Always check a USB adapter, since an identical one may have been plugged in.
    if old.identity is None or old.identity.usb or renamed:
        entry.async_create_task(hass, update_location())


@callback
def async_wake_bus(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Let the next call reach an entry's node, even if one has just failed."""
    transport = _get_shared_bus(hass, read_location(entry.data)).transport
    if isinstance(transport, NodeTransport):
        transport.wake()


async def async_turn_off_chip(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Turn off the lights of an entry that is not running."""
    board = read_board(entry.data, entry.options)
    await async_light_only(hass, read_location(entry.data), board, None)


async def async_light_only(
    hass: HomeAssistant, path: Location | str, board: Board, channel: int | None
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


@callback
def _async_update_location(hass: HomeAssistant, old: Location, new: Location) -> None:
    """Move the buses and entries at `old` to `new`.

    If any adapter that resembles the new one is marked as a twin, mark them all.
    """
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    stored = [read_location(entry.data) for entry in entries]
    twin = new.identity is not None and any(
        identity and identity.twin and identity.resembles(new.identity)
        for _, identity in (new, *stored)
    )

    def revised(location: Location) -> Location:
        path, identity = new if _is_same(location, old) else location
        if twin and identity and identity.resembles(new.identity):
            identity = identity._replace(twin=True)
        return Location(path, identity)

    for bus in hass.data[_BUSES]:
        bus.location = revised(bus.location)
    for entry, location in zip(entries, stored, strict=True):
        if revised(location) != location:
            data = entry.data | write_location(revised(location))
            hass.config_entries.async_update_entry(entry, data=data)


def _get_shared_bus(hass: HomeAssistant, location: Location) -> _SharedBus:
    """Return the shared bus at a location, and create it on first use."""
    buses = hass.data.setdefault(_BUSES, [])
    for bus in buses:
        if _is_same(bus.location, location):
            return bus
    buses.append(_SharedBus(hass, location))
    return buses[-1]


def _is_same(one: Location, other: Location) -> bool:
    """Tell whether two locations are one bus. Nodes are compared by MAC address."""
    return (node_bus.mac_of(one) or one) == (node_bus.mac_of(other) or other)


def _kind(path: str) -> BusKind:
    if path.startswith(PREFIX):
        return node_bus
    return spi_bus if spi_bus.is_spi(path) else local_bus


def _as_location(bus: Location | str) -> Location:
    return Location(bus) if isinstance(bus, str) else bus
