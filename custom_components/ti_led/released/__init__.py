"""Keeps the module paths and public names of earlier releases working.

It only adds names. Nothing else uses them, so a reader can skip this folder.
"""

from importlib import import_module
import sys
from types import ModuleType

from . import methods

_ROOT = __name__.rpartition(".")[0]

# Each old path, and the module that it now stands for.
_MOVED = {
    "driver.adapters": "driver.bus.adapters",
    "driver.address": "driver.board.address",
    "driver.channels": "driver.board.channels",
    "driver.dimming": "driver.light.color",
    "driver.discovery": "driver.chips.discovery",
    "driver.faults": "driver.board.faults",
    "driver.models": "driver.board.models",
    "driver.patterns": "released.patterns",
    "driver.patterns.builtin": "driver.show.builtin",
    "driver.patterns.compiler": "driver.chips.engine.compiler",
    "driver.patterns.fitting": "driver.chips.engine.fitting",
    "driver.patterns.pattern": "driver.show.pattern",
    "driver.patterns.track": "driver.light.track",
    "driver.player": "released.player",
    "driver.scheduler": "driver.play.scheduler",
    "driver.state": "driver.show.state",
    "driver.wiring": "driver.board.wiring",
    "driver.worker": "driver.play.worker",
}
# An old path, the module that some of its names went to, and those names.
_SPLIT = (
    ("coordinator", "repairs", "async_track_entries"),
    ("driver.chips.base", "driver.chips.lp58xx", "RETEST_TIME"),
    (
        "driver.chips.lp581x",
        "driver.chips.engine",
        "ENGINE_CURRENTS PATTERNS PATTERN_SIZE ENDLESS",
    ),
    ("driver.chips.registers", "released.chips", "Registers"),
    ("driver.dimming", "driver.chips.dimmer", "quantise"),
    ("driver.dimming", "released.chips", "Dimmer"),
    ("driver.patterns.track", "driver.show.pattern", "build_track"),
    (
        "driver.scheduler",
        "driver.play.frames",
        "FRAME_TIME BUS_SHARE PACING_WINDOW Pace",
    ),
    ("driver.scheduler", "released.methods", "Client"),
    ("driver.state", "driver.show.main_light", "summary in_order"),
    ("flow.forms", "released.flow", "bus_form"),
    ("flow.identify", "released.flow", "IdentifySteps"),
    ("services", "looks", "ATTR_COLOR ATTR_SPEED"),
)


def _module(path: str) -> ModuleType:
    return import_module(f"{_ROOT}.{_MOVED.get(path, path)}")


def _forward() -> None:
    for old in _MOVED:
        module = sys.modules[f"{_ROOT}.{old}"] = _module(old)
        parent, _, name = old.rpartition(".")
        setattr(_module(parent), name, module)
    for old, new, names in _SPLIT:
        for name in names.split():
            setattr(_module(old), name, getattr(_module(new), name))
    methods.restore()


_forward()
