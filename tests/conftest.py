import asyncio
import inspect
import json
from pathlib import Path
import re
from unittest.mock import patch

from hypothesis import HealthCheck, settings
import pytest
from pytest_homeassistant_custom_component.syrupy import HomeAssistantSnapshotExtension

from custom_components.ti_led.driver.errors import DriverError
from custom_components.ti_led.flow.wiring import WiringSteps
from ti_led_sim import Kernel

from .page import Page
from .rig import FAMILIES, Rig
from .spi_rig import SpiRig
from .virtual_time import VirtualClock

ROOT = Path(__file__).parent.parent
INTEGRATION = ROOT / "custom_components" / "ti_led"
MANIFEST = json.loads((INTEGRATION / "manifest.json").read_text())
TRANSLATIONS = json.loads((INTEGRATION / "translations" / "en.json").read_text())

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_generate_tests(metafunc):
    both = metafunc.definition.get_closest_marker("both_interfaces")
    if both and "rig" in metafunc.fixturenames:
        metafunc.parametrize(
            "interface", [Rig, SpiRig], ids=[pytest.HIDDEN_PARAM, "spi"]
        )


def pytest_collection_modifyitems(items):
    """Keep a test's run over SPI only if it has an LP586x."""

    def is_needed(item):
        params = item.callspec.params if hasattr(item, "callspec") else {}
        if params.get("interface") is not SpiRig:
            return True
        return not item.get_closest_marker("i2c_only") and (
            "lp586" in repr(params)
            or ("lp5" not in repr(params) and "lp586" in source(item))
        )

    def source(item):
        """The test, and those of its fixtures that are in its file."""
        own = (vars(item.module).get(name) for name in item.fixturenames)
        return "".join(map(inspect.getsource, (item.function, *filter(None, own))))

    items[:] = filter(is_needed, items)


@pytest.fixture
def interface():
    return Rig


@pytest.fixture
def snapshot(snapshot):
    return snapshot.use_extension(HomeAssistantSnapshotExtension)


@pytest.fixture
async def kernel():
    """A simulated kernel in virtual time. No test may abuse its devices."""
    loop = asyncio.get_running_loop()
    loop.set_debug(False)
    with VirtualClock(loop).installed() as clock, Kernel(clock).installed() as kernel:
        yield kernel
    assert not kernel.open_files
    wires = (*kernel.buses.values(), *kernel.chip_selects.values())
    for device in (device for wire in wires for device in wire.devices):
        assert not getattr(device, "violations", None)
        assert not getattr(device, "harm", None)


@pytest.fixture
def translated():
    """Check that every form and error has its text, with all its placeholders."""
    show, init = WiringSteps.async_show_form, DriverError.__init__
    problems = []

    def check(text, given):
        if text is None or set(re.findall(r"{(\w+)}", text)) - set(given):
            problems.append((text, given))

    def show_form(flow, **form):
        texts = TRANSLATIONS[
            "options" if "Options" in type(flow).__name__ else "config"
        ]
        step = texts["step"][form["step_id"]]
        given = form["description_placeholders"] | {"form": form["errors"]}
        check(step["title"] + step["description"], given)
        for key in (form["errors"] or {}).values():
            check(texts["error"].get(key), given)
        return show(flow, **form)

    def error(self, key, **details):
        init(self, key, **details)
        message = TRANSLATIONS["exceptions"].get(key, {}).get("message")
        forms = (
            TRANSLATIONS["config_subentries"]["indicator"]["error"]
            | TRANSLATIONS["config"]["error"]
        )
        check(message or forms.get(key), details | {key: 0})

    with (
        patch.object(WiringSteps, "async_show_form", show_form),
        patch.object(DriverError, "__init__", error),
    ):
        yield
    assert not problems


@pytest.fixture
def rig(kernel, translated, hass, enable_custom_integrations, interface):
    return interface(hass, kernel)


@pytest.fixture(params=FAMILIES)
async def device(request, rig):
    """A chip of each family, added with the defaults."""
    return await rig.add(request.param)


@pytest.fixture
async def lp5813(rig):
    return await rig.add("lp5813")


@pytest.fixture
async def page(rig, hass_admin_user):
    """An administrator's page in a browser."""
    page = Page(rig.hass, hass_admin_user)
    yield page
    page.close()
    await asyncio.sleep(1)
