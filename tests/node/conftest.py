import pytest

from .real_firmware import Firmware, build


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
