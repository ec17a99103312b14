"""The simulated LP581x, against sequences that ran on real boards."""

import pytest
from pytest import approx

from ti_led_sim import Pessimism

FOUR_SCANS = "000=01 002=40 003=E4 00D=0B 010=55 034=14 036=14 020=50 044=[80 00 00]"
ONE_LED = "000=01 00D=03 010=55 020=01 030=32 040=FF"
BREATHE = "[00 0F 00 FF 00 00 00 44 00 03" + " 00" * 16 + "]"
BREATHING = (
    "000=01 020=07 050=[64 32 0A] 004=07 010=55"
    f" 080={BREATHE} 09A={BREATHE} 0B4={BREATHE} 011=FF"
)


def test_an_lp5813_with_four_scans(bench):
    # 2 mA, at half duty, for one scan in four.
    assert bench("lp5813", 0x58, FOUR_SCANS).light() == {"A0": 0.25}


def test_an_lp5810_breathes(bench):
    board = bench("lp5810", 0x50, BREATHING)
    for cycle in (0, 1.08, 108):
        assert board.light(cycle + 0.54) == {"OUT0": 10, "OUT1": 5, "OUT2": 1}
        assert board.light(cycle + 0.27)["OUT0"] == approx(5, abs=0.03)
        assert board.light(cycle + 1.08) == {}


def test_four_animated_leds_and_back_to_manual(bench):
    block = "[00 0F 00 80 FF 80 00 66 66 01]"
    board = bench(
        "lp5810",
        0x50,
        "000=01 012=AA 004=0F 006=0F 010=55 020=0F 050=[BF BF BF BF]"
        f" 080={block} 09A={block} 0B4={block} 0CE={block} 011=FF",
    )
    for cycle in (0, 4.28, 42.8):
        assert board.light(cycle + 2.14) == {f"OUT{n}": 19.1 for n in range(4)}
        assert board.light(cycle + 4.28) == {}
    board.send("030=0A 040=FF 012=AA")
    assert board.light() == {}
    board.send("004=00 006=00 010=55 020=0F")
    assert board.light() == board.light(2.14) == {"OUT0": 1}


def test_the_example_of_the_datasheet(bench):
    board = bench(
        "lp5813",
        0x50,
        "000=01 001=1F 002=40 00D=0B 010=55 020=F0 021=FF"
        f" 034=[{'CC FF CC ' * 4}] 044=[{'FF ' * 12}]",
    )
    assert board.light() == {
        line + position: 12.75 if position == "1" else 10.2
        for line in "ABCD"
        for position in "012"
    }
    assert (board.chip.peak(), board.chip.voltage) == (approx(51), 4.5)
    assert board.chip.violations == []


@pytest.mark.parametrize(
    ("reading", "address", "data"),
    [
        (Pessimism.WEAK_SUPPLY, 0x50, b"\x10\x55"),
        (Pessimism.SHARED_BUS, 0x6C, b"\x40\xff"),
    ],
)
def test_what_real_drivers_do_is_noted_only_on_request(bench, reading, address, data):
    for pessimistic, noted in ((False, 0), (~reading, 0), (reading, 1), (True, 1)):
        board = bench("lp5813", 0x50, "000=01 001=1E", pessimistic=pessimistic)
        board.bus.transfer(address, data)
        assert len(board.chip.violations) == noted


def test_a_driver_that_goes_on_straight_after_a_reset(bench):
    board = bench("lp5813", 0x58)
    board.chip.dip()
    board.send("000=01")
    with pytest.raises(OSError, match="Remote I/O"):
        board.send("023=66")
    board.send(FOUR_SCANS)
    assert board.light() == {"A0": 0.25}


@pytest.mark.parametrize("pessimistic", [False, True])
def test_pattern_memory_may_hold_garbage(bench, pessimistic):
    board = bench("lp5810", 0x50, pessimistic=pessimistic)
    assert (board.read(0x080, 4) != "00 00 00 00") == pessimistic


def test_configuration_waits_for_an_update_on_an_enabled_chip(bench):
    board = bench("lp5811", 0x50, "001=01 010=55 000=01 020=01 030=0A 040=FF")
    assert board.light() == {"OUT0": 1}
    board.send("010=55")
    assert board.light() == {"OUT0": 2}


