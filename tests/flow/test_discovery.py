"""The scan, typed addresses, and adapters."""

import asyncio
from random import Random

from homeassistant.exceptions import HomeAssistantError
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import async_capture_events

from ti_led_sim import ADAPTERS, neighbours

from ..rig import FAMILIES, POLL, RED, writes


def found(result):
    assert result["step_id"] == "chip"
    config = result["data_schema"].schema["address"].config
    return [option["label"] for option in config.get("options", [])]


def crowd(bus, contents):
    for device in (
        *(neighbours.eeprom(address, contents) for address in (0x50, 0x54)),
        *(neighbours.humidity_sensor(address) for address in (0x40, 0x44)),
        *(neighbours.pca9685(address) for address in (0x41, 0x42)),
        neighbours.ina219(0x43),
        *(neighbours.pcf8591(address) for address in range(0x48, 0x4C)),
        *(
            neighbours.CommandDriven(address, b"\x00\x01")
            for address in (0x14, 0x29, 0x30)
        ),
    ):
        bus.add(device)


CONTENTS = [
    b"\xff",
    b"\0",
    b"R-Pi\x01\0",
    Random(6).randbytes(256),
    b"\x01" + bytes(255),
]


@pytest.mark.parametrize("contents", CONTENTS, ids=range(len(CONTENTS)))
@pytest.mark.parametrize("with_chip", [False, True])
async def test_a_crowded_bus_comes_to_no_harm(rig, contents, with_chip):
    crowd(rig.bus, contents)
    if with_chip:
        rig.plug("lp5813")
    assert found(await rig.begin()) == ["0x58 · LP581x"] * with_chip
    assert not writes(rig.bus.traffic)
    assert not [harm for d in rig.bus.devices for harm in getattr(d, "harm", [])]


async def test_an_lp586x_among_sensors(rig):
    rig.plug("lp5860", 0x4C)
    for address in (0x40, 0x44):
        rig.bus.add(neighbours.humidity_sensor(address))
    rig.bus.add(neighbours.pcf8591(0x48))
    assert found(await rig.begin()) == ["0x4C · LP586x"]


async def test_each_chip_is_listed_once_fresh_or_configured(rig):
    chips = {
        0x50: "lp5811", 0x5C: "lp5813", 0x40: "lp5861", 0x44: "lp5862", 0x48: "lp5864",
        0x15: "lp5009", 0x2A: "lp5024", 0x30: "lp5036", 0x33: "lp5030",
    }  # fmt: skip
    addresses = [f"0x{address:02X}" for address in chips]
    for address, model in chips.items():
        rig.plug(model, address)
    assert [label[:4] for label in found(await rig.begin())] == addresses

    rig.bus.devices.clear()
    devices = [await rig.add(model, address) for address, model in chips.items()]
    assert found(await rig.begin()) == []
    for device in devices:
        await rig.on(device.lights, effect="breathe")
        await rig.hass.config_entries.async_remove(device.entry.entry_id)
    assert [label[:4] for label in found(await rig.begin())] == addresses


async def test_an_lp586x_broadcast_is_no_lp581x(rig):
    await rig.add("lp5862")
    rig.plug("lp5813")
    result = await rig.begin()
    assert found(result) == ["0x58 · LP581x"]
    result = await rig.answer(result, address="0x54", model="lp5813")
    assert result["errors"]["base"] in ("lp586x_broadcast", "not_recognised")
    rig.bus.devices[1].set_power(False)
    rig.bus.claimed |= {0x6C, 0x6D, 0x6E, 0x6F}
    result = await rig.answer(result, address="0x54", model="lp5813")
    assert result["errors"]["base"] == "lp586x_broadcast"


async def test_an_lp586x_that_is_silent_at_its_broadcast(rig):
    rig.bus.broadcast_reads = False
    device = await rig.add("lp5862")
    assert not device.entry.data["skip_check"]
    await rig.on(device.lights[0], rgb_color=RED)
    device.chip.dip()
    await device.reload()
    assert device.rgb() == approx([1, 0, 0])


async def test_a_busy_chipset_bus_is_no_kernel_driver(rig):
    bus = rig.kernel.add_bus(3, "i801")
    chip = rig.plug("lp5012", bus=bus)
    result = await rig.answer(await rig.begin("3"), next_step_id="chip")
    bus.busy = 1000
    result = await rig.answer(result, address="0x14", model="lp5012")
    assert result["errors"] == {"base": "bus_busy"}
    bus.busy = 10
    device = await rig.adopt(chip, "/dev/i2c-3")
    bus.busy = 10
    await rig.on(device.lights[0], rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0])


