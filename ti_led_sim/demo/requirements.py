"""Install what Home Assistant's frontend and default integrations need."""

import json
from pathlib import Path
import subprocess
import sys

import homeassistant
from homeassistant.util.package import is_installed

from .configuration import DemoError

_CORE = Path(homeassistant.__file__).parent


def install_requirements() -> None:
    """Install those that are missing, in the versions that Home Assistant pins."""
    if not (missing := sorted(r for r in _requirements() if not is_installed(r))):
        return
    print(f"Installing {len(missing)} packages for the frontend", flush=True)
    # Home Assistant itself depends on uv.
    command = [sys.executable, "-m", "uv", "pip", "install", "--quiet"]
    command += ["--python", sys.executable]
    command += ["--constraint", str(_CORE / "package_constraints.txt")]
    if subprocess.run([*command, *missing], check=False).returncode:
        raise DemoError("The packages could not be installed; see above.")


def _requirements() -> set[str]:
    from homeassistant.bootstrap import DEFAULT_INTEGRATIONS

    requirements: set[str] = set()
    # Listing the actions imports hassio, even where there is no Supervisor.
    domains = [*DEFAULT_INTEGRATIONS, "hassio", "history", "logbook"]
    for domain in domains:
        path = _CORE / "components" / domain / "manifest.json"
        manifest = json.loads(path.read_text())
        requirements.update(manifest.get("requirements", ()))
        domains += set(manifest.get("dependencies", ())) - set(domains)
    return requirements
