"""Indicators that actions show."""

import asyncio
from copy import deepcopy

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
import pytest
from pytest import approx

from ..rig import BLUE, GREEN, POLL, RED, TWO_COLOURS, linear, wire_bytes, writes

pytestmark = pytest.mark.both_interfaces

R, G, B, DARK = approx([1, 0, 0]), approx([0, 1, 0]), approx([0, 0, 1]), [0, 0, 0]


def listed(device):
    sensor = device.state("indicator")
    names = sensor.attributes["indicators"]
    assert sensor.state == (names[0] if names else "none")
    return names


async def test_the_highest_is_shown_and_the_latest_in_a_tie(rig, device):
    a, b = device.lights[:2]
    await rig.show(device.main, "Washer", color="blue", priority=0)
    await rig.show(a, "Alarm", color="red", priority=90)
    await rig.show([a, b], "Door", color="lime")
    await rig.show(b, "Mail", color="red")
    assert [device.rgb(m) for m in range(3)] == [R, R, B]
    assert listed(device) == ["Alarm", "Mail", "Door", "Washer"]
    await rig.clear(device.main, name=" ALARM ")
    await rig.clear(b, name="mail")
    await rig.clear(b, name="never shown")
    assert [device.rgb(m) for m in range(3)] == [G, G, B]
    await rig.clear(a)
    assert [device.rgb(m) for m in range(3)] == [DARK, G, B]
    await device.press("clear_indicators")
    assert (device.chip.light(), listed(device)) == ({}, [])


async def test_the_lights_keep_their_own_state_beneath(rig, device):
    light = device.lights[0]
    await rig.on(light, rgb_color=GREEN)
    before = rig.hass.states.get(light)
    await rig.show(light, "Door", color="red")
    assert rig.hass.states.get(light) is before
    await rig.snapshot(light)
    with device.traffic() as traffic:
        await rig.off("all")
        assert rig.state(light) == "off"
        await rig.on(light, rgb_color=BLUE, effect="blink", transition=1)
        await asyncio.sleep(2)
        await rig.call("scene.turn_on", "scene.kept")
    assert (writes(traffic), device.rgb()) == ([], R)
    await rig.clear(light)
    assert device.rgb() == G


@pytest.mark.parametrize("cover", [{}, {"effect": "blink"}])
@pytest.mark.parametrize("beneath", [{"effect": "breathe"}, {"transition": 9}])
async def test_what_lay_beneath_is_where_it_would_have_been(
    rig, device, beneath, cover
):
    twin = await rig.add("lp5024")
    await rig.on([device.lights[0], twin.lights[0]], rgb_color=RED, **beneath)
    await asyncio.sleep(0.3)
    await rig.show(device.lights[0], "Door", color="blue", duration="900ms", **cover)
    assert device.rgb() == B
    await asyncio.sleep(0.901)
    for _ in range(50):
        assert device.seen() == approx(twin.seen(), abs=6)
        await asyncio.sleep(0.1)
    if device.chip.model == "lp5813":
        assert bool(device.chip.animations) == ("effect" in beneath)


async def test_an_effect_runs_on_the_engine_and_a_flash_plays_over_it(rig, lp5813):
    light = lp5813.lights[0]
    await rig.show(light, "Door", steps=TWO_COLOURS)
    with lp5813.traffic() as traffic:
        assert await lp5813.watch(2.16, 0.54) == [[100, 0, 0], [0, 0, 100]] * 2
    assert not writes(traffic)
    await rig.on(light, flash="short", rgb_color=GREEN)
    await asyncio.sleep(0.3)
    assert lp5813.rgb() == G
    await asyncio.sleep(0.5)
    assert lp5813.rgb() == B
    await asyncio.sleep(0.5)
    assert (lp5813.rgb(), bool(lp5813.chip.animations)) == (R, True)


async def test_a_repeat_renews_the_duration_and_writes_nothing(rig, device):
    a, b = device.lights[:2]
    await rig.show([a, b], "Door", color="red", effect="blink", speed=0.1, duration=3)
    await rig.show(b, "Mail", color="blue")
    await asyncio.sleep(2)
    with device.traffic() as traffic:
        await rig.show(
            [a, b], "door", rgb_color=RED, effect="Blink", speed=0.1, duration=2
        )
        await rig.show(a, "DOOR", color="#f00", effect="blink", speed=0.1, duration=3)
        await asyncio.sleep(1.9)
    assert (writes(traffic), device.rgb(0), device.rgb(1)) == ([], R, B)
    await asyncio.sleep(0.2)
    await rig.clear(b, name="Mail")
    assert (device.rgb(0), device.rgb(1), listed(device)) == (R, DARK, ["Door"])
    await asyncio.sleep(1)
    assert (device.chip.light(), listed(device)) == ({}, [])


async def test_the_same_name_updates_it(rig, device):
    await rig.show(device.main, "Door", color="red", duration=1)
    await rig.show(device.lights[0], "door", color="lime")
    assert (device.rgb(0), device.rgb(1), listed(device)) == (G, R, ["door"])
    await asyncio.sleep(2)
    assert (device.rgb(0), device.rgb(1)) == (G, DARK)


