"""What the LEDs show while Home Assistant is away."""

import asyncio
from contextlib import asynccontextmanager
from random import Random

import pytest
from pytest import approx

from ti_led_sim.neighbours import Neighbour

from ..dialog import (
    DARK,
    DOOR,
    add,
    answer,
    becomes,
    is_in,
    names,
    repairs,
    restart,
    second_page,
)
from ..rig import BLUE, FAMILIES, GREEN, POLL, RED, linear, usual_address, writes
from .rig import BUS, without_loops

R, G, B = (approx(linear(color), abs=0.01) for color in (RED, GREEN, BLUE))
ORANGE = (255, 120, 0)


async def away(device, rule=None, name="Away", lights=(0,), **look):
    rule = await add(device, rule, name, lights, "away", **look)
    await asyncio.sleep(1)
    return rule


@asynccontextmanager
async def gone(home, seconds=62):
    home.node.disconnect()
    await asyncio.sleep(seconds)
    yield
    home.node.connect()
    await asyncio.sleep(1)


def stop_polling(device):
    entries = device.rig.hass.config_entries
    entries.async_update_entry(device.entry, pref_disable_polling=True)
    return device.reload()


@pytest.fixture(params=FAMILIES)
async def device(request, home):
    """A green chip on the node."""
    device = await home.add(request.param)
    await home.on(device.main, rgb_color=GREEN)
    return device


async def test_the_look_comes_after_the_delay_and_goes_at_once(home, device):
    await away(device)
    assert (device.rgb(), names(device)) == (G, [])
    for _ in range(2):
        async with gone(home, 55):
            assert device.rgb() == G
            await asyncio.sleep(7)
            assert (device.rgb(), device.rgb(1)) == (R, G)
        assert (device.rgb(), device.rgb(1)) == (G, G)


@pytest.mark.parametrize(
    ("last", "doubt", "light"),
    [("open", "gap", R), ("closed", "gap", G), ("open", "late", R)],
)
async def test_doubt_about_only_while_disarms_nothing(home, last, doubt, light):
    device = await home.add("lp5813")
    await home.on(device.main, rgb_color=GREEN)
    await becomes(home, last)
    await away(device, more={"conditions": [is_in(DOOR, "open")]})
    if doubt == "late":
        async with restart(device, DOOR):
            pass
    await becomes(home, "unavailable")
    await asyncio.sleep(POLL)
    async with gone(home):
        assert device.rgb() == light


async def test_brightness_0_gives_darkness(home, device):
    await home.show(device.main, "Locked", color="lime", effect="breathe")
    await away(device, lights=[None], brightness=0)
    async with gone(home):
        assert {tuple(device.chip.light(home.clock.now() + t)) for t in range(5)} == {
            ()
        }


@without_loops
async def test_without_loops_only_an_engine_plays_the_effect(home, device):
    await away(device, effect="blink")
    async with gone(home):
        reds = {round(red) for red, *_ in await device.watch(3)}
    assert reds == ({0, 100} if device.chip.model == "lp5813" else {100})
    assert {round(green) for _, green, _ in await device.watch(3)} == {100}


async def test_several_rules_with_their_delays_and_priorities(home, device):
    await away(device, lights=[0, 1], delay=10, priority=50)
    await away(device, name="Later", lights=[1, 2], color=[*BLUE], priority=60)
    await away(device, name="Lower", lights=[0], color=[*BLUE], priority=40)
    async with gone(home, 12):
        assert [device.rgb(module) for module in range(4)] == [R, R, G, G]
        await asyncio.sleep(50)
        assert [device.rgb(module) for module in range(4)] == [R, B, B, G]
    assert [device.rgb(module) for module in range(4)] == [G] * 4


async def test_the_indicators_brightness_and_only_while_hold_for_it(home, device):
    night = {"condition": "state", "entity_id": "sun.sun", "state": "below_horizon"}
    home.hass.states.async_set("sun.sun", "above_horizon")
    await away(device, more={"conditions": [night]})
    async with gone(home):
        assert device.rgb() == G
    home.hass.states.async_set("sun.sun", "below_horizon")
    await home.call(
        "number.set_value", device.entities["indicator_brightness"], value=40
    )
    await asyncio.sleep(1)
    async with gone(home):
        assert device.rgb() == approx(linear(RED, 102), abs=0.005)


