"""An ESPHome node that runs the package `esphome/ti_led.yaml`, and its Wi-Fi."""

import asyncio
from collections.abc import Callable
import errno
from random import Random
import re
from typing import NamedTuple

from .bus import Adapter, Bus, Transfer
from .clock import Clock

type Reply = dict[str, int | str]

MOST_BYTES, MOST_AT_ONCE, LONGEST_PAUSE = 1536, 64, 10
BUDGET = 0.04
# ESPHome's i2c::ErrorCode
NOT_ACKNOWLEDGED, TIMEOUT = 2, 3
# How long ESP-IDF waits for a transfer on a stuck bus.
STUCK_TIME = 0.1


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

    def __init__(self, clock: Clock) -> None:
        """Start with an empty bus at 400 kHz."""
        # Its own `speed` stays None, since waiting in it would block the loop.
        self.bus = Bus(Adapter("ESPHome", errno.ENXIO), clock)
        self.speed = 400_000
        self.version = 1
        # Whether something holds a line of the bus low.
        self.stuck = False
        self._random = Random(0)
        self._main_loop = asyncio.Lock()
        self.boot()

    def boot(self) -> None:
        """Start the firmware afresh."""
        self._ticket = self._random.getrandbits(31)

    async def run(self, batch: str) -> Reply:
        """Run a batch, or refuse it."""
        async with self._main_loop:
            reply: Reply = {"version": self.version}
            try:
                steps = self._parse(batch)
            except _RefusedError as err:
                return reply | {"ticket": self._ticket, "refused": str(err)}
            reply["ticket"] = self._ticket = (self._ticket + 1) % 2**31
            return reply | await self._transfer(steps)

    def _parse(self, batch: str) -> list[_Step]:
        if len(batch.encode()) > 2 * MOST_BYTES:
            raise _RefusedError("too_long")
        if not re.fullmatch(r"([0-9a-fA-F]{2})+", batch):
            raise _RefusedError("malformed")
        request = bytes.fromhex(batch)
        if request[0] != self.version:
            raise _RefusedError("version")
        steps, at, answers = [], 5, 0
        while len(head := request[at : at + 4]) == 4:
            address, writes, reads, pause = head
            if not writes + reads:
                raise _RefusedError("malformed")
            answers += 1 + reads
            if (
                max(writes, reads) > MOST_AT_ONCE
                or pause > LONGEST_PAUSE
                or answers > MOST_BYTES
            ):
                raise _RefusedError("too_long")
            at += 4 + writes
            data = request[at - writes : at]
            steps.append(_Step(address % 128, address > 127, data, reads, pause / 1e3))
        if at != len(request):
            raise _RefusedError("malformed")
        if int.from_bytes(request[1:5]) != self._ticket:
            raise _RefusedError("ticket")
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
        return {"answers": answers.hex(), "micros": round(wire * 1e6)}

    def _exchange(self, step: _Step) -> tuple[bytes, float]:
        if self.stuck:
            return bytes([TIMEOUT]), STUCK_TIME
        record = Transfer(0, step.address, step.data, step.reads, ok=True)
        try:
            answer = b"\0" + self.bus.transfer(step.address, step.data, step.reads)
        except OSError:
            answer = bytes([NOT_ACKNOWLEDGED])
        return answer, record.seconds(self.speed)


class Node:
    """A node as its client sees it, and the ways in which its link goes wrong."""

    def __init__(self, name: str, mac: str, clock: Clock) -> None:
        """Make a node that has the package, and is connected."""
        self.name, self.mac = name, mac
        self.package = Package(clock)
        self.bus = self.package.bus
        self.has_package = True
        self.round_trip = 0.005
        # Whether the client has a connection. It is slow to notice a dead one.
        self.connected = True
        # Told of each new connection.
        self.listeners: list[Callable[[], None]] = []
        # While the Wi-Fi is down, batches gather in `late`.
        self.wifi = True
        self.late: list[str] = []
        # How many of the next batches run without a reply.
        self.lost_replies = 0
        self.calls = 0
        # Counts connections: a reply never crosses from one to the next.
        self._connection = 0

    def disconnect(self) -> None:
        """End the connection."""
        self.connected = False
        self._connection += 1

    def connect(self) -> None:
        """Let the client connect, and learn the node's name and actions."""
        self.connected = self.wifi = True
        for listener in self.listeners:
            listener()

    def shut_down(self) -> None:
        """Go down for a reboot or for new firmware, until `connect`."""
        self.disconnect()
        self.late.clear()
        self.package.boot()

    async def deliver_late(self) -> None:
        """Let the batches arrive that the network held back."""
        while self.late:
            await self.package.run(self.late.pop(0))

    async def call(self, batch: str) -> Reply:
        """Send a batch, and wait for a reply that may never come."""
        if not self.connected:
            raise ConnectionError("Not connected")
        self.calls += 1
        connection = self._connection
        if self.wifi:
            # A batch that has been sent runs, even if its caller gives up.
            reply = await asyncio.shield(self._send(batch))
            if self.lost_replies:
                self.lost_replies -= 1
            elif self.wifi and connection == self._connection:
                return reply
        else:
            self.late.append(batch)
        return await asyncio.Future[Reply]()

    async def _send(self, batch: str) -> Reply:
        await asyncio.sleep(self.round_trip / 2)
        reply = await self.package.run(batch)
        await asyncio.sleep(self.round_trip / 2)
        return reply
