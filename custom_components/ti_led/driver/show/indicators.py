"""Indicators: named looks that lie over some modules until they are cleared."""

from collections.abc import Container, Iterable, Set as AbstractSet
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf

from ..light.track import EPSILON
from .layer import Layer
from .pattern import Effect
from .state import Command, State

DEFAULT_PRIORITY = 50


@dataclass(frozen=True)
class Indicator:
    """A look on some modules. Others may have another look under the same name."""

    name: str
    modules: frozenset[int]
    # What it makes of a module that is white at full brightness.
    look: Command
    priority: int = DEFAULT_PRIORITY
    # When its effect began, and when its time runs out.
    start: float = 0
    end: float = inf

    @property
    def key(self) -> str:
        """Return what names are matched by."""
        return self.name.casefold()


@dataclass(frozen=True)
class Indicators:
    """All the indicators on one chip."""

    # The latest last.
    shown: tuple[Indicator, ...] = ()
    # What every indicator's brightness is multiplied by.
    scale: float = 1

    @cached_property
    def ranked(self) -> list[Indicator]:
        """Return them from the top down: by priority, and the latest in a tie."""
        return sorted(self.shown, key=lambda indicator: indicator.priority)[::-1]

    @property
    def names(self) -> list[str]:
        """Return each name once, from the top down."""
        names: dict[str, str] = {}
        for indicator in self.ranked:
            names.setdefault(indicator.key, indicator.name)
        return list(names.values())

    @property
    def next_end(self) -> float:
        """Return when the time of any next runs out."""
        return min((indicator.end for indicator in self.shown), default=inf)

    def top(
        self, index: int, count: int, width: int
    ) -> tuple[Layer | None, str | None]:
        """Return the layer and the key of the indicator that a module shows."""
        for indicator in self.ranked:
            if index in indicator.modules:
                look = indicator.look
                full = 255 if look.brightness is None else look.brightness
                # Rounded up, so that only a scale of 0 puts it out.
                look = replace(look, brightness=ceil(full * self.scale - EPSILON))
                state = State.initial(width).after(look, index, count)
                return Layer.of(state, index, count, indicator.start), indicator.key
        return None, None

    def showing(self, new: Indicator) -> Indicators:
        """Show an indicator, in place of any of that name on its modules."""
        if not new.modules:
            return self
        earlier = [
            i for i in self.shown if i.key == new.key and i.modules & new.modules
        ]
        if new.modules <= frozenset().union(*(old.modules for old in earlier)):
            if all((i.look, i.priority) == (new.look, new.priority) for i in earlier):
                return self._renewed(new)
            first = earlier[0]
            if (first.look.effect, first.look.speed) == (
                new.look.effect,
                new.look.speed,
            ):
                new = replace(new, start=first.start)
        return replace(self, shown=(*self.without(new.modules, new.name).shown, new))

    def without(self, modules: AbstractSet[int], name: str | None = None) -> Indicators:
        """Clear one name from some modules, or with None every name."""
        return self._keeping(
            replace(indicator, modules=indicator.modules - modules)
            if name is None or indicator.key == name.casefold()
            else indicator
            for indicator in self.shown
        )

    def after(self, now: float) -> Indicators:
        """Drop those whose time has run out."""
        return self._keeping(i for i in self.shown if now + EPSILON < i.end)

    def retimed(self, ends: Container[float], gained: float) -> Indicators:
        """Bring some ends that much nearer."""
        return self._keeping(
            replace(i, end=i.end - gained) if i.end in ends else i for i in self.shown
        )

    def with_effect_replaced(self, old: Effect, new: Effect) -> Indicators:
        """Play another effect wherever one is playing."""
        return self._keeping(
            replace(i, look=replace(i.look, effect=new)) if i.look.effect == old else i
            for i in self.shown
        )

    def _renewed(self, new: Indicator) -> Indicators:
        """Give an unchanged indicator its new end. It keeps its place and its phase."""
        shown = []
        for old in self.shown:
            if old.key != new.key or old.end == new.end:
                shown.append(old)
            else:
                shown.append(replace(old, modules=old.modules - new.modules))
                shown.append(
                    replace(old, modules=old.modules & new.modules, end=new.end)
                )
        return self._keeping(shown)

    def _keeping(self, shown: Iterable[Indicator]) -> Indicators:
        return replace(self, shown=tuple(i for i in shown if i.modules))
