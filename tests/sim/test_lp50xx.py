"""The simulated LP50xx, against sequences that ran on real boards."""


def test_an_lp5036(bench):
    board = bench("lp5036", 0x30, "00=40 01=38 14=[FF 00 33] 37=FF")
    assert board.light() == {"OUT0": 5, "OUT2": 1, "OUT35": 5}


def test_an_lp5024(bench):
    board = bench("lp5024", 0x28, "00=[40 3C] 0F=[FF FF FF FF] 07=[00 FF]")
    assert board.light() == {"OUT3": 5}


def test_a_module_in_the_bank_ignores_its_own_registers(bench):
    board = bench("lp5012", 0x14, "00=[40 1C 02 33 00 FF 00] 0B=[FF 00 00 FF 00 00]")
    assert board.light() == {"OUT0": 5, "OUT4": 1}


def test_writes_are_kept_while_disabled(bench):
    board = bench("lp5009", 0x14, "0B=FF")
    assert board.light() == {}
    board.send("00=40")
    assert board.light() == {"OUT0": 5}


def test_a_burst_one_byte_too_long_resets_the_chip(bench):
    board = bench("lp5012", 0x14, "00=40 16=[FF FF]")
    assert (board.light(), board.read(0, 2)) == ({}, "00 3C")


def test_without_auto_increment_a_burst_stays_on_one_register(bench):
    assert bench("lp5036", 0x30, "00=40 01=34 14=[11 22 FF]").light() == {"OUT0": 5}
