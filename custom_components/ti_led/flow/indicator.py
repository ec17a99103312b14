"""Add or edit a rule: while an entity is in some states, show an indicator."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import (
    CONF_BRIGHTNESS,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_LIGHTS,
    CONF_NAME,
    Platform,
)
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import (
    ColorRGBSelector,
    EntitySelector,
    EntitySelectorConfig,
    NumberSelector,
    NumberSelectorConfig,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    StateSelector,
    StateSelectorConfig,
    TextSelector,
)
import voluptuous as vol

from ..driver.show.builtin import ACROSS_EFFECTS, MODULE_EFFECTS
from ..driver.show.indicators import DEFAULT_PRIORITY
from ..driver.show.pattern import STEADY
from ..errors import as_markdown, invalid
from ..indicators import CONF_PRIORITY, MAX_INDICATORS
from ..indicators.rules import CONF_STATES, rules_of
from ..library import LIBRARY, read_name
from ..looks import ATTR_COLOR
from ..steps import read_field


class IndicatorFlow(ConfigSubentryFlow):
    """Asks for the entity first, so that it can then offer that entity's states."""

    def __init__(self) -> None:
        """Start with no answers but a colour."""
        # A colour is suggested, since a white swatch looks like an empty field.
        self._rule: dict[str, Any] = {ATTR_COLOR: [255, 160, 0]}

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for a name, the lights and the entity."""
        entry, error = self._get_entry(), None
        others = [
            rule.data[CONF_NAME].casefold()
            for rule in rules_of(entry)
            if rule.subentry_id != self.context.get("subentry_id")
        ]
        if LIBRARY not in self.hass.data or not (lights := self._lights(entry)):
            return self.async_abort(reason="not_set_up")
        if len(others) >= MAX_INDICATORS:
            most = {"most": str(MAX_INDICATORS)}
            return self.async_abort(
                reason="too_many_indicators", description_placeholders=most
            )
        if user_input is not None:
            try:
                self._take_subject(user_input, others)
                return await self.async_step_look()
            except ServiceValidationError as err:
                error = err
        # A light may have gone with a change of wiring.
        chosen = [light for light in self._rule.get(CONF_LIGHTS, ()) if light in lights]
        suggested = user_input or self._rule | {CONF_LIGHTS: chosen}
        return self._show("user", _subject_form(lights), suggested, error)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Go through the same steps, starting from the rule's answers."""
        self._rule = dict(self._get_reconfigure_subentry().data)
        return await self.async_step_user(user_input)

    async def async_step_look(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for the states, and for what to show in them."""
        error = None
        if user_input is not None:
            try:
                self._take_look(user_input)
                return self._finish()
            except ServiceValidationError as err:
                error = err
        across = ACROSS_EFFECTS if len(self._lights(self._get_entry())) > 1 else ()
        effects = [
            STEADY.name,
            *MODULE_EFFECTS,
            *across,
            *self.hass.data[LIBRARY].names,
        ]
        schema = _look_form(self._rule[CONF_ENTITY_ID], effects)
        suggested = user_input or self._rule
        if suggested.get(CONF_EFFECT) not in effects:
            suggested = suggested | {CONF_EFFECT: STEADY.name}
        return self._show("look", schema, suggested, error)

    def _take_subject(self, answers: Mapping[str, Any], others: list[str]) -> None:
        name = read_name(answers[CONF_NAME])
        if name.casefold() in others:
            raise invalid("indicator_exists", name=name)
        if not answers[CONF_LIGHTS]:
            raise invalid("no_lights_chosen")
        registry = er.async_get(self.hass)
        # A selector also takes registry IDs.
        watched, *lights = (
            er.async_resolve_entity_id(registry, entity) or entity
            for entity in (answers[CONF_ENTITY_ID], *answers[CONF_LIGHTS])
        )
        own = registry.async_get(watched)
        if (
            own
            and own.config_entry_id == self.handler[0]
            and own.domain == Platform.SENSOR
        ):
            raise invalid("follows_itself")
        if watched != self._rule.get(CONF_ENTITY_ID):
            self._rule.pop(CONF_STATES, None)
        self._rule |= {CONF_NAME: name, CONF_LIGHTS: lights, CONF_ENTITY_ID: watched}

    def _take_look(self, answers: Mapping[str, Any]) -> None:
        if not (states := [s.strip() for s in answers[CONF_STATES] if s.strip()]):
            raise invalid("no_states_chosen")
        self._rule |= {
            CONF_STATES: states,
            CONF_EFFECT: answers[CONF_EFFECT],
            ATTR_COLOR: list(answers[ATTR_COLOR]),
            CONF_BRIGHTNESS: read_field(answers, CONF_BRIGHTNESS),
            CONF_PRIORITY: read_field(answers, CONF_PRIORITY),
        }

    def _finish(self) -> SubentryFlowResult:
        title, data = self._rule[CONF_NAME], self._rule
        if self.source == SOURCE_RECONFIGURE:
            rule = self._get_reconfigure_subentry()
            return self.async_update_and_abort(
                self._get_entry(), rule, title=title, data=data
            )
        return self.async_create_entry(title=title, data=data)

    def _lights(self, entry: ConfigEntry) -> list[str]:
        known = er.async_entries_for_config_entry(
            er.async_get(self.hass), entry.entry_id
        )
        return [entity.entity_id for entity in known if entity.domain == Platform.LIGHT]

    def _show(
        self,
        step_id: str,
        schema: vol.Schema,
        suggested: Mapping[str, Any],
        error: ServiceValidationError | None,
    ) -> SubentryFlowResult:
        placeholders = as_markdown({"indicator": self._rule.get(CONF_NAME, "")})
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, suggested),
            errors={"base": str(error.translation_key)} if error else None,
            description_placeholders=placeholders
            | ((error and error.translation_placeholders) or {}),
            last_step=step_id == "look",
        )


def _subject_form(lights: list[str]) -> vol.Schema:
    own = EntitySelectorConfig(include_entities=lights, multiple=True)
    return vol.Schema(
        {
            vol.Required(CONF_NAME): TextSelector(),
            vol.Required(CONF_LIGHTS): EntitySelector(own),
            vol.Required(CONF_ENTITY_ID): EntitySelector(),
        }
    )


def _look_form(entity_id: str, effects: list[str]) -> vol.Schema:
    states = StateSelectorConfig(entity_id=entity_id, multiple=True)
    effect = SelectSelectorConfig(
        options=effects, translation_key=CONF_EFFECT, mode=SelectSelectorMode.DROPDOWN
    )
    return vol.Schema(
        {
            vol.Required(CONF_STATES): StateSelector(states),
            vol.Required(CONF_EFFECT, default=STEADY.name): SelectSelector(effect),
            vol.Required(ATTR_COLOR, default=[255, 255, 255]): ColorRGBSelector(),
            vol.Required(CONF_BRIGHTNESS, default=255): NumberSelector(
                NumberSelectorConfig(min=0, max=255)
            ),
            vol.Required(CONF_PRIORITY, default=DEFAULT_PRIORITY): NumberSelector(
                NumberSelectorConfig(min=0, max=100)
            ),
        }
    )
