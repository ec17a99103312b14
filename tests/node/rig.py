"""The rig, with a simulated ESPHome node as its usual bus."""

from copy import copy

from homeassistant.helpers import device_registry as dr, issue_registry as ir

from ti_led_sim import esphome
from ti_led_sim.node import Node

from ..rig import DOMAIN, Rig

MAC, BUS = "06:35:69:ab:f6:79", "esphome:porch-leds"


class NodeRig(Rig):
    @classmethod
    async def around(cls, rig):
        self = copy(rig)
        self.__class__ = cls
        self.node = Node("porch-leds", MAC, rig.clock)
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


def issues(hass):
    found = ir.async_get(hass).issues.values()
    return [issue.translation_key for issue in found if issue.domain == DOMAIN]


def via(device):
    """The name of the device through which a chip's is connected."""
    registry = dr.async_get(device.rig.hass)
    parent = registry.async_get(device.id).via_device_id
    return parent and registry.async_get(parent).name
