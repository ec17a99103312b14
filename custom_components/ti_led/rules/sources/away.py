"""While Home Assistant is away."""

from typing import override

from ...driver.show.indicators import Indicator
from .base import Reading, Source, Verdict


class AwaySource(Source):
    """Always holds: its indicator is kept ready, and somebody else shows it."""

    @override
    async def async_start(self) -> None:
        pass

    @override
    def read(self, old: Indicator | None) -> Reading:
        return Reading(Verdict.ON)
