"""What the simulated LED drivers have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from itertools import cycle

from .clock import Clock
from .led import Led, MeasuredLed
from .pessimism import Pessimism

# A fault must last this long, in seconds, before its flag is set.
DETECTION_TIME = 0.001


class Chip(ABC):
    """A register file on the wire, and the LEDs that it drives."""

    # Each channel's name in the datasheet.
    names: list[str]
    broadcast: int
    pages = 1
    registers: bytearray

    def __init__(
        self,
        model: str,
        address: int,
        clock: Clock,
        pessimism: Pessimism = Pessimism.NONE,
    ) -> None:
        """Power the chip up."""
        self.model = model
        self.address = address
        self.clock = clock
        self.pessimism = pessimism
        # The LED on each channel, by name.
        self.leds = dict.fromkeys(self.names, Led())
        # Broken LEDs, by name: "open" or "short".
        self.faults: dict[str, str] = {}
        # Things that the host did and no host should.
        self.violations: list[str] = []
        # Called after every register write, to see the light between two bytes.
        self.watchers: list[Callable[[], None]] = []
        self.powered = True
        self.hot = False
        self.refuses_enable = False
        self.led_supply = True
        self._pointer = 0
        # Whether the host has just set the pointer, as a mere probe does not.
        self._aimed = False
        self._deaf_transfers = 0
        self._deaf_until = 0.0
        self._steady_since = clock.now()
        self._flags: dict[str, set[int]] = {"open": set(), "short": set()}
        self._power_on_reset()

    @abstractmethod
    def drive(self, at: float) -> list[tuple[float, float]]:
        """Return each channel's peak current in mA, and the share of time it flows."""

    def fit_leds(
        self, colors: str, die_size: float = 1, names: Iterable[str] | None = None
    ) -> None:
        """Solder on measured LEDs, whose colours repeat as in `grb` or `rgbw`.

        They go on the named channels, or else on all: on an LP5812 or LP5813, on the
        matrix.
        """
        if names is None:
            names = self.names[self.names.index("A0") if "A0" in self.names else 0 :]
        for name, color in zip(names, cycle(colors), strict=False):
            if name not in self.leds:
                raise ValueError(f"The {self.model} has no channel named {name!r}")
            self.leds[name] = MeasuredLed(color, die_size)

    def light(self, at: float | None = None) -> dict[str, float]:
        """Return the light of each LED that gives any. An ideal LED's is its mean mA.

        `at` may be in the future, which supposes that nothing is written till then.
        """
        if not self.powered or self.hot or not self.led_supply:
            return {}
        drive = self.drive(self.clock.now() if at is None else at)
        return {
            name: self.leds[name].light(peak) * duty
            for name, (peak, duty) in zip(self.names, drive, strict=True)
            if peak and duty and name not in self.faults
        }

    def peak(self) -> float:
        """Return the highest current that any channel is pulsing now, in mA."""
        drive = self.drive(self.clock.now())
        return max((peak for peak, duty in drive if duty), default=0)

    def set_fault(self, name: str, fault: str | None) -> None:
        """Open or short an LED, or with None repair it."""
        self._elapse()
        self.faults.pop(name, None)
        if fault:
            self.faults[name] = fault

    def set_hot(self, hot: bool) -> None:
        """Put the chip into thermal shutdown, or let it cool."""
        self._elapse()
        self.hot = hot

    def set_power(self, powered: bool) -> None:
        """Cut or restore the supply, or the EN pin. The registers are lost."""
        if powered != self.powered:
            self.powered = powered
            self._reset()
            self._deaf_transfers = int(Pessimism.SLOW_TO_WAKE in self.pessimism)

    def dip(self) -> None:
        """Lose power for a moment."""
        self.set_power(False)
        self.set_power(True)

    def acknowledges(self, address: int) -> bool:
        """Tell whether the chip answers an address."""
        base = address - address % self.pages
        return base in (self.address, self.broadcast) and self._is_listening()

    def write(self, address: int, data: bytes) -> bool:
        """Take a pointer and any data."""
        self._elapse()
        self._pointer, self._aimed = data[0], len(data) == 1
        if len(data) > 1:
            self._steady_since = self.clock.now()
            to_all = address - address % self.pages == self.broadcast
            if to_all and Pessimism.SHARED_BUS in self.pessimism:
                self._violate("data written to the broadcast address")
        for value in data[1:]:
            acknowledged = self._store(self._next(address), value)
            for watcher in self.watchers:
                watcher()
            if not acknowledged:
                return False
        return True

    def read(self, address: int, count: int) -> bytes:
        """Give registers from the pointer on."""
        self._elapse()
        data = bytes([self._load(self._next(address)) for _ in range(count)])
        self._aimed = False
        return data

    @abstractmethod
    def _power_on_reset(self) -> None:
        """Give every register its reset value."""

    @abstractmethod
    def _store(self, register: int, value: int) -> bool:
        """Write a register, and tell whether the byte was acknowledged."""

    def _is_listening(self) -> bool:
        if not self.powered:
            return False
        if self._deaf_transfers:
            self._deaf_transfers -= 1
            return False
        return self.clock.now() >= self._deaf_until

    def _load(self, register: int) -> int:
        return self.registers[register]

    def _reset(self) -> None:
        self._power_on_reset()
        for flags in self._flags.values():
            flags.clear()

    def _wake(self, seconds: float, transfers: int = 0) -> None:
        """Come out of a reset, which may take some time and some transfers."""
        if Pessimism.SLOW_TO_WAKE in self.pessimism:
            self._deaf_until = self.clock.now() + seconds
            self._deaf_transfers = transfers

    def _next(self, address: int) -> int:
        """Return the register pointed at. The pointer wraps within its page."""
        register = address % self.pages << 8 | self._pointer
        self._pointer = (self._pointer + 1) & 0xFF
        return register

    def _violate(self, what: str) -> None:
        if what not in self.violations:
            self.violations.append(what)

    def _elapse(self) -> None:
        """Catch up with what the chip's tests have seen since they last ran."""
        now = self.clock.now()
        if now - self._steady_since >= DETECTION_TIME:
            self._run_tests(self._steady_since, now)
            self._steady_since = now

    def _run_tests(self, since: float, now: float) -> None:  # noqa: B027
        """Update the open and short flags, on a chip that has them."""

    def _test(self, channel: int, current: float) -> None:
        """Flag a lit channel. Telling a short takes 0.5 mA."""
        fault = self.faults.get(self.names[channel]) if self.led_supply else "open"
        if current < 0.5:
            if Pessimism.FALSE_FLAGS in self.pessimism:
                fault = None if fault else "short"
            elif fault == "short":
                fault = None
        if fault:
            self._flags[fault].add(channel)
