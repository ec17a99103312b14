"""What people type, read by Home Assistant's own YAML parser."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.util.yaml import parse_yaml
from hypothesis import given, strategies as st
import pytest
from pytest import approx

from custom_components.ti_led.looks.fields import field_schema, read_field

from ..rig import GREEN, RED, TWO_COLOURS, linear

ORANGE = (255, 165, 0)


@pytest.fixture
def play(rig, lp5813):
    """Play YAML on a module, and return the response."""

    async def play(text):
        return (await rig.play(lp5813.lights[0], **parse_yaml(text)))[lp5813.lights[0]]

    return play


def as_step(text):
    return "steps:\n- " + "\n  ".join(["hold: 1", *text.splitlines()])


def as_action(text):
    return "effect: none\n" + text


def warnings(caplog):
    return [r for r in caplog.records if r.levelname == "WARNING" and "quote" in r.msg]


@pytest.mark.parametrize("place", [as_step, as_action])
async def test_colours_and_levels(lp5813, play, place):
    for text, color, brightness in (
        ("color: rgb(255, 165, 0)", ORANGE, 255),
        ("color: '0xFFA500'", ORANGE, 255),
        ("color: '000011'", (0, 0, 17), 255),
        # YAML leaves these as text, though they look like numbers.
        ("color: 008800", (0, 136, 0), 255),
        ("color: 1e5000", (30, 80, 0), 255),
        ("color_name: Dark Red", (139, 0, 0), 255),
        ("rgb_color: [255, 165, 0]", ORANGE, 255),
        ("rgb_color: 255,165,0", ORANGE, 255),
        ("rgbw_color: [255, 165, 0, 0]", ORANGE, 255),
        ("hs_color: 120°, 100%", GREEN, 255),
        ("color: red\nrgb_color: [255, 0, 0]", RED, 255),
        ("color:\ncolor_name: lime", GREEN, 255),
        ("color: red\nbrightness: 60%", RED, 153),
        ("color: red\nbrightness: ' 80.0 % '", RED, 204),
        ("color: red\nbrightness_pct: 60", RED, 153),
        ("color: red\nbrightness_pct: 80%\nbrightness: 204", RED, 204),
    ):
        await play(place(text))
        assert lp5813.rgb() == approx(linear(color, brightness), abs=0.003), text


@pytest.mark.parametrize("place", [as_step, as_action])
async def test_a_colour_is_the_one_that_turn_on_gives(rig, lp5813, play, place):
    for text in (
        *("hs_color: [30, 60]", "hs_color: [360, 100]", "xy_color: [0.2, 0.5]"),
        *(f"color_temp_kelvin: {kelvin}" for kelvin in (1000, 2700, 6500, 40000)),
        *("color_name: homeassistant", "rgb_color: [9, 200, 90]\nbrightness_pct: 33"),
    ):
        await play(place(text))
        await rig.on(lp5813.lights[1], **parse_yaml(text))
        assert any(lp5813.rgb(0))
        assert lp5813.rgb(0) == lp5813.rgb(1), text


async def test_a_gauge_takes_the_same_spellings(rig, lp5813):
    text = "level: 25%\nhs_color: [120, 100]\nbrightness_pct: 60"
    await rig.call("ti_led.show_level", lp5813.main, **parse_yaml(text))
    assert lp5813.rgb(0) == approx(linear(GREEN, 153), abs=0.003)
    assert not any(lp5813.rgb(1))


async def test_a_saved_pattern_takes_the_same_spellings(rig, lp5813):
    text = "- {rgb_color: [255, 0, 0], hold: 540ms}\n- {brightness: 0%, hold: 0.54s}"
    await rig.call("ti_led.save_pattern", name="Red", steps=parse_yaml(text))
    await rig.on(lp5813.lights[0], effect="Red")
    assert await lp5813.watch(1.2, 0.6) == [approx([100, 0, 0]), [0, 0, 0]]


async def test_times(rig):
    light = (await rig.add("lp5009")).lights[0]
    for text, seconds in {
        "500ms": 0.5,
        "500 MS": 0.5,
        "0.5s": 0.5,
        ".5 sec": 0.5,
        "2 seconds": 2,
        "1m30s": 90,
        "1 h 30 min": 5400,
        "1d": 86_400,
        "00:00:02": 2,
        "'00:00:02'": 2,
        "{milliseconds: 250}": 0.25,
        # YAML counts in sixties, and Home Assistant reads text as hours and minutes.
        "1:30": 90,
        "'1:30'": 5400,
    }.items():
        for field in ("fade", "hold"):
            steps = parse_yaml(f"- {field}: {text}\n- hold: 1\n  color: red")
            response = await rig.play(light, steps=steps)
            assert response[light]["period"] == seconds + 1, text


@pytest.mark.parametrize("place", [as_step, as_action])
async def test_slips_are_named(lp5813, play, place):
    for text, message in {
        "color: 000011": "color arrived as the number 9.*quote it",
        "color: 001122": "number 594.*quote it",
        "color: 000000": "number 0.*quote it",
        "color: 0xFF0000": "number 16711680.*quote it",
        "color: off": "color must be .* not False",
        "color: {r: 1, g: 2, b: 3}": "color must be",
        "color_name: rde": "color_name must be .* 'rde'",
        "rgb_color: [1, 2, 3, 4]": "rgb_color must be three",
        "rgbw_color: red": "rgbw_color must be four",
        "hs_color: [361, 0]": "hs_color must be a hue",
        "hs_color: [1, 2, 3]": "hs_color must be a hue",
        "xy_color: [30, 60]": "xy_color must be two",
        "color_temp_kelvin: 370": "color_temp_kelvin must be .* 1000",
        "brightness: 101%": "brightness must be .* '101%'",
        "brightness: '%'": "brightness must be",
        "brightness_pct: 255": "brightness_pct must be .* 0 to 100",
        "color: red\nhs_color: [120, 100]": "color and the hs_color conflict",
        "brightness: 20\nbrightness_pct: 20": "and the brightness_pct conflict",
    }.items():
        where = "^In step 1, the " if place is as_step else "^The "
        with pytest.raises(ServiceValidationError, match=f"{where}.*{message}"):
            await play(place(text))
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize("place", [as_step, as_action])
async def test_quotes_are_advised_only_where_they_can_cure(lp5813, play, place):
    for text, message in {
        "color: 170": "number 170, which is not a color.*hs_color",
        "rgb_color: 360": "number 360, which is not a color.*hs_color",
        "color: 0.5": "color must be",
        "color: -1": "color must be",
        "color: 99999999": "color must be",
        "rgbw_color: 000011": "rgbw_color must be four",
    }.items():
        with pytest.raises(ServiceValidationError, match=message) as error:
            await play(place(text))
        assert "quote" not in str(error.value), text
    # These may be 000025 and 005214, so both cures are named.
    for text, field in (("color: 21", "hs_color"), ("color: 2700", "_kelvin")):
        with pytest.raises(ServiceValidationError, match=f"If you wrote.*{field}"):
            await play(place(text))
    assert lp5813.chip.light() == {}


async def test_a_field_that_steps_lack_gets_a_hint(play):
    for text, message in {
        "duration: 1": "'duration'. Use hold",
        "transition: 1": "'transition'. Use hold .* and fade",
        "on: 0.5": "'on'. A step is lit for the time in hold",
        "off: 0.5": "'off'. .*brightness: 0",
        "'true': 0.5": "'on'. A step is lit",
        "1: 0.5": "1. The fields are",
    }.items():
        with pytest.raises(ServiceValidationError, match=f"unknown field {message}"):
            await play(as_step(text))


async def test_times_that_are_not_guessed_at(play):
    for text in ("0,5s", "5 weeks", "ms", "-1s", "1m30", "1.2.3s", "25h", "''"):
        with pytest.raises(ServiceValidationError, match="step 1, the fade must be"):
            await play(as_step(f"fade: {text}"))


def with_levels(*levels):
    return [{"hold": 1, "brightness": level} for level in levels]


@pytest.mark.parametrize(
    ("levels", "seen"),
    [
        ((0.2, 0), [20, 0]),
        ((1, 0.2), [100, 20]),
        (("0.2", "1.0"), [20, 100]),
        ((0.2,), [20, 20]),
        ((None, 0.4), [100, 40]),
    ],
)
async def test_fractions_are_played_as_such(rig, lp5813, levels, seen):
    await rig.call("ti_led.save_pattern", name="Dim", steps=with_levels(*levels))
    for pattern in ({"steps": with_levels(*levels)}, {"effect": "Dim"}):
        await rig.play(lp5813.main, color="red", **pattern)
        await asyncio.sleep(0.5)
        reds = [red for red, _, _ in await lp5813.watch(2, step=1)]
        assert reds == approx(seen, abs=1)


async def test_low_levels_are_not_fractions(rig, lp5813):
    for levels in ((1, 0), (1,), (255, 0.4), (127.5, 0), ("0.5%", 0)):
        await rig.play(lp5813.main, steps=with_levels(*levels))
        assert any(lp5813.rgb()), levels


async def test_a_comment_for_a_colour_warns_once(rig, lp5813, play, caplog):
    step = "- hold: 1\n  color: #FF0000\n"
    await rig.on(lp5813.lights[0], rgb_color=GREEN)
    for text in (
        f"steps:\n{step}{step}",
        "effect: blink\ncolor: #FF0000",
        f"color: #FF0000\nsteps:\n{step}",
        as_step("rgb_color: #FF0000"),
    ):
        caplog.clear()
        await play(text)
        assert lp5813.rgb() == approx([0, 1, 0])
        assert len(warnings(caplog)) == 1, text
    caplog.clear()
    await play(as_step("brightness:"))
    # The stored steps have a null for the light's own colour.
    await lp5813.reload()
    assert rig.attributes(lp5813.lights[0])["effect"] == "custom"
    assert not warnings(caplog)


async def test_stored_patterns_open_as_they_are(rig, hass_storage, caplog):
    rows = [step | {"color": None} for step in with_levels(1, 0.2)]
    data = {"patterns": [{"name": "Faint", "steps": rows}]}
    hass_storage["ti_led.patterns"] = {"version": 1, "data": data}
    device = await rig.add("lp5009")
    await rig.on(device.lights[0], effect="Faint")
    assert any(device.rgb())
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("action", "extra"), [("light.turn_on", "''"), ("ti_led.play_pattern", "null")]
)
async def test_words_for_no_effect(rig, lp5813, action, extra):
    light = lp5813.lights[0]
    for word in ("None", "none", "Solid", "off", "false", "no", "No Effect", extra):
        await rig.on(light, effect="blink", rgb_color=RED)
        await rig.call(action, light, **parse_yaml(f"effect: {word}\ncolor_name: lime"))
        assert rig.attributes(light)["effect"] == "off"
        assert await lp5813.watch(1.2, 0.6) == [approx([0, 100, 0])] * 2


async def test_a_saved_pattern_wins_over_a_word_for_no_effect(rig, lp5813):
    light = lp5813.lights[0]
    await rig.call("ti_led.save_pattern", name="Solid", steps=TWO_COLOURS)
    await rig.on(light, effect="solid", rgb_color=GREEN)
    assert rig.attributes(light)["effect"] == "Solid"
    assert lp5813.rgb() == approx([1, 0, 0])


def test_durations_and_priorities():
    assert read_field({"duration": "365 days"}, "duration") == 365 * 86_400
    assert read_field({"priority": "0"}, "priority") == 0
    for field, values in (("duration", (0, "0s", "367d")), ("priority", (101, 0.5))):
        for value in values:
            with pytest.raises(ServiceValidationError) as error:
                read_field({field: value}, field)
            assert error.value.translation_key == f"invalid_{field}"


SCALARS = st.one_of(
    st.booleans(), st.integers(), st.floats(), st.text("0123456789.,:%#-e smhk[]")
)


@given(
    SCALARS | st.lists(SCALARS, max_size=4) | st.fixed_dictionaries({"days": SCALARS})
)
def test_any_value_is_read_or_refused(value):
    for field, high in (("color", 255), ("brightness", 255), ("hold", 86_400)):
        for name in map(str, field_schema(field)):
            try:
                result = read_field({name: value}, field)
            except ServiceValidationError:
                continue
            assert all(
                0 <= n <= high for n in (result if field == "color" else [result])
            )
