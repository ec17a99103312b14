"""What each of a chip's rules is doing, and telling their sensors when that changes."""

from collections.abc import Callable, Mapping
from enum import StrEnum

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback

from ..coordinator.announcer import Announcer
from ..coordinator.damper import Damper
from ..driver.show.indicators import Indicator

# The key of a rule's sensor, in its unique ID and in the translations.
STATUS_KEY = "rule_status"


class RuleStatus(StrEnum):
    """The state of a rule's sensor."""

    SHOWN = "shown"
    COVERED = "covered"
    DISMISSED = "dismissed"
    # For its entity, or for its "only while".
    WAITING = "waiting"
    IDLE = "idle"
    OFF = "off"

    @classmethod
    def of(cls, indicator: Indicator, *, is_on_top: bool) -> RuleStatus:
        """Return the status of a rule that has an indicator."""
        if indicator.modules <= indicator.dismissed:
            return cls.DISMISSED
        if indicator.held_back or indicator.unsure:
            return cls.WAITING
        return cls.SHOWN if is_on_top or indicator.dims_to is not None else cls.COVERED


class Statuses:
    """The status of each rule. Listeners hear of a change within the rate limit."""

    def __init__(self, hass: HomeAssistant, announcer: Announcer) -> None:
        """Start with no rules."""
        self.by_rule_id: Mapping[str, RuleStatus] = {}
        self._listeners: dict[str, Callable[[object], None]] = {}
        # The rules whose listeners are yet to hear, each with its change's cause.
        self._untold: dict[str, object] = {}
        self._damper = Damper(hass.loop, self._async_tell, announcer.warn_of_loop)

    @callback
    def async_listen(
        self, rule_id: str, listener: Callable[[object], None]
    ) -> CALLBACK_TYPE:
        """Listen for changes to one rule's status. The listener gets their cause."""
        self._listeners[rule_id] = listener

        def remove() -> None:
            del self._listeners[rule_id]

        return remove

    @callback
    def async_set(self, statuses: Mapping[str, RuleStatus], cause: object) -> None:
        """Take the status of every rule."""
        before, self.by_rule_id = self.by_rule_id, statuses
        if changed := {
            rule_id: status
            for rule_id, status in statuses.items()
            if status is not before.get(rule_id) and rule_id in self._listeners
        }:
            self._untold |= dict.fromkeys(changed, cause)
            self._damper.schedule(exempt={*changed.values()} == {RuleStatus.SHOWN})

    @callback
    def async_stop(self) -> None:
        """Tell of nothing more."""
        self._damper.cancel()

    @callback
    def _async_tell(self) -> None:
        untold, self._untold = self._untold, {}
        for rule_id, cause in untold.items():
            if listener := self._listeners.get(rule_id):
                listener(cause)
