"""The bus of an ESPHome node, reached through the package `esphome/ti_led.yaml`.

Each batch carries a ticket from the node's last reply, and a ticket runs one batch.
So a batch that was given up on runs before the next one or not at all, and never
changes a chip after it has been read afresh. A batch whose reply is overdue is sent
again, and the node then repeats its reply.
"""

from asyncio import AbstractEventLoop, run_coroutine_threadsafe
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import batched, zip_longest
from math import ceil, inf
from random import randbytes
from typing import Any, Protocol, override
from zlib import crc32

from ..errors import BusError, NoReplyError
from .asking import PING_INTERVAL, REPLY_TIMEOUT as REPLY_TIMEOUT, Asker
from .loops import LoopReport, stop
from .script import Script, Step
from .transport import Outcome, Transfer, Transport

VERSION = 1
# The package's limit on a batch, and on its answers.
MOST_BYTES = 1536
# The released name for how long a node that has timed out goes without a call.
REST_TIME = PING_INTERVAL
# A ticket is out of date after a reboot, a lost reply, or another client's batch.
TICKET_ATTEMPTS = 3
# A transfer that fails this much later than it should have ended has met a stuck bus.
# The platforms' codes do not tell. It blocks the node, which then gets a long rest.
STUCK_TIME, SURELY_STUCK_TIME, STUCK_REST = 0.008, 0.5, 40

# A long batch has a serial number and a kind. The package of 0.2 takes only plain ones.
_LONG, _BATCH_HEAD, _TRANSFER_HEAD, _SCRIPT_HEAD = 0x80, 10, 4, 7
_TRANSFERS, _REPLACE, _APPEND = range(3)
_OPTIONAL = 0x80
# Every package refuses a batch this short, so it gets a reply and spends no ticket.
_PING = f"{VERSION:02x}"
# ESPHome's i2c::ErrorCode.
_FAILURES = {
    2: "not acknowledged",
    3: "timeout",
    4: "bus not initialized",
    # The first on an RP2040, and the second on an ESP8266, which sees it at once.
    6: "not acknowledged, or SDA is held low",
}

type Reply = Mapping[str, Any]


class Link(Protocol):
    """The connection to a node. It belongs to the event loop."""

    # The name of the node's bus, which any thread may read.
    path: str

    async def call(self, batch: str) -> Reply:
        """Run the package's action, or raise `BusError`."""

    def request_polls(self) -> None:
        """Have the node's chips polled now, since calls need no longer time out."""


