"""Keep the saved patterns in the lists of the action editor."""

from copy import deepcopy
from typing import Any

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    CONF_EFFECT,
    CONF_NAME,
    CONF_SELECTOR,
    EVENT_SERVICE_REGISTERED,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.service import async_set_service_schema
from homeassistant.loader import async_get_integration
from homeassistant.util.yaml import load_yaml_dict

from ..const import DOMAIN
from ..looks.library import LIBRARY, LIBRARY_CHANGED

# The field of each action that may name a saved pattern.
_FIELDS = {
    "play_pattern": CONF_EFFECT,
    "show_indicator": CONF_EFFECT,
    "delete_pattern": CONF_NAME,
}


async def async_list_saved_patterns(hass: HomeAssistant) -> None:
    """Describe the actions as `services.yaml` does, with the saved patterns added."""
    path = (await async_get_integration(hass, DOMAIN)).file_path / "services.yaml"
    actions = await hass.async_add_executor_job(load_yaml_dict, str(path))

    @callback
    def describe() -> None:
        for action, key in _FIELDS.items():
            description = deepcopy(actions[action])
            field = description["fields"][key]
            field[CONF_SELECTOR] = _with_options(
                field[CONF_SELECTOR], hass.data[LIBRARY].names
            )
            async_set_service_schema(hass, DOMAIN, action, description)

    @callback
    def describe_again() -> None:
        describe()
        # An open frontend fetches the descriptions again only on this event.
        data = {ATTR_DOMAIN: DOMAIN, ATTR_SERVICE: "play_pattern"}
        hass.bus.async_fire(EVENT_SERVICE_REGISTERED, data)

    describe()
    async_dispatcher_connect(hass, LIBRARY_CHANGED, describe_again)


def _with_options(selector: dict[str, Any], names: list[str]) -> dict[str, Any]:
    select = selector.get("select", {"custom_value": True, "mode": "dropdown"})
    return {"select": select | {"options": [*select.get("options", ()), *names]}}
