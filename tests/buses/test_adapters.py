"""An entry stays with its adapter, whatever becomes of the bus numbers."""

import asyncio
from itertools import count
import os
from pathlib import Path
from random import Random
import time

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import MockConfigEntry

from ti_led_sim.sysfs import PARENTS

from ..rig import DOMAIN, POLL, RED, Device

NODES = ("/dev/i2c-7", "/dev/i2c-8")


def issues(rig):
    return {
        i.issue_id: i.translation_key for i in ir.async_get(rig.hass).issues.values()
    }


def replug(rig, bus, number, port=None):
    """Pull an adapter out and put it back, which also cuts its board's power."""
    bus.unplug()
    bus.plugged = True
    bus.port = bus.port if port is None else port
    buses = {
        node: other for node, other in rig.kernel.buses.items() if other is not bus
    }
    rig.kernel.buses = buses | {f"/dev/i2c-{number}": bus}
    for chip in bus.devices:
        chip.dip()


def swap(rig, first, second):
    replug(rig, first, 99)
    replug(rig, second, 7)
    replug(rig, first, 8)


def node_of(device):
    return next(n for n, bus in device.rig.kernel.buses.items() if bus is device.bus)


def plug_in(device, random, port=None):
    """Replug a board's adapter, at any number that is free."""
    buses = device.rig.kernel.buses
    device.bus.unplug()
    used = {node for node, bus in buses.items() if bus.plugged}
    number = random.choice([n for n in (7, 8, 9) if f"/dev/i2c-{n}" not in used])
    if (absent := buses.pop(f"/dev/i2c-{number}", device.bus)) is not device.bus:
        buses["/dev/i2c-99"] = absent
    replug(device.rig, device.bus, number, port)


async def reconfigure(device):
    result = await device.rig.begin(node_of(device), device.entry)
    result = await device.rig.answer(result, address="0x58", model="lp5813")
    assert result["reason"] == "reconfigure_successful"


async def restart(rig, *devices, meanwhile):
    for device in devices:
        await rig.hass.config_entries.async_unload(device.entry.entry_id)
    meanwhile()
    for device in devices:
        await device.reload()
    await rig.hass.async_block_till_done()


async def two_boards(rig, adapter, serial=...):
    """Add a board at 40 mA, and then plug in and add one like it at 2 mA."""
    devices = []
    for number, current in ((7, 40), (8, 2)):
        bus = rig.kernel.add_bus(number, adapter)
        bus.serial = bus.serial if serial is ... else serial
        devices.append(
            await rig.add("lp5813", bus=f"/dev/i2c-{number}", current=current)
        )
        await rig.on(devices[-1].lights[0], rgb_color=RED)
    return devices


async def fix(rig, entry, *buses):
    """Answer an entry's repair with each bus in turn, and return the errors."""
    await async_setup_component(rig.hass, "repairs", {})
    flows = repairs_flow_manager(rig.hass)
    form = await flows.async_init(DOMAIN, data={"issue_id": entry.entry_id})
    results = [await flows.async_configure(form["flow_id"], {"bus": b}) for b in buses]
    await rig.hass.async_block_till_done()
    return [result.get("errors", {}).get("base") for result in results]


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize(
    ("adapter", "serial"),
    [
        *(("cp2112", ...), ("mcp2221", None), ("tiny_usb", "0001")),
        *(("pi4", None), ("piix4", None), ("mux", None)),
    ],
)
async def test_boards_keep_their_currents_when_numbers_swap(
    rig, adapter, serial, running
):
    strong, weak = await two_boards(rig, adapter, serial)
    with weak.every_byte(weak.chip.peak) as peaks:
        if running:
            swap(rig, strong.bus, weak.bus)
        else:
            await restart(
                rig, strong, weak, meanwhile=lambda: swap(rig, strong.bus, weak.bus)
            )
        await asyncio.sleep(2 * POLL)
    assert (strong.chip.peak(), max(peaks)) == approx((40, 2))
    assert (weak.entry.data["bus"], strong.entry.data["bus"]) == NODES
    assert issues(rig) == {}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("adapter", ["cp2112", "mcp2221"])
async def test_boards_keep_their_currents_through_any_order_of_events(
    rig, adapter, seed
):
    devices = strong, weak = await two_boards(rig, adapter)
    random, spare_ports = Random(seed), count(10)

    with weak.every_byte(weak.chip.peak) as peaks:
        for _ in range(30):
            device = random.choice(devices)
            match random.randrange(8):
                case 0:
                    device.bus.unplug()
                case 1 | 2:
                    plug_in(device, random)
                case 3:
                    plug_in(device, random, next(spare_ports))
                case 4:
                    await device.unload()
                case 5:
                    await device.reload()
                case 6 if device.bus.plugged:
                    await reconfigure(device)
                case _:
                    await asyncio.sleep(POLL)
        for device in devices:
            plug_in(device, random)
            await reconfigure(device)
        await asyncio.sleep(2 * POLL)
    assert (strong.chip.peak(), max(peaks)) == approx((40, 2))


