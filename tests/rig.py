"""A user's hands and eyes: flows and actions in, simulated light out."""

import asyncio
from contextlib import contextmanager
from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntry, ConfigEntryDisabler
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from ti_led_sim import Bus, Chip, ChipSelect, make_chip

DOMAIN = "ti_led"
# The interval, and the little by which Home Assistant staggers it.
POLL = 5.1
FAMILIES = ("lp5813", "lp5862", "lp5036")
MODULE_EFFECTS = (
    *("breathe", "blink", "double_blink", "heartbeat"),
    *("beacon", "candle", "rainbow", "police"),
)
ACROSS_EFFECTS = ("chase", "comet", "scanner", "wipe", "twinkle", "rainbow_wave")
RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
TWO_COLOURS = [{"color": "red", "hold": 0.54}, {"color": "blue", "hold": 0.54}]


def usual_address(model):
    if model.startswith("lp58"):
        return 0x58 if model.startswith("lp581") else 0x40
    outputs = int(model[-2:])
    return 0x14 if outputs <= 12 else 0x28 if outputs <= 24 else 0x30


def lightness(share):
    """CIE L* of a share of full light."""
    return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share


def linear(color, brightness=255):
    """Each channel's share of full light, for an sRGB colour at a brightness."""
    seen = brightness / 2.55
    level = ((seen + 16) / 116) ** 3 if seen > 8 else seen / 903.3
    return [
        level * (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4)
        for v in (value / 255 for value in color)
    ]


@dataclass
class Device:
    """A configured chip. `rgb` and `seen` suppose the default wiring and current."""

    rig: Rig
    bus: Bus | ChipSelect
    chip: Chip
    entry: ConfigEntry

    def __post_init__(self):
        registry = er.async_get(self.rig.hass)
        known = er.async_entries_for_config_entry(registry, self.entry.entry_id)
        self.entities = {
            entity.unique_id.partition("_")[2]: entity.entity_id for entity in known
        }
        self.lights = [v for k, v in self.entities.items() if k.startswith("module_")]
        self.main = self.entities.get("main")
        self.id = known[0].device_id if known else None

    @property
    def on_spi(self):
        return isinstance(self.bus, ChipSelect)

    def channels(self, module):
        """The names of a module's red, green and blue LEDs."""
        if self.chip.model in ("lp5812", "lp5813"):
            return ["ABCD"[module] + position for position in "102"]
        return self.chip.names[3 * module : 3 * module + 3]

    @property
    def full(self):
        """The average mA of a channel at full brightness."""
        if self.chip.model in ("lp5812", "lp5813"):
            return 5 / 4
        return 5 / getattr(self.chip, "lines", 1)

    def rgb(self, module=0, at=None):
        """A module's light, as shares of full."""
        light = self.chip.light(at)
        return [light.get(name, 0) / self.full for name in self.channels(module)]

    def seen(self, module=0, at=None):
        return [lightness(share) for share in self.rgb(module, at)]

    async def watch(self, seconds, step=0.02, module=0):
        """Sample a module's lightness, between frames."""
        samples = []
        await asyncio.sleep(0.001)
        for _ in range(round(seconds / step)):
            samples.append(self.seen(module))
            await asyncio.sleep(step)
        return samples

    def state(self, key):
        return self.rig.hass.states.get(self.entities[key])

    async def press(self, key):
        await self.rig.call("button.press", self.entities[key])

    async def unload(self):
        await self.rig.hass.config_entries.async_unload(self.entry.entry_id)

    async def disable(self):
        await self.rig.hass.config_entries.async_set_disabled_by(
            self.entry.entry_id, ConfigEntryDisabler.USER
        )

    async def reload(self):
        await self.rig.hass.config_entries.async_reload(self.entry.entry_id)

    async def configure(self, modules=None, **options):
        """Go through the options flow, and return its last result."""
        flows = self.rig.hass.config_entries.options
        result = await flows.async_init(self.entry.entry_id)
        result = await flows.async_configure(result["flow_id"], options)
        if modules is not None:
            result = await flows.async_configure(
                result["flow_id"], {"modules": modules}
            )
        await self.rig.hass.async_block_till_done()
        self.__post_init__()
        return result

    @contextmanager
    def traffic(self):
        """Collect the transfers made within the block."""
        transfers = []
        self.bus.traffic.clear()
        yield transfers
        transfers += self.bus.traffic

    @contextmanager
    def every_byte(self, look):
        """Collect what `look` returns after each register write."""
        seen = []
        self.chip.watchers.append(lambda: seen.append(look()))
        yield seen
        self.chip.watchers.pop()


