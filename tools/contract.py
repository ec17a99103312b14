"""Run the last release's own tests on today's code. Run it with scripts/contract.

This file is also the pytest plugin of that run, which expects the listed failures.
"""

from fnmatch import fnmatchcase
from io import BytesIO
from pathlib import Path
import subprocess
import sys
import tarfile
from tempfile import TemporaryDirectory
import tomllib

import pytest

ROOT = Path(__file__).resolve().parent.parent
LISTED = tomllib.loads((ROOT / "tests" / "released" / "contract.toml").read_text())
# The browser and QEMU tests are among these.
LEFT_OUT = ("--ignore=tests/server", "--ignore=tests/qemu", "-m", "not server")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> None:
    """Have each listed test fail, or else fail the run."""
    whole = config.args_source is not pytest.Config.ArgsSource.ARGS
    for kind in LISTED["may_fail"]:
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
    command = ["git", "-C", str(ROOT), "archive", LISTED["release"], "tests"]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        print("The release is not in this clone. Try: git fetch --unshallow")
        return archive.returncode
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as tests:
            tests.extractall(folder)
        for path in ROOT.glob("[!.]*"):
            if path.name != "tests":
                (Path(folder) / path.name).symlink_to(path)
        options = ("-p", "tools.contract", "-rfE", "--numprocesses=auto", *LEFT_OUT)
        return subprocess.call(["pytest", *options, *sys.argv[1:]], cwd=folder)


if __name__ == "__main__":
    sys.exit(main())
