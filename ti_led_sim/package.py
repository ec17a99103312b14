"""What the package `esphome/ti_led.yaml` does with a batch, on each platform."""

import asyncio
import errno
from functools import partial
from random import Random
import re
from typing import NamedTuple

from .bus import Adapter, Bus, Transfer
from .clock import Clock
from .loops import MOST_BYTES as MOST_LOOP_BYTES, PLAYER, Loops
from .scripts import MOST_BYTES as MOST_SCRIPT_BYTES, Script, Scripts

type Reply = dict[str, int | str]

# The revision of the package that ships.
NEWEST = 3
MOST_BYTES, MOST_AT_ONCE, LONGEST_PAUSE = 1536, 64, 10
BUDGET = 0.04
SPARE_HEAP, LEAST_HEAP = 8192, 3072
# ESPHome's i2c::ErrorCode
INVALID_ARGUMENT, NOT_ACKNOWLEDGED, TIMEOUT, UNKNOWN = 1, 2, 3, 6
# How long ESP-IDF waits for a transfer on a stuck bus.
STUCK_TIME = 0.1


class Platform(NamedTuple):
    """How one of ESPHome's platforms reports trouble on the bus."""

    # The code for a write that nobody acknowledges.
    missing: int
    # The code for a stuck bus, and how long each transfer then blocks the node.
    stuck: int
    stuck_time: float
    # The code for any failure of a transfer that only reads, if it has its own.
    failed_read: int | None = None


# The last five follow ESPHome's Arduino bus, and each Arduino core's Wire.
PLATFORMS = {
    "host": Platform(NOT_ACKNOWLEDGED, TIMEOUT, STUCK_TIME),
    "esp32": Platform(NOT_ACKNOWLEDGED, NOT_ACKNOWLEDGED, STUCK_TIME),
    # With SCL held low, it waits out its limit ten times and then sees no answer.
    "esp8266": Platform(NOT_ACKNOWLEDGED, NOT_ACKNOWLEDGED, 1.5, TIMEOUT),
    "esp8266 with a timeout of 10 ms": Platform(
        NOT_ACKNOWLEDGED, NOT_ACKNOWLEDGED, 0.1, TIMEOUT
    ),
    "esp8266 with SDA held low": Platform(NOT_ACKNOWLEDGED, UNKNOWN, 0, TIMEOUT),
    "rp2040": Platform(UNKNOWN, UNKNOWN, 1, TIMEOUT),
    "rp2040 with a timeout of 10 ms": Platform(UNKNOWN, UNKNOWN, 0.01, TIMEOUT),
}


class _Step(NamedTuple):
    address: int
    optional: bool
    data: bytes
    reads: int
    pause: float


class _RefusedError(Exception):
    """A batch is refused whole."""


