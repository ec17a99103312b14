"""Plans as `www/light.js` reads them. The browser plays them, so no frame is sent."""

from collections.abc import Hashable
from math import inf
from typing import Any

from ..driver.light.color import Shade
from ..driver.light.track import Blend, Fade, Plan, Show, Span, Track


class PlanWriter:
    """Writes the plans of one message, which share their tracks."""

    def __init__(self, now: float) -> None:
        """Start a message. Shows that have ended by `now` are left out."""
        self._now = now
        self._track_indices: dict[Hashable, int] = {}
        self.tracks: list[list[Any]] = []

    def write(self, plan: Plan) -> list[dict[str, Any]]:
        """Return a plan's shows. The first that has not ended plays."""
        passing = (show for show in plan.passing if show.end > self._now)
        return [self._show(show) for show in (*passing, plan.loop)]

    def _show(self, show: Show) -> dict[str, Any]:
        """Return a loop, a fade or a blend as JSON, and add any new track."""
        times = {"end": round(show.end, 3)} if show.end < inf else {}
        if isinstance(show, Blend):
            parts = {"brightness": show.brightness, "color": show.color}
            return {key: self._show(part) for key, part in parts.items()} | times
        if isinstance(show, Fade):
            ends = {"source": _shade(show.source), "target": self._show(show.target)}
            return ends | {"start": round(show.start, 3)} | times
        track = show.track
        if track.shape not in self._track_indices:
            self._track_indices[track.shape] = len(self.tracks)
            self.tracks.append(write_track(track))
        start = round(show.start + track.delay, 3)
        return {"track": self._track_indices[track.shape], "start": start} | times


def write_track(track: Track) -> list[Any]:
    """Return a track's spans: each one's seconds, its source, and any other target."""
    return [_span(span) for span in track.spans[: None if track.moving else 1]]


def _span(span: Span) -> list[Any]:
    ends = dict.fromkeys((span.source, span.target))
    return [round(span.duration, 9), *map(_shade, ends)]


def _shade(shade: Shade) -> list[float]:
    return [round(value, 3) for value in (shade.level, *shade.mix)]