async def test_a_gauge_hides_the_modules_that_it_does_not_fill(rig, lp5813):
    await rig.on(lp5813.main, rgb_color=RED)
    await rig.show(None, "Washer", device_id=lp5813.id, color="blue", level="37.5%")
    seen = [lp5813.seen(module) for module in range(4)]
    assert seen == [approx([0, 0, blue], abs=0.5) for blue in (100, 50, 0, 0)]


async def test_the_number_dims_indicators_and_not_the_lights(rig, device):
    number = device.entities["indicator_brightness"]
    await rig.on(device.lights[1], rgb_color=GREEN)
    await rig.show(device.lights[0], "Door", color="red", brightness=200)
    for value, brightness in ((50, 100), (0.1, 1), (0, 0), (25, 50)):
        await rig.call("number.set_value", number, value=value)
        assert device.seen() == approx([brightness / 2.55, 0, 0], abs=0.3)
        assert (any(device.rgb()), device.rgb(1)) == (value > 0, G)
    with pytest.raises(ServiceValidationError, match="not nan"):
        await rig.call("number.set_value", number, value="nan")
    await device.reload()
    assert (float(rig.state(number)), device.seen()[0]) == (25, approx(19.6, abs=0.3))


async def test_they_survive_a_reload_a_crash_and_a_power_loss(
    rig, device, hass_storage
):
    a, b, c = device.lights[:3]
    await rig.show(a, "Hidden", steps=TWO_COLOURS[:1], priority=1)
    await rig.show([a, b], "Brief", color="blue", duration=60)
    await rig.show(c, "Дверь <b>", color="lime", duration="00:10:00")
    with device.traffic() as traffic:
        await device.reload()
    assert not writes(traffic)
    await rig.show(b, "Late", color="red", priority=2)
    await asyncio.sleep(3)
    on_disk = deepcopy(hass_storage)
    await device.unload()
    hass_storage.update(on_disk)
    device.chip.dip()
    await asyncio.sleep(100)
    await device.reload()
    assert [device.rgb(m) for m in range(3)] == [R, R, G]
    assert listed(device) == ["Дверь <b>", "Late", "Hidden"]
    device.chip.dip()
    await asyncio.sleep(490)
    assert device.rgb(2) == G
    await asyncio.sleep(10)
    assert [device.rgb(m) for m in range(3)] == [R, R, DARK]


async def test_a_damaged_one_takes_nothing_else_with_it(
    rig, lp5813, hass_storage, caplog
):
    await rig.on(lp5813.lights[2], rgb_color=GREEN)
    await rig.show(lp5813.lights[0], "Bad")
    await rig.show(lp5813.lights[1], "Good", color="red")
    await lp5813.unload()
    stored = hass_storage[f"ti_led.{lp5813.entry.entry_id}"]["data"]
    stored["indicators"][0]["priority"] = "high"
    await lp5813.reload()
    assert [lp5813.rgb(m) for m in range(3)] == [DARK, R, G]
    assert "damaged indicator" in caplog.text


@pytest.mark.parametrize("trouble", ["unnoticed", "lost", "hung", "lost at start-up"])
async def test_changes_while_the_chip_is_out_of_reach_are_kept(rig, device, trouble):
    await rig.show(device.lights[0], "Old", color="red")
    rig.bus.hung = trouble == "hung"
    device.chip.set_power(trouble == "hung")
    if trouble == "lost at start-up":
        await device.reload()
    await asyncio.sleep(0 if trouble == "unnoticed" else 12)
    await rig.clear(device.main, name="Old")
    await rig.show(device.lights[1], "New", color="blue")
    await rig.show(device.lights[2], "Brief", color="blue", duration=1)
    await asyncio.sleep(2)
    rig.bus.hung = False
    device.chip.set_power(True)
    await asyncio.sleep(2 * POLL)
    assert ([device.rgb(m) for m in range(3)], listed(device)) == (
        [DARK, B, DARK],
        ["New"],
    )


async def test_one_that_is_shown_during_a_reload_or_a_slow_command(rig, device):
    rig.bus.speed = 100_000
    for name, module, busy in (
        ("One", 0, device.reload()),
        ("Two", 1, rig.on(device.main)),
    ):
        task = asyncio.create_task(busy)
        await asyncio.sleep(0.0001)
        await rig.show(device.lights[module], name, color="red")
        await task
    assert [device.rgb(m) for m in range(3)] == [R, R, approx([1, 1, 1])]


async def test_a_saved_pattern_is_replaced_and_deleted_in_an_indicator(rig, device):
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[:1])
    await rig.show(device.lights[0], "Door", effect="bell", color="lime")
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[1:])
    assert device.rgb() == B
    await rig.call("ti_led.delete_pattern", name="Bell")
    assert device.rgb() == G