class NodeTransport(Transport):
    """Carries each batch in one call of the package's action."""

    # Each call has its own time limit, and a stalled event loop is no hung bus.
    hung_after = inf

    def __init__(self, link: Link, loop: AbstractEventLoop) -> None:
        """Prepare, with no I/O."""
        self.path = link.path
        self._link, self._loop = link, loop
        self._asker = Asker(partial(link.call, _PING), link.request_polls)
        self._ticket: int | None = None
        self._long = True
        # The tag of each script that the node has, by address, and when it said so.
        self.left: dict[int, list[bytes]] = {}
        self._heard = self._stuck_until = -inf
        self.loops = LoopReport()
        # Whether the last call had a good reply, so that `left` and `loops` are true.
        self._answered = False
        # ESPHome's default is 50 kHz.
        self._byte_time = 9 / 50_000

    def wake(self) -> None:
        """Try the node at the next call, however it failed. Call this on the loop."""
        self._stuck_until = -inf
        self._asker.reset()

    @override
    def open(self) -> None:
        """Check the node's version, and get a ticket."""
        if self._ticket is None:
            self._send(b"")

    @override
    def close(self) -> None:
        self._ticket = None
        # The loop may have closed already.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._asker.reset)

    @override
    def take(self, transfers: Sequence[Transfer]) -> int:
        sent, answered = _BATCH_HEAD, 0
        for taken, transfer in enumerate(transfers):
            sent += _TRANSFER_HEAD + len(transfer.data)
            answered += 1 + transfer.count
            if max(sent, answered) > MOST_BYTES:
                return taken
        return len(transfers)

    @override
    def carry(self, transfers: Sequence[Transfer]) -> Outcome:
        if self._loop.time() < self._stuck_until:
            raise BusError("bus_stuck", bus=self.path)
        outcome = self._carry(transfers)
        if None in outcome.answers:
            self.loops.note_answers(transfers, outcome.answers, self._loop.time())
        self._check_time(transfers, outcome)
        return outcome

    def keep_in_touch(self, seconds: float) -> None:
        """Call the node, unless that was done within some seconds."""
        if self._loop.time() - self._heard >= seconds:
            self._send(b"")

    def has(self, address: int, scripts: Sequence[bytes]) -> bool:
        """Tell whether the node had just these packed scripts, at its last reply."""
        return self.left.get(address, []) == [script[1:5] for script in scripts]

    def leave(self, address: int, scripts: Sequence[bytes]) -> None:
        """Have the node keep these packed scripts for a chip, and no others."""
        nothing = bytes([address]).ljust(_SCRIPT_HEAD, b"\0")
        for number, script in enumerate(scripts or [nothing]):
            # Should the reply be lost, the node may have it all the same.
            self.left.setdefault(address, [])
            reply = self._run(script, _APPEND if number else _REPLACE)
            if reply.get("refused") == "full":
                self.leave(address, ())
                raise BusError("away_no_room", bus=self.path)
            if "refused" in reply:
                raise self._bad_reply(reply)

    def stop_loops(self, address: int) -> None:
        """End any loops that the node had for a chip, at its last reply."""
        if address in self.loops.sums:
            self._carry([stop(address)])

    def may_hold(self, address: int) -> bool:
        """Tell whether the node may have scripts or loops for a chip. No I/O."""
        could_loop = self.loops.is_offered or self._heard == -inf
        is_listed = address in self.left or address in self.loops.sums
        return is_listed or (could_loop and not self._answered)

    def forget(self, address: int) -> None:
        """Have the node drop its scripts and loops for a chip, if it may have any."""
        self.open()
        if not self.has(address, ()):
            self.leave(address, ())
        self.stop_loops(address)

    @property
    def takes_scripts(self) -> bool:
        """Tell whether the node's package did, at its last reply."""
        return self._long

    def _check_time(self, transfers: Sequence[Transfer], outcome: Outcome) -> None:
        answers, failure, seconds = outcome
        seconds, sent = seconds or 0, transfers[: len(answers) + (failure is not None)]
        # Silence ends a transfer at its address.
        size = sum(
            1 if answer is None else transfer.wire_bytes
            for transfer, answer in zip_longest(sent, answers)
        )
        if size and failure is None and None not in answers:
            self._byte_time += (seconds / size - self._byte_time) / 2
        if failure is None and (answers[-1] is not None or not sent[-1].wire_bytes):
            return
        # A healthy probe costs more than its bytes, so several silent ones add up.
        if seconds < size * self._byte_time + STUCK_TIME + len(sent) / 1000:
            return
        if seconds < SURELY_STUCK_TIME:
            # The node may only have been interrupted, as by its Wi-Fi.
            _, failure, again = self._carry([Transfer(sent[-1].address, b"", 1)])
            if failure is None or (again or 0) < STUCK_TIME:
                return
            seconds += again or 0
        self._stuck_until = self._loop.time() + STUCK_REST * seconds
        raise BusError("bus_stuck", bus=self.path)

    def _carry(self, transfers: Sequence[Transfer]) -> Outcome:
        reply = self._run(b"".join(map(_encode, transfers)))
        try:
            return _decode(transfers, reply)
        except (KeyError, TypeError, ValueError) as err:
            raise self._bad_reply(reply) from err

    def _run(self, body: bytes, kind: int = _TRANSFERS) -> Reply:
        for _ in range(TICKET_ATTEMPTS):
            if (reply := self._send(body, kind)).get("refused") != "ticket":
                return reply
        raise BusError("node_contended", bus=self.path)

    def _send(self, body: bytes, kind: int = _TRANSFERS) -> Reply:
        """Send a batch in the form that the node's package takes."""
        # Only a node that has rebooted can have another package.
        self._long |= self._ticket is None
        reply = self._exchange(body, kind)
        if self._long and reply.get("refused") == "version":
            self._long = False
            if kind != _TRANSFERS:
                raise BusError("away_package_too_old", bus=self.path)
            return self._exchange(body, kind) if body else reply
        self._long |= reply.get("refused") == "ticket"
        return reply

    def _exchange(self, body: bytes, kind: int) -> Reply:
        head = bytes([VERSION | _LONG * self._long]) + (self._ticket or 0).to_bytes(4)
        if self._long:
            head += randbytes(4) + bytes([kind])
        # Without a good reply the bus counts as closed, so that `open` tells why.
        self._ticket, self._answered, sent = None, False, self._loop.time()
        reply = self._call((head + body).hex())
        match reply:
            case {"version": int(version)} if version != VERSION:
                key = "package_too_old" if version < VERSION else "package_too_new"
                raise BusError(key, bus=self.path, found=version, needed=VERSION)
            case {"version": int(), "ticket": int(ticket)} if 0 <= ticket < 2**32:
                with suppress(TypeError, ValueError):
                    self.left = _tags(bytes.fromhex(reply.get("left", "")))
                    self.loops.hear(reply, sent, now := self._loop.time())
                    self._ticket, self._heard, self._answered = ticket, now, True
                    return reply
        raise self._bad_reply(reply)

    def _call(self, batch: str) -> Reply:
        # Only a long batch is known again, and not run twice.
        call = self._asker.ask(
            partial(self._link.call, batch), repeat=self._long, frame=self.hasty
        )
        try:
            return run_coroutine_threadsafe(call, self._loop).result()
        except (TimeoutError, CancelledError) as err:
            raise NoReplyError("node_unreachable", bus=self._link.path) from err
        finally:
            self.path = self._link.path

    def _bad_reply(self, reply: Reply) -> BusError:
        return BusError("node_bad_reply", bus=self.path, reply=str(reply)[:100])


