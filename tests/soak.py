"""The state machine's steps, for a long time. Run it with scripts/soak."""

import gc
from itertools import pairwise
import logging
from math import ceil
import os
from pathlib import Path
from random import Random

from homeassistant.helpers.storage import Store
import pytest

from .node.world import NodeWorld
from .rig import Rig
from .spi_rig import SpiRig
from .world import MODELS, WIRINGS, World

TOTAL = int(os.environ.get("SOAK_STEPS", "1000000"))
ROUNDS = 10


def memory(rig):
    """Return the live objects, and the resident megabytes."""
    # The simulated bus and the mocks that stand in for the disk keep records.
    rig.bus.traffic.clear()
    for name in ("_async_load", "_async_write_data"):
        getattr(Store, name).reset_mock()
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return len(gc.get_objects()), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


@pytest.mark.timeout(0)
@pytest.mark.parametrize(
    ("kind", "interface", "model", "share"),
    [
        *((World, Rig, model, 0.15) for model in MODELS),
        *((World, Rig, board, 0.06) for board in WIRINGS),
        *((NodeWorld, Rig, model, 0.06) for model in MODELS),
        *((NodeWorld, Rig, board, 0.02) for board in WIRINGS),
        (World, SpiRig, "lp5861", 0.13),
    ],
)
async def test_soak(rig, kind, interface, model, share, capsys):
    logging.disable()
    random, world = Random(model), kind()
    await world.start(rig, model)
    steps = ceil(TOTAL * share / ROUNDS)
    began, readings = rig.clock.now(), []
    for done in range(1, ROUNDS + 1):
        for step in random.choices(
            list(kind.STEPS), list(kind.STEPS.values()), k=steps
        ):
            await getattr(world, step)(random)
            world.check()
        await world.settle()
        readings.append(memory(world.rig))
        objects, megabytes = readings[-1]
        hours = (rig.clock.now() - began) / 3600
        with capsys.disabled():
            print(  # noqa: T201
                f"\n{kind.__name__}, {interface.__name__}, {model}:"
                f" {done * steps} steps, {hours:.1f} simulated hours,"
                f" {objects} objects, {megabytes:.1f} MB",
                end="",
            )
    await world.stop()
    # The caches have filled by half way, but what they hold varies.
    assert objects < readings[ROUNDS // 2][0] + 1500
    # A leak grows in every round. A long process also takes one step of 3.9 MB.
    rises = sorted(b[1] - a[1] for a, b in pairwise(readings[ROUNDS // 2 :]))
    assert rises[-1] < 5
    assert sum(rises[:-1]) < 1.5
