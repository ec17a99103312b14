"""An ESPHome node that runs the package, as its client sees it over Wi-Fi."""

import asyncio
from collections.abc import Callable
from itertools import pairwise
from random import Random

from .clock import Clock

# Releases had these names here.
from .package import (
    BUDGET as BUDGET,
    LONGEST_PAUSE as LONGEST_PAUSE,
    MOST_AT_ONCE as MOST_AT_ONCE,
    MOST_BYTES as MOST_BYTES,
    NEWEST as NEWEST,
    NOT_ACKNOWLEDGED as NOT_ACKNOWLEDGED,
    PLATFORMS as PLATFORMS,
    STUCK_TIME as STUCK_TIME,
    TIMEOUT as TIMEOUT,
    UNKNOWN as UNKNOWN,
    Package as Package,
    Platform as Platform,
    Reply as Reply,
)

# The share of round trips that are shorter than each time.
_BUSY_WIFI = ((0, 0.003), (0.5, 0.008), (0.95, 0.06), (0.99, 0.2), (1, 0.5))


def busy_wifi(random: Random) -> float:
    """Draw a round trip: the median is 8 ms, 5% are over 60 ms, and 1% over 200 ms."""
    share = random.random()
    (low, shortest), (high, longest) = next(
        pair for pair in pairwise(_BUSY_WIFI) if share < pair[1][0]
    )
    return float(shortest * (longest / shortest) ** ((share - low) / (high - low)))


def sleeping_radio(random: Random) -> float:
    """Draw a round trip to a node whose radio saves power."""
    return random.uniform(0.1, 0.3)


class Node:
    """A node as its client sees it, and the ways in which its link goes wrong."""

    def __init__(self, name: str, mac: str, clock: Clock, revision: int = 2) -> None:
        """Make a connected node with a package: by default, that of release 0.3."""
        self.name, self.mac = name, mac
        self.package = Package(clock, revision)
        self.bus = self.package.bus
        self.has_package = True
        self.round_trip = 0.005
        # If set, this draws each round trip, which is then split unevenly.
        self.spread: Callable[[Random], float] | None = None
        self._random = Random(mac)
        # Whether the client has a connection. It is slow to notice a dead one.
        self.connected = True
        # Told of each new connection.
        self.listeners: list[Callable[[], None]] = []
        # While the Wi-Fi is down, batches gather in `late`.
        self.wifi = True
        self.late: list[str] = []
        # How many of the next batches run without a reply.
        self.lost_replies = 0
        # A busy node drops one reply in so many.
        self.drops_every = 0
        self.calls = 0
        # Counts connections: a reply never crosses from one to the next.
        self._connection = 0
        self._stalled_until = 0.0
        self._outward, self._homeward = asyncio.Lock(), asyncio.Lock()

    def stall(self, seconds: float) -> None:
        """Hold traffic both ways for a while. TCP then delivers it in order."""
        self._stalled_until = asyncio.get_running_loop().time() + seconds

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
        self.lost_replies += bool(
            self.drops_every and not self.calls % self.drops_every
        )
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
        whole, share = self.round_trip, 0.5
        if self.spread:
            whole, share = self.spread(self._random), self._random.random()
        await self._travel(whole * share, self._outward)
        reply = await self.package.run(batch)
        await self._travel(whole * (1 - share), self._homeward)
        return reply

    async def _travel(self, seconds: float, way: asyncio.Lock) -> None:
        now = asyncio.get_running_loop().time
        due = now() + seconds
        # As in TCP, nothing overtakes.
        async with way:
            await asyncio.sleep(max(0, due - now()))
            if (left := self._stalled_until - now()) > 0:
                await asyncio.sleep(left)
