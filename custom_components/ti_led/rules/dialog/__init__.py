"""Add or edit a rule, which shows an indicator with no automation."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.components import websocket_api
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import (
    CONF_DELAY,
    CONF_EFFECT,
    CONF_ENTITY_ID,
    CONF_LIGHTS,
    CONF_NAME,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.translation import async_get_translations
import voluptuous as vol

from ...buses.node.bus import mac_of
from ...config import read_board, read_location
from ...const import ATTR_SPEED, CONF_MODULES, DOMAIN
from ...driver.board.models import LP581X
from ...driver.show.builtin import ACROSS_EFFECTS, MODULE_EFFECTS
from ...driver.show.pattern import STEADY
from ...entity import unique_id
from ...errors import as_markdown, invalid
from ...looks.library import LIBRARY, read_name
from .. import (
    CONF_KIND,
    MAX_INDICATORS,
    Kind,
    is_rule_name,
    rules_of,
)
from ..modules import ALL, lights_of, with_modules
from ..status import STATUS_KEY
from .answers import async_read_answers, suggest, with_effects_of
from .carry_over import copy_of, only, still_suitable
from .forms import COPY_FROM, PartlyShown, look_form, subject_form, without
from .numbers import check_has_number
from .preview import Page, async_offer_preview, start_preview

_FIRST_PAGE_FIELDS = (CONF_NAME, CONF_MODULES, CONF_KIND, CONF_ENTITY_ID)
_NEED_AN_ENTITY = (Kind.STATE, Kind.VALUE)
# For these it is optional. It starts off the second page, and gives rows `states`.
_TAKE_AN_ENTITY = (Kind.TABLE, Kind.CONDITION, Kind.EVENT, Kind.DIM)


class IndicatorFlow(ConfigSubentryFlow):
    """Asks for the kind and the entity first, so that the second page can suit them."""

    def __init__(self) -> None:
        """Start with no answers."""
        self._rule: dict[str, Any] = {CONF_KIND: Kind.STATE.value}

    @staticmethod
    @override
    async def async_setup_preview(hass: HomeAssistant) -> None:
        websocket_api.async_register_command(hass, start_preview)

    @callback
    @override
    def async_remove(self) -> None:
        async_offer_preview(self.hass, self.flow_id, None)

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for a name, the lights, the kind and any entity."""
        lights, error = lights_of(self.hass, self._get_entry()), None
        if LIBRARY not in self.hass.data or not lights:
            return self.async_abort(reason="not_set_up")
        if self._is_full():
            return self._abort_as_full()
        if user_input is not None:
            try:
                self._take_first_page(user_input)
                return await self.async_step_look()
            except ServiceValidationError as err:
                error = err
        return self._show_first_page(user_input, error)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Go through the same steps, starting from the rule's answers."""
        stored = self._get_reconfigure_subentry().data
        self._rule |= with_modules(self.hass, self._get_entry(), stored)
        return await self.async_step_user(user_input)

    async def async_step_look(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for the fields of the kind, and for what to show."""
        error = None
        if user_input is not None:
            try:
                fields = await async_read_answers(self.hass, self._rule, user_input)
            except ServiceValidationError as err:
                error = err
            else:
                self._rule = only(self._rule, *_FIRST_PAGE_FIELDS) | fields
                return self._finish()
        effects = await self._async_list_effects()
        suggested = user_input or with_effects_of(
            suggest(self.hass, self._rule), effects
        )
        return self._show("look", look_form(self._rule, effects), suggested, error)

    async def _async_list_effects(self) -> dict[str, str]:
        """Return a label for each effect that the chip can play."""
        hass, prefix = self.hass, f"component.{DOMAIN}.selector.effect.options."
        texts = await async_get_translations(
            hass, hass.config.language, "selector", {DOMAIN}
        )
        across = ACROSS_EFFECTS if ALL in lights_of(hass, self._get_entry()) else ()
        names = [STEADY.name, *MODULE_EFFECTS, *across, *hass.data[LIBRARY].names]
        return {name: texts.get(prefix + name, name) for name in names}

    def _take_first_page(self, answers: Mapping[str, Any]) -> None:
        """Validate the first page's answers, and merge them into the rule.

        A new kind or entity drops the fields that were set for the old one.
        """
        entry, registry = self._get_entry(), er.async_get(self.hass)
        name, kind = read_name(answers[CONF_NAME]), answers[CONF_KIND]
        self._check_name(name)
        # A selector also takes registry IDs.
        lights = [
            er.async_resolve_entity_id(registry, light)
            for light in answers[CONF_LIGHTS]
        ]
        if not lights:
            raise invalid("no_lights_chosen")
        start, entity = self._rule, answers.get(CONF_ENTITY_ID)
        if COPY_FROM in answers:
            if (original := self._originals().get(answers[COPY_FROM])) is None:
                raise invalid("original_deleted")
            start = copy_of(self.hass, *original, entity and self._read_entity(entity))
            kind, entity = start[CONF_KIND], entity or start.get(CONF_ENTITY_ID)
        subject = {CONF_NAME: name, CONF_KIND: kind, CONF_LIGHTS: lights}
        if kind in _NEED_AN_ENTITY or (entity and kind in _TAKE_AN_ENTITY):
            subject[CONF_ENTITY_ID] = entity = self._read_entity(entity)
            is_new = (kind, entity) != (start[CONF_KIND], start.get(CONF_ENTITY_ID))
            if kind == Kind.VALUE and is_new:
                check_has_number(self.hass, entity)
        kept = still_suitable(start, kind, subject.get(CONF_ENTITY_ID))
        self._rule = kept | with_modules(self.hass, entry, subject)

    def _originals(self) -> dict[str, tuple[ConfigEntry, ConfigSubentry]]:
        """Return each rule that this one can start from, with its entry, by its ID."""
        entries = self.hass.config_entries.async_entries(DOMAIN)
        entries.sort(key=lambda entry: entry.entry_id != self.handler[0])
        return {
            rule.subentry_id: (entry, rule)
            for entry in entries
            for rule in rules_of(entry)
            if self.source != SOURCE_RECONFIGURE
        }

    def _read_entity(self, answer: str | None) -> str:
        """Return the chosen entity's ID. Refuse the sensors that this rule changes."""
        if not answer:
            raise invalid("no_entity_chosen")
        if (known := er.async_get(self.hass).async_get(answer)) is None:
            return answer
        keys = ("indicator", f"{self.context.get('subentry_id')}_{STATUS_KEY}")
        if known.unique_id in (unique_id(self._get_entry(), key) for key in keys):
            raise invalid("follows_itself")
        return known.entity_id

    def _useless_fields(self) -> set[str]:
        """Return the fields of an `away` rule that do nothing on this chip."""
        entry, useless = self._get_entry(), set[str]()
        if self._rule[CONF_KIND] == Kind.AWAY and not mac_of(read_location(entry.data)):
            useless.add(CONF_DELAY)
            if read_board(entry.data, entry.options).model.family is not LP581X:
                useless |= {CONF_EFFECT, ATTR_SPEED}
        return useless

    def _check_name(self, name: str) -> None:
        if is_rule_name(self._get_entry(), name, but=self.context.get("subentry_id")):
            raise invalid("indicator_exists", name=name)

    def _is_full(self) -> bool:
        """Tell whether a new rule would exceed the chip's limit."""
        adding = self.source != SOURCE_RECONFIGURE
        return adding and len(rules_of(self._get_entry())) >= MAX_INDICATORS

    def _abort_as_full(self) -> SubentryFlowResult:
        return self.async_abort(
            reason="too_many_indicators",
            description_placeholders={"most": str(MAX_INDICATORS)},
        )

    def _finish(self) -> SubentryFlowResult:
        """Create or update the rule's subentry."""
        title, data = self._rule[CONF_NAME], self._rule
        # Another dialog may have finished since the first page.
        if self._is_full():
            return self._abort_as_full()
        try:
            self._check_name(title)
        except ServiceValidationError as err:
            return self._show_first_page(None, err)
        if self.source != SOURCE_RECONFIGURE:
            return self.async_create_entry(title=title, data=data)
        entry = self._get_entry()
        if (rule := entry.subentries.get(self.context["subentry_id"])) is None:
            return self.async_abort(reason="deleted")
        return self.async_update_and_abort(entry, rule, title=title, data=data)

    def _show_first_page(
        self, answers: Mapping[str, Any] | None, error: ServiceValidationError | None
    ) -> SubentryFlowResult:
        lights, rule = lights_of(self.hass, self._get_entry()), self._rule
        # A light may have gone with a change of wiring.
        chosen = [lights[key] for key in rule.get(CONF_MODULES, ()) if key in lights]
        labels = {
            key: f"{original.data[CONF_NAME]} ({entry.title})"
            for key, (entry, original) in self._originals().items()
        }
        schema = subject_form(list(lights.values()), rule[CONF_KIND], labels)
        return self._show(
            "user", schema, answers or rule | {CONF_LIGHTS: chosen}, error
        )

    def _show(
        self,
        step_id: str,
        schema: vol.Schema,
        suggested: Mapping[str, Any],
        error: ServiceValidationError | None,
    ) -> SubentryFlowResult:
        """Show a page. The second has a live preview, and the first ends it."""
        placeholders = as_markdown({"indicator": self._rule.get(CONF_NAME, "")})
        has_look = step_id == "look" and self._rule[CONF_KIND] != Kind.DIM
        page = (
            Page(self._get_entry(), self._rule, schema, suggested) if has_look else None
        )
        async_offer_preview(self.hass, self.flow_id, page)
        shown = without(schema, self._useless_fields())
        filled = self.add_suggested_values_to_schema(shown, suggested)
        return self.async_show_form(
            step_id=step_id,
            data_schema=PartlyShown(filled, schema),
            errors={"base": str(error.translation_key)} if error else None,
            description_placeholders=placeholders
            | ((error and error.translation_placeholders) or {}),
            last_step=step_id == "look",
            preview=DOMAIN if page else None,
        )
