"""An event loop on which `asyncio.sleep(3600)` returns at once, an hour later.

The clock stands still while any thread has work, and otherwise jumps to the next
timer. So frames, polls and wire timing all happen at exact, repeatable times.
"""

import asyncio
from collections import deque
from contextlib import contextmanager
from queue import Empty
import threading
import time
from unittest.mock import patch

from homeassistant.util import dt as dt_util

from ti_led_sim import Clock

real_sleep = time.sleep


def bus_threads():
    """Return the threads of buses that are still alive, given real time to end."""
    threads = [thread for thread in threading.enumerate() if thread.name == "ti_led"]
    for thread in threads:
        thread.join(2)
    return [thread for thread in threads if thread.is_alive()]


class Nap:
    """A thread's wait, which the event loop times."""

    def __init__(self, clock):
        self._clock, self._woken, self._timer = clock, threading.Event(), None

    def take(self, begin):
        self._clock.loop.call_soon_threadsafe(begin)
        self._woken.wait()

    def begin(self, seconds):
        self._clock.working -= 1
        if seconds is not None:
            self._timer = self._clock.loop.call_later(seconds, self.end)

    def end(self):
        if not self._woken.is_set():
            if self._timer:
                self._timer.cancel()
            self._clock.working += 1
            self._woken.set()


class VirtualQueue:
    """The queue of a bus's thread, with timeouts in virtual time."""

    def __init__(self, clock):
        self._clock, self._items = clock, deque()
        self._nap, self._started = None, False

    def put(self, item):
        self._items.append(item)
        self._clock.working += not self._started
        self._started = True
        if self._nap:
            self._nap.end()

    def get(self, timeout):
        nap = Nap(self._clock)

        def begin():
            self._nap = nap
            nap.begin(timeout)
            if self._items:
                nap.end()

        if not self._items:
            nap.take(begin)
        if not self._items:
            raise Empty
        if (item := self._items.popleft()) is None:
            # The thread ends, which is a nap with no end.
            self._clock.loop.call_soon_threadsafe(Nap(self._clock).begin, None)
        return item


class VirtualClock(Clock):
    def __init__(self, loop):
        self.loop = loop
        # The threads that have work.
        self.working = 0
        self._now = 1000.0
        self.set_wall(time.time())

    def now(self):
        return self._now

    def wall(self):
        """The Unix time. It keeps step, since what outlasts a restart goes by it."""
        return self._now + self._to_wall

    def utcnow(self):
        return dt_util.utc_from_timestamp(self.wall())

    def local_time(self, time_zone=None):
        return self.utcnow().astimezone(time_zone or dt_util.get_default_time_zone())

    def set_wall(self, unix_time):
        self._to_wall = unix_time - self._now

    def block_loop(self, seconds):
        """Let time pass in which the event loop runs nothing."""
        self._now += seconds

    def sleep(self, seconds):
        if threading.current_thread().name == "ti_led":
            nap = Nap(self)
            nap.take(lambda: nap.begin(seconds))
        else:
            real_sleep(seconds)

    def run_on_loop(self, coroutine, loop):
        """Let time pass while a bus's thread waits for a coroutine."""
        nap, futures = Nap(self), []

        def begin():
            nap.begin(None)
            futures.append(asyncio.run_coroutine_threadsafe(coroutine, loop))
            futures[0].add_done_callback(lambda _: nap.end())

        nap.take(begin)
        return futures[0]

    @contextmanager
    def installed(self):
        loop, selector = self.loop, self.loop._selector  # noqa: SLF001
        real_select, real_run = selector.select, loop.run_in_executor

        def select(timeout):
            if self.working or timeout is None:
                return real_select(0 if timeout == 0 else None)
            if not (events := real_select(0)):
                self._now += timeout
            return events

        def executed(_):
            self.working -= 1

        def run_in_executor(*args):
            self.working += 1
            future = real_run(*args)
            future.add_done_callback(executed)
            return future

        with (
            patch.object(loop, "time", self.now),
            patch.object(loop, "run_in_executor", run_in_executor),
            patch.object(selector, "select", select),
            patch(
                "custom_components.ti_led.driver.play.worker.SimpleQueue",
                lambda: VirtualQueue(self),
            ),
            patch(
                "custom_components.ti_led.driver.bus.node.run_coroutine_threadsafe",
                self.run_on_loop,
            ),
            patch("time.sleep", self.sleep),
            patch("time.time", self.wall),
            patch.object(dt_util, "utcnow", self.utcnow),
            patch.object(dt_util, "now", self.local_time),
            patch("homeassistant.helpers.event.time_tracker_timestamp", self.wall),
            patch("homeassistant.helpers.event.time_tracker_utcnow", self.utcnow),
            # Coordinators stagger their polls at random.
            patch("homeassistant.helpers.update_coordinator.randint", min),
        ):
            yield self
