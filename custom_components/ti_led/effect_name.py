"""The name of the effect that a light reports."""

from typing import Self, override

from .driver.show.state import State


class EffectName(str):
    """An effect's name that carries the state it was reported for.

    A scene compares and replays only colour, brightness and effect. A snapshot holds
    this very object, and so brings back the speed, an unnamed pattern's steps and a
    gauge's fill too. To everyone else it is the plain name.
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

    @override
    def __eq__(self, other: object) -> bool:
        if isinstance(other, EffectName):
            return self._identity == other._identity
        return super().__eq__(other)

    @override
    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._state.effect, self._state.speed, self._state.fill
