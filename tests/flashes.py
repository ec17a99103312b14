"""Find LEDs that light up during an update, but are dark both before and after it."""

from contextlib import ExitStack
from math import inf
from unittest.mock import patch

from custom_components.ti_led.driver.chips import CHIPS, Chip
from custom_components.ti_led.driver.play.ahead import Ahead
from custom_components.ti_led.driver.play.player import Player
from ti_led_sim.loops import Loops

# The wire does not show where one update ends, so these calls mark the next one.
STARTS = (
    (Player, "render"),
    (Ahead, "show"),
    (Chip, "load"),
    *((family, "reset") for family in set(CHIPS.values())),
)
# A longer silence ends one too, since a node's scripts make none of those calls.
LONGEST_PAUSE = 0.05


class FlashWatch(ExitStack):
    """Looks at a simulated chip's light after every register write, within `with`."""

    def __init__(self, chip):
        super().__init__()
        self._chip, self._flashed = chip, set()
        self._before, self._during, self._after = set(), set(), set()
        self._last_write = -inf

    def __enter__(self):
        for owner, name in STARTS:
            self._precede(owner, name, self._end_update)
        # A node's frame is an update of its own, even in the middle of another.
        self._precede(Loops, "_show", self._end_update, then=self._end_update)
        self._precede(self._chip, "write", self._begin_transfer)
        self._chip.watchers.append(self._look)
        self.callback(self._chip.watchers.remove, self._look)
        return self

    def found(self):
        """The names of the LEDs that have flashed so far."""
        self._end_update()
        return sorted(self._flashed)

    def _precede(self, owner, name, first, then=lambda: None):
        original = getattr(owner, name)

        def both(*args, **kwargs):
            first()
            result = original(*args, **kwargs)
            then()
            return result

        self.enter_context(patch.object(owner, name, both))

    def _begin_transfer(self):
        if self._chip.clock.now() - self._last_write > LONGEST_PAUSE:
            self._end_update()
            self._before = set(self._chip.light())
        else:
            # What has come on since the last write is the work of a running engine.
            self._before |= set(self._chip.light()) - self._after

    def _look(self):
        self._last_write, self._after = self._chip.clock.now(), set(self._chip.light())
        self._during |= self._after

    def _end_update(self):
        self._flashed |= self._during - self._before - self._after
        self._during, self._last_write = set(), -inf
