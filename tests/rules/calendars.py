"""A real calendar entity, whose events start at regular times."""

from datetime import timedelta

from homeassistant.components.calendar import (
    DATA_COMPONENT,
    CalendarEntity,
    CalendarEvent,
)
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util


class Calendar(CalendarEntity):
    _attr_should_poll = False
    event = None

    def __init__(self, entity_id, first, every):
        self.entity_id = self._attr_unique_id = entity_id
        self._starts = [first + timedelta(seconds=every * n) for n in range(1, 200)]

    async def async_get_events(self, hass, start_date, end_date):
        return [
            CalendarEvent(start, start + timedelta(seconds=1), "Bins")
            for start in self._starts
            if start_date <= start < end_date
        ]


async def add_calendar(hass, entity_id, every):
    assert await async_setup_component(hass, "calendar", {})
    calendar = Calendar(entity_id, dt_util.now(), every)
    await hass.data[DATA_COMPONENT].async_add_entities([calendar])
