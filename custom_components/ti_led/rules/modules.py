"""Convert between the module keys that a rule stores and their lights."""

from collections.abc import Mapping
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_LIGHTS, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..config import read_board
from ..const import CONF_MODULES, DOMAIN
from ..driver.board import Board
from ..entity import light_key, unique_id

# In place of a module's key: all of them, however the chip is wired later.
ALL: Final = "all"


def lights_of(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    """Return the entity ID for each key that a rule may store."""
    registry, modules = (
        er.async_get(hass),
        read_board(entry.data, entry.options).modules,
    )
    lights = {
        module.key if module else ALL: registry.async_get_entity_id(
            Platform.LIGHT, DOMAIN, unique_id(entry, light_key(module))
        )
        for module in (*modules, None)
    }
    return {key: light for key, light in lights.items() if light}


def with_modules(
    hass: HomeAssistant, entry: ConfigEntry, rule: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a rule with module keys in place of its lights' entity IDs.

    An entity ID that matches no module is kept as it is.
    """
    data = dict(rule)
    if CONF_LIGHTS in data:
        keys = {light: key for key, light in lights_of(hass, entry).items()}
        data[CONF_MODULES] = [keys.get(x, x) for x in data.pop(CONF_LIGHTS)]
    return data


def find_modules(board: Board, keys: list[str]) -> tuple[tuple[int, ...], bool]:
    """Return the positions of some modules in their order, and whether all exist."""
    places = {module.key: [index] for index, module in enumerate(board.modules)}
    places[ALL] = list(range(len(board.modules)))
    found = dict.fromkeys(index for key in keys for index in places.get(key, ()))
    return tuple(found), all(key in places for key in keys)
