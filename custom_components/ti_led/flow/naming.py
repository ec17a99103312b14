"""An entry's title and unique ID, given its data."""

from collections.abc import Iterable, Mapping
from itertools import count
import re
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, CONF_MODEL

from ..buses.spi_bus import is_spi
from ..const import CONF_BUS
from ..driver.board.address import format_address
from ..driver.board.models import MODELS


def new_title(data: Mapping[str, Any], entries: Iterable[ConfigEntry]) -> str:
    """Return the model, with the address if another entry has that title."""
    model, address = _model_and_address(data)
    taken = any(entry.title == model for entry in entries)
    return f"{model} {address}" if taken else model


def has_default_title(entry: ConfigEntry) -> bool:
    """Tell whether an entry's title is one that it may have been created with."""
    model, address = _model_and_address(entry.data)
    return entry.title in (model, f"{model} {address}")


def revised_title(entry: ConfigEntry, data: Mapping[str, Any]) -> str:
    """Return an entry's title, with the old model and address replaced."""
    title = entry.title
    for old, new in zip(
        _model_and_address(entry.data), _model_and_address(data), strict=True
    ):
        title = re.sub(rf"\b{re.escape(old)}\b", new, title)
    return title


def new_unique_id(data: Mapping[str, Any], entries: Iterable[ConfigEntry]) -> str:
    """Return the bus and the address, numbered if they are taken.

    An ID stays as it is when its adapter is renumbered, so another chip may have it.
    """
    taken = {entry.unique_id for entry in entries}
    plain = f"{data[CONF_BUS]}:{format_address(data[CONF_ADDRESS])}"
    names = (f"{plain}:{number}" if number > 1 else plain for number in count(1))
    return next(name for name in names if name not in taken)


def _model_and_address(data: Mapping[str, Any]) -> tuple[str, str]:
    bus, model = data[CONF_BUS], MODELS[data[CONF_MODEL]].name
    if is_spi(bus):
        return model, bus.removeprefix("/dev/")
    return model, format_address(data[CONF_ADDRESS])
