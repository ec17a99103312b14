"""The name of the effect that a light reports."""

from typing import Self

from .driver.show.state import State


class EffectName(str):
    """An effect's name that carries the state it was reported for.

    It equals the plain name. A scene replays only colour, brightness and effect, but
    a snapshot holds this very object, and so brings back the speed, an unnamed
    pattern's steps and a gauge's fill along with them.
    """

    __slots__ = ("_state",)
    _state: State

    @classmethod
    def of(cls, state: State) -> Self:
        """Return the name of a state's effect."""
        name = cls(state.effect.name)
        name._state = state
        return name

    @staticmethod
    def state_of(name: str) -> State | None:
        """Return the state that a name carries, if it does."""
        return name._state if isinstance(name, EffectName) else None  # noqa: SLF001