@pytest.mark.i2c_only
async def test_with_twenty_a_command_costs_only_what_differs(rig, device):
    await rig.on(device.lights[0], rgb_color=(255, 9, 200))
    for number in range(20):
        await rig.show(
            device.lights[1 + number % 3], f"n{number}", hs_color=(number * 18, 90)
        )
    with device.traffic() as traffic:
        await rig.on(device.main, rgb_color=(20, 255, 90))
        await rig.show(device.lights[1], "Beneath", priority=1)
    assert device.rgb() == approx(linear((20, 255, 90)), abs=0.003)
    if len(device.lights) == 4:
        assert (len(traffic), wire_bytes(traffic)) == (1, 5)
    with device.traffic() as traffic:
        await rig.on(device.lights[0], rgb_color=(255, 160, 160))
    assert (len(traffic), wire_bytes(traffic)) == (1, 5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"name": " "}, "1 to 64 characters"),
        ({"priority": 101}, "priority"),
        ({"duration": 0}, "duration"),
        ({"effect": "nope"}, "no effect named"),
        ({"effect": "blink", "steps": TWO_COLOURS}, "either an effect or steps"),
        ({"level": 50}, "main light"),
        ({"color": "red", "rgb_color": BLUE}, "rgb_color"),
    ],
)
async def test_bad_input_is_named_and_shows_nothing(rig, lp5813, data, message):
    with pytest.raises(ServiceValidationError, match=message):
        await rig.show(lp5813.lights[0], **{"name": "Door"} | data)
    assert (lp5813.chip.light(), listed(lp5813)) == ({}, [])


async def test_one_too_many_is_refused_on_every_chip(rig, lp5813):
    other = await rig.add("lp5009")
    for number in range(100):
        await rig.show(other.main, f"n{number}", color="red")
    with pytest.raises(ServiceValidationError, match="100 indicators"):
        await rig.show([lp5813.main, other.main], "More")
    assert (lp5813.chip.light(), other.rgb()) == ({}, R)
    await rig.show(other.main, "n0", color="blue")
    assert other.rgb() == B


async def test_the_sensor_names_who_showed_it(rig, lp5813):
    context, data = Context(), {"entity_id": lp5813.main, "name": "Door", "duration": 1}
    await rig.hass.services.async_call("ti_led", "show_indicator", data, True, context)
    assert lp5813.state("indicator").context is context
    await asyncio.sleep(1.1)
    assert lp5813.state("indicator").context is not context


@pytest.mark.parametrize("target", ["light.status", "all"])
@pytest.mark.parametrize("trouble", ["lost", "reloading"])
async def test_any_target_reaches_a_chip_that_is_away(rig, lp5813, target, trouble):
    await rig.group("status", *lp5813.lights[:2])
    rig.bus.speed = 100_000
    lp5813.chip.set_power(trouble != "lost")
    away = asyncio.create_task(lp5813.reload())
    await asyncio.sleep(POLL if trouble == "lost" else 0.0001)
    await rig.show(target, "Door", color="red")
    await away
    lp5813.chip.set_power(True)
    await asyncio.sleep(POLL)
    assert lp5813.rgb(1) == R


async def test_one_that_is_shown_while_the_chip_is_coming_back(rig, lp5813):
    lp5813.chip.set_power(False)
    await asyncio.sleep(POLL)
    rig.bus.speed = 100_000
    lp5813.chip.set_power(True)
    rig.bus.traffic.clear()
    while not rig.bus.traffic:  # noqa: ASYNC110
        await asyncio.sleep(0.002)
    await rig.show(lp5813.lights[0], "Door", color="red")
    await asyncio.sleep(1)
    assert lp5813.rgb() == R


async def test_clearing_does_not_wait_for_a_self_test(rig, lp5813):
    await rig.show(lp5813.main, "Door")
    test = asyncio.create_task(lp5813.press("self_test"))
    await asyncio.sleep(0.1)
    await lp5813.press("clear_indicators")
    assert not test.done()
    await test
    assert lp5813.chip.light() == {}


async def test_an_effect_keeps_its_phase_through_a_reload(rig, lp5813):
    twin = await rig.add("lp5012")
    await rig.on([lp5813.lights[0], twin.lights[0]], rgb_color=RED, effect="breathe")
    await asyncio.sleep(1.9)
    await lp5813.reload()
    await twin.reload()
    await rig.show(lp5813.lights[0], "Door", duration=0.2)
    await asyncio.sleep(0.21)
    assert [lp5813.seen(), twin.seen()] == [approx([83, 0, 0], abs=2)] * 2


async def test_a_module_rejoins_a_chase_in_step(rig, lp5813):
    await rig.on(lp5813.main, rgb_color=RED, effect="chase")
    await asyncio.sleep(0.9)
    await rig.show(lp5813.lights[1], "Door", duration=0.9)
    await asyncio.sleep(0.91)
    for _ in range(30):
        assert len(lp5813.chip.light()) == 1
        await asyncio.sleep(0.1)


async def test_a_name_that_is_also_a_state(rig, lp5813):
    await rig.show(lp5813.main, "unavailable")
    assert lp5813.state("indicator").state == "Unavailable"