BOARDS = [
    ("lp5813", {"boost_voltage": 4.5}),
    ("lp5812", {}),
    ("lp5811", {}),
    ("lp5860", {}),
    ("lp5861", {}),
    ("lp5012", {}),
    ("lp5036", {}),
]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("model", "wiring"), BOARDS)
@without_loops
async def test_it_is_right_whatever_the_chip_held(home, model, wiring, seed):
    random = Random(f"{model} {seed}")
    device = await home.add(model, **wiring)
    modules = range(len(device.lights))
    covered = random.sample(modules, random.randint(1, len(modules)))
    brightness = random.choice([255, 128, 20])
    await home.on(device.lights[0], rgb_color=ORANGE, brightness=brightness)
    await asyncio.sleep(1)
    wanted = device.rgb()
    await away(device, lights=covered, color=[*ORANGE], brightness=brightness)

    look = {"rgb_color": BLUE, "brightness": random.choice([255, 30, 3])}
    effect = ["off", "breathe", "rainbow_wave", "blink", "off", "off"][seed]
    if not device.main:
        effect = effect.removesuffix("_wave")
    await home.on(device.main or device.lights[0], effect=effect, **look)
    await asyncio.sleep(random.uniform(1, 4))
    if seed == 4:
        await home.off(device.lights)
    async with gone(home, 50):
        if seed == 5:
            device.chip.dip()
        samples = [device.chip.light(home.clock.now() + t / 20) for t in range(400)]
        most = {
            name: max(sample.get(name, 0) for sample in samples)
            for name in device.chip.names
        }
        before = [device.rgb(module) for module in modules]
        with device.every_byte(
            lambda: (device.chip.light(), device.chip.peak())
        ) as seen:
            await asyncio.sleep(13)
        after = device.chip.light()
        for module in modules:
            if module in covered:
                assert device.rgb(module) == approx(wanted, rel=0.03, abs=1e-4)
            elif not device.chip.model.startswith("lp581") or effect == "off":
                assert device.rgb(module) == approx(before[module])
        for light, peak in seen:
            assert peak <= 5 + 1e-9
            for name, value in light.items():
                assert value <= 1.03 * max(most[name], after.get(name, 0))


async def test_it_never_runs_while_home_assistant_is_there(home, device):
    await away(device, delay=10)
    with device.every_byte(lambda: device.rgb()[0]) as reds:
        await stop_polling(device)
        for _ in range(5):
            await asyncio.sleep(30)
            await device.reload()
        device.chip.set_power(False)
        await asyncio.sleep(30)
        device.chip.set_power(True)
        await asyncio.sleep(30)
    assert not any(reds)
    async with gone(home, 12):
        assert device.rgb() == R
    assert device.rgb() == G


@pytest.mark.parametrize("polled", [True, False])
async def test_the_true_light_returns_after_a_gap_that_went_unnoticed(
    home, device, polled
):
    await away(device, delay=10)
    if not polled:
        await stop_polling(device)
    await asyncio.sleep(POLL)
    # As when the machine is suspended: only the node's time goes on.
    (script,) = home.node.package.scripts.left
    script.delay = 0
    home.node.package.scripts.hear()
    with device.every_byte(lambda: device.rgb()[0]) as reds:
        await asyncio.sleep(POLL)
    assert (max(reds), device.rgb()) == (approx(1, abs=0.01), G)
    async with gone(home, 12):
        assert device.rgb() == R


async def test_it_is_renewed_after_a_reboot(home, device):
    await away(device)
    await stop_polling(device)
    home.node.shut_down()
    home.node.connect()
    await asyncio.sleep(1)
    async with gone(home):
        assert device.rgb() == R


@pytest.mark.parametrize("how", ["delete", "edit", "disable", "remove", "move"])
async def test_it_is_withdrawn(home, device, how):
    rule, entries = await away(device), home.hass.config_entries
    if how == "delete":
        entries.async_remove_subentry(device.entry, rule)
    elif how == "edit":
        await away(device, rule, lights=[1])
    elif how == "disable":
        await device.disable()
    elif how == "remove":
        await entries.async_remove(device.entry.entry_id)
    else:
        model = device.chip.model
        home.plug(model, bus=home.kernel.buses["/dev/i2c-1"])
        result = await home.begin("/dev/i2c-1", device.entry)
        result = await home.answer(
            result, address=hex(usual_address(model)), model=model
        )
        while result["type"] == "form":
            result = await home.answer(result)
        assert result["reason"] == "reconfigure_successful"
    await asyncio.sleep(1)
    async with gone(home):
        assert device.rgb()[0] == 0
    calls = home.node.calls
    await asyncio.sleep(10 * POLL)
    assert home.node.calls - calls <= (35 if how in ("delete", "edit") else 1)


@pytest.mark.parametrize("how", ["disable", "reload"])
async def test_it_is_withdrawn_from_a_node_that_was_out_of_reach(home, device, how):
    await away(device)
    async with gone(home, 0):
        await getattr(device, how)()
        await asyncio.sleep(12)
    await asyncio.sleep(100)
    assert device.rgb() == G
    async with gone(home):
        assert device.rgb() == (R if how == "reload" else G)


