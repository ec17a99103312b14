"""On both sides, imports run only in the direction that the data flows."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from ..conftest import INTEGRATION

FLOW = ["controller", "show", "play", "chips", "bus"]
SHARED = {"board", "errors", "light"}
# Home Assistant's side, from the top down. Each may import what stands below it.
ROOMS = [
    "__init__",
    "released",
    "config_flow diagnostics migration repairs",
    "services",
    "card binary_sensor button event light logbook number sensor switch",
    "rules",
    "entity",
    "flow",
    "coordinator",
    "storage",
    "looks",
    "buses",
    "private",
    "config errors versioned",
    "const",
    "driver",
]
LEVELS = {room: level for level, line in enumerate(ROOMS) for room in line.split()}


def imported(path):
    """The project's modules that a file imports, as tuples of their parts."""
    package = ".".join(("ti_led", *path.relative_to(INTEGRATION).parent.parts))
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((*base.split(".")[1:], alias.name) for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted(p.stem for p in (INTEGRATION / "driver").glob("[!_]*"))
)
def test_each_part_imports_only_what_comes_after_it(part):
    allowed = SHARED if part in SHARED else SHARED | {*FLOW[FLOW.index(part) :]}
    if part == "show":
        allowed = SHARED | {part}  # It is pure, so it knows no player, chip or bus.
    driver = INTEGRATION / "driver"
    paths = [*driver.glob(f"{part}.py"), *driver.glob(f"{part}/**/*.py")]
    used = {module[:2] for path in paths for module in imported(path)}
    assert paths
    assert used <= {("driver", name) for name in allowed}


@pytest.mark.parametrize("room", LEVELS)
def test_each_room_imports_only_what_stands_below_it(room):
    paths = [*INTEGRATION.glob(f"{room}.py"), *INTEGRATION.glob(f"{room}/**/*.py")]
    used = {module[0] for path in paths for module in imported(path)} - {room}
    assert paths
    assert {other for other in used if LEVELS[other] <= LEVELS[room]} == set()


def test_every_file_is_in_a_room_and_few_are_loose():
    paths = [path.relative_to(INTEGRATION) for path in INTEGRATION.rglob("*.py")]
    assert {path.parts[0].removesuffix(".py") for path in paths} == set(LEVELS)
    assert sum(len(path.parts) == 1 for path in paths) <= 19


def test_no_files_import_each_other_in_a_circle():
    files = {
        tuple(
            p
            for p in path.relative_to(INTEGRATION).with_suffix("").parts
            if p != "__init__"
        ): path
        for path in INTEGRATION.rglob("*.py")
    }
    needs = {
        name: {used if used in files else used[:-1] for used in imported(path)}
        for name, path in files.items()
    }
    assert set(TopologicalSorter(needs).static_order()) == set(files)


def test_home_assistants_side_cannot_reach_what_lives_on_the_worker():
    used = {
        module[:3]
        for path in INTEGRATION.rglob("*.py")
        if not {"driver", "released"} & set(path.parts)
        for module in imported(path)
    }
    assert {module for module in used if module[:2] == ("driver", "play")} == {
        ("driver", "play", "scheduler")
    }


def test_only_the_package_itself_imports_the_old_names():
    users = [
        path
        for path in INTEGRATION.rglob("*.py")
        if "released" not in path.parts
        and any(module[0] == "released" for module in imported(path))
    ]
    assert users == [INTEGRATION / "__init__.py"]
