"""The leaves of a condition. Each is true, false or unknown, and remembers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextvars import Context
from math import inf
import time
from typing import Any, NamedTuple, override

from homeassistant.const import (
    CONF_ATTRIBUTE,
    CONF_CONDITION,
    CONF_ENTITY_ID,
    CONF_FOR,
    CONF_OPTIONS,
    CONF_STATE,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import condition, config_validation as cv
from homeassistant.helpers.template import render_complex

from ...private.conditions import check_quietly
from ..renames import fingerprint
from .base import BrokenError, as_broken
from .possible_states import why_never, zones_for
from .reports import GAPS, Status
from .templates import WatchedTemplate
from .truth import Answer, Group, Node, Truth

# The wall clock may be set during a wait, so a long one is looked at this often.
LONGEST_TIMER = 60
# A state from start-up that has stood for so long begins a `for` anew.
LONGEST_DEFAULT = 30
# Core says that these may need polling, but they change only with their entities.
_FOLLOWED_KINDS = ("device", "numeric_state", "zone")


class Leaf(NamedTuple):
    """A validated condition that has no parts."""

    hass: HomeAssistant
    config: Mapping[str, Any]
    negated: bool
    # What its check's memory is stored under.
    key: str

    @classmethod
    def of(
        cls, hass: HomeAssistant, config: Mapping[str, Any], *, negated: bool = False
    ) -> Leaf:
        """Return one whose key outlasts a rename, and an edit of any other."""
        return cls(hass, config, negated, fingerprint(hass, [config, negated]))


class Check(Node, ABC):
    """One fact about some entities, with any `not` above it and any `for` applied."""

    # Whether its answer can change with nothing to tell of it, as a time's does.
    polled = False
    # Why it can never fit, if that is so.
    warning: str | None = None

    def __init__(self, group: Group, leaf: Leaf, entities: set[str]) -> None:
        """Take the entities that it reads."""
        super().__init__(group)
        self.hass, self.config, self.negated, self.key = leaf
        self.entities = entities
        # Entities on which only its `warning` depends.
        self.also_follows: set[str] = set()
        options = self.config.get(CONF_OPTIONS) or {}
        self._wait = self.config.get(CONF_FOR) or options.get(CONF_FOR)
        # Whether it held by the last true reports, and whether its `for` has passed.
        self.last = self.waited = False
        # The Unix times since when it has fitted, and at which to update it again.
        self.since: float | None = None
        self.due = inf
        self._unfit_since: float | None = None
        self.status: Status | None = None
        self.error: str | None = None

    @property
    def is_settled(self) -> bool:
        """Tell whether only a report or its timer can change its truth."""
        return self.status is Status.KNOWN and not (self.error or self.warning)

    @abstractmethod
    def fits(self) -> bool | None:
        """Return core's answer without the `for`, or None to be passed over."""

    def answers_in_gap(self, fits: bool) -> bool:
        """Tell whether its answer means something while an entity is silent."""
        return False

    def is_trusted(self, fits: bool, statuses: Mapping[str, Status]) -> bool:
        """Tell whether its answer rests on true reports, and so can end something.

        A check that fits a silent entity has asked about the gap, which is no guess.
        """
        return self.status is Status.KNOWN or (fits and self.status is Status.SILENT)

    def update(self, status_of: Callable[[str], Status], *, starting: bool) -> None:
        """Work out its truth afresh."""
        self.due, self.error = time.time() // 1 + 1 if self.polled else inf, None
        try:
            with as_broken():
                fits = self.fits()
                passed = self._time_the_wait(bool(fits))
        except BrokenError as err:
            fits, passed, self.error, self.since = False, False, str(err), None
        statuses = {entity_id: status_of(entity_id) for entity_id in self.entities}
        self.status = max(statuses.values(), default=Status.KNOWN)
        if fits is None:
            self.last = self.waited = False
            self.set_truth(None)
        elif self.status is Status.LATE or (self.error and starting):
            self.set_truth(Truth(Answer.LATE, self.last))
        elif self.error or (
            self.status is Status.SILENT and not self.answers_in_gap(fits)
        ):
            self.set_truth(Truth(Answer.UNKNOWN, self.last))
        else:
            self._answer(fits, passed, trusted=self.is_trusted(fits, statuses))

    def _answer(self, fits: bool, has_passed: bool, *, trusted: bool) -> None:
        """Take core's answer. One that is not trusted erases nothing from memory."""
        now, unfit_since = time.time(), self._unfit_since
        self._unfit_since = None if fits else unfit_since or now
        was_brief = now - (unfit_since or now) < LONGEST_DEFAULT
        self.waited = has_passed or (
            self.waited and was_brief and (fits or not trusted)
        )
        holds = (fits and self.waited) != self.negated
        self.last = holds or (self.last and not trusted)
        in_doubt = self.last and self.status is Status.SILENT
        otherwise = Answer.UNKNOWN if in_doubt else Answer.FALSE
        self.set_truth(Truth(Answer.TRUE if holds else otherwise, self.last))

    def warn_if_never(self, entity_id: str, states: list[str], *, exact: bool) -> None:
        """Set `warning` if an entity cannot have the states that it is asked about."""
        error = why_never(self.hass, entity_id, states, exact=exact)
        self.warning = str(error) if error else None
        self.also_follows = zones_for(self.hass, entity_id)

    def _time_the_wait(self, fits: bool) -> bool:
        """Tell whether it has fitted for as long as it must, or else set `due`."""
        if not fits or not self._wait:
            self.since = None
            return fits
        now = time.time()
        self.since = self.since or self._fitted_since(now)
        wait = cv.positive_time_period(render_complex(self._wait)).total_seconds()
        if now < self.since + wait:
            self.due = min(
                self.due, self.since + wait, (now // LONGEST_TIMER + 1) * LONGEST_TIMER
            )
        return now >= self.since + wait

    def _fitted_since(self, now: float) -> float:
        """Return when a fit began. Before the first update, only the state knows."""
        states = filter(None, map(self.hass.states.get, self.entities))
        changed = max((state.last_changed_timestamp for state in states), default=now)
        return changed if self.status is None else now


class CoreCheck(Check):
    """A condition that core checks as a whole."""

    def __init__(
        self,
        group: Group,
        leaf: Leaf,
        entities: set[str],
        checker: condition.ConditionChecker,
        templates: list[WatchedTemplate],
    ) -> None:
        """Take core's checker, and the templates among its settings."""
        super().__init__(group, leaf, entities)
        self._checker, self._templates = checker, templates
        is_followed = entities and leaf.config[CONF_CONDITION] in _FOLLOWED_KINDS
        self.polled = checker.needs_polling and not is_followed

    @override
    def fits(self) -> bool:
        read = (template.render().entities for template in self._templates)
        self.entities = self.entities.union(*read)
        if self.config[CONF_CONDITION] == "state" and CONF_ATTRIBUTE not in self.config:
            (entity_id,) = self.config[CONF_ENTITY_ID]
            self.warn_if_never(entity_id, self._states, exact=True)
        # Core leaves a trace in the context, which may be a running automation's.
        return Context().run(check_quietly, self._checker)

    @override
    def answers_in_gap(self, fits: bool) -> bool:
        if CONF_ATTRIBUTE in self.config:
            return fits  # An entity can have attributes while its state is unknown.
        return any(state in GAPS for state in self._states)

    @property
    def _states(self) -> list[Any]:
        return cv.ensure_list(self.config.get(CONF_STATE))


class TemplateCheck(Check):
    """A template, which answers whenever it renders."""

    def __init__(self, group: Group, leaf: Leaf, template: WatchedTemplate) -> None:
        """Take the template. Its entities are those that it last read."""
        super().__init__(group, leaf, set())
        self._template = template
        # The entities that were reporting when it last held. None stands for all.
        self._witnesses: set[str] | None = None

    @property
    @override
    def is_settled(self) -> bool:
        return False  # It may read the registries, as `label_entities` does.

    @override
    def fits(self) -> bool:
        info = self._template.render()
        self.entities = set(info.entities)
        return bool(info.result().lower() == "true")

    @override
    def answers_in_gap(self, fits: bool) -> bool:
        return True

    @override
    def is_trusted(self, fits: bool, statuses: Mapping[str, Status]) -> bool:
        # An entity that it has held without cannot be the reason why it has ceased to.
        silent = {e for e, status in statuses.items() if status is Status.SILENT}
        if fits != self.negated:
            self._witnesses = statuses.keys() - silent
        lost = silent if self._witnesses is None else silent & self._witnesses
        # What it finds by a search, such as of a domain, may have yet to be loaded.
        searches = self._template.scans_states
        is_early = Status.PROVISIONAL in statuses.values() or (
            searches and self._template.is_starting()
        )
        return not lost and not is_early
