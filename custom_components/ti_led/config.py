"""Read a config entry's data and options as the driver's description of a board."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_COUNT, CONF_MODEL

from .const import (
    CONF_ADAPTER,
    CONF_ADVANCED,
    CONF_BOOST_VOLTAGE,
    CONF_BUS,
    CONF_COLOR_ORDER,
    CONF_CURRENT,
    CONF_LAYOUT,
    CONF_MODULES,
    CONF_SKIP_CHECK,
    CONF_SPI_SPEED,
    CONF_WHITE_BALANCE,
    LAYOUT_CUSTOM,
)
from .driver.board import (
    DEFAULT_CURRENT,
    DEFAULT_SPI_SPEED,
    MIN_BOOST_VOLTAGE,
    Board,
    wiring,
)
from .driver.board.models import MODELS, Model
from .driver.bus.identity import Identity, Location


def read_location(data: Mapping[str, Any]) -> Location:
    """Return where an entry's bus is."""
    stored = data.get(CONF_ADAPTER)
    return Location(data[CONF_BUS], Identity(**stored) if stored else None)


def write_location(location: Location) -> dict[str, Any]:
    """Return the part of an entry's data that says where its bus is."""
    path, identity = location
    return {CONF_BUS: path, CONF_ADAPTER: identity and identity._asdict()}


def read_board(data: Mapping[str, Any], options: Mapping[str, Any]) -> Board:
    """Return the board that an entry describes."""
    model = MODELS[data[CONF_MODEL]]
    balance = options.get(CONF_WHITE_BALANCE, {})
    return Board(
        model,
        data[CONF_ADDRESS],
        read_modules(model, options),
        current=options.get(CONF_CURRENT, DEFAULT_CURRENT),
        boost_voltage=options.get(CONF_BOOST_VOLTAGE, MIN_BOOST_VOLTAGE),
        white_balance=tuple(balance.get(color, 100) / 100 for color in wiring.COLORS),
        advanced=options.get(CONF_ADVANCED, {}),
        verified=not data.get(CONF_SKIP_CHECK),
        spi_speed=options.get(CONF_SPI_SPEED, DEFAULT_SPI_SPEED),
    )


def read_modules(model: Model, options: Mapping[str, Any]) -> tuple[wiring.Module, ...]:
    """Return the modules that an entry's options describe."""
    layout = options.get(CONF_LAYOUT, wiring.default_layout(model))
    if layout != LAYOUT_CUSTOM:
        order = options.get(CONF_COLOR_ORDER, wiring.default_color_order(model))
        return wiring.preset(model, layout, order, options.get(CONF_COUNT))
    rows = options[CONF_MODULES]
    keyed = [wiring.Module(row["key"], row["name"], ()) for row in rows]
    return wiring.custom(model, rows, keyed)


def carry_over(options: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """Return the options that still make sense for another model."""
    kept = dict(options)
    if kept.get(CONF_CURRENT, 0) > max(model.current_ranges, default=0):
        del kept[CONF_CURRENT]
    if not model.boost:
        kept.pop(CONF_BOOST_VOLTAGE, None)
    kept[CONF_ADVANCED] = {
        key: value
        for key, value in options.get(CONF_ADVANCED, {}).items()
        if key in model.choices and value in model.choices[key].values
    }
    return kept
