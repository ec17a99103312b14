"""A pytest plugin that lets Home Assistant's test plugin run on a newer core."""

from homeassistant.components import logger

# The test plugin patches this name, which core has since dropped.
vars(logger).setdefault("_clear_logger_overwrites", lambda hass: None)
