"""The scripts that a node runs when Home Assistant has gone quiet."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
import errno
from typing import NamedTuple

from .bus import Bus

MOST_SCRIPTS, MOST_BYTES, ATTEMPTS, TICK = 32, 8192, 3, 0.05
WRITE, CHANGE, SKIP = range(3)


class _Step(NamedTuple):
    operation: int
    address: int
    optional: bool
    pause: float
    data: bytes
    is_order: bool


@dataclass
class Script:
    """One script, as it was left."""

    address: int
    tag: bytes
    delay: int
    steps: list[_Step]
    size: int
    begun: bool = False

    @classmethod
    def parse(cls, body: bytes, player: int | None = None) -> Script | None:
        """Return a batch's script, unless it is malformed. `player` takes orders."""
        steps, at = [], 7
        while len(head := body[at : at + 4]) == 4:
            operation, address, size, pause = head
            fits = {
                WRITE: size >= 2,
                CHANGE: size == 3,
                SKIP: size >= 4 and size % 2 == 0,
            }
            is_order = (operation, address % 128) == (WRITE, player)
            if not fits.get(operation) or (size > 64 and not is_order):
                return None
            at += 4 + size
            data = body[at - size : at]
            steps.append(
                _Step(
                    operation, address % 128, address > 127, pause / 1e3, data, is_order
                )
            )
        if at != len(body):
            return None
        return cls(body[0], body[1:5], int.from_bytes(body[5:7]), steps, len(body))


class Scripts:
    """All that has been left with a node."""

    def __init__(
        self, bus: Bus, obey: Callable[[bytes], bool] = lambda _: False
    ) -> None:
        """Begin with none. `obey` carries out an order about loops, if it is good."""
        self._bus, self._obey = bus, obey
        # Told when a script begins.
        self.on_begin: Callable[[], None] = lambda: None
        self.left: list[Script] = []
        self._task: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None

    @property
    def size(self) -> int:
        """Return the bytes that all scripts take."""
        return sum(script.size + 3 for script in self.left)

    def has_room(self, new: Script, *, replace: bool) -> bool:
        """Tell whether one more fits."""
        kept = [s for s in self.left if not (replace and s.address == new.address)]
        size = new.size + sum(script.size + 3 for script in kept)
        return len(kept) < MOST_SCRIPTS and size <= MOST_BYTES

    def leave(self, new: Script, *, replace: bool) -> None:
        """Keep a script, after or in place of the others for its address."""
        self.left = [s for s in self.left if not (replace and s.address == new.address)]
        self.left += [new] if new.steps else []
        self.hear()

    def hear(self) -> None:
        """Note a call, which drops what has begun, and starts the wait over."""
        for pending in (self._task, self._timer):
            if pending:
                pending.cancel()
        spent = {script.address for script in self.left if script.begun}
        self.left = [script for script in self.left if script.address not in spent]
        self._wait(asyncio.get_running_loop().time())

    def clear(self) -> None:
        """Forget everything, as at a reboot."""
        if self.left:
            self.left = []
            self.hear()

    def _wait(self, heard: float) -> None:
        def begin(script: Script) -> None:
            self._task = asyncio.create_task(self._run(script, heard))

        if waiting := [script for script in self.left if not script.begun]:
            script = min(waiting, key=lambda script: script.delay)
            loop = asyncio.get_running_loop()
            self._timer = loop.call_at(heard + script.delay, begin, script)

    async def _run(self, script: Script, heard: float) -> None:
        script.begun, at, failures = True, 0, 0
        self.on_begin()
        while at < len(script.steps) and failures < ATTEMPTS:
            step = script.steps[at]
            try:
                at += self._take(step)
            except OSError:
                if not step.optional:
                    failures += 1
                    await asyncio.sleep(TICK)
                    continue
            at, failures = at + 1, 0
            if step.pause:
                await asyncio.sleep(step.pause + TICK)
        for other in self.left if failures else ():
            other.begun |= other.address == script.address
        self._wait(heard)

    def _take(self, step: _Step) -> int:
        """Take a step, and return how many to skip."""
        transfer, address, data = self._bus.transfer, step.address, step.data
        if step.is_order:
            if not self._obey(data):
                raise OSError(errno.EINVAL, "The order is refused")
        elif step.operation == WRITE:
            transfer(address, data)
        elif step.operation == CHANGE:
            (found,) = transfer(address, data[:1], 1)
            transfer(address, bytes([data[0], found & data[1] | data[2]]))
        else:
            masks, values = data[2::2], data[3::2]
            rows = zip(
                transfer(address, data[:1], len(masks)), masks, values, strict=True
            )
            return data[1] * all(found & mask == value for found, mask, value in rows)
        return 0
