"""play_pattern, save_pattern, delete_pattern and show_level."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
import pytest
from pytest import approx

from ..rig import BLUE, GREEN, RED, TWO_COLOURS, linear

pytestmark = pytest.mark.both_interfaces

NAN = float("nan")


async def colours(device, seconds, step=0.54):
    await asyncio.sleep(0.1)
    samples = await device.watch(seconds, step)
    return [tuple(round(value * 2.55) for value in seen) for seen in samples]


async def test_play_steps(rig, device):
    light = device.lights[0]
    on_chip = device.chip.model == "lp5813"
    assert await rig.play(light, steps=TWO_COLOURS) == {
        light: {
            "played_by": "chip" if on_chip else "host",
            "reason": "fits" if on_chip else "no_engine",
            "period": 1.08,
        }
    }
    assert await colours(device, 2.16) == [RED, BLUE, RED, BLUE]
    assert rig.attributes(light)["effect"] == "custom"


async def test_speed_colour_and_brightness(rig, device):
    steps = [{"hold": 2.14}, {"hold": 2.14, "brightness": 128}]
    await rig.call(
        "ti_led.play_pattern",
        device.lights[0],
        steps=steps,
        color="lime",
        brightness=200,
        speed="2",
    )
    assert device.rgb() == approx(linear(GREEN, 200), abs=0.005)
    await asyncio.sleep(1.1)
    assert device.rgb() == approx(linear(GREEN, 100), abs=0.005)


@pytest.mark.parametrize(
    ("steps", "reason", "period"),
    [
        ([{"hold": 1, "brightness": 10 * n} for n in range(25)], "too_many_ramps", 25),
        ([{"hold": 200}, {"hold": 1, "brightness": 0}], "too_many_ramps", 201),
        ([{"hold": 0.02}, {"hold": 1, "brightness": 0}], "timing", 1.02),
        ([{"hold": 0.13}, {"hold": 0.13, "brightness": 0}], "timing", 0.26),
        ([{"hold": 0.05}, {"hold": 0.05, "brightness": 0}], "timing", 0.1),
        ([{"hold": 0.2}, {"hold": 1, "brightness": 0}], "fits", 1.16),
        ([{"hold": 0.5}, {"hold": 0.5, "brightness": 0}], "fits", 0.99),
        ([{"hold": 1}], "steady", 1),
    ],
)
async def test_the_response_says_who_plays_and_why(rig, lp5813, steps, reason, period):
    response = (await rig.play(lp5813.main, steps=steps))[lp5813.main]
    assert (response["reason"], response["period"]) == (reason, period)
    assert (response["played_by"] == "chip") == bool(lp5813.chip.animations)
    assert lp5813.rgb() == approx([0 if len(steps) == 25 else 1] * 3)


async def test_a_counted_pattern_returns_to_the_effect_before(rig, device):
    light = device.lights[0]
    await rig.on(light, effect="blink", rgb_color=GREEN)
    response = await rig.play(light, steps=TWO_COLOURS, repeat=2)
    assert response[light] == {"played_by": "host", "reason": "counted", "period": 1.08}
    assert await colours(device, 3.24) == [RED, BLUE, RED, BLUE, GREEN, (0, 0, 0)]
    assert rig.attributes(light)["effect"] == "blink"


async def test_a_counted_pattern_fades_in_from_the_present_light(rig, device):
    steps = [{"color": "red", "fade": 1}, {"color": "white", "fade": 1}]
    await rig.play(device.lights[0], steps=steps, repeat=1)
    samples = await device.watch(2.5, step=0.5)
    assert samples[:2] == [[0, 0, 0], approx([50, 0, 0], abs=1)]
    assert (samples[-1], rig.state(device.lights[0])) == ([0, 0, 0], "off")


async def test_lights_targeted_together_start_together(rig):
    rig.kernel.add_bus(2)
    devices = [await rig.add("lp5813"), await rig.add("lp5036")]
    devices.append(await rig.add("lp5861", bus="/dev/i2c-2"))
    lights = [device.lights[0] for device in devices]
    await rig.play(lights[:2], steps=TWO_COLOURS)
    await asyncio.sleep(0.7)
    await rig.play(lights, steps=TWO_COLOURS)
    for moment in (0.001, 0.53, 0.03):
        await asyncio.sleep(moment)
        assert devices[0].rgb() == devices[1].rgb() == devices[2].rgb()
    assert devices[0].rgb() == approx([0, 0, 1])


@pytest.mark.parametrize(
    "color",
    [
        *([255, 165, 0], ["255", "165", "0"], "255, 165, 0", "[255,165,0]"),
        *("#FFA500", "ffa500", " #ffa500 ", "orange", "Orange"),
    ],
)
async def test_colours_as_people_write_them(rig, lp5813, color):
    await rig.play(lp5813.lights[0], steps={"color": color, "hold": 1})
    assert lp5813.rgb() == approx(linear((255, 165, 0)), abs=0.003)


@pytest.mark.parametrize(
    ("color", "rgb"),
    [("#f00", RED), (112233, (17, 34, 51)), ([255, 0, 0, 255], (255, 128, 128))],
)
async def test_other_forms_of_colour(rig, lp5813, color, rgb):
    await rig.play(lp5813.lights[0], steps={"color": color, "hold": 1})
    assert lp5813.rgb() == approx(linear(rgb), abs=0.003)


async def test_white_goes_to_the_white_led(rig):
    device = await rig.add("lp5811")
    await rig.play(device.lights[0], steps={"color": "white", "hold": 1})
    assert device.chip.light() == {"OUT3": approx(5)}


@pytest.mark.parametrize(
    "time",
    [90, 90.0, "90", " 90.0 ", "00:01:30", "0:01:30.0", {"minutes": 1, "seconds": 30}],
)
async def test_times_as_people_write_them(rig, time):
    light = (await rig.add("lp5009")).lights[0]
    response = await rig.play(
        light, steps=[{"fade": time}, {"hold": 1, "color": "red"}]
    )
    assert response[light]["period"] == 91


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({}, "either an effect or steps"),
        ({"effect": "blink", "steps": TWO_COLOURS}, "either an effect or steps"),
        ({"effect": "nope"}, "no effect named 'nope'"),
        ({"steps": []}, "at least one step"),
        ({"steps": "red"}, "at least one step"),
        ({"steps": ["red"]}, "Step 1 must have"),
        ({"steps": [{"hold": 1}] * 257}, "257 steps.*256"),
        ({"steps": [{"hold": 0.09}]}, "0.09 s in all"),
        ({"steps": [{"hold": 0.5}], "speed": 10}, "0.05 s in all"),
        ({"steps": [{"hold": 1}, {"fade": -1}]}, "step 2, the fade .* not -1"),
        ({"steps": [{"hold": "-00:00:01"}]}, "step 1, the hold"),
        ({"steps": [{"hold": NAN}]}, "step 1, the hold .* not nan"),
        ({"steps": [{"hold": "nan"}]}, "step 1, the hold"),
        ({"steps": [{"hold": "inf"}]}, "step 1, the hold"),
        ({"steps": [{"hold": {"seconds": NAN}}]}, "step 1, the hold"),
        ({"steps": [{"hold": True}]}, "step 1, the hold"),
        ({"steps": [{"hold": 10**400}]}, "step 1, the hold"),
        ({"steps": [{"hold": 1, "colour": "red"}]}, "Step 1 .* field 'colour'"),
        ({"steps": [{"hold": 1, "color": "rde"}]}, "step 1, the color .* 'rde'"),
        ({"steps": [{"hold": 1, "color": [1, 2, 256]}]}, "step 1, the color"),
        ({"steps": [{"hold": 1, "brightness": 256}]}, "step 1, the brightness"),
        ({"effect": "blink", "speed": 11}, "speed must be"),
        ({"effect": "blink", "speed": NAN}, "speed must be"),
        ({"effect": "blink", "repeat": 0}, "repeat count"),
        ({"effect": "blink", "repeat": 1.5}, "repeat count"),
        ({"effect": "blink", "color": "{0}"}, r"color must be .* '\{0\}'"),
        ({"effect": "blink", "brightness": -1}, "brightness must be"),
    ],
)
async def test_bad_input_is_named_and_changes_nothing(rig, lp5813, data, message):
    with (
        lp5813.traffic() as traffic,
        pytest.raises(ServiceValidationError, match=message),
    ):
        await rig.play(lp5813.lights, **data)
    assert (traffic, rig.state(lp5813.main)) == ([], "off")


async def test_one_light_that_cannot_play_it_stops_all(rig, lp5813):
    single = await rig.add("lp5811", 0x50)
    with pytest.raises(ServiceValidationError, match="lp5811_led has no effect"):
        await rig.play([lp5813.main, single.lights[0]], effect="chase")
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize("name", ["Doorbell", "Дверь", "玄関 <b>", "x" * 64])
async def test_save_play_replace_and_delete(rig, device, name):
    light = device.lights[0]
    await rig.call("ti_led.save_pattern", name=f" {name} ", steps=TWO_COLOURS)
    for entity_id in (light, device.main):
        assert rig.attributes(entity_id)["effect_list"][-1] == name
    await rig.on(light, effect=name.upper(), rgb_color=GREEN)
    assert rig.attributes(light)["effect"] == name
    assert await colours(device, 1.08) == [RED, BLUE]

    await rig.call("ti_led.save_pattern", name=name, steps=TWO_COLOURS[::-1])
    assert await colours(device, 1.08) == [BLUE, RED]

    await rig.call("ti_led.delete_pattern", name=name.lower())
    assert await colours(device, 1.08) == [GREEN, GREEN]
    assert rig.attributes(light)["effect"] == "off"
    assert name not in rig.attributes(light)["effect_list"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((name, "built-in") for name in ("Breathe", "rainbow wave", "OFF", "custom")),
        *((name, "1 to 64 characters") for name in (" ", "x" * 65, "a\x00b")),
    ],
)
async def test_names_that_cannot_be_taken(rig, lp5813, name, message):
    effects = rig.attributes(lp5813.main)["effect_list"]
    with pytest.raises(ServiceValidationError, match=message):
        await rig.call("ti_led.save_pattern", name=name, steps=TWO_COLOURS)
    with pytest.raises(ServiceValidationError, match="no saved pattern"):
        await rig.call("ti_led.delete_pattern", name=name)
    assert rig.attributes(lp5813.main)["effect_list"] == effects


async def test_the_most_patterns_and_steps(rig):
    device = await rig.add("lp5811")
    for number in range(200):
        await rig.call("ti_led.save_pattern", name=f"p{number}", steps=TWO_COLOURS)
    with pytest.raises(ServiceValidationError, match="already 200"):
        await rig.call("ti_led.save_pattern", name="more", steps=TWO_COLOURS)
    await rig.call("ti_led.save_pattern", name="p0", steps=TWO_COLOURS * 128)
    response = await rig.play(device.lights[0], effect="p0")
    assert response[device.lights[0]]["period"] == approx(128 * 1.08)


@pytest.mark.parametrize("level", [0, 10, 50, "62.5", 100])
async def test_show_level(rig, device, level):
    await rig.on(device.main, effect="comet")
    await rig.call("ti_led.show_level", device.main, level=level, color="blue")
    filled = float(level) / 100 * len(device.lights)
    for module, light in enumerate(device.lights):
        share = min(1, max(0, filled - module))
        assert device.seen(module) == approx([0, 0, 100 * share], abs=0.5)
        assert rig.state(light) == ("on" if share else "off")
    await rig.on(device.main)
    assert all(device.rgb(m) == approx([0, 0, 1]) for m in range(len(device.lights)))


async def test_show_level_needs_the_main_light_and_a_level(rig, lp5813):
    with pytest.raises(ServiceValidationError, match="main light"):
        await rig.call("ti_led.show_level", lp5813.lights[0], level=50)
    for level in (101, "unknown", None):
        with pytest.raises(ServiceValidationError, match="level must be"):
            await rig.call("ti_led.show_level", lp5813.main, level=level)
    assert lp5813.chip.light() == {}
    await rig.call("ti_led.show_level", [lp5813.main, *lp5813.lights], level=25)
    assert set(lp5813.chip.light()) == {"A0", "A1", "A2"}


@pytest.mark.parametrize("case", ["counted", "hung"])
async def test_a_deleted_pattern_stops_wherever_it_plays(rig, device, case):
    await rig.call("ti_led.save_pattern", name="Gone", steps=TWO_COLOURS)
    await rig.on(device.lights[0], rgb_color=GREEN)
    repeat = {"repeat": 1000} if case == "counted" else {}
    await rig.play(device.lights[0], effect="Gone", **repeat)
    rig.bus.hung = case == "hung"
    await asyncio.sleep(12)
    await rig.call("ti_led.delete_pattern", name="Gone")
    rig.bus.hung = False
    await asyncio.sleep(12)
    assert await colours(device, 1.08) == [GREEN, GREEN]
    assert rig.attributes(device.lights[0])["effect"] == "off"
