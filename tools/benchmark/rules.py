"""What many rules cost, while a sensor reports ten times a second."""

import asyncio
from statistics import median
import time
from typing import Any
from unittest.mock import patch

from homeassistant.helpers.storage import Store

from ..harness import add_rule
from .bench import bench, print_table

RULES = 100
RATE = 10
SECONDS = 8
SENSOR = "sensor.power"

# A rule's kind, and its answers. All stay lit.
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "`state`": ("state", {"states": ["on"]}),
    "`condition`": (
        "condition",
        {
            "conditions": [
                {"condition": "numeric_state", "entity_id": SENSOR, "above": 0}
            ]
        },
    ),
    "`value`, a colour": ("value", {}),
    "`value`, a gauge": ("value", {"style": "gauge"}),
}


async def _measure(name: str, followers: int) -> list[str]:
    kind, answers = _KINDS[name]
    async with bench("lp5860", speed=400_000) as (kernel, (device,)):
        hass = device.hass

        def report(entity_id: str, count: int) -> None:
            value = 1 + count * 7 % 99
            state = "on" if kind == "state" else str(value)
            hass.states.async_set(entity_id, state, {"value": value})

        for number in range(RULES):
            entity_id = SENSOR if number < followers else f"sensor.still_{number}"
            report(entity_id, 0)
            own = _with_entity(answers, entity_id)
            modules = [(number * 3 + n) % 66 for n in range(3)]
            await add_rule(
                device, f"n{number}", modules, kind, entity_id=entity_id, **own
            )
        await asyncio.sleep(3)
        assert (
            len(device.entry.runtime_data.controller.display.indicators.names) == RULES
        )
        write = Store._async_write_data  # noqa: SLF001
        with patch.object(Store, "_async_write_data", autospec=True) as written:
            written.side_effect = write
            began = time.process_time() - kernel.cpu_time
            for count in range(RATE * SECONDS):
                report(SENSOR, count)
                await asyncio.sleep(1 / RATE)
            share = (time.process_time() - kernel.cpu_time - began) / SECONDS
    ours = [c for c in written.call_args_list if c.args[0].key.startswith("ti_led")]
    return [name, str(followers), f"{share:.1%}", str(len(ours))]


async def _measure_setup(count: int) -> list[str]:
    """Time a reload, which gives each rule its device, its sensor and its switch."""
    async with bench("lp5860") as (_kernel, (device,)):
        device.hass.states.async_set(SENSOR, "on")
        for number in range(count):
            await add_rule(
                device,
                f"n{number}",
                [number % 66],
                "state",
                entity_id=SENSOR,
                states=["on"],
            )
        times = []
        for _ in range(5):
            await device.hass.config_entries.async_unload(device.entry.entry_id)
            began = time.perf_counter()
            await device.hass.config_entries.async_setup(device.entry.entry_id)
            await device.hass.async_block_till_done()
            times.append(time.perf_counter() - began)
    return [str(count), f"{1e3 * median(times):.0f}"]


def _with_entity(answers: dict[str, Any], entity_id: str) -> dict[str, Any]:
    conditions = [c | {"entity_id": entity_id} for c in answers.get("conditions", ())]
    return answers | ({"conditions": conditions} if conditions else {})


async def run() -> None:
    """Print the tables."""
    print_table(
        f"{RULES} lit rules, and a sensor that reports {RATE} times a second",
        ["Kind", "Rules that follow it", "CPU", f"Store writes in {SECONDS} s"],
        [await _measure(name, count) for name in _KINDS for count in (1, RULES)],
    )
    print_table(
        "Setting up an LP5860 with lit rules",
        ["Rules", "Set-up, ms"],
        [await _measure_setup(count) for count in (0, 25, 50, RULES)],
    )
