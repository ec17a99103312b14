"""Everything that can happen to a chip, in any order."""

import asyncio
from contextlib import ExitStack, suppress
from itertools import batched
from math import ceil, inf
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from pytest import approx

from custom_components.ti_led.driver.board.wiring import COLORS
from custom_components.ti_led.driver.play.frames import Frames
from tools.patterns import random_steps

from .flashes import FlashWatch
from .house import RULES, House
from .rig import ACROSS_EFFECTS, GREEN, MODULE_EFFECTS, POLL, RED, linear

MODELS = ("lp5813", "lp5861", "lp5012")
# Boards on which the bank or the groups gain and lose members. Each has a model, and
# for each module the numbers of its red, green, blue and perhaps white channels.
WIRINGS = {
    "lp5012-mixed": ("lp5012", [(0, 1, 2), (4, 3, 5), (8, 7, 6), (9, 10, 11)]),
    "lp5018-rgbw": ("lp5018", [*batched(range(16), 4, strict=True)]),
    "lp5866t-held": ("lp5866t", [*batched(range(16), 4, strict=True)]),
}
LONGEST_FLASH = 8
NAMES = ("door", "alarm", "washer")
# Each kind of step, and how often the soak takes it.
STEPS = {
    "turn_on": 300,
    "turn_off": 200,
    "fade": 100,
    "effect": 60,
    "effect_on_all": 10,
    "flash": 10,
    "pattern": 10,
    "gauge": 20,
    "show_indicator": 40,
    "clear_indicator": 60,
    "dim_indicators": 5,
    "report": 60,
    "blip": 10,
    "ring": 5,
    "hush": 3,
    "restart": 2,
    "wait": 200,
    "fail": 10,
    "noise": 5,
    "lose_power": 3,
    "reload": 3,
    "reset": 3,
    "settle": 3,
}


