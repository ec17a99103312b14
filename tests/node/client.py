"""A bare client of the package, on the real firmware or on the simulated node."""

import time

from ti_led_sim.neighbours import Neighbour

HERE, ABSENT, OPTIONAL = 0x20, 0x21, 0x80
REPLACE, APPEND, TAG = 1, 2, "0a0b0c0d"
WRITE, CHANGE, SKIP = range(3)


def transfer(address=HERE, data=b"", count=0, pause=0):
    return bytes([address, len(data), count, pause, *data]).hex()


def step(operation, *data, address=HERE, pause=0):
    return bytes([operation, address, len(data), pause, *data]).hex()


class Client:
    def __init__(self, node, send):
        self.node, self.send = node, send
        self.traffic = node.bus.traffic
        node.bus.add(Neighbour(HERE, bytes(range(256))))

    async def head(self):
        return f"01{(await self.send(''))['ticket']:08x}"

    async def run(self, *transfers):
        return await self.send(await self.head() + "".join(transfers))

    async def long_head(self, kind=0):
        return f"81{(await self.head())[2:]}c0ffee00{kind:02x}"

    async def leave(self, *steps, kind=REPLACE, address=HERE, delay=1):
        script = f"{address:02x}{TAG}{delay:04x}{''.join(steps)}"
        return await self.send(await self.long_head(kind) + script)

    async def run_in_time(self, *transfers):
        """Run a short batch, again if a busy machine may have used up its 40 ms."""
        while True:
            self.traffic.clear()
            began = time.monotonic()
            reply = await self.run(*transfers)
            if time.monotonic() - began < 0.04:
                return reply
