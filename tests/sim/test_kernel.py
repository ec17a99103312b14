"""The simulated i2c-dev, through smbus2."""

import errno

import pytest
from smbus2 import SMBus, i2c_msg

from ti_led_sim import Kernel, make_chip
from ti_led_sim.neighbours import eeprom

from .conftest import ManualClock


@pytest.fixture
def kernel():
    with Kernel(ManualClock()).installed() as kernel:
        yield kernel


def code_of(call, *args):
    with pytest.raises(OSError) as caught:  # noqa: PT011
        call(*args)
    return caught.value.errno


@pytest.mark.parametrize(
    ("adapter", "code"),
    [
        *(("pi4", 121), ("pi5", 121), ("i801", 6), ("piix4", 6)),
        *(("cp2112", 110), ("mcp2221", 6), ("ft260", 5), ("ch341", 110)),
    ],
)
def test_each_adapter_has_its_code_for_no_answer(kernel, adapter, code):
    kernel.add_bus(1, adapter).add(make_chip("lp5036", 0x30, kernel.clock))
    with SMBus(1) as smbus:
        assert smbus.read_word_data(0x30, 0) == 0x3C00
        assert code_of(smbus.read_byte, 0x31) == code


@pytest.mark.parametrize(
    ("adapter", "call"),
    [
        ("pi5", lambda smbus: smbus.write_quick(0x50)),
        ("i801", lambda smbus: smbus.i2c_rdwr(i2c_msg.read(0x50, 1))),
        ("piix4", lambda smbus: smbus.read_i2c_block_data(0x50, 0, 2)),
        ("cp2112", lambda smbus: smbus.i2c_rdwr(i2c_msg.write(0x50, bytes(62)))),
        ("ch341", lambda smbus: smbus.i2c_rdwr(i2c_msg.read(0x50, 33))),
    ],
)
def test_each_adapter_has_its_limits(kernel, adapter, call):
    kernel.add_bus(1, "pi4").add(eeprom(0x50))
    kernel.add_bus(2, adapter).add(eeprom(0x50))
    with SMBus(1) as able, SMBus(2) as limited:
        call(able)
        assert code_of(call, limited) == errno.EOPNOTSUPP


def test_only_the_slave_call_respects_a_kernel_driver(kernel):
    bus = kernel.add_bus(1)
    bus.add(eeprom(0x50, b"\x01\x02\x03"))
    bus.claimed.add(0x50)
    with SMBus(1) as smbus:
        assert code_of(smbus.read_byte, 0x50) == errno.EBUSY
        smbus.i2c_rdwr(i2c_msg.write(0x50, [1]), answer := i2c_msg.read(0x50, 2))
    assert list(answer) == [2, 3]


def test_a_descriptor_does_not_survive_a_replug(kernel):
    bus = kernel.add_bus(1, "cp2112")
    with SMBus(1) as smbus:
        bus.unplug()
        assert code_of(SMBus, 1) == errno.ENOENT
        bus.plugged = True
        assert code_of(smbus.read_byte, 0x50) == errno.ENODEV


def test_a_byte_takes_nine_clocks(kernel):
    bus = kernel.add_bus(1)
    bus.add(make_chip("lp5036", 0x30, kernel.clock))
    bus.speed = 100_000
    with SMBus(1) as smbus:
        smbus.write_i2c_block_data(0x30, 0x14, [1, 2, 3])
    assert kernel.clock.now() == pytest.approx((5 * 9 + 2) / 100_000)
