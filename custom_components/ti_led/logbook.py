"""Name the indicator in the logbook: "Alarm ended"."""

from collections.abc import Callable
from typing import Any

from homeassistant.const import ATTR_NAME
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers.translation import async_get_cached_translations

from .const import DOMAIN, EVENT_INDICATOR

type _Describer = Callable[[Event[Any]], dict[str, str]]


@callback
def async_describe_events(
    hass: HomeAssistant, async_describe_event: Callable[[str, str, _Describer], None]
) -> None:
    """Describe what happens to indicators."""

    @callback
    def describe(event: Event[Any]) -> dict[str, str]:
        language, happening = hass.config.language, event.data["type"]
        texts = async_get_cached_translations(hass, language, "common", DOMAIN)
        key = f"component.{DOMAIN}.common.logbook_{happening}"
        # Given an entity ID, the frontend would show that entity's name instead.
        return {ATTR_NAME: event.data[ATTR_NAME], "message": texts.get(key, happening)}

    async_describe_event(DOMAIN, EVENT_INDICATOR, describe)
