"""Channels by their datasheet names."""

from functools import cache
from itertools import batched
import re
import unicodedata

from ..errors import InputError
from .models import LP581X, LP586X, SINKS_PER_LINE, Model

DIRECT_OUTPUTS = 4  # LP581x: the matrix follows these, three LEDs a line


def channel_name(model: Model, channel: int) -> str:
    """Return the name that the datasheet gives a channel."""
    if model.family is LP586X:
        line, sink = divmod(channel, SINKS_PER_LINE)
        return f"L{line}-CS{sink}" if model.matrix else f"CS{sink}"
    if model.family is LP581X and channel >= DIRECT_OUTPUTS:
        line, position = divmod(channel - DIRECT_OUTPUTS, 3)
        return f"{'ABCD'[line]}{position}"
    return f"OUT{channel}"


def channel_names(model: Model) -> str:
    """Return all of a model's channels in brief, such as `OUT0–OUT3, A0–D2`."""
    ends = [0, model.channels - 1]
    if model.family is LP581X and model.matrix:
        ends[1:1] = [DIRECT_OUTPUTS - 1, DIRECT_OUTPUTS]
    names = [channel_name(model, channel) for channel in ends]
    return ", ".join(map("–".join, batched(names, 2, strict=True)))


def parse_channel(model: Model, text: str) -> int:
    """Return the channel of that name, however it is spaced or capitalised."""
    if (channel := _spellings(model).get(_fold(text))) is None:
        raise InputError(
            "unknown_channel",
            channel=text,
            model=model.name,
            channels=channel_names(model),
        )
    return channel


def _fold(text: str) -> str:
    return re.sub(r"[\s_–-]", "", unicodedata.normalize("NFKC", text)).upper()


@cache
def _spellings(model: Model) -> dict[str, int]:
    spellings: dict[str, int] = {}
    for channel in range(model.channels):
        name = channel_name(model, channel)
        names = [name]
        if model.family is LP581X:
            names.append(f"LED {name.removeprefix('OUT')}")
        elif model.family is LP586X:
            line, sink = divmod(channel, SINKS_PER_LINE)
            names += [f"L{line}-CS{sink}", f"Dot {name}", f"Dot {channel}"]
        spellings |= dict.fromkeys(map(_fold, names), channel)
    return spellings
