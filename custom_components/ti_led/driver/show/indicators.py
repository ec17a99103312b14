"""Indicators: named looks that lie over some modules until they are cleared."""

from collections.abc import Container, Iterable, Mapping, Set as AbstractSet
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from math import ceil, inf

from ..light.track import EPSILON
from .layer import Layer
from .pattern import Effect
from .state import Command, State

DEFAULT_PRIORITY = 50
# The least brightness of the first module of a rule's bar, unless the bar is dimmer.
LEAST_BAR_BRIGHTNESS = 51


class Happening(StrEnum):
    """What can happen to an indicator."""

    SHOWN = "shown"
    DISMISSED = "dismissed"
    EXPIRED = "expired"
    ENDED = "ended"


@dataclass(frozen=True)
class Indicator:
    """A look on some modules. Others may have another look under the same name."""

    name: str
    modules: frozenset[int]
    # Its look, as a command to a module that is white at full brightness.
    look: Command
    priority: int = DEFAULT_PRIORITY
    # When its effect began, and when its time runs out.
    start: float = 0
    end: float = inf
    # The modules that a gauge runs along, if not the whole chip.
    bar: tuple[int, ...] = ()

    # The ID of its rule, if any. A rule's indicator stays listed even while it is dark.
    rule: str | None = None
    # The modules that someone has cleared it from.
    dismissed: frozenset[int] = frozenset()
    # Whether the rule's "only while" does not hold.
    held_back: bool = False
    # Whether the rule cannot be evaluated now, as when its entity is unavailable.
    unsure: bool = False
    # The position of a rule's value in its range. It is frozen at a dismissal.
    share: float | None = None
    # Which of its rule's rows fitted by the last true reports.
    row: int | None = None
    # Whether a clear with no name takes it.
    dismissible: bool = True
    # If set, it shows nothing, and dims those of up to its priority to this share.
    dims_to: float | None = None

    @property
    def key(self) -> str:
        """Return its identity: the folded name, or a NUL and the rule's ID.

        The two cannot collide, since no name has a control character.
        """
        return self.name.casefold() if self.rule is None else f"\0{self.rule}"

    @property
    def active(self) -> bool:
        """Tell whether it counts as shown, as it does even while it is `unsure`."""
        is_hidden = self.held_back or self.dims_to is not None
        return not is_hidden and not self.modules <= self.dismissed

    @property
    def lit(self) -> frozenset[int]:
        """Return the modules that it lies over now."""
        if self.held_back or self.unsure or self.dims_to is not None:
            return frozenset()
        return self.modules - self.dismissed if self.dismissed else self.modules

    def is_meant_by(self, name: str | None) -> bool:
        """Tell whether a clear takes it: by its name, or with none if it is lit."""
        if name is None:
            return self.dismissible and bool(self.lit)
        return self.dims_to is None and self.name.casefold() == name.casefold()


