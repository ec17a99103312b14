"""Wiring: the map from each module's colours to the chip's channels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import batched
from typing import NamedTuple

from ..errors import InputError
from .channels import DIRECT_OUTPUTS, channel_name, parse_channel
from .models import LP581X, LP586X, SINKS_PER_LINE, Model

COLORS = ("red", "green", "blue", "white")
COLOR_ORDERS = ("rgb", "rbg", "grb", "gbr", "brg", "bgr")
# Channels a module, for each preset layout.
PRESETS = {"rgb": 3, "rgbw": 4, "single": 1}
# The fields that give a custom module's channels, by their number.
FIELDS = {1: ("channel",), 3: COLORS[:3], 4: COLORS}


@dataclass(frozen=True)
class Module:
    """The LEDs that make one light."""

    # Identifies the module for as long as it exists, whatever its name.
    key: str
    name: str
    # One channel, or red, green, blue and perhaps white.
    channels: tuple[int, ...]


class ScanPlan(NamedTuple):
    """How an LP581x uses its four outputs."""

    lines: list[int]
    direct: list[int]


def default_layout(model: Model) -> str:
    """Return the layout of the model's usual board."""
    return "rgbw" if model.channels == DIRECT_OUTPUTS else "rgb"


def default_color_order(model: Model) -> str:
    """Return the colour order of TI's reference design."""
    return "grb" if model.family is LP581X and model.matrix else "rgb"


def preset(
    model: Model, layout: str, color_order: str = "rgb", count: int | None = None
) -> tuple[Module, ...]:
    """Return the first `count` modules of a preset layout, or all of them."""
    width = PRESETS[layout]
    groups = [
        group
        for row in _rows(model, width)
        for group in batched(row, width, strict=False)
        if len(group) == width
    ]
    if count is not None and count > len(groups):
        raise InputError("too_many_modules", model=model.name, most=len(groups))
    order = [*map(color_order.index, "rgb"), 3][:width] if width > 1 else [0]
    return tuple(
        Module(_key(group, number), _name(model, group), tuple(group[i] for i in order))
        for number, group in enumerate(groups[:count])
    )


def custom(
    model: Model, rows: Sequence[Mapping[str, str]], before: Sequence[Module] = ()
) -> tuple[Module, ...]:
    """Return the modules that the user listed.

    One that has the name, or else the channels, of a module in `before` is that
    module, and keeps its key.
    """
    if not rows:
        raise InputError("no_modules")
    wired: dict[str, tuple[int, ...]] = {}
    for number, row in enumerate(rows, 1):
        if not (name := " ".join(row.get("name", "").split())):
            raise InputError("module_name_missing", number=number)
        if name.casefold() in map(str.casefold, wired):
            raise InputError("module_name_repeated", name=name)
        wired[name] = _parse_row(model, name, row)
    _check_channels(model, [c for channels in wired.values() for c in channels])

    keys = {old.name: old.key for old in before if old.name in wired}
    renamed = {frozenset(o.channels): o.key for o in before if o.name not in wired}
    taken = {old.key for old in before}
    for name, channels in wired.items():
        if name not in keys:
            fresh = (_key(channels, number) for number in range(len(taken) + 1))
            keys[name] = renamed.get(frozenset(channels)) or next(
                key for key in fresh if key not in taken
            )
            taken.add(keys[name])
    return tuple(Module(keys[name], name, channels) for name, channels in wired.items())


def as_row(model: Model, module: Module) -> dict[str, str]:
    """Describe a module in the form that `custom` reads."""
    names = (channel_name(model, channel) for channel in module.channels)
    fields = FIELDS[len(module.channels)]
    return {"name": module.name} | dict(zip(fields, names, strict=True))


def given_name(model: Model, module: Module) -> str | None:
    """Return a module's name, unless that is one that a preset would give it."""
    usual = _name(model, sorted(module.channels))
    return None if module.name == usual else module.name


def scan_plan(model: Model, channels: Iterable[int]) -> ScanPlan:
    """Work out which outputs of an LP581x scan a line, and which drive directly."""
    used = sorted(channels)
    direct = [channel for channel in used if channel < DIRECT_OUTPUTS]
    lines = set()
    for channel in used[len(direct) :]:
        anode, position = divmod(channel - DIRECT_OUTPUTS, 3)
        cathode = (anode + 1 + position) % DIRECT_OUTPUTS
        if clash := {anode, cathode}.intersection(direct):
            raise InputError(
                "output_conflict",
                channel=channel_name(model, channel),
                output=channel_name(model, min(clash)),
            )
        lines.add(anode)
    return ScanPlan(sorted(lines), direct)


def _rows(model: Model, width: int) -> list[range]:
    """Return the runs of channels that share an anode, which no module can leave."""
    if model.family is LP586X:
        starts = range(0, model.channels, SINKS_PER_LINE)
        return [range(start, start + SINKS_PER_LINE) for start in starts]
    if model.family is LP581X and model.matrix:
        if width == DIRECT_OUTPUTS:
            return [range(DIRECT_OUTPUTS)]
        return [range(DIRECT_OUTPUTS, model.channels)]
    return [range(model.channels)]


def _key(channels: Sequence[int], number: int) -> str:
    """Go by position and not by channel, so that a change of model keeps the key."""
    return f"{'color' if len(channels) > 1 else 'single'}{number}"


def _name(model: Model, group: Sequence[int]) -> str:
    first = channel_name(model, group[0])
    if len(group) == 1:
        return first
    if model.family is LP581X:
        return "LED" if group[0] < DIRECT_OUTPUTS else f"LED {first[0]}"
    if model.family is LP586X:
        return f"{first}-{group[-1] % SINKS_PER_LINE}"
    return f"LED{group[0] // 3}" if len(group) == 3 else f"{first}-{group[-1]}"


def _parse_row(model: Model, name: str, row: Mapping[str, str]) -> tuple[int, ...]:
    given = {field for field in ("channel", *COLORS) if row.get(field, "").strip()}
    if given != set(fields := FIELDS.get(len(given), COLORS)):
        raise InputError("module_incomplete", name=name)
    return tuple(parse_channel(model, row[field]) for field in fields)


def _check_channels(model: Model, channels: list[int]) -> None:
    for channel in channels:
        if channels.count(channel) > 1:
            raise InputError("channel_repeated", channel=channel_name(model, channel))
    if model.family is LP581X:
        scan_plan(model, channels)
