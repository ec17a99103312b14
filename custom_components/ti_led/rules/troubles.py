"""Raise a repair issue for a rule that does not work, and withdraw it when it does."""

from collections.abc import Mapping, Sequence
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_NAME
from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..errors import as_markdown
from . import CONF_FORMER_IDS
from .sources.base import Setting, Source
from .sources.reports import Reports, Status


class Troubles:
    """One rule's repair issue."""

    def __init__(
        self,
        entry: ConfigEntry,
        key: str,
        rule: Mapping[str, Any],
        setting: Setting,
        *,
        has_lights: bool,
    ) -> None:
        """Take whether the chip still has all the lights that the rule is shown on."""
        self._hass, self._entry, self._rule = setting.hass, entry, rule
        self._issue_id, self._has_lights = f"{entry.entry_id}_{key}", has_lights
        self._reports = Reports(
            setting.hass, entry, setting.starting, lambda *_: setting.moved(None)
        )
        # The translation key of the issue that stands, and its detail.
        self.found: tuple[str, str] | None = None

    @callback
    def async_update(self, sources: Sequence[Source], error: str | None) -> None:
        """Look at the rule's sources, and at any error in starting or reading them."""
        self._async_report(self._find(sources, error))

    @callback
    def async_stop(self) -> None:
        """Stop following the rule's entities, and withdraw any issue."""
        self._reports.stop()
        self.async_withdraw()

    @callback
    def async_withdraw(self) -> None:
        """Withdraw any issue. The next update raises it afresh, if it still stands."""
        self._async_report(None)

    def _find(
        self, sources: Sequence[Source], error: str | None
    ) -> tuple[str, str] | None:
        if not self._has_lights:
            return "rule_lights_missing", ""
        error = error or next(
            filter(None, (s.error or s.warning for s in sources)), None
        )
        if error and not self._reports.starting():
            return "rule_broken", error
        if missing := {name for source in sources for name in source.missing}:
            return "rule_entity_missing", ", ".join(sorted(missing))
        status = self._reports.status
        for present, former in self._rule.get(CONF_FORMER_IDS, {}).items():
            if (status(present), status(former)) == (Status.SILENT, Status.KNOWN):
                return "rule_entity_replaced", f"{former} → {present}"
        return None

    @callback
    def _async_report(self, found: tuple[str, str] | None) -> None:
        if found == self.found:
            return
        self.found = found
        if found is None:
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id)
            return
        name = self._rule[CONF_NAME]
        details = {"device": self._entry.title, "detail": found[1], "name": name}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._issue_id,
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=found[0],
            # A title is plain text, and a description is Markdown.
            translation_placeholders=as_markdown(details) | {"title": name},
        )