async def test_a_driver_that_binds_later_stops_reads_too(rig, lp5813):
    rig.bus.claimed |= {0x58, 0x59, 0x5A, 0x5B}
    with lp5813.traffic() as traffic:
        await asyncio.sleep(2 * POLL)
    assert (rig.state(lp5813.main), traffic) == ("unavailable", [])


@pytest.mark.parametrize("adapter", ["mcp2221", "ft260"])
async def test_one_long_time_out_is_no_hang(rig, adapter):
    bus = rig.kernel.add_bus(3, adapter)
    device = await rig.add("lp5012", bus="/dev/i2c-3")
    bus.stalls = 1
    await rig.on(device.lights[0], rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0])

    bus.stalls, began = 1000, rig.clock.now()
    with pytest.raises(HomeAssistantError, match="has hung"):
        await rig.off(device.lights[0])
    assert rig.clock.now() - began < 21
    bus.stalls = 0
    await asyncio.sleep(3 * POLL)
    assert rig.state(device.lights[0]) == "on"


async def test_an_eeprom_that_the_kernel_owns(rig):
    rig.bus.claimed |= {0x54, 0x55, 0x56, 0x57}
    rig.plug("lp5036")
    assert found(await rig.begin()) == ["0x30 · LP5030/36"]


async def test_an_lp50xx_left_without_auto_increment(rig):
    chip = rig.plug("lp5024")
    rig.bus.transfer(0x28, b"\x01\x21")
    await rig.answer(await rig.answer(await rig.begin()))
    await rig.on("light.lp5024_led7")
    assert chip.light() == {"OUT21": 5, "OUT22": 5, "OUT23": 5}


async def test_a_slow_scan_shows_progress(rig):
    rig.bus.speed = 100
    updates = async_capture_events(rig.hass, "data_entry_flow_progress_update")
    await rig.begin()
    assert [event.data["progress"] for event in updates] == [0.2, 0.4, 0.6, 0.8, 1]


@pytest.mark.parametrize("adapter", ["i801", "piix4", "hdmi"])
async def test_the_computers_own_buses_are_scanned_only_when_asked(rig, adapter):
    bus = rig.kernel.add_bus(3, adapter)
    if adapter != "hdmi":
        bus.add(neighbours.memory_module(0x30))
        bus.add(neighbours.ina219(0x1C))
    result = await rig.begin("3")
    assert (result["step_id"], list(bus.traffic)) == ("shared_bus", [])
    result = await rig.answer(result, next_step_id="scan")
    assert found(result) == []
    result = await rig.answer(result, address="0x30", model="lp5036")
    expected = "not_recognised" if adapter == "hdmi" else "memory_address"
    assert result["errors"]["base"] == expected


async def test_a_mux_on_a_chipset_bus_counts_as_one(rig):
    rig.kernel.add_bus(1, "i801")
    rig.kernel.add_bus(9, "mux")
    result = await rig.begin("9")
    assert (await rig.answer(result, next_step_id="chip"))["step_id"] == "chip"


@pytest.mark.parametrize(
    ("model", "address", "spellings"),
    [
        (
            "lp5813",
            0x54,
            ["0x54", "0X54", "54", "54h", "84", "0x15", "0xA8", " 0x 54 ", "a9"],
        ),
        ("lp5860", 0x44, ["44", "68", "0x11", "17", "88", "０ｘ４４"]),  # noqa: RUF001
        ("lp5009", 0x14, ["14", "20", "0x28", "14H"]),
        ("lp5024", 0x28, ["28", "40", "50"]),
    ],
)
async def test_addresses_as_people_type_them(rig, model, address, spellings):
    rig.plug(model, address)
    for text in spellings:
        result = await rig.answer(await rig.begin(), address=text, model=model)
        entry = (await rig.answer(result))["result"]
        assert entry.data["address"] == address
        await rig.hass.config_entries.async_remove(entry.entry_id)


