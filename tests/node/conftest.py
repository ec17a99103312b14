import pytest

from .real_firmware import Firmware, build
from .rig import NodeRig


@pytest.fixture
async def home(rig):
    """A home with a simulated node, on which chips are added by default."""
    home = await NodeRig.around(rig)
    yield home
    for device in home.bus.devices:
        assert not getattr(device, "violations", None)
        assert not getattr(device, "harm", None)


@pytest.fixture(scope="session")
def built():
    build()


@pytest.fixture
async def firmware(built, socket_enabled, tmp_path):
    firmware = Firmware(tmp_path)
    try:
        await firmware.start()
        yield firmware
    finally:
        await firmware.stop()
