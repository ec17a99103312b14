"""What every measurement starts from."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
import time
from typing import Any, override

from ti_led_sim import ADAPTERS, Kernel, Transfer

from ..harness import Device, add_device, bare_home_assistant

SPEEDS = (100_000, 400_000)
ADDRESSES = {"lp5813": 0x58, "lp5860": 0x40, "lp5036": 0x30}
# The baseline: with no blocks, the driver writes one register a transfer.
_BYTES_ONLY = replace(ADAPTERS["pi4"], functions=ADAPTERS["piix4"].functions)


class MeteredKernel(Kernel):
    """Counts the simulator's own CPU time, so that it can be left out."""

    def __init__(self) -> None:
        """Start from zero."""
        super().__init__()
        self.cpu_time = 0.0

    @override
    def ioctl(self, descriptor: int, request: int, argument: Any) -> int:
        began = time.thread_time()
        try:
            return super().ioctl(descriptor, request, argument)
        finally:
            spent = time.thread_time() - began
            self.cpu_time += spent


@asynccontextmanager
async def bench(
    model: str,
    *,
    speed: int | None = None,
    chips: int = 1,
    buses: int = 1,
    baseline: bool = False,
    **wiring: Any,
) -> AsyncIterator[tuple[MeteredKernel, list[Device]]]:
    """Start a fresh Home Assistant with some chips, spread over some buses."""
    kernel = MeteredKernel()
    for number in range(buses):
        bus = kernel.add_bus(number)
        if baseline:
            bus.adapter = _BYTES_ONLY
    with kernel.installed():
        async with bare_home_assistant() as hass:
            devices = [
                await add_device(
                    hass,
                    kernel,
                    f"/dev/i2c-{index % buses}",
                    model,
                    ADDRESSES[model] + 4 * index,
                    **wiring,
                )
                for index in range(chips)
            ]
            for bus in kernel.buses.values():
                bus.speed = speed
            yield kernel, devices


def wire_bytes(transfers: Iterable[Transfer]) -> int:
    """Return the bytes on the wire: address, pointer and data."""
    return sum(transfer.wire_bytes for transfer in transfers)


def print_table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table in Markdown."""
    print(f"\n## {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print("|", " | ".join(row), "|", flush=True)
