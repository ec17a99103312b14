"""Runs inside QEMU: the integration on the real kernel's buses.

Each scenario prints what it saw as a line of JSON, for the tests to judge.
"""

import asyncio
from functools import partial
import json
import traceback

from ti_led_sim import ADAPTERS, Bus, Clock, make_chip
from ti_led_sim.neighbours import eeprom
from tools.harness import bare_home_assistant

from .mcp2221 import Mcp2221

CHIPS = {"lp5813": 0x58, "lp5861": 0x40, "lp5036": 0x30}
COMMANDS = {
    "lp5813_led_a": {"rgb_color": (255, 0, 0)},
    "lp5813_led_d": {"rgb_color": (255, 0, 0), "effect": "blink"},
    "lp5861_cs3_5": {"rgb_color": (0, 255, 0)},
    "lp5036_led11": {"rgb_color": (0, 0, 255)},
}
# In seconds. An emulated processor is slow.
PATIENCE = 30


async def add(hass, *steps):
    """Go through the set-up dialog, and return how many chips its scan found."""
    flows, found = hass.config_entries.flow, None
    result = await flows.async_init("ti_led", context={"source": "user"})
    for answers in steps:
        # The first form may remark that the machine has no bus for a user's chips.
        if (errors := result.get("errors")) and "bus" not in answers:
            assert "skip_check" in answers, (errors, result["description_placeholders"])
        if result["step_id"] == "chip":
            found = int(result["description_placeholders"]["found"])
        result = await flows.async_configure(result["flow_id"], answers)
        while result["type"] == "progress":
            await hass.async_block_till_done()
            result = await flows.async_configure(result["flow_id"])
    await hass.async_block_till_done()
    assert result["type"] == "create_entry", result
    assert result["result"].state.value == "loaded", result["result"].reason
    return found


async def turn_on(hass):
    for light, look in COMMANDS.items():
        data = look | {"entity_id": f"light.{light}"}
        await hass.services.async_call("light", "turn_on", data, blocking=True)


async def until(condition, *args):
    for _ in range(10 * PATIENCE):
        if condition(*args):
            return
        await asyncio.sleep(0.1)
    raise TimeoutError(args)


async def on_the_stub(seen):
    async with bare_home_assistant() as hass:
        for model, address in (("lp5813", "50"), ("lp5861", "40"), ("lp5036", "30")):
            chip = {"model": model, "address": address}
            # The stub is plain memory with no broadcast address, so it fails the check.
            doubted = ({"next_step_id": "chip"}, chip, chip | {"skip_check": True})
            await add(hass, {"bus": "0"}, *doubted, {})
        await turn_on(hass)


async def on_an_mcp2221(seen, stubborn):
    bus = Bus(ADAPTERS["pi4"], clock := Clock())
    chips = [
        bus.add(make_chip(*chip, clock, pessimistic=True)) for chip in CHIPS.items()
    ]
    lp5813, neighbour = chips[0], bus.add(eeprom(0x50))

    def light():
        """Return each chip's mA, but for the LED that blinks."""
        with bus.lock:
            lit = [chip.light() for chip in chips]
        return [{k: round(v, 2) for k, v in one.items() if k != "D1"} for one in lit]

    async def switch(hass, powered, state):
        with bus.lock:
            lp5813.set_power(powered)
        await until(hass.states.is_state, "light.lp5813", state)

    async with bare_home_assistant() as hass:
        async with Mcp2221(bus, stubborn=stubborn).plugged_in():
            seen["found"] = [
                await add(hass, {"bus": "1"}, {"model": model, "address": hex(at)}, {})
                for model, at in CHIPS.items()
            ]
            await turn_on(hass)
            seen |= {"light": light(), "on_the_engine": sorted(lp5813.animations)}
            await switch(hass, False, "unavailable")
            await switch(hass, True, "on")
            seen["light_after_a_power_loss"] = light()

        await switch(hass, False, "unavailable")
        # Linux 6.1 drops replies while its driver starts, and a poll that goes
        # unanswered meanwhile would jam stubborn firmware.
        entries = hass.config_entries.async_entries("ti_led")
        for entry in entries:
            await hass.config_entries.async_unload(entry.entry_id)
        async with Mcp2221(bus, stubborn=stubborn).plugged_in():
            for entry in entries:
                await hass.config_entries.async_setup(entry.entry_id)
            await switch(hass, True, "on")
            seen["light_after_a_replug"] = light()
    seen["harm"] = neighbour.harm + [v for chip in chips for v in chip.violations]


async def main():
    for name, scenario in {
        "stub": on_the_stub,
        "lenient": partial(on_an_mcp2221, stubborn=False),
        "stubborn": partial(on_an_mcp2221, stubborn=True),
    }.items():
        seen = {}
        try:
            await scenario(seen)
        except Exception:  # noqa: BLE001
            seen["error"] = traceback.format_exc()
        print(f"\nscenario {name} {json.dumps(seen)}")  # noqa: T201


asyncio.run(main())
