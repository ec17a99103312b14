"""Keep one chip showing its plans, through errors and power losses."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
import logging
from math import inf
from typing import Any, NamedTuple

from ..board import Board
from ..board.faults import Faults
from ..bus import Bus
from ..bus.adapters import Adapter
from ..chips import CHIPS
from ..chips.discovery import identify
from ..errors import ChipError, DriverError, NoReplyError
from ..light.color import Shade
from ..light.track import Loop, Plan
from .ahead import Ahead
from .away import Away, Stages
from .frames import Frames
from .node_loops import NodeLoops
from .player import Player
from .programs import Playback
from .trust import Known, Trust

_LOGGER = logging.getLogger(__name__)


class Status(NamedTuple):
    """What the event loop knows of a chip."""

    # Whether it has had every command that its registers call for.
    settled: bool
    # Whether it needs frames.
    moving: bool = False
    # Why it is out of reach, while it is.
    error: Exception | None = None


class Keeper:
    """One chip, as its bus's thread sees it."""

    def __init__(
        self,
        bus: Bus,
        frames: Frames,
        adapter: Adapter,
        board: Board,
        status: Status,
        report: Callable[[Status], None],
    ) -> None:
        """Prepare, with no I/O. `report` is told of every change of status."""
        self._bus, self._frames, self._adapter = bus, frames, adapter
        self._status, self._report = status, report
        self._chip = CHIPS[board.model.family](bus, board)
        self._chip.settled = status.settled
        self._loops = NodeLoops(self._chip)
        crowded = partial(frames.is_crowded, bus, self)
        self._player = Player(self._chip, crowded, self._loops.room)
        self._ahead = Ahead(self._chip, self._player)
        self._away = Away(bus, board)
        self._events: Counter[str] = Counter()
        self._trust = Trust()
        self._due = inf
        frames.chips.append(self)
        bus.transport.attach(board)

    @property
    def due(self) -> float:
        """Return when the chip next needs a frame."""
        if not self._trust.is_loaded:
            return inf
        # Any reply may show that the node has dropped a loop, which a frame mends.
        return self._due if self._loops.is_intact else -inf

    @contextmanager
    def attempt(self, plans: Sequence[Plan], now: float) -> Iterator[None]:
        """Go back to these plans, if possible, should the block fail."""
        with self._reporting():
            was_loaded = self._trust.is_loaded
            try:
                yield
            except Exception:
                self._player.follow(plans)
                self._recover(now, was_loaded=was_loaded)
                raise

    def show(self, plans: Sequence[Plan], now: float) -> None:
        """Show new plans. Call it within `attempt`."""
        self._player.follow(plans)
        self._flush(now)

    def engine_light(self, index: int, loop: Loop) -> Shade | None:
        """Read a module's light, if the engine is playing that loop on it."""
        return self._player.engine_light(index, loop) if self._trust.is_loaded else None

    def frame(self, now: float) -> bool:
        """Show a frame, and tell whether it was a usual one, and went well."""
        self._frames.mends.append(self._mend_batch)
        try:
            if self._ahead.show(now):
                return True
            self._flush(now, frame=True)
            self._ahead.work_out(now)
        except Exception as err:  # noqa: BLE001
            self._mend(now, err)
            return False
        self._publish(None)
        return not self._player.handed_over

    def poll(self, known: Faults) -> Faults:
        """Put right whatever the chip has lost, and return the faults that stand."""
        with self._contact():
            if self._trust.is_loaded:
                self._flush(self._bus.clock())
                self._loops.keep_time()
                faults = self._chip.poll(known)
                if faults is not None and not self._changed_by_node():
                    self._away.sync()
                    return faults
                self._events["restored"] += 1
                self._trust.doubt_image()
            self._flush(self._bus.clock())
            self._away.sync()
            return self._chip.check_faults(known)

    def want_away(self, stages: Stages) -> None:
        """Take what a node is to show when Home Assistant is away."""
        self._away.want(stages)

    def leave_no_loops(self) -> None:
        """Have the next plans played without the node."""
        self._loops.is_allowed = False

    def attend(self, seconds: float) -> DriverError | None:
        """Let a node hear of us that often. Return why it takes no scripts, if so."""
        if node := self._bus.node:
            with self._contact():
                node.keep_in_touch(seconds)
                if self._trust.is_loaded:
                    self._flush(self._bus.clock())
                self._away.sync(self._trust.known)
        return self._away.refusal

    def read_faults(self, known: Faults) -> Faults:
        """Return the faults that stand."""
        with self._contact():
            self._flush(self._bus.clock())
            return self._chip.check_faults(known)

    def reset(self) -> None:
        """Reset the chip, and restore its lights."""
        with self._contact():
            self._flush(self._bus.clock())
            self._reset()
            self._flush(self._bus.clock())

    def playbacks(self, plans: Sequence[Plan]) -> list[Playback]:
        """Tell how each plan's loop would be played."""
        return self._player.playbacks(plans)

    def describe(self) -> dict[str, Any]:
        """Return what was last seen of the chip, for diagnostics. No I/O."""
        bus = self._bus
        return {
            "bus": {
                "block_size": bus.block_size,
                "transfers": bus.transfers,
                "errors": dict(bus.errors),
            },
            "events": dict(self._events),
            "configuration": self._chip.decode(),
            "registers": self._chip.registers.dump(),
        }

    def close(self, *, withdraw: bool = True) -> None:
        """Take no more frames, and take back what a node was left, if possible."""
        if withdraw:
            self._away.want({})
            with suppress(DriverError):
                self._away.sync()
                self._loops.stop()
        self._frames.chips.remove(self)
        self._frames.is_crowded(self._bus, self, 0)

    def _mend_batch(self, now: float, error: Exception) -> None:
        # A command may have been lost that no register would show.
        self._chip.settled = False
        self._mend(now, error)

    def _mend(self, now: float, error: Exception) -> None:
        """Recover from a frame. Nobody waits for it, and others need the thread."""
        if isinstance(error, NoReplyError):
            # The next poll either reloads the chip or reports the node as unreachable.
            self._events["lost_frames"] += 1
            self._trust.doubt_image()
            self._publish(None)
            return
        if not isinstance(error, DriverError):
            _LOGGER.error("Unexpected error in a frame", exc_info=error)
        try:
            self._recover(now, was_loaded=True)
        except Exception:
            _LOGGER.exception("Unexpected error after a frame")
        self._publish(error)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        error = None
        try:
            yield
        except Exception as err:
            error = err
            raise
        finally:
            self._publish(error)

    def _publish(self, error: Exception | None) -> None:
        """Report any change of status. An error counts unless it has been put right."""
        if not self._trust.is_loaded:
            self._trust.lose_contact(error, self._bus.clock())
            self._frames.is_crowded(self._bus, self, 0)
        status = (
            self._chip.settled,
            self._trust.is_loaded and self._due < inf,
            None if self._trust.is_loaded else error,
        )
        if status != self._status:
            self._status = Status(*status)
            self._report(self._status)

    @contextmanager
    def _contact(self) -> Iterator[None]:
        """Trust nothing of the image, should the block fail."""
        with self._reporting():
            try:
                yield
            except DriverError:
                self._trust.doubt_image()
                raise

    def _recover(self, now: float, *, was_loaded: bool) -> None:
        """Put right what a failed step may have left on the LEDs, if possible."""
        self._trust.doubt_image()
        if was_loaded:
            self._events["failed_steps"] += 1
            with suppress(DriverError):
                self._flush(now)

    def _flush(self, now: float, *, frame: bool = False) -> None:
        """Take the one path: plans, to the register image, to the bytes that differ."""
        try:
            self._draw(now, frame=frame)
        except ChipError as err:
            # Nothing but a reset is known to clear either of these.
            if err.key not in ("stuck", "config_rejected"):
                raise
            self._events["reset_when_stuck"] += 1
            self._reset()
            self._draw(now, frame=frame)

    def _reset(self) -> None:
        self._trust.doubt_image()
        self._loops.stop()
        self._chip.reset()

    def _changed_by_node(self) -> bool:
        """Trust nothing of the image if a node ran its scripts, or dropped a loop."""
        if ran := self._away.may_have_run():
            self._chip.settled = False
        if changed := ran or not self._loops.is_intact:
            self._trust.doubt_image()
        return changed

    def _draw(self, now: float, *, frame: bool) -> None:
        self._ahead.discard()
        self._loops.forget_refused()
        self._changed_by_node()
        if not self._trust.is_loaded:
            self._load()
        due = self._player.render(now, frame=frame)
        self._loops.take_back(self._player.motions)
        self._due = min(due, self._chip.flush())
        self._loops.hand_over()
        self._trust.learn(Known.IMAGE)

    def _load(self) -> None:
        """Read what the chip holds, and have every module drawn again."""
        board = self._chip.board
        # A write that is lost now would leave a current at its reset value.
        self._bus.transport.hasty = False
        if board.verified and self._trust.may_be_another(self._bus.clock()):
            try:
                identify(self._bus, self._adapter, board.model.family, board.address)
            except ChipError:
                self._trust.learn(Known.STRANGER)
                self._loops.stop()
                raise
            self._trust.learn(Known.NOTHING)
        self._loops.stop_if_stale()
        self._chip.load()
        self._player.redraw()
