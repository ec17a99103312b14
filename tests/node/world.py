"""Everything that can happen to a chip on a node, and to the node."""

import asyncio

from homeassistant.config_entries import ConfigEntryDisabler
from pytest import approx

from ti_led_sim.node import NEWEST, PLATFORMS, busy_wifi

from ..dialog import add
from ..rig import POLL
from ..world import LONGEST_FLASH, STEPS, World
from .rig import NodeRig

# A stuck bus is left alone for 40 times as long as its batch took, here up to 0.25 s.
LONGEST_REST = 10
OUTAGES = (0, 0.1, POLL)
AWAY_MODULES, AWAY_COLOR, AWAY_DELAY = (0, 2), (255, 160, 0), 10


class NodeWorld(World):
    STEPS = STEPS | {
        "lose_reply": 4,
        "drop_wifi": 3,
        "stall_wifi": 3,
        "deliver_late": 10,
        "reboot_node": 2,
        "reflash_node": 1,
        "reload_node": 2,
        "disable_node": 1,
        "remove_node": 1,
        "change_round_trip": 5,
        "come_back": 40,
        "get_busy": 2,
        "stick_bus": 1,
        "go_away": 2,
        "crowd_heap": 2,
        "change_speed": 3,
    }

    async def start(self, rig, model):
        await super().start(await NodeRig.around(rig), model)
        self._rested = 0
        self.node, self._entries = self.rig.node, rig.hass.config_entries
        look = {"color": [*AWAY_COLOR], "effect": "breathe", "delay": AWAY_DELAY}
        await add(self.device, None, "Away", AWAY_MODULES, "away", **look)

    async def stop(self):
        await super().stop()
        await self._entries.async_remove(self.rig.node_entry.entry_id)
        self.node.shut_down()

    async def get_busy(self, random):
        self.node.drops_every = random.choice([0, 0, 5, 50])

    async def crowd_heap(self, random):
        """Leave room for all loops, for a few, or for none."""
        self.node.package.heap = random.choice([100_000, 100_000, 17_000, 6000])

    async def change_speed(self, random):
        """On the slowest bus, the bank or the groups carry even four modules' loop."""
        self.node.package.speed = random.choice([400_000, 400_000, 100_000, 10_000])

    async def stick_bus(self, random):
        package = self.node.package
        package.platform = PLATFORMS[random.choice(["esp32", "host"])]
        package.stuck = True
        await self.turn_on(random)
        await asyncio.sleep(random.choice(OUTAGES))
        package.stuck = False
        self._rested = self.rig.clock.now() + LONGEST_REST

    async def go_away(self, random):
        """Once the node has heard of us, be gone for longer than the rule's delay."""
        await self._recover()
        await asyncio.sleep(2 * POLL)
        self.node.disconnect()
        if random.random() < 0.3:
            self.chip.dip()
        await asyncio.sleep(AWAY_DELAY + 2)
        look = {"rgb_color": AWAY_COLOR, "brightness": round(255 * self.scale)}
        wanted = self._light_of(0, look)
        seen = []
        for _ in range(250):
            seen.append([self.device.rgb(module) for module in AWAY_MODULES])
            await asyncio.sleep(0.02)
        for lights in zip(*seen, strict=True):
            assert max(lights) == approx(wanted, rel=0.05, abs=max(0.001, self._margin))
        self.node.connect()

    async def lose_reply(self, random):
        self.node.lost_replies = random.choice([1, 1, 2])

    async def drop_wifi(self, random):
        """Lose a command on the way, which `deliver_late` may bring at any time."""
        self.node.wifi = False
        await self.turn_on(random)
        if random.random() < 0.5:
            self.node.disconnect()
        await asyncio.sleep(random.choice(OUTAGES))
        self.node.connect()

    async def stall_wifi(self, random):
        # The package of 0.3 lets a batch that was held up land on top of an away look.
        longest = AWAY_DELAY if self.node.package.revision == NEWEST else 7
        seconds = random.choice([0.5, 2.5, longest])
        self.node.stall(seconds)
        if random.random() < 0.5:
            await self.turn_on(random)
        await asyncio.sleep(seconds)

    async def deliver_late(self, random):
        await self.node.deliver_late()

    async def reboot_node(self, random):
        self.node.shut_down()
        if random.random() < 0.5:
            self.chip.dip()
        await asyncio.sleep(random.choice(OUTAGES))
        self.node.connect()

    async def reflash_node(self, random):
        for self.node.has_package in (False, True):
            self.node.package.revision = random.choice([2, NEWEST, NEWEST, NEWEST])
            await self.reboot_node(random)
            await self.turn_on(random)

    async def reload_node(self, random):
        await self._entries.async_reload(self.rig.node_entry.entry_id)

    async def disable_node(self, random):
        entry_id = self.rig.node_entry.entry_id
        await self._entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
        await self._meanwhile(random)
        await self._entries.async_set_disabled_by(entry_id, None)

    async def remove_node(self, random):
        await self._entries.async_remove(self.rig.node_entry.entry_id)
        await self._meanwhile(random)
        await self.rig.add_node()

    async def change_round_trip(self, random):
        self.node.round_trip = random.choice([0.002, 0.005, 0.02, 0.1])
        self.node.spread = random.choice([None, None, busy_wifi])

    async def come_back(self, random):
        """Wait for a poll, or most commands would meet an unavailable light."""
        if self.rig.state(self.device.main) == "unavailable":
            await asyncio.sleep(POLL)

    async def settle(self, random=None):
        """Allow two polls, since the first may meet a call that is timing out."""
        await self._recover()
        await asyncio.sleep(2 * POLL - LONGEST_FLASH)
        await super().settle()

    async def _meanwhile(self, random):
        """Go on without the node. After a reload, its entry starts after ours."""
        await random.choice([self.turn_on, self.reload])(random)
        await asyncio.sleep(random.choice(OUTAGES))

    async def _recover(self):
        self._mend()
        await asyncio.sleep(max(0, self._rested - self.rig.clock.now()))

    def _mend(self):
        super()._mend()
        self.rig.node.lost_replies = self.rig.node.drops_every = 0
