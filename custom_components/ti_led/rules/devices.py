"""Give each rule a device, whose line on the integration's page describes it."""

from collections.abc import Callable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..entity import chip_device_info
from ..flow.naming import has_default_title
from . import rules_of
from .summary import summarise


class RuleDevices:
    """The devices of one chip's rules. Core removes each with its subentry."""

    def __init__(self, hass: HomeAssistant, entry: TiLedConfigEntry) -> None:
        """Register the chip's own device, which the rules' are connected through."""
        self._hass, self._entry, self._registry = hass, entry, dr.async_get(hass)
        self._chip = self._registry.async_get_or_create(
            config_entry_id=entry.entry_id, **chip_device_info(entry.runtime_data)
        )
        # It may have been named under a release that left the entry's title alone.
        if self._chip.name_by_user and has_default_title(entry):
            hass.config_entries.async_update_entry(entry, title=self._chip.name_by_user)
        # The fields that each rule had when its device was last described.
        self._described: dict[str, Mapping[str, Any]] = {}
        self._listeners: list[Callable[[ConfigSubentry], None]] = []

    @callback
    def async_for_each(self, listener: Callable[[ConfigSubentry], None]) -> None:
        """Call a listener with each rule, now and as new ones get their devices."""
        self._listeners.append(listener)
        for rule in rules_of(self._entry):
            listener(rule)

    @callback
    def async_update(self) -> None:
        """Register or describe the device of each rule that is new or was edited."""
        rules, before = rules_of(self._entry), self._described
        self._described = {rule.subentry_id: rule.data for rule in rules}
        board = self._entry.runtime_data.controller.board
        for rule in rules:
            if before.get(rule.subentry_id) is rule.data:
                continue
            self._registry.async_get_or_create(
                config_entry_id=self._entry.entry_id,
                config_subentry_id=rule.subentry_id,
                entry_type=dr.DeviceEntryType.SERVICE,
                identifiers={(DOMAIN, rule.subentry_id)},
                model=summarise(self._hass, board, rule.data),
                name=rule.data[CONF_NAME],
                via_device_id=self._chip.id,
            )
            if rule.subentry_id not in before:
                for listener in self._listeners:
                    listener(rule)
