"""Numbers that move with the time, between their entities' reports."""

from datetime import datetime
from typing import NamedTuple

from homeassistant.const import ATTR_DEVICE_CLASS, STATE_PAUSED, STATE_PLAYING
from homeassistant.core import State
from homeassistant.util import dt as dt_util

from ...errors import invalid
from .base import as_number
from .possible_states import MOMENTARY

MEDIA_POSITION = "media_position"


class Clock(NamedTuple):
    """A reading, in seconds, of a timer, a time to come, or a media's position."""

    seconds: float
    is_running: bool
    # The length of the whole run, where the entity tells it.
    length: float | None = None
    # For a time to come: that time, as a Unix time.
    end: float | None = None


def is_timer(entity_id: str, attribute: str | None) -> bool:
    """Tell whether a rule follows a timer's time left. Its `remaining` stands still."""
    return entity_id.startswith("timer.") and attribute in (None, "remaining")


def is_clock(entity_id: str, attribute: str | None, state: State | None) -> bool:
    """Tell whether a rule's number is a time, whose range is that of each run."""
    if is_timer(entity_id, attribute) or attribute == MEDIA_POSITION:
        return True
    if state is None or (state.domain in MOMENTARY and not attribute):
        return False
    is_stamp = state.attributes.get(ATTR_DEVICE_CLASS) == "timestamp" and not attribute
    return is_stamp or _as_time(reported(state, attribute)) is not None


def reported(state: State, attribute: str | None) -> object:
    """Return an entity's state, or one of its attributes."""
    return state.attributes.get(attribute) if attribute else state.state


def read_clock(state: State, attribute: str | None) -> Clock | None:
    """Return what a clock reads now, or None if it is idle or its time has passed."""
    given, now = state.attributes, dt_util.utcnow().timestamp()
    if attribute == MEDIA_POSITION:
        return _read_position(state, now)
    if not is_timer(state.entity_id, attribute):
        end = _as_time(reported(state, attribute))
        return Clock(end - now, True, end=end) if end and end > now else None
    length = seconds_in(given.get("duration"))
    if state.state == STATE_PAUSED:
        left = seconds_in(given.get("remaining"))
        return None if left is None else Clock(left, False, length)
    if (text := given.get("finishes_at")) is None:
        return None
    if (end := _as_time(text)) is None:
        raise invalid("not_a_time", entity=state.entity_id, value=text)
    return Clock(max(0, end - now), end > now, length)


def seconds_in(text: object) -> float | None:
    """Return the seconds in a duration as a timer writes it."""
    duration = dt_util.parse_duration(str(text))
    return None if duration is None else duration.total_seconds()


def _read_position(state: State, now: float) -> Clock | None:
    given = state.attributes
    if (position := as_number(given.get(MEDIA_POSITION))) is None:
        return None
    length = as_number(given.get("media_duration")) or None
    since = _as_time(given.get("media_position_updated_at"))
    if since is None or state.state != STATE_PLAYING:
        return Clock(position, False, length)
    position += max(0, now - since)
    if length and position >= length:
        return Clock(length, False, length)
    return Clock(position, True, length)


def _as_time(value: object) -> float | None:
    """Return a date and time as a Unix time. With no zone, it is the house's."""
    if not isinstance(value, datetime | str) or as_number(value) is not None:
        return None
    try:
        time = dt_util.parse_datetime(str(value))
        return dt_util.as_timestamp(dt_util.as_utc(time)) if time else None
    except ValueError, OverflowError:
        return None