def pack(address: int, scripts: Sequence[Script]) -> list[bytes]:
    """Return a chip's scripts as a node keeps them, in pieces that each fit a batch."""

    def pieces(script: Script) -> Iterator[bytes]:
        piece = b""
        for group in script.groups:
            steps = b"".join(map(_encode_step, group))
            if _BATCH_HEAD + _SCRIPT_HEAD + len(piece) + len(steps) > MOST_BYTES:
                yield piece
                piece = b""
            piece += steps
        yield piece

    bodies = [s.delay.to_bytes(2) + piece for s in scripts for piece in pieces(s)]
    return [bytes([address]) + crc32(body).to_bytes(4) + body for body in bodies]


def _encode_step(step: Step) -> bytes:
    address, pause = step.address | _OPTIONAL * step.optional, ceil(step.pause * 1000)
    return bytes([step.operation, address, len(step.data), pause]) + step.data


def _tags(left: bytes) -> dict[int, list[bytes]]:
    tags: dict[int, list[bytes]] = {}
    for address, *tag in batched(left, 5, strict=True):
        tags.setdefault(address, []).append(bytes(tag))
    return tags


def _encode(transfer: Transfer) -> bytes:
    address = transfer.address | _OPTIONAL * transfer.optional
    pause = ceil(transfer.pause * 1000)
    return bytes([address, len(transfer.data), transfer.count, pause]) + transfer.data


def _decode(transfers: Sequence[Transfer], reply: Reply) -> Outcome:
    """Read an error code for each transfer that ran, and after a 0 its bytes."""
    rest, seconds = bytes.fromhex(reply["answers"]), reply["micros"] / 1e6
    answers: list[bytes | None] = []
    for transfer in transfers:
        if not rest:
            break
        code, size = rest[0], 0 if rest[0] else transfer.count
        if code and not transfer.optional:
            return Outcome(answers, _FAILURES.get(code, f"error {code}"), seconds)
        if len(rest) <= size:
            raise ValueError("An answer is cut short")
        answers.append(None if code else rest[1 : 1 + size])
        rest = rest[1 + size :]
    if rest or not answers:
        raise ValueError("The answers do not fit the transfers")
    return Outcome(answers, None, seconds)
