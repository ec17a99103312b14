"""The simulated i2c-dev, through smbus2."""

import errno
import os
from pathlib import Path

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


def test_the_mcp2221s_block_read_never_reads(kernel):
    bus = kernel.add_bus(1, "mcp2221")
    bus.add(eeprom(0x50, b"\x01\x02\x03"))
    with SMBus(1) as smbus:
        assert smbus.read_i2c_block_data(0x50, 1, 2) == [0, 0]
        smbus.i2c_rdwr(i2c_msg.write(0x50, [1]), answer := i2c_msg.read(0x50, 2))
    assert list(answer) == [2, 3]
    assert [transfer.read for transfer in bus.traffic] == [0, 2]


@pytest.mark.parametrize(("adapter", "seconds"), [("mcp2221", 4), ("ft260", 5)])
def test_a_stalled_transfer_lasts_the_adapters_time_out(kernel, adapter, seconds):
    kernel.add_bus(1, adapter).stalls = 1
    with SMBus(1) as smbus:
        assert code_of(smbus.read_byte, 0x50) == errno.ETIMEDOUT
    assert kernel.clock.now() == seconds


def test_a_busy_chipset_bus(kernel):
    bus = kernel.add_bus(1, "i801")
    bus.add(eeprom(0x50))
    bus.busy = 1
    with SMBus(1) as smbus:
        assert code_of(smbus.read_byte, 0x50) == errno.EBUSY
        assert smbus.read_byte(0x50) == 0xFF


def test_an_lp586x_may_take_only_writes_at_its_broadcast(kernel):
    bus = kernel.add_bus(1)
    bus.add(make_chip("lp5860", 0x40, kernel.clock))
    bus.broadcast_reads = False
    with SMBus(1) as smbus:
        smbus.write_byte(0x54, 0)
        assert code_of(smbus.read_byte, 0x54) == errno.EREMOTEIO
        assert smbus.read_byte_data(0x40, 1) == 0x5E


def test_a_muxs_parent_shows_the_selected_channel(kernel):
    kernel.add_bus(1).add(eeprom(0x58, b"\x09"))
    kernel.add_bus(2, "mux").add(eeprom(0x50, b"\x02"))
    kernel.add_bus(3, "mux").claimed.add(0x20)
    with SMBus(1) as parent, SMBus(2) as first, SMBus(3) as second:
        assert [bus.read_byte(0x50) for bus in (first, parent)] == [2, 2]
        assert second.read_byte(0x58) == 9
        assert code_of(parent.read_byte, 0x50) == errno.EREMOTEIO
        codes = [code_of(bus.read_byte, 0x20) for bus in (parent, first)]
    assert codes == [errno.EBUSY, errno.EREMOTEIO]


def folder(number):
    return Path(os.path.realpath(f"/sys/class/i2c-dev/i2c-{number}/device"))


@pytest.mark.parametrize(
    ("adapter", "path"),
    [
        ("pi4", "platform/soc/fe205600.i2c/i2c-3"),
        ("i801", "pci0000:00/0000:00:1c.4/i2c-3"),
        ("mux", "platform/soc/fe804000.i2c/i2c-1/i2c-3"),
        ("tiny_usb", "pci0000:00/0000:00:14.0/usb1/1-1/1-1.3/1-1.3:1.0/i2c-3"),
        (
            "mcp2221",
            "pci0000:00/0000:00:14.0/usb1/1-1/1-1.3/1-1.3:1.0/0003:04D8:00DD.0005/i2c-3",
        ),
    ],
)
def test_each_adapters_place_in_sysfs(kernel, adapter, path):
    kernel.add_bus(1)
    kernel.add_bus(3, adapter)
    assert folder(3) == Path("/sys/devices", path)


def test_a_replug_changes_the_name_and_keeps_the_serial_number(kernel):
    def look(number):
        name, serial = folder(number) / "name", folder(number).parents[1] / "serial"
        return name.read_text(), serial.read_text()

    bus = kernel.add_bus(3, "tiny_usb")
    assert code_of(look, 3) == errno.ENOENT
    bus.serial = "E66"
    assert look(3) == ("i2c-tiny-usb at bus 001 device 005\n", "E66\n")
    bus.unplug()
    bus.plugged = True
    kernel.buses["/dev/i2c-4"] = kernel.buses.pop("/dev/i2c-3")
    assert look(4) == ("i2c-tiny-usb at bus 001 device 038\n", "E66\n")
