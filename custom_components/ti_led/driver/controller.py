"""One chip, as the event loop sees it."""

import asyncio
from collections.abc import (
    Awaitable,
    Callable,
    Container,
    Iterable,
    Mapping,
    Sequence,
    Set as AbstractSet,
)
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from .board import Board
from .board.faults import Faults, bitmap
from .bus.adapters import Adapter
from .errors import ChipError, DriverError, is_hang
from .light.track import Plan
from .play.keeper import Keeper, Status
from .play.programs import Playback as Playback
from .play.scheduler import Scheduler
from .show.display import NEARLY_OVER, Display
from .show.indicators import Happening, Indicator, Indicators
from .show.pattern import STEADY, Effect
from .show.stack import Moment, Stack
from .show.state import Command, State

# The self-test lights each channel for this long, less where there are many.
TEST_TIME, LEAST_TEST_TIME, WHOLE_TEST_TIME = 0.4, 0.12, 20

type _Edit = Callable[[Display], Display]


class Controller:
    """Holds what a chip should show, and has the bus's thread show it.

    A command counts only once the chip has taken it. An edit, such as an indicator,
    counts at once, and reaches the chip when it can.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        adapter: Adapter,
        board: Board,
        states: Sequence[State] | Display | None = None,
        faults: Faults | None = None,
        *,
        settled: bool = False,
    ) -> None:
        """Prepare, with no I/O. `settled` is its value when `states` were saved."""
        self.adapter = adapter
        self.board = board
        self.on_node = scheduler.on_node
        self._scheduler = scheduler
        self._loop = asyncio.get_running_loop()
        if not isinstance(states, Display):
            states = states or [State.initial(len(m.channels)) for m in board.modules]
            states = Display.of_states(states, self._loop.time())
        self.display = states
        self.faults = faults or Faults()
        # Why the chip is out of reach, while it is.
        self.error: Exception | None = None
        # Told which modules' states changed, after every step that matters.
        self.listener: Callable[[list[int]], None] = lambda changed: None
        # Told who changed the indicators.
        self.indicator_listener: Callable[[object], None] = lambda cause: None
        # Told before that what happened to each, with its name.
        self.happening_listener: Callable[[Happening, str, object], None] = lambda *_: (
            None
        )

        self.scale_listener: Callable[[], None] = lambda: None

        status = self._status = Status(settled)

        def report(status: Status) -> None:
            scheduler.worker.tell(self._take_status, status)

        self._keeper = scheduler.confine(
            lambda bus, frames: Keeper(bus, frames, adapter, board, status, report)
        )
        # The edits since the last job began, which its result lacks.
        self._edits: list[_Edit] = []
        # Whether the keeper has the plans of `display`, or a job is bringing them.
        self._delivered = False
        self._expiry: asyncio.TimerHandle | None = None
        # One self-test or reset at a time.
        self._maintenance = asyncio.Lock()
        self._away: Mapping[int, Indicators] = {}
        self._closed = False
        self._await_expiry()

    @property
    def states(self) -> list[State]:
        """Return each module's own state."""
        return self.display.states

    @property
    def settled(self) -> bool:
        """Tell whether the chip has had every command that its registers call for."""
        return self._status.settled

    @property
    def moving(self) -> bool:
        """Tell whether the chip needs frames."""
        return self._status.moving

    async def send(self, *commands: Command) -> None:
        """Carry out commands. If that fails, nothing has changed."""
        self._refuse_if_closed()
        await self._scheduler.send(self, commands)

    def show(
        self,
        indicator: Indicator | Mapping[str, Indicator | None],
        cause: object = None,
    ) -> Awaitable[object]:
        """Show an indicator, or for each of some rules its own or none."""
        before = self.display.indicators
        if isinstance(indicator, Indicator):
            return self.indicate(before.showing(indicator), indicator.start, cause)
        return self.indicate(before.ruled(indicator), self._loop.time(), cause)

    def clear(
        self,
        modules: AbstractSet[int] | None = None,
        name: str | None = None,
        cause: object = None,
    ) -> Awaitable[object]:
        """Dismiss one name or all, from some modules or all."""
        if modules is None:
            modules = set(range(len(self.states)))
        after = self.display.indicators.without(modules, name)
        return self.indicate(after, self._loop.time(), cause, Happening.DISMISSED)

    def set_scale(self, scale: float, cause: object = None) -> Awaitable[object]:
        """Dim all indicators to a share of their brightness."""
        after = replace(self.display.indicators, scale=scale)
        delivered = self.indicate(after, self._loop.time(), cause)
        self.scale_listener()
        return delivered

    def indicate(
        self,
        indicators: Indicators,
        now: float,
        cause: object = None,
        ending: Happening = Happening.ENDED,
    ) -> Awaitable[object]:
        """Take other indicators at once. The result tells when they have been tried."""
        if indicators != (before := self.display.indicators):
            self._edit(lambda display: display.under(indicators, now))
            self._await_expiry()
            for happening, these, others in (
                (ending, before.active, indicators.active),
                (Happening.SHOWN, indicators.active, before.active),
            ):
                for key, name in these.items():
                    if key not in others:
                        self.happening_listener(happening, name, cause)
            self.indicator_listener(cause)
        return self._offer()

    async def replace_effect(
        self, old: Effect, new: Effect, cause: object = None
    ) -> None:
        """Play another effect wherever one is playing, even on a chip out of reach."""
        for commands in self._scheduler.waiting(self):
            commands[:] = [
                replace(command, effect=new) if command.effect == old else command
                for command in commands
                if not (command.effect == old and command.repeat and new is STEADY)
            ]
        now = self._loop.time()
        self._edit(lambda display: display.with_effect_replaced(old, new, now, cause))
        await self._offer()

    def retime(self, ends: Container[float], gained: float) -> None:
        """Put the fades and indicators of some ends that much further on."""
        now = self._loop.time()
        self._edit(lambda display: display.retimed(ends, gained, now))
        self._expire(now)
        self._await_expiry()

    async def spotlight(self, channel: int | None) -> None:
        """Light one channel alone at full brightness, or with None stop doing so."""
        place = self.board.place_of(channel)
        self._edit(lambda display: replace(display, spotlight=place))
        try:
            await self.send()
        except DriverError:
            # Or it would hide everything else when the chip returns.
            self._edit(lambda display: replace(display, spotlight=None))
            self._offer()
            raise

    def preview(self, looks: Indicators) -> None:
        """Show some looks over everything. They are neither stored nor reported."""
        self._edit(lambda display: display.previewing(looks))
        self._offer()

    async def poll(self) -> Faults:
        """Put right whatever the chip has lost, and read its faults."""
        self.faults = await self._run(Keeper.poll, self.faults)
        return self.faults

    async def reset(self) -> None:
        """Reset the chip, and restore its lights."""
        async with self._maintenance:
            await self._run(Keeper.reset)

    async def self_test(self) -> None:
        """Light each fitted channel in turn, and read the faults while it is lit."""
        channels = self.board.channels
        dwell = min(TEST_TIME, max(LEAST_TEST_TIME, WHOLE_TEST_TIME / len(channels)))
        async with self._maintenance:
            try:
                for channel in channels:
                    await self.spotlight(channel)
                    await asyncio.sleep(dwell)
                    self.faults = await self._run(Keeper.read_faults, self.faults)
            finally:
                with suppress(DriverError):
                    await self.spotlight(None)
        if self.faults.open == bitmap(channels):
            raise ChipError("no_led_supply", model=self.board.model.name)

    async def playback(
        self, modules: Sequence[int], *, counted: bool = True
    ) -> Playback:
        """Tell how some modules' own pattern is played: by the host, if any is.

        With `counted`, a counted pattern that they have been given comes first.
        """
        stacks = self.display.stacks
        if counted and (flash := stacks[modules[0]].flash):
            return Playback(False, "counted", flash.loop.track.period)
        plans = [Stack(s.index, s.count, s.own).plan for s in stacks]
        return await self.playback_of(plans, modules)

    async def playback_of(
        self, plans: Sequence[Plan], modules: Iterable[int]
    ) -> Playback:
        """Tell how some modules would be played, if the chip had these plans."""
        playbacks = await self._keeper.run(Keeper.playbacks, plans)
        return min(playbacks[index] for index in modules)

    async def inspect(self) -> dict[str, Any]:
        """Return what was last seen of the chip, unless its bus has hung."""
        with suppress(DriverError):
            self._refuse_if_closed()
            return await self._keeper.run(Keeper.describe)
        return {}

    def set_away(self, looks: Mapping[int, Indicators]) -> None:
        """Take what is to be shown after each number of seconds without us."""
        self._away = looks
        dark = [State.initial(len(module.channels)) for module in self.board.modules]
        resting = Display.of_states(dark, 0).resting(0)
        stages = {
            delay: (replace(resting, parting=shown).plans, frozenset(shown.uppermost))
            for delay, shown in looks.items()
        }
        self._keeper.post(lambda keeper: keeper.want_away(stages))

    async def attend(self, seconds: float) -> DriverError | None:
        """Let a node hear of us that often. Return why it takes no scripts, if so."""
        self._refuse_if_closed()
        return await self._keeper.run(Keeper.attend, seconds)

    async def close(
        self,
        *,
        keep_spotlight: bool = False,
        nearly_over: float = NEARLY_OVER,
        leaving: bool = False,
    ) -> None:
        """Send nothing more, after leaving a steady light where the host was playing.

        The engine runs on. A fade with less than `nearly_over` to go is finished. When
        `leaving`, a node keeps its scripts, and a local chip shows their light.
        """
        if self._expiry:
            self._expiry.cancel()
        now = self._loop.time()
        spotlight = self.display.spotlight if keep_spotlight else None
        local = leaving and self._away and not self.on_node
        parting = self._away[max(self._away)] if local else None
        self._edit(
            lambda display: replace(
                display.resting(now, nearly_over), spotlight=spotlight, parting=parting
            )
        )
        last = self._offer()
        self._closed = True
        try:
            await last
        finally:
            self._keeper.post(partial(Keeper.close, withdraw=not leaving))

    def begin(
        self, turns: Sequence[list[Command]], asked: float
    ) -> Callable[[float], Display]:
        """Return the scheduler's job for some commands."""
        self._edits.clear()
        self._delivered = True
        return self._keeper.bind(partial(_carry_out, self.display, turns, asked))

    def finish(self, outcome: Display | Exception) -> None:
        """Take what came of the scheduler's job."""
        if isinstance(outcome, Exception):
            self._delivered = False
            self._note(outcome)
            return
        for edit in self._edits:
            outcome = edit(outcome)
        self._note(None)
        self._show(outcome)

    async def _run[*Ts, R](self, job: Callable[[Keeper, *Ts], R], *args: *Ts) -> R:
        if not self._delivered:
            await self.send()
        self._refuse_if_closed()
        try:
            result = await self._keeper.run(job, *args)
        except DriverError as err:
            self._note(err)
            raise
        self._note(None)
        # Edits that came while the chip still counted as lost.
        self._offer()
        return result

    def _edit(self, edit: _Edit) -> None:
        self._edits.append(edit)
        self._delivered = False
        self._show(edit(self.display))

    def _offer(self) -> Awaitable[object]:
        """Send the edits, unless the chip is out of reach. A poll makes up for that."""
        if self._delivered or self.error or self._closed:
            return asyncio.gather()
        return asyncio.gather(self._scheduler.send(self, ()), return_exceptions=True)

    def _show(self, display: Display) -> None:
        pairs = zip(self.display.stacks, display.stacks, strict=True)
        self.display = display
        if touched := [(a, b) for a, b in pairs if a is not b and a.own != b.own]:
            self.listener([a.index for a, b in touched if a.own.state != b.own.state])

    def _take_status(self, status: Status) -> None:
        self._status = status
        if status.error:
            self._note(status.error)

    def _note(self, error: Exception | None) -> None:
        """Take in how a job went. A hang is the one error that the keeper may miss."""
        error = error if is_hang(error) else self._status.error
        if error is not self.error:
            self.error = error
            self.listener([])

    def _await_expiry(self) -> None:
        if self._expiry:
            self._expiry.cancel()
        if (end := self.display.indicators.next_end) < inf and not self._closed:
            self._expiry = self._loop.call_at(end, self._expire, end)

    def _expire(self, end: float) -> None:
        self.indicate(self.display.indicators.after(end), end, None, Happening.EXPIRED)

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise DriverError("not_loaded")


def _carry_out(
    display: Display,
    turns: Sequence[list[Command]],
    asked: float,
    keeper: Keeper,
    now: float,
) -> Display:
    """Show what commands make of a display, and return it. This runs on the worker."""
    with keeper.attempt(display.plans, now):
        for commands in turns:
            display = display.after(commands, Moment(asked, now, keeper.engine_light))
        keeper.show(display.plans, now)
    return display
