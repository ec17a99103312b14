"""An event loop on which `asyncio.sleep(3600)` returns at once, an hour later.

The clock stands still while any thread has work, and otherwise jumps to the next
timer. So frames, polls and wire timing all happen at exact, repeatable times.
"""

from contextlib import contextmanager
import threading
import time
from unittest.mock import patch
from weakref import WeakSet

from custom_components.ti_led.driver.worker import Worker
from ti_led_sim import Clock

real_sleep = time.sleep


class VirtualClock(Clock):
    def __init__(self, loop):
        self._loop = loop
        self._now = 1000.0
        self._workers = WeakSet()
        self._asleep = 0
        self._executing = 0

    def now(self):
        return self._now

    def sleep(self, seconds):
        if threading.current_thread().name != "ti_led":
            real_sleep(seconds)
            return
        woken = threading.Event()

        def park():
            self._asleep += 1
            self._loop.call_later(seconds, wake)

        def wake():
            self._asleep -= 1
            woken.set()

        self._loop.call_soon_threadsafe(park)
        woken.wait()

    @contextmanager
    def installed(self):
        loop, selector = self._loop, self._loop._selector  # noqa: SLF001
        real_select, real_run = selector.select, loop.run_in_executor
        real_init = Worker.__init__

        def select(timeout):
            working = sum(bool(worker.jobs) for worker in self._workers)
            if self._executing or working > self._asleep or timeout is None:
                return real_select(0 if timeout == 0 else None)
            if not (events := real_select(0)):
                self._now += timeout
            return events

        def executed(_):
            self._executing -= 1

        def run_in_executor(*args):
            self._executing += 1
            future = real_run(*args)
            future.add_done_callback(executed)
            return future

        def init(worker, path):
            real_init(worker, path)
            self._workers.add(worker)

        with (
            patch.object(loop, "time", self.now),
            patch.object(loop, "run_in_executor", run_in_executor),
            patch.object(selector, "select", select),
            patch.object(Worker, "__init__", init),
            patch("time.sleep", self.sleep),
            # Coordinators stagger their polls at random.
            patch("homeassistant.helpers.update_coordinator.randint", min),
        ):
            yield self
