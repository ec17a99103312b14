"""Random patterns, for measuring how many the engine can play."""

from random import Random
from typing import Any

# Each kind's shortest and longest fade or hold, in seconds.
KINDS = {"quick": (0.05, 1.0), "ordinary": (0.1, 3.0), "slow": (1.0, 10.0)}
_PARTS = (["hold"], ["fade"], ["fade", "hold"])


def random_steps(random: Random, count: int, kind: str) -> list[dict[str, Any]]:
    """Return steps of any colour and brightness: a hold, a fade, or both."""
    return [
        {
            "color": random.choices(range(256), k=3),
            "brightness": random.randrange(256),
            **{
                part: round(random.uniform(*KINDS[kind]), 2)
                for part in random.choice(_PARTS)
            },
        }
        for _ in range(count)
    ]


def round_steps(random: Random, count: int) -> list[dict[str, Any]]:
    """Return steps as people type them: pure colours and darkness, and round times."""
    colors = random.sample(["red", "lime", "blue", "orange", "white", "black"], count)
    return [
        {
            "color": color,
            **{
                part: random.choice((0.1, 0.2, 0.25, 0.5, 1, 2, 3))
                for part in random.choice(_PARTS)
            },
        }
        for color in colors
    ]