async def test_serial_numbers_count_for_more_than_ports(rig):
    strong, weak = await two_boards(rig, "cp2112")
    replug(rig, strong.bus, 7, port=8)
    replug(rig, weak.bus, 8, port=7)
    await asyncio.sleep(2 * POLL)
    assert (strong.chip.peak(), weak.chip.peak()) == approx((40, 2))


@pytest.mark.parametrize("adapter", ["cp2112", "mcp2221", "tiny_usb"])
@pytest.mark.parametrize("mux", [False, True])
async def test_the_only_usb_adapter_may_move_to_another_port(rig, adapter, mux):
    bus = rig.kernel.add_bus(7, adapter)
    if mux:
        rig.kernel.add_bus(20, "mux", parent=bus)
    node = "/dev/i2c-20" if mux else NODES[0]
    devices = [await rig.add(model, bus=node) for model in ("lp5813", "lp5012")]
    await rig.on([device.lights[0] for device in devices], rgb_color=RED)
    replug(rig, bus, 9, port=3)
    await asyncio.sleep(2 * POLL)
    await restart(rig, *devices, meanwhile=lambda: replug(rig, bus, 5, port=4))
    for device in devices:
        assert rig.state(device.main) == "on"
        assert device.rgb() == approx([1, 0, 0])
    assert (issues(rig), len(rig.kernel.open_files)) == ({}, 1)


@pytest.mark.parametrize("adapter", ["cp2112", "mcp2221", "pi4"])
@pytest.mark.parametrize("gone", [0, 1])
async def test_an_adapter_that_is_gone_has_no_stand_in(rig, adapter, gone):
    devices = await two_boards(rig, adapter)
    lost, left = devices[gone], devices[1 - gone]
    peak = left.chip.peak()
    lost.bus.unplug()
    replug(rig, left.bus, 7 + gone)
    with left.every_byte(left.chip.peak) as peaks:
        await asyncio.sleep(2 * POLL)
        assert issues(rig) == {lost.entry.entry_id: "adapter_unknown"}
        await rig.hass.config_entries.async_remove(lost.entry.entry_id)
    assert max(peaks) == left.chip.peak() == peak


async def test_a_lookalike_with_no_entry_is_no_stand_in(rig):
    bus = rig.kernel.add_bus(7, "mcp2221")
    device = await rig.add("lp5813", bus=NODES[0], current=40)
    other = rig.kernel.add_bus(8, "mcp2221")
    rig.plug("lp5813", bus=other)
    await asyncio.sleep(POLL)
    bus.unplug()
    await asyncio.sleep(2 * POLL)
    assert (rig.state(device.main), list(other.traffic)) == ("unavailable", [])

    replug(rig, bus, 9)
    await asyncio.sleep(2 * POLL)
    assert (rig.state(device.main), issues(rig)) == ("off", {})


async def test_the_user_chooses_among_lookalikes(rig):
    strong, weak = await two_boards(rig, "mcp2221")
    replug(rig, strong.bus, 9, port=3)
    with strong.traffic() as traffic:
        await asyncio.sleep(2 * POLL)
    assert (traffic, issues(rig)) == ([], {strong.entry.entry_id: "adapter_unknown"})

    form = await rig.begin("nowhere", strong.entry)
    options = form["data_schema"].schema["bus"].config["options"]
    assert options[-1]["label"] == "/dev/i2c-9 · MCP2221 usb-i2c bridge · USB 1.3"
    unique_id = strong.entry.unique_id
    errors = await fix(rig, strong.entry, "7", "8", "1", "9")
    assert errors == ["bus_unusable", "chip_taken", "no_chip", None]
    assert (strong.chip.peak(), weak.chip.peak()) == approx((40, 2))
    assert (issues(rig), strong.entry.unique_id) == ({}, unique_id)


async def test_a_replacement_adapter_for_a_chip_that_fails_the_check(rig):
    old = rig.kernel.add_bus(7, "cp2112")
    chip = rig.plug("lp5012", bus=old)
    chip.broadcast = 0x7F
    result = await rig.choose(chip, "7")
    result = await rig.answer(result, address="0x14", model="lp5012", skip_check=True)
    device = Device(rig, old, chip, (await rig.answer(result))["result"])
    old.unplug()
    rig.kernel.add_bus(8, "ft260").add(chip)
    await asyncio.sleep(POLL)
    assert issues(rig) == {device.entry.entry_id: "bus_missing"}
    assert await fix(rig, device.entry, "8") == [None]
    await rig.on(device.lights[0], rgb_color=RED)
    assert device.rgb() == approx([1, 0, 0])


