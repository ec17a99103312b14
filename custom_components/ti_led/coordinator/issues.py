"""Raise a repair issue for a chip whose trouble will not be cured by retrying."""

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..buses import async_remember_bus
from ..const import DOMAIN, ENABLE_I2C_URL
from ..driver.errors import DriverError
from ..errors import as_markdown

# These are fixed by choosing the chip's bus again.
_FIXABLE = {"adapter_unknown", "bus_missing"}
_REPAIRS = {
    *_FIXABLE,
    "bus_blocked",
    "bus_permission",
    "config_rejected",
    "node_missing",
    "package_missing",
    "package_too_new",
    "package_too_old",
    "spi_missing",
    "spi_on_yellow",
    "spi_permission",
    "will_not_enable",
}


@callback
def async_report(
    hass: HomeAssistant, entry: ConfigEntry, error: DriverError | None
) -> None:
    """Create or delete an entry's repair issue, given its last poll's error.

    After a successful poll, also store where the entry's bus was found.
    """
    if not error:
        async_remember_bus(hass, entry)
    if error and error.key in _REPAIRS:
        details = error.details | {"name": entry.title}
        ir.async_create_issue(
            hass,
            DOMAIN,
            entry.entry_id,
            is_fixable=error.key in _FIXABLE,
            severity=ir.IssueSeverity.ERROR,
            translation_key=error.key,
            translation_placeholders=as_markdown(details) | {"url": ENABLE_I2C_URL},
        )
    elif not error or error.key != "not_loaded":
        ir.async_delete_issue(hass, DOMAIN, entry.entry_id)


@callback
def async_track_entries(hass: HomeAssistant) -> None:
    """Withdraw the repair issue of any entry that stops, even one that never loaded."""

    @callback
    def changed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.state is ConfigEntryState.NOT_LOADED:
            ir.async_delete_issue(hass, DOMAIN, entry.entry_id)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, changed)