@pytest.mark.parametrize("reboot", [False, True])
async def test_a_stranger_in_the_chips_place_is_spared(home, device, reboot):
    await away(device)
    device.chip.set_power(False)
    await asyncio.sleep(2 * POLL)
    if reboot:
        home.node.shut_down()
        home.node.connect()
    home.bus.add(Neighbour(device.chip.address, b"\xff" * 256))
    with device.traffic() as traffic:
        await asyncio.sleep(2 * POLL)
        async with gone(home):
            assert not home.node.package.scripts.left
    assert not writes(traffic)


async def test_a_boost_that_was_still_rising_is_raised(home):
    device = await home.add("lp5813", boost_voltage=5)
    await away(device)
    await asyncio.sleep(POLL)
    supply = device.chip.registers[1]
    device.chip.dip()
    while not 4 <= device.chip.registers[1] < supply:  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    async with gone(home, 65):
        assert (device.chip.registers[1], device.rgb()) == (supply, R)


@without_loops
async def test_part_of_a_banked_triple_shows_no_old_light(home):
    device = await home.add("lp5012", layout="single")
    await home.on(device.main, effect="breathe", brightness=100)
    await away(device)
    async with gone(home, 5):
        before = device.chip.light()
        await asyncio.sleep(60)
        after = device.chip.light()
    first, *shared = device.chip.names[:3]
    assert after.pop(first) == approx(device.full)
    assert after == {n: v for n, v in before.items() if n not in (first, *shared)}


@pytest.mark.parametrize("model", ["lp5813", "lp5862"])
async def test_a_lower_current_holds_for_it(home, model):
    device = await home.add(model)
    await away(device)
    await device.configure(current=2)
    await asyncio.sleep(1)
    async with gone(home):
        assert device.rgb() == approx([0.4, 0, 0], abs=0.02)


async def test_a_stop_leaves_it_to_the_node(home, device):
    await away(device)
    await home.hass.async_stop(force=True)
    await asyncio.sleep(55)
    assert device.rgb() == G
    await asyncio.sleep(7)
    assert device.rgb() == R


@pytest.mark.parametrize("model", FAMILIES)
async def test_on_a_local_bus_it_is_written_at_a_stop_only(rig, model):
    device = await rig.add(model)
    await rig.on(device.main, rgb_color=GREEN)
    await away(device, effect="blink")
    await away(device, name="Dark", lights=[2], brightness=0)
    with device.every_byte(lambda: device.rgb()[0]) as reds:
        await device.reload()
        await asyncio.sleep(100)
    assert not any(reds)
    await rig.hass.async_stop(force=True)
    reds = {round(red) for red, *_ in await device.watch(3)}
    assert reds == ({0, 100} if model == "lp5813" else {100})
    assert (device.rgb(1), device.rgb(2)) == (G, DARK)


async def test_a_missing_chip_does_not_hold_up_anothers_look(home):
    devices = [await home.add(model) for model in FAMILIES]
    for device in devices:
        await away(device)
    devices[0].chip.set_power(False)
    async with gone(home, 63):
        assert [device.rgb() for device in devices] == [DARK, R, R]


async def test_the_old_package_needs_a_repair_only_for_this(home):
    home.node.package.revision = 1
    device = await home.add("lp5813")
    await home.on(device.main, rgb_color=GREEN)
    await asyncio.sleep(2 * POLL)
    assert not repairs(home)
    rule = await away(device)
    assert "cannot show Away" in repairs(home)["away_package_too_old"]
    await home.on(device.main, rgb_color=BLUE)
    assert device.rgb() == B
    home.hass.config_entries.async_remove_subentry(device.entry, rule)
    await asyncio.sleep(POLL)
    assert not repairs(home)

    await away(device)
    home.node.shut_down()
    home.node.package.revision = 2
    home.node.connect()
    await asyncio.sleep(POLL)
    assert not repairs(home)
    async with gone(home):
        assert device.rgb() == R


async def test_a_node_with_no_room_says_so(home):
    device = await home.add("lp5860")
    await home.on(device.main, rgb_color=GREEN)
    rules = [
        await away(device, name=f"Away {n}", lights=[None], delay=10 + n)
        for n in range(8)
    ]
    assert BUS in repairs(home)["away_no_room"].replace("\\", "")
    calls = home.node.calls
    await asyncio.sleep(60)
    assert home.node.calls - calls < 60
    for rule in rules[1:]:
        home.hass.config_entries.async_remove_subentry(device.entry, rule)
    await asyncio.sleep(POLL)
    assert not repairs(home)
    async with gone(home):
        assert device.rgb(65) == R


async def test_a_delay_is_whole_seconds(home):
    device = await home.add("lp5813")
    result = await answer(device, await second_page(device, kind="away"), delay=10.5)
    assert list(result["errors"].values()) == ["invalid_delay"]
