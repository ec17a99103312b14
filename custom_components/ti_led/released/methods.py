"""Methods that release 0.1 had, and whose work other objects now do."""

# They reach across the line between the threads, as they always did.
# ruff: noqa: SLF001

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from ..driver.board.faults import Flags
from ..driver.bus import Bus, Transfer
from ..driver.chips import Chip
from ..driver.chips.engine import Engine
from ..driver.chips.registers import RegisterImage
from ..driver.controller import Controller
from ..driver.play.keeper import Keeper
from ..driver.play.scheduler import Scheduler
from ..driver.play.worker import Worker
from ..driver.show.state import Command
from ..flow.wiring import WiringSteps
from .flow import draft_field, remember


class Client(Protocol):
    """One chip, as the scheduler of release 0.1 saw it."""

    @property
    def due(self) -> float:
        """Return when the chip next needs a frame."""

    def step(self, turns: Sequence[list[Command]], asked: float, now: float) -> None:
        """Carry out commands, or with none show a frame. Runs on the worker."""

    def publish(self, error: Exception | None) -> None:
        """Announce what the last step did. Runs on the event loop."""


@dataclass(frozen=True)
class _Adapted:
    """Such a client, as today's frames see it."""

    client: Client
    worker: Worker

    @property
    def due(self) -> float:
        return self.client.due

    def frame(self, now: float) -> bool:
        try:
            self.client.step([], now, now)
        except Exception as err:  # noqa: BLE001
            self.worker.tell(self.client.publish, err)
            return False
        return True


def _add(scheduler: Scheduler, client: Client) -> None:
    # A controller's keeper asks for frames by itself.
    if not isinstance(client, Controller):
        vars(client).update(
            begin=lambda turns, asked: partial(client.step, turns, asked),
            finish=client.publish,
        )
        adapted = _Adapted(client, scheduler.worker)
        scheduler._frames.chips = [*scheduler._frames.chips, adapted]


def _remove(scheduler: Scheduler, client: Client) -> None:
    gone = (
        client._keeper._get()
        if isinstance(client, Controller)
        else _Adapted(client, scheduler.worker)
    )
    scheduler._frames.chips = [chip for chip in scheduler._frames.chips if chip != gone]


def _step(
    controller: Controller, turns: Sequence[list[Command]], asked: float, now: float
) -> None:
    if turns:
        vars(controller)["_stepped"] = controller.begin(turns, asked)(now)
    else:
        controller._keeper._get().frame(now)


def _publish(controller: Controller, error: Exception | None) -> None:
    stepped = vars(controller).pop("_stepped", controller.display)
    controller.finish(error or stepped)


def _write(bus: Bus, address: int, pointer: int, data: bytes) -> None:
    bus.run([Transfer(address, bytes([pointer]) + data)])


def _write_unacknowledged(bus: Bus, address: int, pointer: int, value: int) -> None:
    bus.run([Transfer(address, bytes([pointer, value]), optional=True)])


def _engine(chip: Chip) -> Engine:
    if chip.engine is None:
        raise NotImplementedError
    return chip.engine


_METHODS: dict[type, dict[str, Any]] = {
    Bus: {"write": _write, "write_unacknowledged": _write_unacknowledged},
    Chip: {
        "compile": lambda chip, tracks: (
            chip.engine.compile(tracks) if chip.engine else "no_engine"
        ),
        "animate": lambda chip, index, track, program: _engine(chip).play(
            index, track, program
        ),
        "restart_engine": lambda chip: _engine(chip).restart(),
        "animated_light": lambda chip, index: _engine(chip).light(index),
    },
    Controller: {
        "due": property(lambda controller: controller._keeper._get().due),
        "describe": lambda controller: Keeper.describe(controller._keeper._get()),
        "step": _step,
        "publish": _publish,
    },
    Scheduler: {"add": _add, "remove": _remove},
    WiringSteps: {
        "remember": remember,
        "model": draft_field("model"),
        "settings": draft_field("options"),
    },
    Flags: {"raised": property(lambda f: bool(f.open or f.short or f.overheating))},
    RegisterImage: {
        "audit": lambda image, parts: image.holds(*image.next_parts(parts))
    },
    Worker: {"bus": property(lambda worker: worker._bus)},
}


def restore() -> None:
    """Put the methods back on their classes."""
    for kind, methods in _METHODS.items():
        for name, method in methods.items():
            setattr(kind, name, method)