@pytest.mark.parametrize(
    ("model", "text", "expected", "names"),
    [
        ("lp5813", "0x5A", "page_address", "0x58"),
        ("lp5813", "0x6C", "broadcast_address", "0x50, 0x54, 0x58, 0x5C"),
        ("lp5813", "0x1B", "broadcast_address", "0x50, 0x54, 0x58, 0x5C"),
        ("lp5860", "0x54", "broadcast_address", "0x40, 0x44, 0x48, 0x4C"),
        ("lp5036", "0x1C", "broadcast_address", "0x30, 0x31, 0x32, 0x33"),
        ("lp5036", "0x58", "invalid_address", "0x30, 0x31, 0x32, 0x33"),
        ("lp5036", "thirty", "invalid_address", "0x30, 0x31, 0x32, 0x33"),
        ("lp5036", "", "invalid_address", "0x30, 0x31, 0x32, 0x33"),
    ],
)
async def test_wrong_addresses_name_the_right_ones(rig, model, text, expected, names):
    result = await rig.answer(await rig.begin(), address=text, model=model)
    assert result["errors"] == {"base": expected}
    assert names in result["description_placeholders"].values()


@pytest.mark.parametrize("adapter", ADAPTERS)
async def test_everything_works_on_every_adapter(rig, adapter):
    bus = rig.kernel.add_bus(5, adapter)
    models = ("lp5813", "lp5860", "lp5024")
    devices = [await rig.add(model, bus="/dev/i2c-5") for model in models]
    for device in devices:
        await rig.on(device.main, rgb_color=RED)
        await rig.on(device.lights[3], effect="police")
        device.chip.dip()
        device.chip.set_fault(device.channels(1)[0], "open")
    await asyncio.sleep(2 * POLL)
    for device in devices:
        assert device.rgb(2) == approx([1, 0, 0])
        assert [0, 0, 100] in await device.watch(1, step=0.1, module=3)
    assert [device.state("open").state for device in devices[:2]] == ["on", "on"]
    assert len(rig.kernel.open_files) == 1
    assert max(len(transfer.written) for transfer in bus.traffic) <= 33


async def test_several_buses_work_at_once(rig):
    devices = []
    for number, model in enumerate(FAMILIES, 2):
        rig.kernel.add_bus(number)
        devices.append(await rig.add(model, bus=f"/dev/i2c-{number}"))
        devices[-1].bus.speed = 100
    began = rig.clock.now()
    await rig.on([device.lights[0] for device in devices])
    assert rig.clock.now() - began == approx(0.47)  # One 5-byte transfer, not three.
    for device in devices:
        device.bus.speed = None
        assert device.rgb() == approx([1, 1, 1])


@pytest.fixture
def channels(rig):
    """Two channels, 2 and 3, of a mux on bus 1."""
    return [rig.kernel.add_bus(number, "mux") for number in (2, 3)]


async def test_a_chip_behind_a_mux_is_added_once_on_its_channel(rig, channels):
    chip = rig.plug("lp5813", bus=channels[0])
    await rig.begin("2")
    result = await rig.choose(chip, "1")
    assert result["errors"] == {"base": "behind_mux"}
    assert result["description_placeholders"]["channels"] == "/dev/i2c-2"

    await rig.adopt(chip, "/dev/i2c-2")
    assert found(await rig.begin("1")) == []
    assert (await rig.choose(chip, "1"))["reason"] == "already_configured"


async def test_a_chip_ahead_of_a_mux_is_not_added_on_a_channel_too(rig, channels):
    chip = (await rig.add("lp5813")).chip
    assert (await rig.choose(chip, "3"))["reason"] == "already_configured"


async def test_a_chip_ahead_of_a_mux_is_not_added_on_two_channels(rig, channels):
    chip = rig.plug("lp5813")
    await rig.adopt(chip, "/dev/i2c-2")
    assert (await rig.choose(chip, "3"))["errors"] == {"base": "above_mux"}


async def test_each_channel_may_have_its_own_chip(rig, channels):
    first, second = [await rig.add("lp5813", bus=f"/dev/i2c-{n}") for n in (2, 3)]
    await rig.on(first.lights[0], rgb_color=RED)
    assert (list(first.chip.light()), second.chip.light()) == (["A1"], {})

    # One that is already set up alike needs the user's word.
    await rig.hass.config_entries.async_remove(second.entry.entry_id)
    result = await rig.choose(second.chip, "3")
    result = await rig.answer(result, address="0x58", model="lp5813", skip_check=True)
    assert not (await rig.answer(result))["result"].data["skip_check"]
