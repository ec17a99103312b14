"""The thread that does all the I/O of one bus."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from ..bus import Bus, Transport
from ..errors import BusError


@dataclass(eq=False, slots=True)
class _Job:
    call: Callable[[], Any]
    done: Callable[[Any, Exception | None], None]
    # Whether it runs even when nobody waits for it any more.
    vital: bool = False
    closes: bool = False
    abandoned: bool = False


class Worker:
    """Runs blocking jobs in order, on a thread of its own.

    A daemon thread and not an executor, so that a hung ioctl can neither starve
    other integrations nor hold up the interpreter's exit.
    """

    def __init__(
        self,
        path: str,
        tick: Callable[[], float | None],
        transport: Transport | None = None,
    ) -> None:
        """Prepare the worker. Its thread starts with the first job.

        `tick` runs between jobs, and returns in how long it must run again.
        """
        self._tick = tick
        self.loop = asyncio.get_running_loop()
        self._bus = Bus(path, self.loop.time, transport)
        # Jobs handed to the thread that have not come back, abandoned or not.
        self._jobs: list[_Job] = []
        self._queue: SimpleQueue[_Job | None] = SimpleQueue()
        self._thread: Thread | None = None
        self._watchdog: asyncio.TimerHandle | None = None
        self._closed = False

    def bind[T](self, job: Callable[[Bus], T]) -> Callable[[], T]:
        """Give a job the bus. Only the thread may call the result."""
        return partial(job, self._bus)

    def post(self, call: Callable[[], object]) -> None:
        """Queue a job that nobody waits for, and that runs even after a hang."""
        self._enqueue(_Job(call, lambda *_: None, vital=True))

    def submit[T](
        self, call: Callable[[], T], done: Callable[[T, Exception | None], None]
    ) -> None:
        """Queue a job. `done` gets its result or its error, on the event loop."""
        job = _Job(call, done)
        if self._hung:
            self.loop.call_soon(self._abandon, job)
        else:
            self._enqueue(job)

    async def run[T](self, call: Callable[[], T]) -> T:
        """Run a job and return its result."""
        future: asyncio.Future[T] = self.loop.create_future()
        self.submit(call, lambda result, error: settle(future, result, error))
        return await future

    def tell[*Ts](self, callback: Callable[[*Ts], None], *args: *Ts) -> None:
        """From the thread, have the event loop call something."""
        # The loop may have closed while the bus hung.
        with suppress(RuntimeError):
            self.loop.call_soon_threadsafe(callback, *args)

    def open(self) -> None:
        """Keep the thread and the bus between jobs again, after a `close`."""
        self._closed = False

    async def close(self) -> None:
        """Close the bus and end the thread, now and after any job that comes late."""
        self._closed = True
        closed: asyncio.Future[None] = self.loop.create_future()
        self._enqueue_close(lambda *_: settle(closed, None, None))
        thread = self._thread
        await closed
        # A hung thread is kept, or every retry would leave another behind.
        if thread and thread is not self._thread:
            await self.loop.run_in_executor(None, thread.join)

    @property
    def _hung(self) -> bool:
        # The one thing that the loop reads of the bus, since no job could tell it.
        deadline = self._bus.deadline
        return deadline is not None and self.loop.time() > deadline

    def _enqueue(self, job: _Job) -> None:
        if self._thread is None:
            self._thread = Thread(
                target=self._serve, args=(self._queue,), name="ti_led", daemon=True
            )
            self._thread.start()
        if self._watchdog is None:
            self._watchdog = self.loop.call_later(1, self._watch)
        self._jobs.append(job)
        self._queue.put(job)

    def _enqueue_close(self, done: Callable[[None, Exception | None], None]) -> None:
        self._enqueue(_Job(self._bus.close, done, vital=True, closes=True))

    def _serve(self, queue: SimpleQueue[_Job | None]) -> None:
        while job := self._next_job(queue):
            result = error = None
            try:
                if job.vital or not job.abandoned:
                    result = job.call()
            except Exception as err:  # noqa: BLE001
                error = err
            self.tell(self._finish, job, result, error)

    def _next_job(self, queue: SimpleQueue[_Job | None]) -> _Job | None:
        while True:
            try:
                return queue.get(timeout=self._tick())
            except Empty:
                continue

    def _finish(self, job: _Job, result: object, error: Exception | None) -> None:
        self._jobs.remove(job)
        if job.closes and not self._jobs:
            self._end_thread()
        elif self._closed and not self._jobs:
            self._enqueue_close(lambda *_: None)
        if not job.abandoned:
            job.done(result, error)

    def _watch(self) -> None:
        self._watchdog = None
        if self._hung:
            for job in [job for job in self._jobs if not job.abandoned]:
                self._abandon(job)
        elif self._jobs:
            self._watchdog = self.loop.call_later(1, self._watch)

    def _end_thread(self) -> None:
        self._queue.put(None)
        self._queue, self._thread = SimpleQueue(), None
        if self._watchdog is not None:
            self._watchdog.cancel()
            self._watchdog = None

    def _abandon(self, job: _Job) -> None:
        job.abandoned = True
        job.done(None, BusError("bus_hung", bus=self._bus.path))


class Remote[T]:
    """The event loop's handle on an object that only jobs can reach."""

    def __init__(self, worker: Worker, get: Callable[[], T]) -> None:
        """Take the worker, and what gives the object on its thread."""
        self._worker, self._get = worker, get

    def bind[*Ts, R](self, job: Callable[[T, *Ts], R]) -> Callable[[*Ts], R]:
        """Give a job the object. Only the thread may call the result."""
        return lambda *args: job(self._get(), *args)

    async def run[*Ts, R](self, job: Callable[[T, *Ts], R], *args: *Ts) -> R:
        """Run a job with the object, and return its result."""
        return await self._worker.run(lambda: job(self._get(), *args))

    def post(self, job: Callable[[T], object]) -> None:
        """Queue a job that nobody waits for, and that runs even after a hang."""
        self._worker.post(self.bind(job))


def settle[T](future: asyncio.Future[T], result: T, error: Exception | None) -> None:
    """Complete a future, unless whoever waited for it has given up."""
    if future.done():
        return
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
