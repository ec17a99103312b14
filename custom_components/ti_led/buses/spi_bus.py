"""The chip selects of this machine, as one kind of bus."""

from collections.abc import Callable
from typing import Final

from homeassistant.core import HomeAssistant

from ..driver.board.models import LP586X
from ..driver.bus import Transport
from ..driver.bus.adapters import Adapter
from ..driver.bus.identity import Location
from ..driver.bus.spidev import SpiDev, list_chip_selects, spi_path
from ..driver.chips.lp586x import SIGNATURE

# The one family that has this interface.
FAMILY: Final = LP586X
# SPI has no addresses. Every SPI chip gets this one, so other code needs no exception.
ADDRESS: Final = FAMILY.addresses[0]


def is_spi(text: str) -> bool:
    """Tell whether a path or a typed text names a chip select."""
    return spi_path(text) is not None


async def async_list(hass: HomeAssistant) -> dict[str, str]:
    """Return a label for each chip select. They exist whether or not one is wired."""
    paths = await hass.async_add_executor_job(list_chip_selects)
    return {path: f"{path} · SPI" for path in paths}


async def async_locate(hass: HomeAssistant, text: str) -> Location:
    """Return the chip select that a user's choice or typed text means."""
    return Location(spi_path(text) or text)


async def async_describe(hass: HomeAssistant, location: Location) -> Adapter:
    """Return a chip select, which its path alone identifies."""
    path = location.path
    return Adapter(path, "SPI", chipset=False, display=False, route=(path,))


def make_transport(hass: HomeAssistant, location: Callable[[], Location]) -> Transport:
    """Return the transport for a chip select."""
    return SpiDev(location().path, SIGNATURE)
