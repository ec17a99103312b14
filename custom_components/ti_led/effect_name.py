"""The name of the effect that a light reports."""

from typing import Self, cast

from .driver.show.state import State


class EffectName(str):
    """An effect's name that carries the state it was reported for.

    It equals the plain name. A scene replays only colour, brightness and effect, but
    a snapshot holds this very object, and so brings back the speed, an unnamed
    pattern's steps and a gauge's fill along with them.
    """

    __slots__ = ("_owner", "_state")
    _state: State | None
    _owner: str | None

    @classmethod
    def of(cls, state: State, owner: str | None = None) -> Self:
        """Return the name of a state's effect, as one light reports it."""
        name = cls(state.effect.name)
        name._state, name._owner = state, owner
        return name

    @staticmethod
    def state_of(name: object, owner: str | None = None) -> State | None:
        """Return the state that a name carries for a light, if it does."""
        own = isinstance(name, EffectName) and name._owner == owner  # noqa: SLF001
        return cast(EffectName, name)._state if own else None  # noqa: SLF001

    def forget(self) -> None:
        """Become the plain name."""
        self._state = None