async def test_an_old_number_does_not_block_its_new_holder(rig):
    bus = rig.kernel.add_bus(7, "cp2112")
    first = await rig.add("lp5813", bus=NODES[0])
    replug(rig, bus, 8)
    rig.kernel.add_bus(7, "ft260")
    second = await rig.add("lp5813", bus=NODES[0])
    assert (await rig.choose(first.chip, "8"))["reason"] == "already_configured"
    await rig.on(second.lights[0], rgb_color=RED)
    assert (first.chip.light(), list(second.chip.light())) == ({}, ["A1"])


async def test_reconfigure_starts_from_the_buss_new_number(rig):
    strong, weak = await two_boards(rig, "cp2112")
    await rig.hass.config_entries.async_unload(strong.entry.entry_id)
    swap(rig, strong.bus, weak.bus)
    form = await rig.hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "reconfigure", "entry_id": strong.entry.entry_id}
    )
    (field,) = form["data_schema"].schema
    assert field.description == {"suggested_value": NODES[1]}


async def test_a_new_kernel_may_rename_the_devices_above_a_bus(rig, monkeypatch):
    rig.kernel.add_bus(1, "pi5")
    device = await rig.add("lp5012")
    renamed = PARENTS["pi5"](1).replace("axi/1000120000", "axi@1000000000/120000")
    monkeypatch.setitem(PARENTS, "pi5", lambda port: renamed)
    await device.reload()
    assert (rig.state(device.main), issues(rig)) == ("off", {})


async def test_with_no_sysfs_the_path_alone_counts(rig):
    rig.kernel.has_sysfs = False
    device = await rig.add("lp5813")
    result = await rig.answer(
        await rig.begin(entry=device.entry), address="0x58", model="lp5813"
    )
    assert result["reason"] == "reconfigure_successful"
    await rig.on(device.lights[0], rgb_color=RED)
    assert (device.rgb(), device.entry.data["adapter"]) == (approx([1, 0, 0]), None)
    assert (await rig.choose(device.chip))["reason"] == "already_configured"


def old_entry(rig, path, current=5):
    """Store an entry as release 0.1 did."""
    entry = MockConfigEntry(
        domain=DOMAIN,
        unique_id=f"{path}:0x58",
        version=1,
        minor_version=1,
        data={"bus": path, "address": 0x58, "model": "lp5813", "skip_check": False},
        options={"layout": "rgb", "color_order": "grb", "current": current},
    )
    entry.add_to_hass(rig.hass)
    return entry


def last_ran(rig, entry, when):
    """Leave the file that an entry saves whenever it stops."""
    store = Path(rig.hass.config.path(".storage", f"ti_led.{entry.entry_id}"))
    store.touch()
    os.utime(store, (when, when))


@pytest.fixture
def config_dir(rig, tmp_path):
    rig.hass.config.config_dir = str(tmp_path)
    (tmp_path / ".storage").mkdir()


@pytest.fixture
def upgrade(rig, config_dir):
    """Two old entries, at 40 mA on bus 7 and at 2 mA on bus 8, and their start."""
    stopped = time.time() - 1
    buses = [rig.kernel.add_bus(number, "mcp2221") for number in (7, 8)]
    chips = [rig.plug("lp5813", bus=bus) for bus in buses]
    entries = [old_entry(rig, *row) for row in zip(NODES, (40, 2), strict=True)]

    async def start(*, rebooted):
        for entry in entries:
            last_ran(rig, entry, 1 if rebooted else stopped)
        await async_setup_component(rig.hass, DOMAIN, {})
        await rig.hass.async_block_till_done()

    def devices():
        return [Device(rig, *row) for row in zip(buses, chips, entries, strict=True)]

    return buses, entries, start, devices


async def test_old_entries_learn_their_adapters(rig, upgrade):
    buses, entries, start, devices = upgrade
    await start(rebooted=False)
    assert [entry.minor_version for entry in entries] == [4, 4]
    strong, weak = devices()
    await rig.on([strong.main, weak.main])
    await restart(rig, strong, weak, meanwhile=lambda: swap(rig, *buses))
    assert (strong.chip.peak(), weak.chip.peak()) == approx((40, 2))
    assert [entry.unique_id for entry in entries] == [f"{n}:0x58" for n in NODES]


