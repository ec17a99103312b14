"""Give a rule, and a chip, one name wherever the user has changed it."""

from itertools import count

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigSubentry,
)
from homeassistant.const import CONF_NAME
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN, LOGGER
from ..looks.library import MAX_NAME_LENGTH, read_name
from . import is_rule_name, rules_of


@callback
def async_follow_names(hass: HomeAssistant) -> None:
    """Follow the titles of rules and the names of devices, even of a stopped chip."""
    # Only a change counts. An earlier release let a title differ from the name, which
    # automations may still use.
    titles = {
        rule.subentry_id: rule.title
        for entry in hass.config_entries.async_entries(DOMAIN)
        for rule in rules_of(entry)
    }

    @callback
    def follow_titles(_: ConfigEntryChange, entry: ConfigEntry) -> None:
        for rule in rules_of(entry) if entry.domain == DOMAIN else ():
            before = titles.get(rule.subentry_id, rule.title)
            titles[rule.subentry_id] = rule.title
            if rule.title not in (before, rule.data[CONF_NAME]):
                _async_rename(hass, entry, rule, rule.title)

    @callback
    def follow_device(event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        registry = dr.async_get(hass)
        device = registry.async_get(event.data["device_id"])
        if device is None or not (name := device.name_by_user):
            return
        for entry in hass.config_entries.async_entries(DOMAIN):
            if (DOMAIN, entry.entry_id) in device.identifiers:
                hass.config_entries.async_update_entry(entry, title=name)
            for rule in rules_of(entry):
                if (DOMAIN, rule.subentry_id) in device.identifiers:
                    registry.async_update_device(device.id, name_by_user=None)
                    _async_rename(hass, entry, rule, name)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, follow_titles)
    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, follow_device, _is_naming)


@callback
def _is_naming(data: dr.EventDeviceRegistryUpdatedData) -> bool:
    return data["action"] == "update" and "name_by_user" in data["changes"]


@callback
def _async_rename(
    hass: HomeAssistant, entry: ConfigEntry, rule: ConfigSubentry, wanted: str
) -> None:
    """Rename a rule. Core's Rename cannot refuse, so a taken name gets a number."""
    try:
        wanted = read_name(wanted)
    except ServiceValidationError as err:
        wanted = rule.data[CONF_NAME]
        LOGGER.warning("The indicator %r keeps its name: %s", wanted, err)
    suffixes = (f" {number}" if number > 1 else "" for number in count(1))
    names = (wanted[: MAX_NAME_LENGTH - len(end)].rstrip() + end for end in suffixes)
    name = next(n for n in names if not is_rule_name(entry, n, but=rule.subentry_id))
    hass.config_entries.async_update_subentry(
        entry, rule, title=name, data={**rule.data, CONF_NAME: name}
    )
