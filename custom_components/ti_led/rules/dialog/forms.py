"""The pages of a rule's dialog."""

from collections.abc import Container, Mapping
from typing import Any, Final, override

from homeassistant.const import (
    CONF_ATTRIBUTE,
    CONF_BRIGHTNESS,
    CONF_CONDITIONS,
    CONF_DELAY,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_LIGHTS,
    CONF_MAXIMUM,
    CONF_MINIMUM,
    CONF_NAME,
    CONF_TRIGGERS,
)
from homeassistant.data_entry_flow import section
from homeassistant.helpers import config_validation as cv, selector
import voluptuous as vol

from ...const import ATTR_SPEED, DEFAULT_DELAY, LEAST_DELAY, MOST_DELAY
from ...driver.show.indicators import DEFAULT_PRIORITY
from ...driver.show.pattern import STEADY
from ...looks import ATTR_COLOR, ATTR_LEVEL
from .. import (
    CONF_COLORS,
    CONF_DISMISSIBLE,
    CONF_DURATION,
    CONF_INTRO_BRIGHTNESS,
    CONF_INTRO_DURATION,
    CONF_INTRO_EFFECT,
    CONF_KIND,
    CONF_LOOKS,
    CONF_PRIORITY,
    CONF_STATES,
    CONF_STYLE,
    CONF_UNTIL,
    CONF_VALUE,
    STYLE_COLOR,
    STYLE_GAUGE,
    Kind,
)

# The collapsed section of rarer options. A rule stores its fields beside the others.
MORE: Final = "more"
# The ID of the rule that a new one starts from. It is not stored.
COPY_FROM: Final = "copy_from"
# What a new `dim` rule dims to, in percent.
DEFAULT_LEVEL = 20


class _AsWritten:
    """Skips a selector's validation, whose result could not be stored as JSON."""

    def __call__(self, data: Any) -> Any:
        return data


class _Conditions(_AsWritten, selector.ConditionSelector):
    """Core's editor for conditions."""


class _Triggers(_AsWritten, selector.TriggerSelector):
    """Core's editor for triggers."""


class _Duration(_AsWritten, selector.DurationSelector):
    """Core's editor for a time. Its value may have any of the usual spellings."""


class _Rows(selector.ObjectSelector):
    """Core's editor for rows. A field that was emptied counts as left out."""

    @override
    def __call__(self, data: Any) -> Any:
        rows = cv.ensure_list(data)
        if not all(isinstance(row, Mapping) for row in rows):
            raise vol.Invalid("expected rows")
        return super().__call__(
            [{k: v for k, v in row.items() if v not in (None, "")} for row in rows]
        )


_ANY_NUMBER = selector.NumberSelector(
    selector.NumberSelectorConfig(mode=selector.NumberSelectorMode.BOX, step="any")
)


class PartlyShown(vol.Schema):
    """A page that shows some fields, and takes all those of a fuller one."""

    def __init__(self, shown: vol.Schema, taken: vol.Schema) -> None:
        """Take both pages."""
        super().__init__(shown.schema)
        self._taken = taken

    @override
    def __call__(self, data: Any, **options: Any) -> Any:
        return self._taken(data, **options)


def without(page: vol.Schema, keys: Container[str]) -> vol.Schema:
    """Return a page without some fields, whether or not they are folded away."""
    return vol.Schema(
        {
            key: section(without(kind.schema, keys), kind.options)
            if isinstance(kind, section)
            else kind
            for key, kind in page.schema.items()
            if key not in keys
        }
    )


def subject_form(
    lights: list[str], kind: str, originals: Mapping[str, str]
) -> vol.Schema:
    """Return the first page. `originals` labels each rule that can be copied."""
    own = selector.EntitySelectorConfig(
        include_entities=lights, multiple=True, reorder=True
    )
    copy = {vol.Optional(COPY_FROM): _labelled(originals)} if originals else {}
    return vol.Schema(
        {
            vol.Required(CONF_NAME): selector.TextSelector(),
            vol.Required(CONF_LIGHTS): selector.EntitySelector(own),
            **copy,
            vol.Required(CONF_KIND, default=kind): _choice(CONF_KIND, list(Kind)),
            vol.Optional(CONF_ENTITY_ID): selector.EntitySelector(),
        }
    )


def look_form(rule: Mapping[str, Any], effects: Mapping[str, str]) -> vol.Schema:
    """Return the second page. `effects` has a label for each effect's name."""
    kind = rule[CONF_KIND]
    priority = {vol.Required(CONF_PRIORITY, default=DEFAULT_PRIORITY): _slider(0, 100)}
    if kind == Kind.DIM:
        # A caller may send a look, as for any other kind.
        return vol.Schema(_fields_of_kind(rule) | priority, extra=vol.REMOVE_EXTRA)
    effect = _choice(CONF_EFFECT, list(effects), selector.SelectSelectorMode.DROPDOWN)
    rows: dict[Any, Any] = {}
    if kind == Kind.TABLE:
        rows[vol.Required(CONF_LOOKS)] = _rows(rule, effects)
    look: dict[Any, Any] = {vol.Required(CONF_EFFECT, default=STEADY.name): effect}
    if kind != Kind.VALUE:
        white = [255, 255, 255]
        look[vol.Required(ATTR_COLOR, default=white)] = selector.ColorRGBSelector()
    look[vol.Required(CONF_BRIGHTNESS, default=255)] = _slider(0, 255)
    more: dict[Any, Any] = {}
    if kind != Kind.CONDITION:
        more[vol.Optional(CONF_CONDITIONS)] = _Conditions()
    more[vol.Optional(ATTR_SPEED, default=1)] = _slider(0.1, 10, 0.1)
    if kind not in (Kind.TABLE, Kind.AWAY):
        more[vol.Optional(CONF_LOOKS)] = _rows(rule, effects)
    if kind != Kind.AWAY:
        more |= {
            vol.Optional(CONF_INTRO_EFFECT): effect,
            vol.Optional(CONF_INTRO_DURATION): _Duration(),
            vol.Optional(CONF_INTRO_BRIGHTNESS): _slider(0, 255),
            vol.Optional(CONF_UNTIL): _Triggers(),
            vol.Optional(CONF_DISMISSIBLE, default=True): selector.BooleanSelector(),
        }
    folded = {vol.Optional(MORE): section(vol.Schema(more), {"collapsed": True})}
    return vol.Schema(rows | _fields_of_kind(rule) | look | priority | folded)


