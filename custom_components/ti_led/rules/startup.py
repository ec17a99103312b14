"""The grace after Home Assistant starts, in which entities may be late or wrong.

Entities of MQTT and its bridges get their first true state seconds after the start, and
until then have none, or a default.
"""

from collections.abc import Callable, Coroutine
from math import inf
import time
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CoreState, HassJob, HomeAssistant, State, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

GRACE = 120


class _Start(NamedTuple):
    """Both are infinite until Home Assistant has started."""

    unix_time: float = inf
    # By the event loop's clock.
    grace_end: float = inf


_START: HassKey[_Start] = HassKey(f"{DOMAIN}_start")
_LONG_AGO = _Start(-inf, -inf)


def in_grace(hass: HomeAssistant) -> bool:
    """Tell whether Home Assistant is starting, or has only just started."""
    return hass.loop.time() < hass.data.get(_START, _LONG_AGO).grace_end


def predates_start(hass: HomeAssistant, state: State) -> bool:
    """Tell whether a state was set while Home Assistant was still starting."""
    return state.last_updated_timestamp < hass.data.get(_START, _LONG_AGO).unix_time


@callback
def async_at_grace_end(
    hass: HomeAssistant, entry: ConfigEntry, action: Callable[[], None]
) -> None:
    """Begin the grace if Home Assistant is starting, and call `action` at its end."""

    @callback
    def started(_: HomeAssistant) -> None:
        now = hass.loop.time()
        if hass.data.get(_START) == _Start():
            hass.data[_START] = _Start(time.time(), now + GRACE)
        if in_grace(hass):
            job = HassJob(ended, cancel_on_shutdown=True)
            wait = hass.data[_START].grace_end - now
            entry.async_on_unload(async_call_later(hass, wait, job))

    @callback
    def ended(_: object) -> None:
        hass.data.pop(_START, None)
        action()

    if hass.state is not CoreState.running:
        hass.data[_START] = _Start()
    entry.async_on_unload(async_at_started(hass, started))


@callback
def async_when_automations_attach(
    hass: HomeAssistant,
    entry: ConfigEntry,
    action: Callable[[], Coroutine[Any, Any, None]],
) -> None:
    """Run `action` once all integrations have loaded, unless they already have."""
    if hass.state is CoreState.not_running:
        pending = [action]

        async def run(*_: object) -> None:
            if pending:
                await pending.pop()()

        entry.async_on_unload(hass.async_add_startup_job(HassJob(run)))
        # As a fallback, since only the real start-up runs such jobs.
        entry.async_on_unload(async_at_started(hass, run))