class World:
    """A chip with four modules. Each step draws its details from a `Random`."""

    STEPS = STEPS

    async def start(self, rig, board):
        """Add one of `MODELS` or of `WIRINGS`."""
        self.rig, self._patches = rig, ExitStack()
        if board.endswith("-held"):
            # Four modules crowd no real bus, and the indicators' model needs no delays.
            self._patches.enter_context(
                patch.object(Frames, "is_crowded", lambda *args: bool(args[-1]))
            )
        self.device = await self._add(board)
        self.chip = self.device.chip
        # On an LP50xx, modules that share a brightness register have only 8 bits.
        self._margin = 1 / 255 if board.endswith("-rgbw") else 0.0006
        self._flashes = self._patches.enter_context(FlashWatch(self.chip))
        self.highest = 0
        # What each module's indicators should be, by name, the latest last.
        self.indicators, self.scale = [{} for _ in self.device.lights], 1
        self.chip.watchers.append(self._watch)
        self.house = House()
        await self.house.start(self.device)

    async def stop(self):
        self._mend()
        await self.rig.hass.config_entries.async_remove(self.device.entry.entry_id)
        self.rig.bus.devices.remove(self.chip)
        self._patches.close()

    def check(self):
        """What must hold at every instant."""
        assert self.highest <= 5 + 1e-9
        assert not self.chip.violations
        assert not self._flashes.found()
        faults = self.device.entry.runtime_data.controller.faults
        assert (faults.open, faults.short) == (0, 0)
        # The sensor may lag by a second, so ask what it reads.
        shown = self.device.entry.runtime_data.controller.display.indicators.names
        assert set(shown) & set(RULES) == self.house.names()

    async def turn_on(self, random):
        await self._call("light.turn_on", random, **self._look(random))

    async def turn_off(self, random):
        await self._call("light.turn_off", random)

    async def fade(self, random):
        seconds = random.choice([0.1, 0.5, 3])
        await self._call(
            "light.turn_on", random, transition=seconds, **self._look(random)
        )

    async def effect(self, random):
        effect = random.choice(["off", *MODULE_EFFECTS, *ACROSS_EFFECTS])
        await self._call("light.turn_on", random, effect=effect)

    async def effect_on_all(self, random):
        """One effect in step, which the bank or the groups can carry, for a while."""
        effect = random.choice(["double_blink", "police", "beacon"])
        with suppress(HomeAssistantError):
            await self.rig.on(self.device.main, effect=effect, **self._look(random))
        await asyncio.sleep(0.5)

    async def flash(self, random):
        action = random.choice(["light.turn_on", "light.turn_off"])
        await self._call(action, random, flash=random.choice(["short", "long"]))

    async def pattern(self, random):
        steps = [{"hold": 0.36}, {"hold": 0.36, "brightness": 0}]
        steps += random_steps(random, random.randint(0, 2), "quick")
        repeat = random.choice([{}, {"repeat": 1}])
        await self._call("ti_led.play_pattern", random, steps=steps, **repeat)

    async def gauge(self, random):
        with suppress(HomeAssistantError):
            level = random.randint(0, 100)
            await self.rig.call("ti_led.show_level", self.device.main, level=level)

    async def show_indicator(self, random):
        name, modules = random.choice(NAMES), self._some_modules(random)
        look = {
            "rgb_color": random.choice([RED, GREEN, (255, 120, 9)]),
            "brightness": random.choice([255, 255, 100]),
            "effect": random.choice(["off", "off", "blink"]),
            "priority": random.choice([10, 50]),
        }
        duration = random.choice([None, 0.25, 4.75])
        shown = [self._indicators_of(module) for module in modules]
        unchanged = all(name in own and own[name][0] == look for own in shown)
        for own in shown:
            if not unchanged:
                own.pop(name, None)
            own[name] = (look, self.rig.clock.now() + (duration or inf))
        lights = [self.device.lights[module] for module in modules]
        await self.rig.show(lights, name, duration=duration, **look)

    async def clear_indicator(self, random):
        name, modules = (
            random.choice([*NAMES, *RULES, None]),
            self._some_modules(random),
        )
        self.house.clear(modules, name)
        for own in map(self._indicators_of, modules):
            for key in [name] if name else NAMES:
                own.pop(key, None)
        lights = [self.device.lights[module] for module in modules]
        await self.rig.clear(lights, **{"name": name} if name else {})

    async def dim_indicators(self, random):
        number = self.device.entities["indicator_brightness"]
        if self.rig.state(number) != "unavailable":
            self.scale = random.choice([1, 0.6, 0.2])
            await self.rig.call("number.set_value", number, value=100 * self.scale)

    async def report(self, random):
        await self.house.report(random)

    async def blip(self, random):
        await self.house.blip(random)

    async def ring(self, random):
        await self.house.ring()

    async def hush(self, random):
        await self.house.hush()

    async def restart(self, random):
        await self.house.restart(random)

    async def wait(self, random):
        await asyncio.sleep(random.choice([0.001, 0.02, 0.05, 0.1]))

    async def fail(self, random):
        self.rig.bus.fail_after = random.randint(0, 12)
        self.rig.bus.failures = random.choice([1, 4, 9])

    async def noise(self, random):
        self.rig.bus.random.seed(random.randint(0, 999))
        self.rig.bus.noise = random.choice([0, 0, 0.05, 0.3])

    async def lose_power(self, random):
        if self.device.on_spi:
            self.rig.bus.floating = random.choice([0x00, 0xFF, None])
        self.chip.set_power(False)
        await asyncio.sleep(random.choice([0, 0.1, POLL]))
        self.chip.set_power(True)

    async def reload(self, random):
        await self.device.reload()

    async def reset(self, random):
        with suppress(HomeAssistantError):
            await self.device.press("reset")

    async def settle(self, random=None):
        """Let the trouble end, and compare the light with the state."""
        self._mend()
        assert self.device.entry.state is ConfigEntryState.LOADED
        await asyncio.sleep(max(POLL, LONGEST_FLASH))
        moving = {}
        for module, light in enumerate(self.device.lights):
            state, attributes = self.rig.state(light), self.rig.attributes(light)
            own = [look for look, _ in reversed(self._indicators_of(module).values())]
            if looks := own + self.house.looks(module):
                top = max(looks, key=lambda look: look["priority"])
                scale = self.scale * self.house.dimming(module, top["priority"])
                dimmed = {"brightness": ceil(top["brightness"] * scale - 1e-9)}
                state, attributes = "on", top | dimmed
            if state == "off":
                assert not any(self.device.rgb(module))
            elif attributes["effect"] == "off":
                wanted = self._light_of(module, attributes)
                margin = max(0.01 * max(wanted), self._margin)
                assert self.device.rgb(module) == approx(wanted, abs=margin)
            else:
                moving[module] = attributes["brightness"]
        await self._check_effects(moving)

    async def _add(self, board):
        if board not in WIRINGS:
            boost = {"boost_voltage": 3.3} if board == "lp5813" else {}
            return await self.rig.add(board, count=4, **boost)
        model, wiring = WIRINGS[board]
        chip = self.rig.plug(model)
        names = [[chip.names[channel] for channel in module] for module in wiring]
        modules = [
            dict(zip(("name", *COLORS), (own[0], *own), strict=False)) for own in names
        ]
        device = await self.rig.adopt(chip, modules=modules)
        device.channels = names.__getitem__
        return device

    def _light_of(self, module, attributes):
        """The share of full light on each of a module's channels."""
        color = attributes.get("rgbw_color") or attributes["rgb_color"]
        light = linear(color, attributes["brightness"])
        if len(light) < len(self.device.channels(module)):
            return [*(value - min(light) for value in light), min(light)]
        return light

    async def _check_effects(self, brightnesses):
        """Each effect must move, and stay within its light's brightness."""
        seen = {module: set() for module, level in brightnesses.items() if level > 30}
        for _ in range(50):
            for module, samples in seen.items():
                samples.add(rgb := tuple(self.device.rgb(module)))
                (most,) = linear([255], brightnesses[module])
                assert max(rgb) <= 1.01 * most + self._margin
            if not (seen := {m: s for m, s in seen.items() if len(s) < 2}):
                return
            await asyncio.sleep(0.07)
        raise AssertionError(f"The effects of modules {list(seen)} stand still")

    def _indicators_of(self, module):
        own = self.indicators[module]
        for name, (_, end) in list(own.items()):
            if end <= self.rig.clock.now() + 1e-6:
                del own[name]
        return own

    def _some_modules(self, random):
        return random.sample(range(4), random.randint(1, 4))

    def _watch(self):
        self.highest = max(self.highest, self.chip.peak())

    def _mend(self):
        bus = self.rig.bus
        bus.noise = bus.failures = bus.fail_after = 0

    def _look(self, random):
        # A flash shows only on an LED that should be dark, so many colours have one.
        color = [random.choice([0, random.randint(0, 255)]) for _ in range(3)]
        color[random.randint(0, 2)] = 255
        return {"rgb_color": color, "brightness": random.randint(0, 255)}

    async def _call(self, action, random, **data):
        lights = self.device.lights
        target = random.choice([*lights, self.device.main, lights[1:]])
        with suppress(HomeAssistantError):
            await self.rig.call(action, target, **data)
