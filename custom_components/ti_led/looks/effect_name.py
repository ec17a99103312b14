"""The name of the effect that a light reports."""

from typing import Self, cast, override

from ..driver.show.pattern import CUSTOM
from ..driver.show.state import State


class EffectName(str):
    """An effect's name that carries the state it was reported for.

    A scene replays only colour, brightness and effect, but a snapshot holds this very
    object, and so brings back the speed, an unnamed pattern's steps and a gauge's fill
    along with them.

    It equals the plain name. Two unnamed patterns both equal `custom`, but differ from
    each other, since a scene passes over a light whose effect already seems right.
    """

    __slots__ = ("_owner", "_state")
    _state: State | None
    _owner: str | None

    @classmethod
    def of(cls, state: State, owner: str | None = None) -> Self:
        """Return a state's effect name. `owner` is the reporting light's unique ID."""
        name = cls(state.effect.name)
        name._state, name._owner = state, owner
        return name

    @staticmethod
    def state_of(name: object, owner: str | None = None) -> State | None:
        """Return the state that a name carries, if the light `owner` reported it."""
        own = isinstance(name, EffectName) and name._owner == owner  # noqa: SLF001
        return cast(EffectName, name)._state if own else None  # noqa: SLF001

    def forget(self) -> None:
        """Drop the carried state, so that a scene restores only the name."""
        self._state = None

    @override
    def __eq__(self, other: object) -> bool:
        if isinstance(other, EffectName) and self._state and other._state:
            mine, theirs = self._state.effect, other._state.effect
            if mine.name == CUSTOM:
                return mine == theirs
        return str.__eq__(self, other)

    @override
    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__
