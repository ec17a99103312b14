"""The rig, with a simulated ESPHome node as its usual bus."""

import asyncio
from contextlib import contextmanager
from copy import copy

from homeassistant.helpers import device_registry as dr, issue_registry as ir
import pytest

from ti_led_sim import esphome
from ti_led_sim.node import NEWEST, Node

from ..rig import DOMAIN, Rig

MAC, BUS = "06:35:69:ab:f6:79", "esphome:porch-leds"
# The package of release 0.3 plays no loops, so every effect takes frames.
without_loops = pytest.mark.parametrize("revision", [2])
with_and_without_loops = pytest.mark.parametrize("revision", [2, NEWEST])


class NodeRig(Rig):
    @classmethod
    async def around(cls, rig, revision=NEWEST):
        self = copy(rig)
        self.__class__ = cls
        self.node = Node("porch-leds", MAC, rig.clock, revision)
        self.nodes, self.bus = [self.node], self.node.bus
        esphome.async_install(self.hass, self.nodes)
        await self.add_node()
        return self

    async def add_node(self):
        self.node_entry = await esphome.async_add_node(self.hass, self.node)

    def wire(self, bus):
        nodes = {f"esphome:{node.name}": node.bus for node in self.nodes}
        return nodes.get(bus) or super().wire(bus)

    async def add(self, model, address=None, bus=BUS, **wiring):
        return await super().add(model, address, bus, **wiring)

    async def adopt(self, chip, bus=BUS, modules=None, **wiring):
        return await super().adopt(chip, bus, modules, **wiring)


def issues(hass):
    found = ir.async_get(hass).issues.values()
    return [issue.translation_key for issue in found if issue.domain == DOMAIN]


def via(device):
    """The name of the device through which a chip's is connected."""
    registry = dr.async_get(device.rig.hass)
    parent = registry.async_get(device.id).via_device_id
    return parent and registry.async_get(parent).name


@contextmanager
def calls(node):
    """Count the calls to a node within the block, as a list of one number."""
    made, before = [], node.calls
    yield made
    made.append(node.calls - before)


async def blinks(device, module=0):
    """Whether a module's light changes within three seconds."""
    return len(set(map(tuple, await device.watch(3, module=module)))) > 1


async def moving_modules(device):
    """How many modules change their light within twelve seconds."""
    first, changed = device.chip.light(), set()
    for _ in range(300):
        await asyncio.sleep(0.04)
        changed |= {name for name, _ in first.items() ^ device.chip.light().items()}
    modules = range(len(device.lights))
    return sum(not changed.isdisjoint(device.channels(m)) for m in modules)
