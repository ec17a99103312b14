"""What an open card costs Home Assistant, with 66 modules animated."""

import asyncio
from collections.abc import Coroutine, Generator
import logging
import time
from types import coroutine
from typing import Any
from unittest.mock import Mock, patch

from homeassistant.auth.models import User
from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.helpers import entity_registry as er

from custom_components.ti_led.card import watch

from ..harness import add_rule
from .bench import bench, print_table

SECONDS = 10
DOOR = "cover.garage"


class _Meter:
    """Counts the CPU time of one task, which is too small to show in a difference."""

    seconds = 0.0

    async def run(self, work: Coroutine[Any, None, None]) -> None:
        await self._step_through(work)

    @coroutine
    def _step_through(self, work: Coroutine[Any, None, None]) -> Generator[Any]:
        while True:
            began = time.thread_time()
            waits_for = work.send(None)
            self.seconds += time.thread_time() - began
            yield waits_for


async def _measure(effect: str, changes: int, rules: int) -> list[str]:
    async with bench("lp5860") as (_, (device,)):
        hass, sizes = device.hass, []
        await device.turn_on(device.main, effect=effect)
        hass.states.async_set(DOOR, "closed")
        for number in range(rules):
            await add_rule(
                device,
                f"n{number}",
                [number % 66],
                "state",
                entity_id=DOOR,
                states=["open"],
            )
        page = ActiveConnection(
            logging.getLogger(__name__),  # type: ignore[arg-type]
            hass,
            lambda message: sizes.append(len(message)),
            User(name="Owner", perm_lookup=Mock(), is_owner=True),
            Mock(),
            None,
        )
        device_id = er.async_get(hass).entities[device.main].device_id

        meter = _Meter()
        follow = watch._async_follow  # noqa: SLF001
        with patch.object(
            watch, "_async_follow", lambda *args: meter.run(follow(*args))
        ):
            request = {"type": "ti_led/watch", "device_id": device_id, "rules": True}
            page.async_handle({"id": 1, **request})
        for tick in range(10 * SECONDS):
            if changes:
                await hass.services.async_call(
                    "ti_led", "show_indicator", _gauge(device.main, effect, tick)
                )
            await asyncio.sleep(0.1)
        page.async_handle_close()
    return [
        f"`{effect}`",
        str(changes),
        str(rules),
        f"{meter.seconds / SECONDS:.2%}",
        f"{sum(sizes) / SECONDS / 1e3:.1f}",
    ]


def _gauge(light: str, effect: str, tick: int) -> dict[str, Any]:
    look = {"effect": effect, "hs_color": (3 * tick, 100), "level": 70 + tick / 4}
    return {"entity_id": light, "name": "Gauge", **look}


async def run() -> None:
    """Print the table."""
    print_table(
        "An open card, on a whole LP5860",
        ["Effect", "Changes a second", "Idle rules", "CPU", "kB a second"],
        [
            await _measure(effect, changes, rules)
            for effect, rules in (("rainbow_wave", 0), ("twinkle", 0), ("twinkle", 100))
            for changes in (0, 10)
        ],
    )
