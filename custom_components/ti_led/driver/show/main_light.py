"""The main light: what it reports, and how its commands meet the modules' own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..light.color import Color, fit_color
from .state import Command, State


def summary(states: Sequence[State]) -> State:
    """Return the state of several modules together, as a light group reports it."""
    width = max(len(state.color) for state in states)
    if not (lit := [state for state in states if state.on]):
        return State.initial(width)
    colored = [state for state in lit if len(state.color) > 1]
    given = [state.rgb or state.color for state in colored]
    all_rgb = width == 4 and {len(color) for color in given} == {3}
    names = Counter([state.effect.name for state in lit])
    commonest = max(names, key=names.__getitem__)
    state = next(state for state in lit if state.effect.name == commonest)
    return replace(
        state,
        color=_mean([fit_color(state.color, width) for state in colored])
        or State.initial(width).color,
        rgb=_mean(given) if all_rgb else None,
        brightness=sum([state.shown_brightness for state in lit]) // len(lit),
        fill=1,
    )


def in_order(commands: Sequence[Command], states: Sequence[State]) -> list[Command]:
    """Order commands that came together: the main light's, then the modules'.

    Two kinds are dropped. A scene replays the main light's summary, but skips modules
    that are already right, which the summary would then overwrite. So the summary is
    dropped if the modules' commands produce it anyway. A device target repeats the main
    light's command for each module. Those copies are dropped, since a command to a
    single module takes it out of an effect across modules.
    """
    whole = [command for command in commands if command.module is None]
    own = [command for command in commands if command.module is not None]
    if not whole or not own:
        return whole or own
    states = list(states)
    for command in own:
        if (index := command.module) is not None and command.repeat is None:
            states[index] = states[index].after(command, index, len(states))
    if (main := summary(states)).on:
        whole = [command for command in whole if command.report != main.report]
    return whole + [c for c in own if replace(c, module=None) not in whole]


def _mean(colors: Sequence[Color]) -> Color:
    return tuple(sum(values) // len(colors) for values in zip(*colors, strict=True))
