"""Constants of the TI LED Drivers integration."""

import logging
from typing import Final

DOMAIN: Final = "ti_led"
# Fired for the logbook, along with each event of a chip's event entity.
EVENT_INDICATOR: Final = f"{DOMAIN}_indicator"
LOGGER = logging.getLogger(__package__)

ENABLE_I2C_URL: Final = "https://www.home-assistant.io/common-tasks/os#enable-i2c"

ATTR_SPEED: Final = "speed"

CONF_ADAPTER: Final = "adapter"
CONF_ADVANCED: Final = "advanced"
CONF_BOOST_VOLTAGE: Final = "boost_voltage"
CONF_BUS: Final = "bus"
CONF_COLOR_ORDER: Final = "color_order"
CONF_CURRENT: Final = "current"
CONF_IDENTIFY: Final = "identify"
CONF_LAYOUT: Final = "layout"
CONF_MODULES: Final = "modules"
CONF_SKIP_CHECK: Final = "skip_check"
CONF_SPI_SPEED: Final = "spi_speed"
CONF_WHITE_BALANCE: Final = "white_balance"

LAYOUT_CUSTOM: Final = "custom"

# The seconds without Home Assistant after which an `away` rule shows.
DEFAULT_DELAY, LEAST_DELAY, MOST_DELAY = 60, 10, 43_200
