"""Open the config entries of earlier releases."""

from pathlib import Path
import time

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import STORAGE_DIR

from .config import write_location
from .const import CONF_BUS, DOMAIN
from .driver.bus.adapters import is_numbered, locate
from .driver.bus.identity import UNKNOWN, Location
from .rules import rules_of
from .rules.modules import with_modules


async def async_migrate(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Bring an entry up to date, one version at a time."""
    if entry.minor_version < 2:
        # It has only a path, and not its adapter's identity.
        location = Location(path := entry.data[CONF_BUS])
        if is_numbered(path):
            store = Path(hass.config.path(STORAGE_DIR, f"{DOMAIN}.{entry.entry_id}"))
            location = await hass.async_add_executor_job(
                _locate_if_sure, path, store, _has_rival(hass, entry)
            )
        hass.config_entries.async_update_entry(
            entry, data=entry.data | write_location(location), minor_version=2
        )
    if entry.minor_version < 3:
        # Its rules have the entity IDs of their lights.
        for rule in rules_of(entry):
            data = with_modules(hass, entry, rule.data)
            hass.config_entries.async_update_subentry(entry, rule, data=data)
    # Since 1.3, rules have gained only kinds and optional fields.
    hass.config_entries.async_update_entry(
        entry, minor_version=max(4, entry.minor_version)
    )


def _has_rival(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    return any(
        other is not entry and other.data[CONF_ADDRESS] == entry.data[CONF_ADDRESS]
        for other in hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    )


def _locate_if_sure(path: str, store: Path, has_rival: bool) -> Location:
    """Trust a bus number that the entry has run on since the kernel gave it out.

    Otherwise the entry learns its adapter when its chip first answers. That proves
    nothing if a rival has a chip at the same address, since they may have swapped.
    """
    try:
        plugged_in = Path(path).stat().st_mtime
    except OSError:
        # The next adapter to appear gets that number, whichever it is.
        return Location(path, UNKNOWN)
    # The store is saved whenever the entry stops.
    stopped = store.stat().st_mtime if store.exists() else 0
    # A host with no clock boots at about the time when it last ran, or earlier. So a
    # stop in the future, or early in this boot, may belong to the one before.
    uptime = time.clock_gettime(time.CLOCK_BOOTTIME)
    if stopped >= plugged_in and 0 <= time.time() - stopped < uptime / 2:
        return locate(path)
    return Location(path, UNKNOWN if has_rival else None)