def test_a_mix_drives_only_what_the_direct_output_leaves(bench):
    board = bench(
        "lp5812",
        0x50,
        "000=01 002=61 003=09 010=55 020=[FF FF]"
        f" 030=[{'0A ' * 16}] 040=[{'FF ' * 16}]",
    )
    assert board.light() == {"OUT0": 1} | dict.fromkeys(["B0", "B1", "C0", "C2"], 0.5)


@pytest.mark.parametrize("config", ["002=20 003=00", "002=51 003=00"])
def test_an_impossible_configuration_is_flagged(bench, config):
    assert bench("lp5812", 0x50, f"000=01 {config} 010=55").read(0x300) == "01"


def test_the_engine_obeys_its_commands(bench):
    board = bench("lp5810", 0x50, BREATHING)
    board.clock.sleep(0.538)
    board.send("013=33")
    assert (board.light(100)["OUT0"], board.read(0x305)) == (10, "FF")
    board.send("014=CC")
    assert board.light(0.54) == {}
    board.send("011=FF")
    assert board.light(0.54)["OUT0"] == 10
    board.send("010=55")
    assert board.light(0.54) == {}


@pytest.mark.parametrize(("change", "peak"), [("083=80", 5.02), ("050=14", 2)])
def test_a_changed_pattern_needs_update_and_then_start(bench, change, peak):
    board = bench("lp5810", 0x50, BREATHING)
    board.send(f"{change} 011=FF")
    assert board.light(0.54)["OUT0"] == 10
    board.send("010=55 011=FF")
    assert board.light(0.54)["OUT0"] == peak


def test_a_count_of_zero_plays_once_and_units_are_dropped_by_number(bench):
    units = "FF FF FF FF FF 01 00 00 80 80 80 80 80 01 00 00 40 40 40 40 40 01 00 00"
    board = bench("lp5810", 0x50, "000=01 020=01 050=0A 004=01 010=55")
    for playback, levels in (("2F", [1, 0.5, 0.25, 1]), ("1F", [1, 0.5, 1, 0.5])):
        board.send(f"080=[00 {playback} {units}] 010=55 011=FF")
        assert [board.light(0.04 + 0.09 * n)["OUT0"] for n in range(4)] == levels


def test_a_reset_is_not_acknowledged_and_the_next_transfer_may_fail(bench):
    board = bench("lp5813", 0x58, FOUR_SCANS, pessimistic=True)
    for sequence in ("023=66", "000=01"):
        with pytest.raises(OSError, match="Remote I/O"):
            board.send(sequence)
    board.clock.sleep(0.001)
    assert board.read(0, 14) == "00 00 00 E4 00 00 00 00 00 00 00 00 00 08"


@pytest.mark.parametrize("latches", [True, False])
def test_flags_need_a_lit_led(bench, latches):
    board = bench("lp5810", 0x50, ONE_LED + " 040=19")
    board.chip.latches_flags = latches
    board.chip.set_fault("OUT0", "open")
    flags = []
    for sequence in ("040=19", "040=1A", "040=00", "022=07"):
        board.send(sequence)
        flags.append(board.read(0x301))
    assert flags == ["00", "01", "01" if latches else "00", "00"]


@pytest.mark.parametrize("careless", ["00D=08 010=55", "030=04"])
def test_the_default_threshold_or_a_tiny_current_reads_short(bench, careless):
    board = bench("lp5810", 0x50, ONE_LED, pessimistic=True)
    assert board.read(0x303) == "00"
    board.send(careless)
    assert board.read(0x303) == "01"


def test_a_chip_shows_as_eight_addresses(bench):
    chip = bench("lp5813", 0x54).chip
    answering = [address for address in range(128) if chip.acknowledges(address)]
    assert answering == [*range(0x54, 0x58), *range(0x6C, 0x70)]


@pytest.mark.parametrize("sequence", ["350=05", "034=01", "010=01"])
def test_what_no_host_should_write_is_noted(bench, sequence):
    assert len(bench("lp5810", 0x50, f"000=01 {sequence}").chip.violations) == 1
