"""The simulated LEDs, against Ruuvi's measurement."""

import pytest
from pytest import approx

from ti_led_sim import MeasuredLed


def test_light_follows_the_duty_but_not_the_current(bench):
    board = bench("lp5810", 0x50, "000=01 020=0F 030=[32 32 32 32] 040=[33 33 33 33]")
    board.chip.fit_leds("rgbw")
    assert list(board.light().values()) == [1, 1, 1, 1]
    board.send("030=[0A 0A 0A 0A] 040=[FF FF FF FF]")
    assert list(board.light().values()) == [0.89, 1.37, 1.16, 1.16]


@pytest.mark.parametrize(
    ("die_size", "milliamps", "share"),
    [(1, 0.02, 0.47), (1, 0.02**0.5, 0.535), (2, 2, 0.89), (0.5, 20, 0.88)],
)
def test_the_curve_between_and_beyond_its_points(die_size, milliamps, share):
    assert MeasuredLed("r", die_size).light(milliamps) == approx(milliamps * share)


def test_the_board_says_which_colour_is_where(bench):
    chip = bench("lp5813", 0x58).chip
    chip.fit_leds("grb", 2)
    chip.fit_leds("w", names=["OUT3"])
    colors = [getattr(led, "color", "-") for led in chip.leds.values()]
    assert "".join(colors) == "---w" + "grb" * 4
    assert chip.leds["D1"] == MeasuredLed("r", 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("rgx",), "'x'"), (("rgb", 0), "die size"), (("r", 1, ["A0"]), "'A0'")],
)
def test_an_led_that_cannot_be(bench, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bench("lp5810", 0x50).chip.fit_leds(*arguments)
