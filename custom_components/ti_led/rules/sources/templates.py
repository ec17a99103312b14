"""Follow templates as core's helpers do: by what they read, and with no polling."""

from collections.abc import Callable, Mapping
import re
from typing import Any

from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.helpers.event import TrackTemplate, async_track_template_result
from homeassistant.helpers.template import RenderInfo, Template

from ...const import LOGGER
from .base import Source

_CODE = re.compile(r"{{.*?}}|{%.*?%}", re.DOTALL)
_STRING = re.compile(r"'[^']*'|\"[^\"]*\"")
_VARIABLE = re.compile(r"(set\s+|for\s+)?(?<![\w.])(trigger|this)\b")


class WatchedTemplate:
    """A template whose owner follows the entities that each rendering names.

    If it reads more than those, such as a whole domain or the time, core's tracker
    follows that, at core's pace.
    """

    def __init__(
        self,
        source: Source,
        template: Template,
        listener: Callable[[Event[EventStateChangedData] | None], object],
        variables: Mapping[str, Any] | None = None,
    ) -> None:
        """Take a listener for changes of the result that no named entity tells of."""
        # A copy, since a template keeps the log function of its first rendering.
        self._template = Template(template.template, source.hass)
        self._source, self._listener, self._variables = source, listener, variables
        self._is_tracked = False
        self.is_starting = source.setting.starting
        # Whether its last rendering went through a whole domain, or all states.
        self.scans_states = False

    def render(self) -> RenderInfo:
        """Return the result as text, and the entities read, even up to an error."""
        info = self._template.async_render_to_info(
            self._variables, log_fn=_log, parse_result=False
        )
        counts = info.all_states_lifecycle or info.domains_lifecycle
        self.scans_states = bool(info.all_states or info.domains or counts)
        if (self.scans_states or info.has_time) and not self._is_tracked:
            self._is_tracked = True
            tracked = [TrackTemplate(self._template, self._variables)]
            tracker = async_track_template_result(
                self._source.hass, tracked, self._handle_result, log_fn=_log
            )
            self._source.on_stop.callback(tracker.async_remove)
        return info

    @callback
    def _handle_result(self, event: Event[Any] | None, _: object) -> None:
        self._listener(event)


def templates_in(config: Any) -> list[Template]:
    """Return the templates anywhere in a validated condition."""
    if isinstance(config, Mapping):
        return [template for item in config.values() for template in templates_in(item)]
    return [config] if isinstance(config, Template) else []


def needs_an_automation(template: Template) -> bool:
    """Tell whether a template reads `trigger` or `this`, which no rule has."""
    code = _STRING.sub("", " ".join(_CODE.findall(template.template)))
    uses = _VARIABLE.findall(code)
    return bool({name for _, name in uses} - {name for how, name in uses if how})


def _log(level: int, message: str) -> None:
    """Keep errors out of the log. One that lasts raises a repair."""
    LOGGER.debug("A rule's template: %s", message)
