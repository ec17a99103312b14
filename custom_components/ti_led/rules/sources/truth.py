"""Three-valued logic: `and` and `or` over facts that may be unknown."""

from collections import Counter
from enum import IntEnum, auto
from typing import NamedTuple

from .base import Verdict


class Answer(IntEnum):
    """In an order in which `and` is the lowest of its parts, and `or` the highest."""

    FALSE = auto()
    UNKNOWN = auto()
    # Unknown, but expected soon.
    LATE = auto()
    TRUE = auto()


class Truth(NamedTuple):
    """Whether a condition holds now, and whether it did by the last true reports."""

    now: Answer
    last: bool

    @property
    def verdict(self) -> Verdict:
        """Return what that means for an indicator. Only a true report ends one."""
        if self.now is Answer.TRUE:
            return Verdict.ON
        if not self.last:
            return Verdict.OFF
        return Verdict.WAIT if self.now is Answer.LATE else Verdict.GAP


TRUE, FALSE = Truth(Answer.TRUE, True), Truth(Answer.FALSE, False)
NEVER_KNOWN = Truth(Answer.UNKNOWN, False)


class Node:
    """A part of a condition. With a truth of None, its group passes over it."""

    def __init__(self, group: Group | None) -> None:
        """Take the group that it belongs to."""
        self._group = group
        self.truth: Truth | None = None

    def set_truth(self, truth: Truth | None) -> None:
        """Take another truth, and update the groups above."""
        old, self.truth = self.truth, truth
        if self._group and truth != old:
            self._group.recount(old, truth)


class Group(Node):
    """An `and` or an `or`. It counts its parts, so a change costs the same in any."""

    def __init__(self, group: Group | None, *, needs_all: bool) -> None:
        """Begin with no parts."""
        super().__init__(group)
        self._combine = min if needs_all else max
        self._parts: Counter[Truth | None] = Counter()
        self.if_empty = TRUE if needs_all else FALSE
        self.recount()

    def recount(self, old: Truth | None = None, new: Truth | None = None) -> None:
        """Take in that one part has changed from one truth to another."""
        self._parts[old] -= 1
        self._parts[new] += 1
        parts = [truth for truth, count in self._parts.items() if truth and count]
        columns = zip(*parts or [self.if_empty], strict=True)
        self.set_truth(Truth(*map(self._combine, columns)))
