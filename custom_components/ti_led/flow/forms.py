"""The flows' forms. Each shows only what the model has."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_COUNT, CONF_MODEL, PERCENTAGE
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    ObjectSelector,
    ObjectSelectorConfig,
    ObjectSelectorField,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    TextSelector,
)
import voluptuous as vol

from ..buses import spi_bus
from ..const import (
    CONF_ADVANCED,
    CONF_BOOST_VOLTAGE,
    CONF_BUS,
    CONF_COLOR_ORDER,
    CONF_CURRENT,
    CONF_IDENTIFY,
    CONF_LAYOUT,
    CONF_MODULES,
    CONF_SKIP_CHECK,
    CONF_SPI_SPEED,
    CONF_WHITE_BALANCE,
    LAYOUT_CUSTOM,
)
from ..driver.board import (
    DEFAULT_CURRENT,
    DEFAULT_SPI_SPEED,
    MAX_BOOST_VOLTAGE,
    MAX_SPI_SPEED,
    MIN_BOOST_VOLTAGE,
    wiring,
)
from ..driver.board.address import format_address
from ..driver.board.models import MODELS, Family, Model

CONF_COLOR = "color"
NOTHING = "nothing"

type Fields = dict[Any, Any]


def buses_form(labels: Mapping[str, str], *, preselect: bool = True) -> vol.Schema:
    """Return the form that asks for a bus, given a label for each path."""
    fields = _pick_or_type(CONF_BUS, labels)
    # Other devices take even a read as data, so a chip select is never a default.
    if not preselect or all(map(spi_bus.is_spi, labels)):
        fields = {vol.Required(CONF_BUS): fields[CONF_BUS]}
    return vol.Schema(fields)


def chip_form(found: Mapping[int, Family], *, can_skip_check: bool) -> vol.Schema:
    """Return the form that asks for an address and a model."""
    labels = {
        format_address(address): f"{format_address(address)} · {family.name}"
        for address, family in found.items()
    }
    # The first chip's family comes first, and then those of the others.
    families = [*found.values(), *(model.family for model in MODELS.values())]
    keys = sorted(MODELS, key=lambda key: families.index(MODELS[key].family))
    return vol.Schema(
        _pick_or_type(CONF_ADDRESS, labels) | _model_fields(keys, can_skip_check)
    )


def spi_chip_form(speed: float, *, can_skip_check: bool) -> vol.Schema:
    """Return the form that asks for the model on a chip select, and its speed."""
    keys = [key for key, model in MODELS.items() if model.family is spi_bus.FAMILY]
    clock = {vol.Required(CONF_SPI_SPEED, default=speed): _spi_speed()}
    return vol.Schema(_model_fields(keys, can_skip_check) | clock)


def wiring_form(
    model: Model,
    options: Mapping[str, Any],
    *,
    full: bool,
    identify: bool = True,
    spi: bool = False,
) -> vol.Schema:
    """Return the wiring form: the short one of set-up, or the full one of options."""

    def required(key: str, default: object) -> vol.Required:
        return vol.Required(key, default=options.get(key, default))

    count = {"suggested_value": options.get(CONF_COUNT)}
    fields: Fields = {
        required(CONF_LAYOUT, wiring.default_layout(model)): _choice(
            CONF_LAYOUT, [*wiring.PRESETS, LAYOUT_CUSTOM]
        ),
        required(CONF_COLOR_ORDER, wiring.default_color_order(model)): _choice(
            CONF_COLOR_ORDER, wiring.COLOR_ORDERS
        ),
        vol.Optional(CONF_COUNT, description=count): _number(1, model.channels, 1),
    }
    if model.current_ranges:
        most = model.current_ranges[-1]
        fields[required(CONF_CURRENT, DEFAULT_CURRENT)] = _number(0.2, most, 0.1, "mA")
    if model.boost:
        volts = _number(MIN_BOOST_VOLTAGE, MAX_BOOST_VOLTAGE, 0.1, "V")
        fields[required(CONF_BOOST_VOLTAGE, MIN_BOOST_VOLTAGE)] = volts
    if spi and full:
        fields[required(CONF_SPI_SPEED, DEFAULT_SPI_SPEED)] = _spi_speed()
    if identify:
        fields[vol.Optional(CONF_IDENTIFY, default=False)] = BooleanSelector()
    if not full:
        return vol.Schema(fields)

    percent = _number(10, 100, 1, PERCENTAGE, NumberSelectorMode.SLIDER)
    balance = dict.fromkeys(wiring.COLORS, (100, percent))
    advanced = {
        key: (
            values[default],
            BooleanSelector() if True in values else _choice(key, values),
        )
        for key, (values, default) in model.choices.items()
    }
    return vol.Schema(
        fields
        | _section(CONF_WHITE_BALANCE, balance, options, collapsed=False)
        | _section(CONF_ADVANCED, advanced, options, collapsed=True)
    )


def modules_form(rows: list[dict[str, str]]) -> vol.Schema:
    """Return the form with the list of custom modules."""
    fields = {
        field: ObjectSelectorField(selector={"text": {}})
        for field in ("name", *wiring.COLORS, "channel")
    }
    selector = ObjectSelector(
        ObjectSelectorConfig(
            fields=fields,
            multiple=True,
            label_field="name",
            translation_key=CONF_MODULES,
        )
    )
    marker = vol.Optional(CONF_MODULES, description={"suggested_value": rows})
    return vol.Schema({marker: selector})


def color_form(colors: Iterable[str]) -> vol.Schema:
    """Return the form that asks which colour has appeared."""
    choice = _choice(CONF_COLOR, [*colors, NOTHING], SelectSelectorMode.LIST)
    return vol.Schema({vol.Required(CONF_COLOR): choice})


def _model_fields(keys: list[str], can_skip_check: bool) -> Fields:
    models = _select([SelectOptionDict(value=k, label=MODELS[k].name) for k in keys])
    fields: Fields = {vol.Required(CONF_MODEL, default=keys[0]): models}
    if can_skip_check:
        fields[vol.Optional(CONF_SKIP_CHECK, default=False)] = BooleanSelector()
    return fields


def _spi_speed() -> NumberSelector:
    return _number(0.1, MAX_SPI_SPEED, 0.1, "MHz")


def _pick_or_type(key: str, labels: Mapping[str, str]) -> Fields:
    """Return a dropdown that also takes typed text, or with no choices a box."""
    if not labels:
        return {vol.Required(key): TextSelector()}
    options = [SelectOptionDict(value=v, label=label) for v, label in labels.items()]
    marker = vol.Required(key, default=options[0]["value"])
    return {marker: _select(options, custom_value=True)}


def _select(
    options: list[SelectOptionDict], *, custom_value: bool = False
) -> SelectSelector:
    return SelectSelector(
        SelectSelectorConfig(
            options=options, custom_value=custom_value, mode=SelectSelectorMode.DROPDOWN
        )
    )


def _choice(
    key: str,
    values: Iterable[object],
    mode: SelectSelectorMode = SelectSelectorMode.DROPDOWN,
) -> SelectSelector:
    """Return a selector whose labels are translated under `key`."""
    options = [str(value) for value in values]
    return SelectSelector(
        SelectSelectorConfig(options=options, translation_key=key, mode=mode)
    )


def _number(
    low: float,
    high: float,
    step: float,
    unit: str | None = None,
    mode: NumberSelectorMode = NumberSelectorMode.BOX,
) -> NumberSelector:
    config = NumberSelectorConfig(min=low, max=high, step=step, mode=mode)
    if unit:
        config["unit_of_measurement"] = unit
    return NumberSelector(config)


def _section(
    name: str,
    fields: Mapping[str, tuple[object, object]],
    options: Mapping[str, Any],
    *,
    collapsed: bool,
) -> Fields:
    """Return a section, given each field's default and selector."""
    stored = options.get(name, {})
    values = {key: stored.get(key, default) for key, (default, _) in fields.items()}
    schema = vol.Schema(
        {vol.Required(key, default=values[key]): fields[key][1] for key in fields}
    )
    return {
        vol.Required(name, default=values): section(schema, {"collapsed": collapsed})
    }
