"""One chip, as the event loop sees it."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from typing import Any

from .board import Board
from .board.faults import Faults, bitmap
from .bus.adapters import Adapter
from .chips import CHIPS
from .chips.discovery import identify
from .errors import ChipError, DriverError, is_hang
from .play.player import Playback, Player
from .play.scheduler import Scheduler
from .show.pattern import Effect
from .show.state import Command, State

# The self-test lights each channel for this long, less where there are many.
TEST_TIME, LEAST_TEST_TIME, WHOLE_TEST_TIME = 0.4, 0.12, 20


class Controller:
    """Keeps a chip showing its modules' states, through errors and power losses.

    Coroutines and `publish` run on the event loop, everything else on the worker.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        adapter: Adapter,
        board: Board,
        states: Sequence[State] | None = None,
        faults: Faults | None = None,
        *,
        settled: bool = False,
    ) -> None:
        """Prepare, with no I/O. `settled` is its value when `states` were saved."""
        self.adapter = adapter
        self.board = board
        self.states = list(
            states or (State.initial(len(m.channels)) for m in board.modules)
        )
        self.faults = faults or Faults()
        # Why the chip is out of reach, while it is.
        self.error: Exception | None = None
        self.events: Counter[str] = Counter()
        # Told which modules' states changed, after every step that matters.
        self.listener: Callable[[list[int]], None] = lambda changed: None

        self._scheduler = scheduler
        self._worker = scheduler.worker
        self._clock = self._worker.loop.time
        self._chip = CHIPS[board.model.family](self._worker.bus, board)
        self._chip.settled = settled
        self._player = Player(self._chip, self.states, self._clock())
        # Whether the image of what the chip holds can be trusted.
        self._loaded = False
        self._met = False
        self._due = inf
        self._shown = self.states
        self._replacements: deque[tuple[Effect, Effect]] = deque()
        self._closed = False
        scheduler.add(self)

    @property
    def due(self) -> float:
        """Return when the chip next needs a frame."""
        return self._due if self._loaded else inf

    @property
    def settled(self) -> bool:
        """Tell whether the chip has had every command that its registers call for."""
        return self._chip.settled

    async def send(self, *commands: Command) -> None:
        """Carry out commands. If that fails, nothing has changed."""
        await self._scheduler.send(self, commands)

    async def poll(self) -> Faults:
        """Put right whatever the chip has lost, and read its faults."""
        await self._run(self._poll)
        return self.faults

    async def reset(self) -> None:
        """Reset the chip, and restore its lights."""
        await self._run(self._reset)

    async def spotlight(self, channel: int | None) -> None:
        """Light one channel alone at full brightness, or with None stop doing so."""

        def job() -> None:
            self._player.spotlight = channel
            self._redraw()

        await self._run(job)

    async def self_test(self) -> None:
        """Light each fitted channel in turn, and read the faults while it is lit."""
        channels = self.board.channels
        dwell = min(TEST_TIME, max(LEAST_TEST_TIME, WHOLE_TEST_TIME / len(channels)))
        try:
            for channel in channels:
                await self.spotlight(channel)
                await asyncio.sleep(dwell)
                await self._run(self._read_faults)
        finally:
            # Set here too, since a bus that hangs would never run the job.
            self._player.spotlight = None
            with suppress(DriverError):
                await self.spotlight(None)
        if self.faults.open == bitmap(channels):
            raise ChipError("no_led_supply", model=self.board.model.name)

    async def replace_effect(self, old: Effect, new: Effect) -> None:
        """Play another effect wherever one is playing, even on a chip out of reach."""
        # Any later job takes it up, should a bus that hangs never run this one.
        self._replacements.append((old, new))
        with suppress(DriverError):
            await self._run(lambda: self._flush(self._clock()))

    async def playback(self, modules: Sequence[int]) -> Playback:
        """Tell how some modules' latest pattern is played: by the host, if any is."""
        return await self._worker.run(lambda: min(map(self._player.playback, modules)))

    def describe(self) -> dict[str, Any]:
        """Return what was last seen of the chip, for diagnostics. No I/O."""
        bus = self._worker.bus
        return {
            "bus": {
                "block_size": bus.block_size,
                "transfers": bus.transfers,
                "errors": dict(bus.errors),
            },
            "events": dict(self.events),
            "configuration": self._chip.decode(),
            "registers": self._chip.registers.dump(),
        }

    async def close(self, *, keep_spotlight: bool = False) -> None:
        """Send nothing more, after leaving a steady light where the host was playing.

        The engine runs on.
        """

        def job() -> None:
            self._player.resting = True
            if not keep_spotlight:
                self._player.spotlight = None
            try:
                if self._loaded:
                    self._redraw()
            finally:
                self._closed = True

        self._scheduler.remove(self)
        with suppress(DriverError):
            await self._run(job)

    def step(self, turns: Sequence[list[Command]], asked: float, now: float) -> None:
        """Carry out commands, or with none show a frame."""
        self._take_replacements()
        player = self._player
        before = player.slots.copy()
        try:
            for commands in turns:
                player.apply(commands, asked, now)
            self._flush(now, frame=not turns)
        except Exception:
            # Some of it may have reached the LEDs. Take that back, if possible.
            self.events["failed_steps"] += 1
            player.slots = before
            self._loaded = False
            with suppress(DriverError):
                self._flush(now)
            raise
        if turns:
            self._shown = player.states

    def publish(self, error: Exception | None) -> None:
        """Announce what the last job did."""
        lost = is_hang(error) or not self._loaded
        was, self.error = self.error, error if lost else None
        changed = []
        if (shown := self._shown) is not self.states:
            pairs = enumerate(zip(self.states, shown, strict=True))
            changed = [i for i, (old, new) in pairs if old is not new and old != new]
            self.states = shown
        if changed or self.error is not was:
            self.listener(changed)

    async def _run(self, job: Callable[[], None]) -> None:
        def guarded() -> None:
            self._take_replacements()
            try:
                job()
            except DriverError:
                self._loaded = False
                raise

        if self._closed:
            raise DriverError("not_loaded")
        error = None
        try:
            await self._worker.run(guarded)
        except DriverError as err:
            error = err
            raise
        finally:
            self.publish(error)

    def _take_replacements(self) -> None:
        while self._replacements:
            self._player.replace_effect(*self._replacements.popleft(), self._clock())
            self._shown = self._player.states

    def _poll(self) -> None:
        if self._loaded and not self._chip.is_intact():
            self.events["restored"] += 1
            self._loaded = False
        self._read_faults()

    def _read_faults(self) -> None:
        self._flush(self._clock())
        self.faults = self._chip.check_faults(self.faults)

    def _reset(self) -> None:
        self._flush(self._clock())
        self._loaded = False
        self._chip.reset()
        self._flush(self._clock())

    def _redraw(self) -> None:
        self._player.redraw()
        self._flush(self._clock())

    def _flush(self, now: float, *, frame: bool = False) -> None:
        """Take the one path: shows, to the register image, to the bytes that differ."""
        if self._closed:
            raise DriverError("not_loaded")
        try:
            self._show(now, frame=frame)
        except ChipError as err:
            # Nothing but a reset is known to clear either of these.
            if err.key not in ("stuck", "config_rejected"):
                raise
            self.events["reset_when_stuck"] += 1
            self._loaded = False
            self._chip.reset()
            self._show(now, frame=frame)

    def _show(self, now: float, *, frame: bool) -> None:
        if not self._loaded:
            # Bus numbers can change between boots, so another chip may be here now.
            if self.board.verified and (self.error or not self._met):
                family, address = self.board.model.family, self.board.address
                identify(self._worker.bus, self.adapter, family, address)
            self._met = True
            self._chip.load()
            self._player.redraw()
        due = self._player.render(now, frame=frame)
        self._due = min(due, self._chip.flush())
        self._loaded = True