class Package:
    """What the package does with a batch. It runs on an event loop."""

    def __init__(self, clock: Clock, revision: int = 2) -> None:
        """Start with an empty bus at 400 kHz. Today's package is `NEWEST`."""
        # Its own `speed` stays None, since waiting in it would block the loop.
        self.bus = Bus(Adapter("ESPHome", errno.ENXIO), clock)
        self.speed = 400_000
        self.version = 1
        # 1 is the package of release 0.2, which has neither repeats nor scripts.
        # 2 is that of 0.3, which has no loops.
        self.revision = revision
        self.platform = PLATFORMS["host"]
        # Whether something holds a line of the bus low.
        self.stuck = False
        # Seconds for which the radio interrupts each of the next transfers that fail.
        self.interruptions: list[float] = []
        # The seconds for which transfers have blocked the node's loop.
        self.blocked = 0.0
        self._random = Random(0)
        self._main_loop = asyncio.Lock()
        self.loops = Loops(self._loop_write, self._main_loop, self._can_allocate)
        self.scripts = Scripts(self.bus, partial(self.loops.obey, from_script=True))
        self.scripts.on_begin = self._refuse_late_batches
        # The free bytes before any script or loop, and those that a call is using.
        self.heap, self._call_bytes = 100_000, 0
        self.boot()

    def boot(self) -> None:
        """Start the firmware afresh."""
        self._ticket = self._random.getrandbits(31)
        self._last: tuple[bytes, Reply] = (b"", {})
        self.scripts.clear()
        self.loops.clear()

    async def run(self, batch: str) -> Reply:
        """Run a batch, or refuse it."""
        async with self._main_loop:
            self.scripts.hear()
            # It holds the text, and the bytes that this stands for.
            long, self._call_bytes = False, len(batch) * 3 // 2
            try:
                request = self._decode(batch)
                long = request[0] > 127
                result = await self._obey(request, 10 if long else 5)
            except _RefusedError as err:
                result = {"refused": str(err)}
            reply: Reply = {"version": self.version, "ticket": self._ticket} | result
            if long:
                left = (bytes([s.address]) + s.tag for s in self.scripts.left)
                reply |= {"revision": self.revision, "left": b"".join(left).hex()}
            if long and self._player:
                reserved = SPARE_HEAP + MOST_SCRIPT_BYTES - self.scripts.size
                left_for_loops = MOST_LOOP_BYTES - self.loops.size
                reply |= {
                    "loops": self.loops.summary().hex(),
                    "room": max(0, min(left_for_loops, self.free_heap - reserved)),
                    "clock": self.loops.millis % 2**31,
                }
            self._call_bytes = 0
            return reply

    @property
    def free_heap(self) -> int:
        """Return the bytes that are free now."""
        return self.heap - self.scripts.size - self.loops.size - self._call_bytes

    def _refuse_late_batches(self) -> None:
        if self.revision > 2:
            self._ticket = (self._ticket + 1) % 2**31

    def _can_allocate(self, size: int) -> bool:
        return self.revision < 3 or size <= self.free_heap - LEAST_HEAP

    @property
    def _player(self) -> int | None:
        """Return the address that takes orders about loops, if there is one."""
        return PLAYER if self.revision > 2 else None

    def _loop_write(self, address: int, data: bytes) -> tuple[bool, float]:
        answer, seconds = self._exchange(
            _Step(address, optional=False, data=data, reads=0, pause=0)
        )
        self.blocked += seconds
        return not answer[0], seconds

    def _decode(self, batch: str) -> bytes:
        if len(batch.encode()) > 2 * MOST_BYTES:
            raise _RefusedError("too_long")
        if not re.fullmatch(r"([0-9a-fA-F]{2})+", batch):
            raise _RefusedError("malformed")
        request = bytes.fromhex(batch)
        if request[0] % (128 if self.revision > 1 else 256) != self.version:
            raise _RefusedError("version")
        return request

    async def _obey(self, request: bytes, size: int) -> Reply:
        head, body = request[:size], request[size:]
        if len(head) < size or (kind := head[-1] if size > 5 else 0) > 2:
            raise _RefusedError("malformed")
        if size > 5 and head == self._last[0]:
            return self._last[1]
        script, steps = Script.parse(body, self._player) if kind else None, []
        if not kind:
            steps = self._parse(body)
        elif script is None:
            raise _RefusedError("malformed")
        elif not self.scripts.has_room(script, replace=kind == 1) or (
            script.steps and not self._can_allocate(script.size)
        ):
            raise _RefusedError("full")
        if int.from_bytes(head[1:5]) != self._ticket:
            raise _RefusedError("ticket")
        self._ticket = (self._ticket + 1) % 2**31
        if script:
            self.scripts.leave(script, replace=kind == 1)
        self._last = head, await self._transfer(steps)
        return self._last[1]

    def _parse(self, request: bytes) -> list[_Step]:
        steps, at, answers = [], 0, 0
        while len(head := request[at : at + 4]) == 4:
            address, writes, reads, pause = head
            if not writes + reads:
                raise _RefusedError("malformed")
            answers += 1 + reads
            is_order = address % 128 == self._player and not reads
            if (
                (max(writes, reads) > MOST_AT_ONCE and not is_order)
                or pause > LONGEST_PAUSE
                or answers > MOST_BYTES
            ):
                raise _RefusedError("too_long")
            at += 4 + writes
            data = request[at - writes : at]
            steps.append(_Step(address % 128, address > 127, data, reads, pause / 1e3))
        if at != len(request):
            raise _RefusedError("malformed")
        return steps

    async def _transfer(self, steps: list[_Step]) -> Reply:
        answers = b""
        # Wire time is slept in lumps, since a loop's timers are coarser than a byte.
        wire = paused = slept = 0.0
        for step in steps:
            answer, seconds = self._exchange(step)
            answers += answer
            wire += seconds
            if answer[0] and not step.optional:
                break
            if step.pause:
                await asyncio.sleep(wire - slept + step.pause)
                paused, slept = paused + step.pause, wire
            if wire + paused >= BUDGET:
                break
        await asyncio.sleep(wire - slept)
        self.blocked += wire
        return {"answers": answers.hex(), "micros": round(wire * 1e6)}

    def _exchange(self, step: _Step) -> tuple[bytes, float]:
        if step.address == self._player and not step.reads:
            return bytes([0 if self.loops.obey(step.data) else INVALID_ARGUMENT]), 0
        platform = self.platform
        own_code = None if step.data else platform.failed_read
        if self.stuck:
            return bytes([own_code or platform.stuck]), platform.stuck_time
        record = Transfer(0, step.address, step.data, step.reads, ok=True)
        try:
            answer = b"\0" + self.bus.transfer(step.address, step.data, step.reads)
        except OSError:
            lost = self.interruptions.pop(0) if self.interruptions else 0
            code = own_code or platform.missing
            return bytes([code]), record.seconds(self.speed) + lost
        return answer, record.seconds(self.speed)
