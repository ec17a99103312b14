"""Show a look on the real LEDs, for as long as someone is editing it."""

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.singleton import singleton

from ..const import DOMAIN
from ..driver.controller import Controller, Playback
from ..driver.light.track import Track
from ..driver.show.indicators import Indicator, Indicators
from ..driver.show.state import Command
from . import TiLedConfigEntry

# A released preview stays this long. At each edit, a page releases its preview just
# before it asks for the next, which would otherwise flicker.
LINGER = 0.5
# A preview ends after this long, so that an abandoned dialog cannot hide an alarm.
PATIENCE = 300


class _Preview(NamedTuple):
    entry: TiLedConfigEntry
    indicator: Indicator
    end: asyncio.TimerHandle
    # Called if the preview times out or its entry unloads.
    on_end: Callable[[], None]


class Previews:
    """The running previews, one for each owner: a dialog or a connection.

    Where two previews share a module, the latest shows.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        """Start with no previews, and watch for entries that unload."""
        self._loop = hass.loop
        self._shown: dict[Hashable, _Preview] = {}
        async_dispatcher_connect(
            hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_handle_entry
        )

    @callback
    def async_show(
        self,
        owner: Hashable,
        entry: TiLedConfigEntry,
        modules: tuple[int, ...],
        look: Command,
        on_end: Callable[[], None],
    ) -> CALLBACK_TYPE:
        """Preview a look on some modules, and return a callback that releases it.

        `on_end` is called if the preview times out or its entry unloads.
        """
        indicator = _as_indicator(modules, look, self._loop.time())
        if old := self._shown.get(owner):
            # An edit of anything else does not start the effect over.
            if replace(indicator, start=old.indicator.start) == old.indicator:
                indicator = old.indicator
            self.async_end(owner)

        @callback
        def release() -> None:
            if self._shown.get(owner) is preview:
                preview.end.cancel()
                end = self._loop.call_later(LINGER, self.async_end, owner)
                self._shown[owner] = preview._replace(end=end, on_end=lambda: None)

        end = self._loop.call_later(PATIENCE, self._async_interrupt, owner)
        preview = self._shown[owner] = _Preview(entry, indicator, end, on_end)
        self._async_update(entry)
        return release

    @callback
    def async_end(self, owner: Hashable) -> None:
        """End an owner's preview, if it has one."""
        if preview := self._shown.pop(owner, None):
            preview.end.cancel()
            self._async_update(preview.entry)

    @callback
    def _async_interrupt(self, owner: Hashable) -> None:
        """End a preview that its owner has not released, and notify the owner."""
        self._shown[owner].on_end()
        self.async_end(owner)

    @callback
    def _async_handle_entry(self, _: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.state is not ConfigEntryState.LOADED:
            for owner in [o for o, p in self._shown.items() if p.entry is entry]:
                self._async_interrupt(owner)

    @callback
    def _async_update(self, entry: TiLedConfigEntry) -> None:
        """Send a chip its previews. Changes in one loop iteration are merged."""
        if entry.state is ConfigEntryState.LOADED:
            looks = (p.indicator for p in self._shown.values() if p.entry is entry)
            entry.runtime_data.controller.preview(Indicators(tuple(looks)))


def _as_indicator(modules: tuple[int, ...], look: Command, start: float) -> Indicator:
    """Return a nameless indicator that shows a look as a rule's would."""
    return Indicator("", frozenset(modules), look, start=start, bar=modules, rule="")


async def async_ask_playback(
    controller: Controller, modules: tuple[int, ...], look: Command
) -> tuple[Playback, Track]:
    """Return whether the chip, its node or the host would play a look, and its track.

    The track is that of the first module.
    """
    looks = Indicators((_as_indicator(modules, look, 0),))
    stacks = controller.display.previewing(looks).preview
    plans = [stacks.get(s.index, s).plan for s in controller.display.stacks]
    playback = await controller.playback_of(plans, stacks)
    return playback, stacks[modules[0]].plan.loop.track


@singleton(f"{DOMAIN}_previews")
@callback
def async_get_previews(hass: HomeAssistant) -> Previews:
    """Return the one `Previews` that all chips share."""
    return Previews(hass)
