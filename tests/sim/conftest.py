import pytest

from ti_led_sim import ADAPTERS, Bus, Clock, make_chip

from .sequence import run_sequence


class ManualClock(Clock):
    time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


class Bench:
    """One chip on a bare wire, with no driver."""

    def __init__(self, model, address, pessimistic):
        self.clock = ManualClock()
        self.bus = Bus(ADAPTERS["pi4"], self.clock)
        chip = make_chip(model, address, self.clock, pessimistic=pessimistic)
        self.chip = self.bus.add(chip)

    def send(self, text):
        run_sequence(self.bus, self.chip.address, text)
        self.clock.sleep(0.002)

    def read(self, register, count=1):
        page, pointer = divmod(register, 0x100)
        data = self.bus.transfer(self.chip.address | page, bytes([pointer]), count)
        return data.hex(" ").upper()

    def light(self, after=0):
        """The average mA of each LED, some time after the last sequence."""
        light = self.chip.light(self.clock.now() - 0.002 + after)
        return {name: round(milliamps, 2) for name, milliamps in light.items()}


@pytest.fixture
def bench():
    def make(model, address, sequence="", *, pessimistic=False):
        bench = Bench(model, address, pessimistic)
        bench.send(sequence)
        return bench

    return make
