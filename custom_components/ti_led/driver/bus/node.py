"""The bus of an ESPHome node, reached through the package `esphome/ti_led.yaml`.

Each batch carries a ticket from the node's last reply, and a ticket runs one batch.
So a batch that was given up on runs before the next one or not at all, and never
changes a chip after it has been read afresh.
"""

from asyncio import AbstractEventLoop, run_coroutine_threadsafe, wait_for
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from math import ceil, inf
from typing import Any, Protocol, override

from ..errors import BusError
from .transport import Outcome, Transfer, Transport

VERSION = 1
# The package's limit on a batch, and on its answers.
MOST_BYTES = 1536
REPLY_TIMEOUT = 2.0
# After a time-out calls fail at once for this long, so that chips do not wait in turn.
REST_TIME = 1.0
# A ticket is out of date after a reboot, a lost reply, or another client's batch.
TICKET_ATTEMPTS = 3

_BATCH_HEAD, _TRANSFER_HEAD = 5, 4
_OPTIONAL = 0x80
# ESPHome's i2c::ErrorCode
_FAILURES = {2: "not acknowledged", 3: "timeout", 4: "bus not initialized"}

type Reply = Mapping[str, Any]


class Link(Protocol):
    """The connection to a node. It belongs to the event loop."""

    # The name of the node's bus, which any thread may read.
    path: str

    async def call(self, batch: str) -> Reply:
        """Run the package's action, or raise `BusError`."""


class NodeTransport(Transport):
    """Carries each batch in one call of the package's action."""

    hung_after = REPLY_TIMEOUT * (TICKET_ATTEMPTS + 1)
    remote = True

    def __init__(self, link: Link, loop: AbstractEventLoop) -> None:
        """Prepare, with no I/O."""
        self.path = link.path
        self._link, self._loop = link, loop
        self._ticket: int | None = None
        self._rest_until = -inf

    @override
    def open(self) -> None:
        """Check the node's version, and get a ticket."""
        if self._ticket is None:
            self._send(b"")

    @override
    def close(self) -> None:
        self._ticket = None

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
        body = b"".join(map(_encode, transfers))
        for _ in range(TICKET_ATTEMPTS):
            if (reply := self._send(body)).get("refused") != "ticket":
                break
        try:
            return _decode(transfers, reply)
        except (KeyError, TypeError, ValueError) as err:
            raise self._bad_reply(reply) from err

    def _send(self, body: bytes) -> Reply:
        head = bytes([VERSION]) + (self._ticket or 0).to_bytes(4)
        # Without a good reply the bus counts as closed, so that `open` tells why.
        self._ticket = None
        reply = self._call((head + body).hex())
        match reply:
            case {"version": int(version)} if version != VERSION:
                key = "package_too_old" if version < VERSION else "package_too_new"
                raise BusError(key, bus=self.path, found=version, needed=VERSION)
            case {"version": int(), "ticket": int(ticket)} if 0 <= ticket < 2**32:
                self._ticket = ticket
                return reply
        raise self._bad_reply(reply)

    def _call(self, batch: str) -> Reply:
        if self._loop.time() < self._rest_until:
            raise BusError("node_unreachable", bus=self.path)
        call = wait_for(self._link.call(batch), REPLY_TIMEOUT)
        try:
            return run_coroutine_threadsafe(call, self._loop).result()
        except (TimeoutError, CancelledError) as err:
            self._rest_until = self._loop.time() + REST_TIME
            raise BusError("node_unreachable", bus=self._link.path) from err
        finally:
            self.path = self._link.path

    def _bad_reply(self, reply: Reply) -> BusError:
        return BusError("node_bad_reply", bus=self.path, reply=str(reply)[:100])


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