def writes(transfers):
    return [transfer for transfer in transfers if len(transfer.written) > 1]


def wire_bytes(transfers):
    return sum(transfer.wire_bytes for transfer in transfers)


class Rig:
    def __init__(self, hass, kernel):
        self.hass, self.kernel, self.clock = hass, kernel, kernel.clock
        self.bus = kernel.add_bus(1)

    def plug(self, model, address=None, bus=None):
        chip = make_chip(
            model, address or usual_address(model), self.clock, pessimistic=True
        )
        return (bus or self.bus).add(chip)

    async def begin(self, bus="/dev/i2c-1", entry=None):
        """Start a flow, and choose a bus."""
        context = {"source": "user"}
        if entry:
            context = {"source": "reconfigure", "entry_id": entry.entry_id}
        result = await self.hass.config_entries.flow.async_init(DOMAIN, context=context)
        return await self.answer(result, bus=bus)

    async def answer(self, result, **answers):
        flows = self.hass.config_entries.flow
        result = await flows.async_configure(result["flow_id"], answers)
        await self.hass.async_block_till_done()
        if result["type"] is FlowResultType.SHOW_PROGRESS:
            result = await flows.async_configure(result["flow_id"])
        return result

    async def choose(self, chip, bus="/dev/i2c-1"):
        """Go through a flow as far as the wiring form."""
        result = await self.begin(bus)
        if result["type"] is FlowResultType.MENU:
            result = await self.answer(result, next_step_id="scan")
        return await self.answer(result, address=hex(chip.address), model=chip.model)

    def wire(self, bus):
        return self.kernel.buses[self.kernel.links.get(bus, bus)]

    async def add(self, model, address=None, bus="/dev/i2c-1", **wiring):
        """Plug in a chip and add it."""
        return await self.adopt(
            self.plug(model, address, self.wire(bus)), bus, **wiring
        )

    async def adopt(self, chip, bus="/dev/i2c-1", modules=None, **wiring):
        """Add a chip that is plugged in."""
        if modules:
            wiring["layout"] = "custom"
        result = await self.answer(await self.choose(chip, bus), **wiring)
        if modules:
            result = await self.answer(result, modules=modules)
        assert result["type"] is FlowResultType.CREATE_ENTRY, result
        return Device(self, self.wire(bus), chip, result["result"])

    async def call(self, action, entity_id=None, *, respond=False, **data):
        if entity_id:
            data["entity_id"] = entity_id
        return await self.hass.services.async_call(
            *action.split("."), data, blocking=True, return_response=respond
        )

    async def on(self, entity_id, **data):
        await self.call("light.turn_on", entity_id, **data)

    async def off(self, entity_id, **data):
        await self.call("light.turn_off", entity_id, **data)

    async def play(self, entity_id, **data):
        return await self.call("ti_led.play_pattern", entity_id, respond=True, **data)

    async def show(self, entity_id, name, **data):
        await self.call("ti_led.show_indicator", entity_id, name=name, **data)

    async def clear(self, entity_id, **data):
        await self.call("ti_led.clear_indicator", entity_id, **data)

    async def snapshot(self, *entity_ids):
        """Keep some lights in `scene.kept`."""
        assert await async_setup_component(self.hass, "scene", {})
        await self.hass.async_block_till_done()
        await self.call(
            "scene.create", scene_id="kept", snapshot_entities=list(entity_ids)
        )

    async def group(self, name, *entity_ids, **more):
        """Make a light group helper."""
        config = {"platform": "group", "name": name, "entities": list(entity_ids)}
        await self.hass.data["light"].async_setup_platform(
            "group", config | {"all": False} | more
        )
        await self.hass.async_block_till_done()

    def state(self, entity_id):
        return self.hass.states.get(entity_id).state

    def attributes(self, entity_id):
        return self.hass.states.get(entity_id).attributes