def _rows(
    rule: Mapping[str, Any], effects: Mapping[str, str]
) -> selector.ObjectSelector:
    """Return the editor of `looks`."""
    selectors: dict[str, selector.Selector[Any]] = {
        CONF_CONDITIONS: _Conditions(),
        ATTR_COLOR: selector.ColorRGBSelector(),
        # A list inside a row is not translated, so it needs its labels.
        CONF_EFFECT: _labelled(effects),
        CONF_BRIGHTNESS: _slider(0, 255),
        CONF_PRIORITY: _slider(0, 100),
    }
    if CONF_ENTITY_ID in rule:
        selectors = {CONF_STATES: _states_of(rule), **selectors}
    return _Rows(
        selector.ObjectSelectorConfig(
            fields={key: {"selector": each} for key, each in selectors.items()},
            multiple=True,
            label_field=CONF_STATES if CONF_ENTITY_ID in rule else ATTR_COLOR,
            description_field=CONF_EFFECT,
            translation_key=CONF_LOOKS,
        )
    )


def _states_of(rule: Mapping[str, Any]) -> selector.StateSelector:
    return selector.StateSelector({"entity_id": rule[CONF_ENTITY_ID], "multiple": True})


def _fields_of_kind(rule: Mapping[str, Any]) -> dict[Any, Any]:
    match rule[CONF_KIND]:
        case Kind.CONDITION:
            return {vol.Required(CONF_CONDITIONS): _Conditions()}
        case Kind.TABLE:
            return {}
        case Kind.DIM:
            return {
                vol.Required(CONF_CONDITIONS): _Conditions(),
                vol.Required(ATTR_LEVEL, default=DEFAULT_LEVEL): _slider(0, 100),
            }
        case Kind.EVENT:
            return {
                vol.Required(CONF_TRIGGERS): _Triggers(),
                vol.Optional(CONF_DURATION): selector.DurationSelector(),
            }
        case Kind.AWAY:
            seconds = selector.NumberSelectorConfig(
                min=LEAST_DELAY,
                max=MOST_DELAY,
                unit_of_measurement="s",
                mode=selector.NumberSelectorMode.BOX,
            )
            return {
                vol.Required(
                    CONF_DELAY, default=DEFAULT_DELAY
                ): selector.NumberSelector(seconds)
            }
        case Kind.VALUE:
            stop: dict[str, selector.ObjectSelectorField] = {
                CONF_VALUE: {"selector": _ANY_NUMBER, "required": True},
                ATTR_COLOR: {"selector": selector.ColorRGBSelector(), "required": True},
            }
            return {
                vol.Required(CONF_STYLE, default=STYLE_COLOR): _choice(
                    CONF_STYLE, [STYLE_COLOR, STYLE_GAUGE]
                ),
                vol.Optional(CONF_ATTRIBUTE): selector.AttributeSelector(
                    {CONF_ENTITY_ID: rule[CONF_ENTITY_ID]}
                ),
                vol.Optional(CONF_MINIMUM): _ANY_NUMBER,
                vol.Optional(CONF_MAXIMUM): _ANY_NUMBER,
                vol.Optional(CONF_COLORS): selector.ObjectSelector(
                    selector.ObjectSelectorConfig(
                        fields=stop,
                        multiple=True,
                        label_field=CONF_VALUE,
                        description_field=ATTR_COLOR,
                        translation_key=CONF_COLORS,
                    )
                ),
            }
    return {vol.Required(CONF_STATES): _states_of(rule)}


def _choice(
    key: str,
    options: list[str],
    mode: selector.SelectSelectorMode = selector.SelectSelectorMode.LIST,
) -> selector.SelectSelector:
    return selector.SelectSelector(
        selector.SelectSelectorConfig(
            options=list(map(str, options)), translation_key=key, mode=mode
        )
    )


def _labelled(labels: Mapping[str, str]) -> selector.SelectSelector:
    options = [
        selector.SelectOptionDict(value=value, label=label)
        for value, label in labels.items()
    ]
    return selector.SelectSelector(
        {"options": options, "mode": selector.SelectSelectorMode.DROPDOWN}
    )


def _slider(low: float, high: float, step: float = 1) -> selector.NumberSelector:
    return selector.NumberSelector(
        selector.NumberSelectorConfig(min=low, max=high, step=step)
    )
