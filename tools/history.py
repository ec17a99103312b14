"""Parts of the last release, laid over today's tree."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
import subprocess
import sys
import tarfile
from tempfile import TemporaryDirectory
import tomllib

ROOT = Path(__file__).resolve().parent.parent
CONTRACT = tomllib.loads((ROOT / "tests" / "released" / "contract.toml").read_text())
RELEASE: str = CONTRACT["release"]


@contextmanager
def tree_with_released(part: str) -> Iterator[Path]:
    """Give a folder that is the working tree, but has one folder of the release."""
    command = ["git", "-C", str(ROOT), "archive", RELEASE, part]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit("The release is not in this clone. Try: git fetch --unshallow")
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder)
        for path in ROOT.glob("[!.]*"):
            if path.name != part:
                (Path(folder) / path.name).symlink_to(path)
        yield Path(folder)
