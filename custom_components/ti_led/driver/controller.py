"""The event loop's interface to one chip."""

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

    A command changes the display only once the chip has accepted it. An edit, such as
    an indicator, changes it at once, and is sent when the chip can be reached.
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
        """Set up with no I/O. `settled` is that property, as saved with `states`."""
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
        # Called with the modules whose state changed: none, for a new fade or `error`.
        self.listener: Callable[[list[int]], None] = lambda changed: None
        # Called with the cause of each change to the indicators.
        self.indicator_listener: Callable[[object], None] = lambda cause: None
        # Called before that with each event, its indicator's name and its cause.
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
        self._schedule_expiry()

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
        self._raise_if_closed()
        await self._scheduler.send(self, commands)

    def show(
        self,
        indicator: Indicator | Mapping[str, Indicator | None],
        cause: object = None,
        ending: Happening = Happening.ENDED,
    ) -> Awaitable[object]:
        """Show one indicator, or set or remove rules' indicators by rule ID."""
        before = self.display.indicators
        if isinstance(indicator, Indicator):
            return self.indicate(before.showing(indicator), indicator.start, cause)
        return self.indicate(before.ruled(indicator), self._loop.time(), cause, ending)

    def clear(
        self,
        modules: AbstractSet[int] | None = None,
        name: str | None = None,
        cause: object = None,
    ) -> Awaitable[object]:
        """Dismiss the named indicator from some modules. None means all of either."""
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
        """Replace the indicators at once, and notify the listeners.

        Those that disappear are reported as `ending`. Await the result to wait for the
        attempt to send them, which never raises.
        """
        if indicators != (before := self.display.indicators):
            self._edit(lambda display: display.under(indicators, now))
            self._schedule_expiry()
            for happening, these, others in (
                (ending, before.active, indicators.active),
                (Happening.SHOWN, indicators.active, before.active),
            ):
                for key, name in these.items():
                    if key not in others:
                        self.happening_listener(happening, name, cause)
            self.indicator_listener(cause)
        return self._send_edits()

    async def replace_effect(
        self, old: Effect, new: Effect, cause: object = None
    ) -> None:
        """Replace an effect in the display and in queued commands, even offline."""
        for commands in self._scheduler.waiting(self):
            commands[:] = [
                replace(command, effect=new) if command.effect == old else command
                for command in commands
                if not (command.effect == old and command.repeat and new is STEADY)
            ]
        now = self._loop.time()
        self._edit(lambda display: display.with_effect_replaced(old, new, now, cause))
        await self._send_edits()

    def retime(self, ends: Container[float], gained: float) -> None:
        """Move fades and indicators that end at `ends` earlier by `gained` seconds."""
        now = self._loop.time()
        self._edit(lambda display: display.retimed(ends, gained, now))
        self._expire(now)
        self._schedule_expiry()

    async def spotlight(self, channel: int | None) -> None:
        """Light one channel alone at full brightness, or with None stop doing so."""
        place = self.board.place_of(channel)
        self._edit(lambda display: replace(display, spotlight=place))
        try:
            await self.send()
        except DriverError:
            # Or it would hide everything else when the chip returns.
            self._edit(lambda display: replace(display, spotlight=None))
            self._send_edits()
            raise

    def preview(self, looks: Indicators) -> None:
        """Show some looks over everything. They are neither stored nor reported."""
        self._edit(lambda display: display.previewing(looks))
        self._send_edits()

    async def poll(self) -> Faults:
        """Rewrite any registers that the chip has lost, and read its faults."""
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

    @property
    def may_have_leftovers(self) -> bool:
        """Tell whether a node may still hold loops or scripts for this chip."""
        node = self._scheduler.node
        return node is not None and node.may_hold(self.board.address)

    async def playback(
        self, modules: Sequence[int], *, counted: bool = True
    ) -> Playback:
        """Return whether the chip, its node or the host plays some modules' pattern.

        Of several answers, it gives the furthest from the LED. With `counted`, a
        pattern with a repeat count on the first module is reported instead.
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
        return min((playbacks[i] for i in modules), key=lambda p: (p.nearness, p))

    async def inspect(self) -> dict[str, Any]:
        """Return what was last seen of the chip, unless its bus has hung."""
        with suppress(DriverError):
            self._raise_if_closed()
            return await self._keeper.run(Keeper.describe)
        return {}

    def set_away(self, looks: Mapping[int, Indicators]) -> None:
        """Set what to show after each number of seconds without Home Assistant."""
        self._away = looks
        dark = [State.initial(len(module.channels)) for module in self.board.modules]
        resting = Display.of_states(dark, 0).resting(0)
        stages = {
            delay: (replace(resting, parting=shown).plans, frozenset(shown.uppermost))
            for delay, shown in looks.items()
        }
        self._keeper.post(lambda keeper: keeper.want_away(stages))

    async def attend(self, seconds: float) -> DriverError | None:
        """Call the node if it was silent for `seconds`, and update its scripts.

        Return the reason why it refuses the scripts, if it does.
        """
        self._raise_if_closed()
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
        `leaving`, a node keeps its loops and scripts, and a local chip shows the
        scripts' light.
        """
        if not leaving:
            self._keeper.post(Keeper.leave_no_loops)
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
        last = self._send_edits()
        self._closed = True
        try:
            await last
        finally:
            self._keeper.post(partial(Keeper.close, withdraw=not leaving))

    def begin(
        self, turns: Sequence[list[Command]], asked: float
    ) -> Callable[[float], Display]:
        """Return the job that carries out commands. The scheduler calls this."""
        self._edits.clear()
        self._delivered = True
        return self._keeper.bind(partial(_carry_out, self.display, turns, asked))

    def finish(self, outcome: Display | Exception) -> None:
        """Apply a job's result, and redo the edits that were made while it ran."""
        if isinstance(outcome, Exception):
            self._delivered = False
            self._record_outcome(outcome)
            return
        for edit in self._edits:
            outcome = edit(outcome)
        self._record_outcome(None)
        self._set_display(outcome)

    async def _run[*Ts, R](self, job: Callable[[Keeper, *Ts], R], *args: *Ts) -> R:
        """Run a job on the bus's thread, after sending any pending edits."""
        if not self._delivered:
            await self.send()
        self._raise_if_closed()
        try:
            result = await self._keeper.run(job, *args)
        except DriverError as err:
            self._record_outcome(err)
            raise
        self._record_outcome(None)
        # Send the edits that were held back while `error` was set.
        self._send_edits()
        return result

    def _edit(self, edit: _Edit) -> None:
        """Change the display now, and keep the edit to redo on a job's result."""
        self._edits.append(edit)
        self._delivered = False
        self._set_display(edit(self.display))

    def _send_edits(self) -> Awaitable[object]:
        """Send pending edits. If the chip is unreachable, the next poll does."""
        if self._delivered or self.error or self._closed:
            return asyncio.gather()
        return asyncio.gather(self._scheduler.send(self, ()), return_exceptions=True)

    def _set_display(self, display: Display) -> None:
        """Replace the display, and notify the listener if any own layer changed."""
        pairs = zip(self.display.stacks, display.stacks, strict=True)
        self.display = display
        if touched := [(a, b) for a, b in pairs if a is not b and a.own != b.own]:
            self.listener([a.index for a, b in touched if a.own.state != b.own.state])

    def _take_status(self, status: Status) -> None:
        self._status = status
        if status.error:
            self._record_outcome(status.error)

    def _record_outcome(self, error: Exception | None) -> None:
        """Set `error` from the keeper's status, or from a hang, which it may miss."""
        error = error if is_hang(error) else self._status.error
        if error is not self.error:
            self.error = error
            self.listener([])

    def _schedule_expiry(self) -> None:
        """Set the timer for the next indicator that expires."""
        if self._expiry:
            self._expiry.cancel()
        if (end := self.display.indicators.next_end) < inf and not self._closed:
            self._expiry = self._loop.call_at(end, self._expire, end)

    def _expire(self, end: float) -> None:
        self.indicate(self.display.indicators.after(end), end, None, Happening.EXPIRED)

    def _raise_if_closed(self) -> None:
        if self._closed:
            raise DriverError("not_loaded")


def _carry_out(
    display: Display,
    turns: Sequence[list[Command]],
    asked: float,
    keeper: Keeper,
    now: float,
) -> Display:
    """Apply commands, and show and return the new display. Runs on the worker."""
    with keeper.attempt(display.plans, now):
        for commands in turns:
            display = display.after(commands, Moment(asked, now, keeper.engine_light))
        keeper.show(display.plans, now)
    return display
