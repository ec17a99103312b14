"""The simulated LP586x, against what lit real boards and what left them dark."""

import pytest

LIGHT = "009=[7F 7F 7F] 100=FF 200=FF"
WORKING = f"000=01 001=30 000=00 000=01 {LIGHT}"


@pytest.mark.parametrize(("model", "peak"), [("lp5866", 15), ("lp5866t", 37.5)])
def test_a_sequence_that_ran_on_a_board(bench, model, peak):
    board = bench(model, 0x40, WORKING)
    assert (board.chip.peak(), board.light()) == (peak, {"L0-CS0": peak / 6})


@pytest.mark.parametrize(
    "sequence",
    [
        f"000=01 003=30 {LIGHT}",
        f"001=30 000=01 {LIGHT}",
        "000=01 001=30 009=[7F 7F 7F] 100=FF",
    ],
    ids=["mode in the wrong register", "configured before enable", "no PWM"],
)
def test_sequences_that_left_boards_dark(bench, sequence):
    assert bench("lp5866", 0x40, sequence).light() == {}


@pytest.mark.parametrize(
    ("model", "lines", "allowed"),
    [
        *((model, 5, False) for model in ("lp5866t", "lp5868t", "lp5860t")),
        ("lp5868t", 6, True),
        ("lp5868", 1, True),
        ("lp5861t", 1, True),
    ],
)
def test_a_matrix_t_part_needs_six_lines(bench, model, lines, allowed):
    board = bench(model, 0x40, f"000=01 001={lines << 3:02X}")
    assert bool(board.chip.violations) is not allowed


def test_every_factor_of_the_light(bench):
    board = bench("lp5862", 0x40, "000=01 001=10 004=0E 00A=40 113=80 213=80")
    assert board.light() == {"L1-CS1": round(50 * 64 / 127 * (128 / 255) ** 2 / 2, 2)}
    board.send("00A=7F 113=FF 213=FF 011=08 007=33")
    assert board.light() == {"L1-CS1": 5}
    board.send("005=04")
    assert board.light() == {}
    board.send("005=FF 046=FD")
    assert board.light() == {}


def test_flags_take_three_bytes_a_line_and_latch(bench):
    board = bench("lp5866", 0x40, f"{WORKING} 223=FF")
    board.chip.set_fault("L1-CS17", "open")
    board.clock.sleep(0.002)
    board.chip.set_fault("L1-CS17", None)
    assert board.read(0x064, 7) == "02 00 00 00 00 00 02"
    board.send("0A7=0F")
    assert board.read(0x064) == "00"


def test_the_lp5861_keeps_its_matrix_fields(bench):
    board = bench("lp5861", 0x40, "000=01 001=[00 00 00 00]")
    assert board.read(0x001, 4) == "58 00 00 51"


@pytest.mark.parametrize(("fault", "state"), [(None, 0), ("short", 0), ("open", 2)])
def test_a_short_is_not_seen_at_a_tiny_current(bench, fault, state):
    board = bench("lp5866", 0x40)
    board.chip.set_fault("L0-CS0", fault)
    board.send(f"{WORKING} 100=08")
    assert int(board.read(0x064)) == state
