"""Keep ready what a chip is to show while Home Assistant is away."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval

from ..buses.leftovers import async_clear_leftovers
from ..config import read_location
from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..driver.errors import DriverError
from ..driver.show.indicators import Indicator, Indicators
from ..errors import as_markdown

# A node hears of us this often, whether or not the chip is polled. Rules wait at least
# four times as long, so a call or two may be lost.
HEARTBEAT = 2.5


class AwayLooks:
    """The indicators of one chip's `away` rules, which are no part of its display."""

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Begin with none."""
        self._hass, self._entry = hass, entry
        self._controller = entry.runtime_data.controller
        self._location = read_location(entry.data)
        # Each rule's indicator, and its delay.
        self.indicators: dict[str, Indicator] = {}
        self._delays: dict[str, int] = {}
        self._looks: dict[int, Indicators] = {}
        self._cancel: CALLBACK_TYPE | None = None
        self._beating = self._stopped = False

    @callback
    def async_set(self, key: str, indicator: Indicator | None, delay: int = 0) -> None:
        """Take a rule's indicator, or with None drop it."""
        if indicator:
            self.indicators[key], self._delays[key] = indicator, delay
        elif self.indicators.pop(key, None):
            del self._delays[key]
        self.async_update()

    @callback
    def async_update(self) -> None:
        """Hand on any change, to these or to the indicators' brightness."""
        scale = self._controller.display.indicators.scale
        lit = {key: replace(i, start=0) for key, i in self.indicators.items() if i.lit}
        looks = {
            delay: Indicators(
                tuple(i for key, i in lit.items() if self._delays[key] <= delay), scale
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
            self._async_beat,
            timedelta(seconds=HEARTBEAT),
            cancel_on_shutdown=True,
        )
        self._entry.async_create_background_task(self._hass, self._async_beat(), "away")

    @callback
    def async_stop(self) -> None:
        """Stop calling the node, and withdraw any repair."""
        self._stopped = True
        if self._cancel and not self._hass.is_stopping:
            address = self._controller.board.address
            self._hass.async_create_background_task(
                async_clear_leftovers(self._hass, self._location, address), "leftovers"
            )
        self._async_rest()

    async def _async_beat(self, _: object = None) -> None:
        if self._beating:
            return
        self._beating, looks = True, self._looks
        try:
            # The poll tells of a node that is out of reach.
            with suppress(DriverError):
                refusal = await self._controller.attend(0.8 * HEARTBEAT)
                if self._stopped or not (looks or self._looks):
                    self._async_rest()
                else:
                    self._async_report(refusal)
        finally:
            self._beating = False

    @callback
    def _async_rest(self) -> None:
        if self._cancel:
            self._cancel()
            self._cancel = None
        self._async_report(None)

    @callback
    def _async_report(self, refusal: DriverError | None) -> None:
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