@pytest.mark.parametrize("rebooted", [True, False])
async def test_old_entries_that_may_have_swapped_ask_first(rig, upgrade, rebooted):
    buses, entries, start, devices = upgrade
    swap(rig, *buses)
    if rebooted:
        for bus in buses:
            bus.node_time = 0  # The nodes were made before the clock was set.
    await start(rebooted=rebooted)
    await rig.hass.config_entries.async_reload(entries[0].entry_id)
    assert list(issues(rig).values()) == ["adapter_unknown"] * 2
    assert not any(bus.traffic for bus in buses)
    for entry, bus in zip(entries, "87", strict=True):
        assert await fix(rig, entry, bus) == [None]
    strong, weak = devices()
    await rig.on([strong.main, weak.main])
    assert (strong.chip.peak(), weak.chip.peak()) == approx((40, 2))


@pytest.mark.parametrize("stopped", [3600, -85], ids=["later", "at boot"])
async def test_old_entries_ask_first_after_a_boot_with_a_stale_clock(
    rig, upgrade, stopped, monkeypatch
):
    buses, entries, _, _ = upgrade
    swap(rig, *buses)
    monkeypatch.setattr(time, "clock_gettime", lambda clock: 90)
    for bus, entry in zip(buses, entries, strict=True):
        bus.node_time = 0
        last_ran(rig, entry, time.time() + stopped)
    await async_setup_component(rig.hass, DOMAIN, {})
    await asyncio.sleep(POLL)
    assert list(issues(rig).values()) == ["adapter_unknown"] * 2
    assert not any(bus.traffic for bus in buses)


async def test_an_old_entry_does_not_take_whatever_gets_its_number(rig, upgrade):
    buses, entries, start, _ = upgrade
    buses[0].unplug()
    await start(rebooted=False)
    replug(rig, buses[1], 7)
    await rig.hass.config_entries.async_reload(entries[0].entry_id)
    assert issues(rig)[entries[0].entry_id] == "adapter_unknown"


@pytest.mark.parametrize("rebooted", [True, False])
async def test_an_adapter_that_missed_the_upgrade_is_no_stand_in(
    rig, upgrade, rebooted
):
    (strong, weak), entries, start, _ = upgrade
    weak.unplug()
    await start(rebooted=rebooted)
    if rebooted:
        assert await fix(rig, entries[0], "7") == [None]
    await asyncio.sleep(POLL)
    strong.unplug()
    replug(rig, weak, 7)
    await asyncio.sleep(2 * POLL)
    assert not weak.traffic

    assert await fix(rig, entries[1], "7") == [None]
    assert list(issues(rig)) == [entries[0].entry_id]


@pytest.mark.parametrize("missing", ["adapter", "power"])
async def test_a_lone_old_entry_that_is_out_of_reach_takes_no_new_board(
    rig, config_dir, missing
):
    own = rig.kernel.add_bus(7, "cp2112")
    rig.plug("lp5813", bus=own).set_power(False)
    entry = old_entry(rig, NODES[0], current=40)
    last_ran(rig, entry, time.time())
    if missing == "adapter":
        own.unplug()
    await async_setup_component(rig.hass, DOMAIN, {})
    own.unplug()
    new = rig.kernel.add_bus(7, "ft260")
    rig.plug("lp5813", bus=new)
    await asyncio.sleep(2 * POLL)
    assert (list(new.traffic), issues(rig)) == ([], {entry.entry_id: "adapter_unknown"})


async def test_a_lone_old_entry_learns_only_where_its_chip_answers(rig):
    other, bus = rig.kernel.add_bus(7, "ft260"), rig.kernel.add_bus(8, "cp2112")
    chip, entry = rig.plug("lp5813", bus=bus), old_entry(rig, NODES[0])
    await rig.hass.config_entries.async_setup(entry.entry_id)
    await rig.hass.async_block_till_done()
    assert (entry.minor_version, entry.data["adapter"]) == (4, None)

    swap(rig, other, bus)
    await asyncio.sleep(2 * POLL)
    await rig.hass.async_block_till_done(wait_background_tasks=True)
    device = Device(rig, bus, chip, entry)
    await rig.on(device.lights[0], rgb_color=RED)
    swap(rig, bus, other)
    await asyncio.sleep(2 * POLL)
    assert device.rgb() == approx([1, 0, 0])


async def test_old_entries_on_udev_links_follow_their_links(rig):
    rig.kernel.links = {"/dev/i2c-desk": NODES[0], "/dev/i2c-door": NODES[1]}
    for number in (7, 8):
        rig.plug("lp5813", bus=rig.kernel.add_bus(number, "mcp2221"))
    entries = [old_entry(rig, link) for link in rig.kernel.links]
    await async_setup_component(rig.hass, DOMAIN, {})
    await asyncio.sleep(POLL)
    assert [entry.data["bus"] for entry in entries] == list(rig.kernel.links)
    assert {state.state for state in rig.hass.states.async_all("light")} == {"off"}
