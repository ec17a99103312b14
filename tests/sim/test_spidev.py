"""The simulated spidev and LP586x, through periphery and the datasheet's bytes."""

import errno

from periphery import SPI
import pytest

from ti_led_sim import Kernel, make_chip

# 000=01 001=30 000=00 000=01 009=[7F 7F 7F] 100=FF 200=FF, which ran on a board.
WORKING = ["002001", "006030", "002000", "002001", "02607F7F7F", "4020FF", "8020FF"]


@pytest.fixture
def select():
    with Kernel().installed() as kernel:
        select = kernel.add_chip_select()
        select.add(make_chip("lp5866", 0x40, kernel.clock)).ifs = True
        yield select


def send(*transfers, mode=0, speed=1e6):
    with SPI("/dev/spidev0.0", mode, speed) as spi:
        answers = [spi.transfer(bytes.fromhex(text)) for text in transfers]
    return answers[-1].hex().upper()


def test_a_write_and_a_read(select):
    select.floating = 0xFF
    assert send("0000" + "00" * 5) == "FFFF005E000047"
    assert send(*WORKING) == "FFFFFF"
    assert select.devices[0].light() == {"L0-CS0": 2.5}
    assert send("02400000") == "FFFF7F7F"


@pytest.mark.parametrize(("ifs", "mode"), [(False, 0), (True, 1), (True, 2)])
def test_the_wrong_strap_or_mode_gives_no_error(select, ifs, mode):
    select.devices[0].ifs = ifs
    assert send(*WORKING, "004000", mode=mode) == "000000"
    assert select.devices[0].light() == {}


def test_a_chip_strapped_for_spi_is_deaf_to_i2c(select):
    assert not select.devices[0].acknowledges(0x40)


def test_limits(select):
    with pytest.raises(OSError, match="SPI transfer") as caught:
        send("00" * 4097)
    assert caught.value.errno == errno.EMSGSIZE
    send("3FC00000")
    assert select.devices[0].violations == ["an SPI transfer crosses a page"]
