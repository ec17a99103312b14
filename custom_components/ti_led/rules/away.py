"""Prepare what a chip shows while Home Assistant is away, and send heartbeats."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval

from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..driver.errors import DriverError
from ..driver.show.indicators import Indicator, Indicators
from ..errors import as_markdown

# The seconds between calls to a node, whether or not the chip is polled. A rule's delay
# is at least four times as long, so a call or two may be lost.
HEARTBEAT = 2.5


class AwayLooks:
    """The indicators of one chip's `away` rules, which are no part of its display."""

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Start with no indicators."""
        self._hass, self._entry = hass, entry
        self._controller = entry.runtime_data.controller
        # Each rule's indicator, and its delay.
        self.indicators: dict[str, Indicator] = {}
        self._delays: dict[str, int] = {}
        self._looks: dict[int, Indicators] = {}
        self._cancel: CALLBACK_TYPE | None = None
        self._sending = self._stopped = False

    @callback
    def async_set(self, key: str, indicator: Indicator | None, delay: int = 0) -> None:
        """Set a rule's indicator and its delay in seconds, or with None remove it."""
        if indicator:
            self.indicators[key], self._delays[key] = indicator, delay
        elif self.indicators.pop(key, None):
            del self._delays[key]
        self.async_update()

    @callback
    def async_update(self) -> None:
        """Give the controller the looks for each delay, if they have changed.

        For a chip on a node, also start the heartbeat.
        """
        shown = self._controller.display.indicators
        lit = {key: replace(i, start=0) for key, i in self.indicators.items() if i.lit}
        looks = {
            delay: Indicators(
                (
                    *shown.dimmers,
                    *(i for k, i in lit.items() if self._delays[k] <= delay),
                ),
                shown.scale,
            )
            for delay in {self._delays[key] for key in lit}
        }
        if looks == self._looks or self._stopped:
            return
        self._looks = looks
        self._controller.set_away(looks)
        if not self._controller.on_node:
            return
        self._cancel = self._cancel or async_track_time_interval(
            self._hass,
            self._async_send_heartbeat,
            timedelta(seconds=HEARTBEAT),
            cancel_on_shutdown=True,
        )
        self._entry.async_create_background_task(
            self._hass, self._async_send_heartbeat(), "away"
        )

    @callback
    def async_stop(self) -> None:
        """Stop the heartbeat for good."""
        self._stopped = True
        self._async_stop_heartbeat()

    async def _async_send_heartbeat(self, _: object = None) -> None:
        """Call the node, and stop the heartbeat once no looks are left."""
        if self._sending:
            return
        self._sending, looks = True, self._looks
        try:
            # The coordinator's poll reports a node that is unreachable.
            with suppress(DriverError):
                refusal = await self._controller.attend(0.8 * HEARTBEAT)
                if self._stopped or not (looks or self._looks):
                    self._async_stop_heartbeat()
                else:
                    self._async_report(refusal)
        finally:
            self._sending = False

    @callback
    def _async_stop_heartbeat(self) -> None:
        """Cancel the heartbeat's timer, and delete any repair issue."""
        if self._cancel:
            self._cancel()
            self._cancel = None
        self._async_report(None)

    @callback
    def _async_report(self, refusal: DriverError | None) -> None:
        """Create a repair issue if the node refuses the looks, or else delete it."""
        issue_id = f"{self._entry.entry_id}_away"
        if refusal is None:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        names = ", ".join(indicator.name for indicator in self.indicators.values())
        details = refusal.details | {"name": self._entry.title, "rules": names}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=refusal.key,
            translation_placeholders=as_markdown(details),
        )
