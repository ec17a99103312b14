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
from ..flow.naming import new_title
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
        if (device := registry.async_get(event.data["device_id"])) is None:
            return
        name = device.name_by_user
        for entry in hass.config_entries.async_entries(DOMAIN):
            if (DOMAIN, entry.entry_id) in device.identifiers:
                _async_retitle(hass, entry, device.id, name)
            for rule in rules_of(entry):
                if name and (DOMAIN, rule.subentry_id) in device.identifiers:
                    given = _async_rename(hass, entry, rule, name)
                    registry.async_update_device(
                        device.id, name=given, name_by_user=None
                    )

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, follow_titles)
    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, follow_device, _is_naming)


@callback
def _is_naming(data: dr.EventDeviceRegistryUpdatedData) -> bool:
    return data["action"] == "update" and "name_by_user" in data["changes"]


@callback
def _async_retitle(
    hass: HomeAssistant, entry: ConfigEntry, device_id: str, title: str | None
) -> None:
    """Title a chip's entry as its device is named, or with no name as a new one."""
    if not title:
        others = (
            e for e in hass.config_entries.async_entries(DOMAIN) if e is not entry
        )
        title = new_title(entry.data, others)
        dr.async_get(hass).async_update_device(device_id, name=title)
    hass.config_entries.async_update_entry(entry, title=title)


@callback
def _async_rename(
    hass: HomeAssistant, entry: ConfigEntry, rule: ConfigSubentry, wanted: str
) -> str:
    """Rename a rule, and return its name.

    Core's Rename cannot refuse, so a name that is taken gets a number.
    """
    try:
        wanted = read_name(wanted)
    except ServiceValidationError as err:
        wanted = rule.data[CONF_NAME]
        LOGGER.warning("The indicator %r keeps its name: %s", wanted, err)
    suffixes = (f" {number}" if number > 1 else "" for number in count(1))
    names = (wanted[: MAX_NAME_LENGTH - len(end)].rstrip() + end for end in suffixes)
    coordinator = getattr(entry, "runtime_data", None)
    shown = coordinator.controller.display.indicators.shown if coordinator else ()
    by_actions = {each.name.casefold() for each in shown if each.rule is None}
    name = next(
        name
        for name in names
        if name.casefold() not in by_actions
        and not is_rule_name(entry, name, but=rule.subentry_id)
    )
    hass.config_entries.async_update_subentry(
        entry, rule, title=name, data={**rule.data, CONF_NAME: name}
    )
    return name
