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
    "effect_name": "looks.effect_name",
    "flow.indicator": "rules.dialog",
    "flow.rule_answers": "rules.dialog.answers",
    "flow.rule_forms": "rules.dialog.forms",
    "flow.rule_preview": "rules.dialog.preview",
    "indicators": "rules",
    "indicators.actions": "services.indicators",
    "indicators.announcer": "coordinator.announcer",
    "indicators.away": "rules.away",
    "indicators.modules": "rules.modules",
    "indicators.rule": "rules.rule",
    "indicators.rules": "rules.manager",
    "indicators.sources": "rules.sources",
    "indicators.sources.away": "rules.sources.away",
    "indicators.sources.base": "rules.sources.base",
    "indicators.sources.checks": "rules.sources.checks",
    "indicators.sources.condition": "rules.sources.condition",
    "indicators.sources.echoes": "rules.sources.echoes",
    "indicators.sources.event": "rules.sources.event",
    "indicators.sources.state": "rules.sources.state",
    "indicators.sources.value": "rules.sources.value",
    "library": "looks.library",
    "local_bus": "buses.local_bus",
    "node": "buses.node",
    "node.bus": "buses.node.bus",
    "node.device": "buses.node.device",
    "node.leftovers": "buses.leftovers",
    "node.link": "buses.node.link",
    "node.private": "private.nodes",
    "node.watch": "buses.node.watch",
    "preview": "coordinator.preview",
    "spellings": "looks.spellings",
    "spi_bus": "buses.spi_bus",
    "steps": "looks.fields",
    "stored": "storage.format",
    "stored_rules": "storage.upgrade",
    "targets": "services.targets",
    "wall_clock": "storage.wall_clock",
}
# An old path, the module that some of its names went to, and those names.
_SPLIT = (
    ("coordinator", "coordinator.issues", "async_track_entries"),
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
    ("indicators", "const", "DEFAULT_DELAY LEAST_DELAY MOST_DELAY"),
    ("indicators.rule", "rules.rows", "read_rule_look"),
    ("indicators.rules", "rules", "SUBENTRY_TYPE CONF_STATES is_rule_name"),
    ("indicators.rules", "rules.renames", "async_follow_renames"),
    (
        "indicators.sources.checks",
        "rules.sources.condition",
        "async_load_checks async_check_conditions",
    ),
    ("indicators.sources.base", "rules.sources.reports", "is_known"),
    ("indicators.sources.state", "rules.sources.possible_states", "refusal"),
    ("indicators.sources.value", "rules.sources.clocks", "is_timer"),
    ("indicators.sources.value", "rules.sources.scales", "read_value"),
    ("looks", "const", "ATTR_SPEED"),
    (
        "looks",
        "services.looks",
        "LOOK_SCHEMA PATTERN_SCHEMA read_look read_patterns gauges_among",
    ),
    ("node.private", "private", "CoreChangedError"),
    ("repairs", "coordinator.issues", "async_report async_track_entries"),
    ("services", "looks", "ATTR_COLOR ATTR_LEVEL ATTR_SPEED ATTR_STEPS"),
    (
        "services",
        "services.patterns",
        "ATTR_REPEAT PLAY_PATTERN_SCHEMA SHOW_LEVEL_SCHEMA DELETE_PATTERN_SCHEMA"
        " SAVE_PATTERN_SCHEMA",
    ),
)


def _module(path: str) -> ModuleType:
    return import_module(f".{_MOVED.get(path, path)}", _ROOT)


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