@dataclass(frozen=True)
class Indicators:
    """All the indicators on one chip."""

    # The latest last.
    shown: tuple[Indicator, ...] = ()
    # What every indicator's brightness is multiplied by.
    scale: float = 1

    @cached_property
    def ranked(self) -> list[Indicator]:
        """Return the lit indicators, highest priority first. The latest wins a tie."""
        lit = [indicator for indicator in self.shown if indicator.lit]
        return sorted(lit, key=lambda indicator: indicator.priority)[::-1]

    @property
    def names(self) -> list[str]:
        """Return each name once, from the top down."""
        names: dict[str, str] = {}
        for indicator in self.ranked:
            names.setdefault(indicator.name.casefold(), indicator.name)
        return list(names.values())

    @cached_property
    def active(self) -> dict[str, str]:
        """Return the name for each key that counts as shown."""
        return {i.key: i.name for i in self.shown if i.active}

    @cached_property
    def dimmers(self) -> tuple[Indicator, ...]:
        """Return those that are dimming others now."""
        return tuple(i for i in self.shown if i.dims_to is not None and not i.unsure)

    @cached_property
    def by_rule(self) -> dict[str, Indicator]:
        """Return the rules' indicators, by rule ID."""
        return {i.rule: i for i in self.shown if i.rule is not None}

    @cached_property
    def outline(self) -> tuple[object, ...]:
        """Return a value that changes with anything but a rule's look.

        A rule's look may follow a sensor, so a change to that alone is saved less
        often.
        """
        return self.scale, *(
            (
                i.rule,
                i.start,
                i.end,
                i.priority,
                i.modules,
                i.dismissed,
                i.held_back,
                i.unsure,
            )
            if i.rule
            else i
            for i in self.shown
        )

    @property
    def next_end(self) -> float:
        """Return when the next indicator expires, or infinity."""
        return min((indicator.end for indicator in self.shown), default=inf)

    def top(
        self, index: int, count: int, width: int
    ) -> tuple[Layer | None, str | None]:
        """Return the layer and the key of the indicator that a module shows."""
        if (indicator := self.uppermost.get(index)) is None:
            return None, None
        look, bar = indicator.look, indicator.bar
        full = 255 if look.brightness is None else look.brightness
        dimming = [
            dimmer.dims_to or 0
            for dimmer in self.dimmers
            if index in dimmer.modules and indicator.priority <= dimmer.priority
        ]
        # Rounded up, so that only a scale of 0 puts it out.
        brightness = ceil(full * self.scale * min(dimming, default=1) - EPSILON)
        place = (bar.index(index), len(bar)) if index in bar else (index, count)
        if (level := look.level) and brightness and indicator.rule is not None:
            level = max(level, min(1, LEAST_BAR_BRIGHTNESS / brightness) / place[1])
        look = replace(look, brightness=brightness, level=level)
        state = State.initial(width).after(look, *place)
        return Layer.of(state, index, count, indicator.start), indicator.key

    @cached_property
    def uppermost(self) -> dict[int, Indicator]:
        """Return the top indicator of each module that has one."""
        return {index: i for i in reversed(self.ranked) for index in i.lit}

    def ruled(self, changes: Mapping[str, Indicator | None]) -> Indicators:
        """Return these indicators with some rules' replaced, or with None removed.

        An indicator keeps its place in the order unless its start has changed.
        """
        kept, fresh = [], dict(changes)
        for old in self.shown:
            if old.rule is None or old.rule not in changes:
                kept.append(old)
            elif (new := changes[old.rule]) and new.start == old.start:
                kept.append(new)
                fresh[old.rule] = None
        return self._with_shown([*kept, *filter(None, fresh.values())])

    def showing(self, new: Indicator) -> Indicators:
        """Show an indicator, in place of any of that name on its modules."""
        if not new.modules:
            return self
        earlier = [
            i for i in self.shown if i.key == new.key and i.modules & new.modules
        ]
        if new.modules <= frozenset().union(*(old.modules for old in earlier)):
            alike = (new.look, new.priority, new.bar)
            if all((old.look, old.priority, old.bar) == alike for old in earlier):
                return self._renewed(new)
            first = earlier[0]
            if (first.look.effect, first.look.speed) == (
                new.look.effect,
                new.look.speed,
            ):
                new = replace(new, start=first.start)
        others = (
            replace(old, modules=old.modules - new.modules)
            if old.key == new.key
            else old
            for old in self.shown
        )
        return self._with_shown([*others, new])

    def without(self, modules: AbstractSet[int], name: str | None = None) -> Indicators:
        """Clear a name from some modules, or with None all that may be dismissed.

        A rule's indicator is kept, with those modules marked as dismissed.
        """

        def cleared(old: Indicator) -> Indicator:
            if not old.is_meant_by(name):
                return old
            if old.rule is None:
                return replace(old, modules=old.modules - modules)
            return replace(old, dismissed=old.dismissed | (old.modules & modules))

        return self._with_shown(map(cleared, self.shown))

    def after(self, now: float) -> Indicators:
        """Return these indicators without those that have expired by `now`."""
        return self._with_shown(i for i in self.shown if now + EPSILON < i.end)

    def retimed(self, ends: Container[float], gained: float) -> Indicators:
        """Make the indicators that end at `ends` expire `gained` seconds earlier."""
        return self._with_shown(
            replace(i, end=i.end - gained) if i.end in ends else i for i in self.shown
        )

    def with_effect_replaced(self, old: Effect, new: Effect) -> Indicators:
        """Play another effect wherever one is playing."""
        return self._with_shown(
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
        return self._with_shown(shown)

    def _with_shown(self, shown: Iterable[Indicator]) -> Indicators:
        """Return a copy with these indicators, less any that have no modules."""
        return replace(self, shown=tuple(i for i in shown if i.modules))
