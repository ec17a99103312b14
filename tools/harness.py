"""A bare Home Assistant in this process, with the integration and no frontend."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

from homeassistant import bootstrap, loader
from homeassistant.config_entries import ConfigEntries, ConfigEntry
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers import entity_registry as er

from ti_led_sim import Bus, Chip, ChipSelect, Kernel, Lp586x, make_chip
from ti_led_sim.demo.setup_flow import async_add_chip


@asynccontextmanager
async def bare_home_assistant(folder: str = "") -> AsyncIterator[HomeAssistant]:
    """Run Home Assistant's core on a configuration, by default an empty one."""
    with TemporaryDirectory() as empty:
        hass = HomeAssistant(folder or empty)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await loader.async_get_custom_components(hass)
        await bootstrap.async_load_base_functionality(hass)
        hass.set_state(CoreState.running)
        try:
            yield hass
        finally:
            await hass.async_stop(force=True)


@dataclass
class Device:
    """A simulated chip that has been added."""

    hass: HomeAssistant
    bus: Bus | ChipSelect
    chip: Chip
    entry: ConfigEntry
    lights: list[str]
    main: str

    @classmethod
    def of(
        cls, hass: HomeAssistant, bus: Bus | ChipSelect, chip: Chip, entry: ConfigEntry
    ) -> Device:
        """Look up the lights of a chip with several modules."""
        known = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
        *lights, main = (e.entity_id for e in known if e.domain == "light")
        return cls(hass, bus, chip, entry, lights, main)

    async def reload(self) -> None:
        """Reload the entry, which reads the chip afresh."""
        await self.hass.config_entries.async_reload(self.entry.entry_id)

    async def turn_on(self, lights: str | list[str], **data: Any) -> None:
        """Call light.turn_on, and wait for it."""
        data["entity_id"] = lights
        await self.hass.services.async_call("light", "turn_on", data, blocking=True)


async def add_device(
    hass: HomeAssistant,
    kernel: Kernel,
    node: str,
    model: str,
    address: int,
    **wiring: Any,
) -> Device:
    """Plug in a chip with several modules, and add it."""
    chip = make_chip(model, address, kernel.clock)
    bus: Bus | ChipSelect
    if isinstance(chip, Lp586x) and node in kernel.chip_selects:
        chip.ifs = True
        (bus := kernel.chip_selects[node]).add(chip)
    else:
        (bus := kernel.buses[node]).add(chip)
    entry = await async_add_chip(hass, node, address, model, **wiring)
    return Device.of(hass, bus, chip, entry)


async def add_rule(
    device: Device, name: str, modules: Iterable[int], kind: str, **answers: Any
) -> None:
    """Go through the dialog of a rule. Any `entity_id` goes on its first page."""
    flows = device.hass.config_entries.subentries
    result = await flows.async_init(
        (device.entry.entry_id, "indicator"), context={"source": "user"}
    )
    subject = {
        "name": name,
        "kind": kind,
        "lights": [device.lights[m] for m in modules],
    }
    if "entity_id" in answers:
        subject["entity_id"] = answers.pop("entity_id")
    for page in (subject, answers):
        result = await flows.async_configure(result["flow_id"], page)
        assert not result.get("errors"), result
