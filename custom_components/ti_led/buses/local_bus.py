"""The buses of this machine, as one kind of bus."""

from collections import Counter
from collections.abc import Callable

from homeassistant.core import HomeAssistant

from ..config import read_location
from ..const import DOMAIN
from ..driver.bus import Transport, adapters
from ..driver.bus.adapters import Adapter
from ..driver.bus.i2c_dev import I2cDev
from ..driver.bus.identity import UNKNOWN, Location
from ..driver.bus.sysfs import Host, read_host
from ..driver.errors import BusError, InputError

_NO_BUS = {
    None: "no_bus",
    Host.GREEN: "no_bus_green",
    Host.ODROID: "no_bus_odroid",
    Host.PI: "no_bus_pi",
    Host.YELLOW: "no_bus_pi",
}


async def async_list(hass: HomeAssistant) -> dict[str, str]:
    """Return a label for each bus, but for the computer's internal ones."""
    found = await hass.async_add_executor_job(adapters.list_adapters)
    kinds = Counter(bus.identity.kind for bus in found if bus.identity)

    def label(bus: Adapter) -> str:
        parts = [bus.node, bus.name]
        if (identity := bus.identity) and identity.usb and kinds[identity.kind] > 1:
            parts += [f"USB {identity.place.rpartition('/')[2]}", identity.serial]
        return " · ".join(filter(None, parts))

    return {bus.node: label(bus) for bus in found if not bus.internal}


async def async_locate(hass: HomeAssistant, text: str) -> Location:
    """Return the bus that a user's choice or typed text means."""
    path = adapters.bus_path(text)
    if not path.startswith("/") or not path.isprintable():
        raise InputError("invalid_bus", bus=path)
    path, identity = await hass.async_add_executor_job(adapters.locate, path)
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    unplaced = any(read_location(e.data).identity == UNKNOWN for e in entries)
    if identity and identity.usb and unplaced:
        # An entry whose adapter is still unknown may use one identical to this.
        identity = identity._replace(twin=True)
    return Location(path, identity)


async def async_describe(hass: HomeAssistant, location: Location) -> Adapter:
    """Return a bus as it is now. One that cannot be found has no route."""

    def describe() -> Adapter:
        try:
            return adapters.describe_adapter(adapters.find(location))
        except BusError:
            return Adapter(location.path, "", chipset=False, display=False)

    return await hass.async_add_executor_job(describe)


def make_transport(hass: HomeAssistant, location: Callable[[], Location]) -> Transport:
    """Return the transport for a local I²C bus."""
    return I2cDev(location().path, location)


async def async_explain_no_bus(hass: HomeAssistant) -> InputError:
    """Return the error that tells how to enable I²C on this computer."""
    return InputError(_NO_BUS[await hass.async_add_executor_job(read_host)])
