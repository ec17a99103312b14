import json

import pytest

from ti_led_sim import Clock
from ti_led_sim.node import NEWEST, Package

from .client import Client
from .real_firmware import HOST, REAL, Firmware, build
from .rig import NodeRig


@pytest.fixture
def revision():
    return NEWEST


@pytest.fixture
async def home(rig, revision):
    """A home with a simulated node, on which chips are added by default."""
    home = await NodeRig.around(rig, revision)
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


@pytest.fixture
async def simulated():
    package = Package(Clock(), NEWEST)
    yield Client(package, package.run)
    package.boot()


@pytest.fixture
async def real(firmware):
    from aioesphomeapi import APIClient

    api = APIClient(HOST, firmware.port, None)
    await api.connect(login=True)
    actions = {
        action.name: action for action in (await api.list_entities_services())[1]
    }
    assert set(actions) == {"ti_led_i2c", "ring"}

    async def send(batch):
        reply = await api.execute_service(
            actions["ti_led_i2c"], {"batch": batch}, return_response=True
        )
        return json.loads(reply.response_data)

    yield Client(firmware, send)
    await api.disconnect()


@pytest.fixture(params=["simulated", pytest.param("real", marks=REAL)])
def client(request):
    return request.getfixturevalue(request.param)
