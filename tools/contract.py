"""Run the last release's own tests on today's code. Run it with scripts/contract.

This file is also the pytest plugin of that run, which expects the listed failures.
"""

from fnmatch import fnmatchcase
import subprocess
import sys

import pytest

from .history import CONTRACT, tree_with_released

# The browser and QEMU tests are among these.
LEFT_OUT = ("--ignore=tests/server", "--ignore=tests/qemu", "-m", "not server")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> None:
    """Have each listed test fail, or else fail the run."""
    whole = config.args_source is not pytest.Config.ArgsSource.ARGS
    for kind in CONTRACT["may_fail"]:
        mark = pytest.mark.xfail(reason=f"{kind['kind']}: {kind['why']}", strict=True)
        for name in kind["tests"]:
            found = [item for item in items if _is_meant(name, item)]
            if whole and not found:
                raise pytest.UsageError(f"The release has no test {name}")
            for item in found:
                item.add_marker(mark)


def _is_meant(name: str, item: pytest.Item) -> bool:
    """Match a test with all its parameters, or with those in brackets. `*` is any."""
    own, pattern = item.nodeid.removeprefix("tests/"), name.replace("[", "[[]")
    return name == own.partition("[")[0] or fnmatchcase(own, pattern)


def main() -> int:
    """Lay the release's tests over the working tree, and run them."""
    with tree_with_released("tests") as folder:
        options = ("-p", "tools.contract", "-rfE", "--numprocesses=auto", *LEFT_OUT)
        return subprocess.call(["pytest", *options, *sys.argv[1:]], cwd=folder)


if __name__ == "__main__":
    sys.exit(main())
