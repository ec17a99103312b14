"""The buses of this machine, as one kind of bus."""

from collections import Counter
from collections.abc import Callable

from homeassistant.core import HomeAssistant

from .driver.bus import Transport, adapters
from .driver.bus.adapters import Adapter
from .driver.bus.i2c_dev import I2cDev
from .driver.bus.identity import Location
from .driver.bus.sysfs import Host, read_host
from .driver.errors import BusError, InputError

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
    return await hass.async_add_executor_job(adapters.locate, path)


async def async_describe(hass: HomeAssistant, location: Location) -> Adapter:
    """Return a bus as it is now. One that cannot be found has no route."""

    def describe() -> Adapter:
        try:
            return adapters.describe_adapter(adapters.find(location))
        except BusError:
            return Adapter(location.path, "", chipset=False, display=False)

    return await hass.async_add_executor_job(describe)


def make_transport(hass: HomeAssistant, location: Callable[[], Location]) -> Transport:
    """Return the way to a bus."""
    return I2cDev(location().path, location)


async def async_explain_no_bus(hass: HomeAssistant) -> InputError:
    """Return how to get a bus on this board."""
    return InputError(_NO_BUS[await hass.async_add_executor_job(read_host)])
