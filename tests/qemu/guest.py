"""Runs inside QEMU: the integration, on the real kernel's /dev/i2c-0."""

import asyncio

from tools.harness import bare_home_assistant


async def add(hass, model, address):
    flows = hass.config_entries.flow
    result = await flows.async_init("ti_led", context={"source": "user"})
    chip = {"model": model, "address": address}
    # The stub is plain memory with no broadcast address, so it fails the check.
    steps = (
        {"bus": "0"},
        {"next_step_id": "chip"},
        chip,
        chip | {"skip_check": True},
        {},
    )
    for answers in steps:
        result = await flows.async_configure(result["flow_id"], answers)
    await hass.async_block_till_done()
    assert result["result"].state.value == "loaded", result["result"].reason


async def main():
    async with bare_home_assistant() as hass:
        for model, address in (("lp5813", "50"), ("lp5861", "40"), ("lp5036", "30")):
            await add(hass, model, address)
        for light, data in (
            ("lp5813_led_a", {"rgb_color": (255, 0, 0)}),
            ("lp5813_led_d", {"rgb_color": (255, 0, 0), "effect": "blink"}),
            ("lp5861_cs3_5", {"rgb_color": (0, 255, 0)}),
            ("lp5036_led11", {"rgb_color": (0, 0, 255)}),
        ):
            data["entity_id"] = f"light.{light}"
            await hass.services.async_call("light", "turn_on", data, blocking=True)
    print("The guest has finished.")  # noqa: T201


asyncio.run(main())
