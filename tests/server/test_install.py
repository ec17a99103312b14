"""Each way to install, run from outside the checkout."""

import asyncio
import json
import shutil
import subprocess
import sys
import tomllib

import aiohttp
import pytest
from pytest import approx

from ..conftest import MANIFEST, ROOT
from .conftest import CLEAN_ENVIRONMENT

pytestmark = pytest.mark.server

UV = (sys.executable, "-m", "uv", "--quiet")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
NEWEST = PROJECT["dependency-groups"]["demo"][0]
HACS_USER = """
import asyncio, json, os, sys
from ti_led_sim import Kernel
from tools.harness import add_device, bare_home_assistant

async def main():
    with Kernel().installed() as kernel:
        kernel.add_bus(1)
        async with bare_home_assistant(os.path.abspath("config")) as hass:
            hass.config.skip_pip = False
            device = await add_device(hass, kernel, "/dev/i2c-1", "lp5813", 0x58)
            await device.turn_on("light.lp5813_led_a", rgb_color=(255, 0, 0))
            source = sys.modules["custom_components.ti_led"].__file__
            print(json.dumps([device.chip.light(), source]))

asyncio.run(main())
"""
# The validators alone, since their package needs the whole frontend.
MARKETPLACE = """
import homeassistant, json, sys, types
name = "homeassistant.components.marketplace"
package = sys.modules[name] = types.ModuleType(name)
package.__path__ = [f"{homeassistant.__path__[0]}/components/marketplace"]
from homeassistant.components.marketplace.utils import validate

hacs, manifest = map(json.loads, sys.argv[1:])
hacs = {key: validate.REPOSITORY_MANIFEST_VALUES[key](hacs[key]) for key in hacs}
for key, check in validate.INTEGRATION_MANIFEST_VALUES.items():
    manifest[key] = check(manifest[key])
manifest["domain"] = validate.VALID_DOMAIN.match(manifest["domain"])[0]
print(json.dumps([hacs, manifest]))
"""


def run(*command, cwd):
    result = subprocess.run(
        command, cwd=cwd, env=CLEAN_ENVIRONMENT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def python(tmp_path):
    """The interpreter of an empty environment."""
    run(*UV, "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    yield tmp_path / "venv" / "bin" / "python"
    shutil.rmtree(tmp_path / "venv")


async def assert_runs_the_main_job(start_demo, python):
    with start_demo(python.with_name("ti-led-demo")) as demo:
        demo.call("light.turn_off", entity_id="light.lp5813")
        demo.call(
            "light.turn_on", entity_id="light.lp5813_led_a", rgb_color=[255, 0, 0]
        )
        async with (
            asyncio.timeout(30),
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{demo.origin}/api/websocket") as page,
        ):
            await page.send_json({"type": "auth", "access_token": demo.access_token})
            await page.send_json({"id": 1, "type": "ti_led_demo/watch"})
            while "event" not in (message := await page.receive_json()):
                pass
            async with session.get(f"{demo.origin}/ti-led-demo/panel.js") as script:
                assert script.status == 200
    assert message["event"][0]["light"] == {"A1": approx(5 / 4)}


def test_the_folder_alone_as_hacs_unpacks_it(python, tmp_path):
    copy = tmp_path / "config" / "custom_components" / "ti_led"
    address, tag = "https://example.net/owner/name", f"v{MANIFEST['version']}"
    run(python, ROOT / "tools" / "release.py", address, tag, "ti_led.zip", cwd=tmp_path)
    shutil.unpack_archive(tmp_path / "ti_led.zip", copy)
    stamp = {"documentation": address, "issue_tracker": f"{address}/issues"}
    assert json.loads((copy / "manifest.json").read_text()) == MANIFEST | stamp
    for hardware in ("ti_led_sim", "tools"):
        shutil.copytree(ROOT / hardware, tmp_path / hardware)
    run(*UV, "pip", "install", "--python", python, NEWEST, cwd=tmp_path)
    assert "smbus2" not in run(
        *UV[:-1], "pip", "list", "--python", python, cwd=tmp_path
    )
    light, source = json.loads(run(python, "-c", HACS_USER, cwd=tmp_path))
    assert (light, source) == ({"A1": approx(5 / 4)}, str(copy / "__init__.py"))


def test_the_marketplace_accepts_both_manifests(python, tmp_path):
    run(*UV, "pip", "install", "--python", python, NEWEST, cwd=tmp_path)
    hacs = (ROOT / "hacs.json").read_text()
    read = run(python, "-c", MARKETPLACE, hacs, json.dumps(MANIFEST), cwd=tmp_path)
    assert json.loads(read) == [json.loads(hacs), MANIFEST]


async def test_the_wheel(start_demo, python, tmp_path):
    run(*UV, "build", "--wheel", "--out-dir", tmp_path, ROOT, cwd=tmp_path)
    run(
        *UV,
        "pip",
        "install",
        "--python",
        python,
        NEWEST,
        *tmp_path.glob("*.whl"),
        cwd=tmp_path,
    )
    await assert_runs_the_main_job(start_demo, python)


async def test_pip_from_a_git_url(start_demo, python, tmp_path):
    # uv fetches Home Assistant's hundred packages far sooner than pip would.
    run(*UV, "pip", "install", "--python", python, "pip", NEWEST, cwd=tmp_path)
    run(python, "-m", "pip", "install", f"git+{ROOT.as_uri()}", cwd=tmp_path)
    await assert_runs_the_main_job(start_demo, python)
