import pytest

from .real_firmware import Firmware, build
from .rig import NodeRig


@pytest.fixture
async def home(rig):
    """A home with a simulated node, on which chips are added by default."""
    home = await NodeRig.around(rig)
    yield home
    for node in home.nodes:
        node.shut_down()
    for device in home.bus.devices:
        assert not getattr(device, "violations", None)
        assert not getattr(device, "harm", None)


@pytest.fixture
def program(request):
    return build(getattr(request, "param", "node"))


@pytest.fixture
async def firmware(program, socket_enabled, tmp_path):
    firmware = Firmware(program, tmp_path)
    try:
        await firmware.start()
        yield firmware
    finally:
        await firmware.stop()
