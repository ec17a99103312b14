"""The demo's configuration folder."""

import json
from pathlib import Path

from .house import SCRIPTS, THINGS

HOST = "127.0.0.1"
DASHBOARD = "ti-led"
DASHBOARD_FILE = "ti-led-dashboard.yaml"

_MARKER = ".ti-led-demo"
# No default_config, which scans the network.
_CONFIGURATION = f"""\
homeassistant:
  name: TI LED demo
  country: US
frontend:
history:
logbook:
automation: !include automations.yaml
scene: !include scenes.yaml
script: !include scripts.yaml
lovelace:
  dashboards:
    {DASHBOARD}:
      mode: yaml
      filename: {DASHBOARD_FILE}
      title: TI LED demo
      icon: mdi:lightbulb-group
"""


class DemoError(Exception):
    """The demo cannot start, for a reason that its user can act on."""


def write_configuration(folder: Path, port: int) -> None:
    """Fill an empty folder, or point one that the demo made earlier at a port."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / _MARKER).exists():
            if any(folder.iterdir()):
                raise DemoError(f"{folder} holds other files. Name an empty folder.")
            _fill(folder)
        # Home Assistant takes `http:` in YAML as a trial, and then listens everywhere.
        _store(folder, "http", {"server_host": [HOST], "server_port": port})
    except OSError as err:
        raise DemoError(f"Cannot write to {folder}: {err.strerror}.") from err


def _fill(folder: Path) -> None:
    (folder / _MARKER).touch()
    (folder / "configuration.yaml").write_text(_CONFIGURATION)
    (folder / "automations.yaml").write_text("[]\n")
    (folder / "scenes.yaml").write_text("[]\n")
    (folder / "scripts.yaml").write_text(SCRIPTS)
    (folder / ".storage").mkdir()
    _store(folder, "onboarding", {"done": ["user"]})
    _store(folder, "frontend.system_data", {"core": {"default_panel": DASHBOARD}})
    for domain in {thing.domain for thing in THINGS}:
        helpers = [
            {"id": thing.key, "name": thing.name, "icon": thing.icon, **thing.settings}
            for thing in THINGS
            if thing.domain == domain
        ]
        _store(folder, domain, {"items": helpers})


def _store(folder: Path, key: str, data: object) -> None:
    """Write the first version of a store, which every release can migrate."""
    text = json.dumps({"version": 1, "key": key, "data": data})
    (folder / ".storage" / key).write_text(text)
