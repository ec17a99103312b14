"""The flows' pieces of release 0.1, which shared fields, on today's draft and lamp."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigFlowResult
import voluptuous as vol

from ..const import CONF_IDENTIFY
from ..driver.board.models import Model
from ..driver.bus.adapters import Adapter
from ..flow.draft import Draft
from ..flow.forms import buses_form
from ..flow.lamps import NewChipLamp
from ..flow.wiring import WiringSteps


def bus_form(adapters: Iterable[Adapter]) -> vol.Schema:
    """Return the form that asks for a bus."""
    return buses_form(
        {bus.node: f"{bus.node} · {bus.name}".strip(" ·") for bus in adapters}
    )


def remember(flow: WiringSteps, model: Model, options: Mapping[str, Any]) -> None:
    """Start from an entry's present wiring."""
    flow.draft = Draft(model, options)


def draft_field(name: str) -> property:
    """Return a field that a flow had, and that its draft now has."""
    return property(
        lambda flow: getattr(flow.draft, name),
        lambda flow, value: setattr(flow.draft, name, value),
    )


class IdentifySteps(WiringSteps):
    """The wiring step of set-up, and its optional detour."""

    # The entry's data so far.
    data: dict[str, Any]

    async def async_step_wiring(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm the wiring."""
        self.lamp = self.lamp or NewChipLamp(self.hass, self.data)
        return await self.async_ask_wiring("wiring", user_input, full=False)

    async def async_start_identify(self) -> ConfigFlowResult:
        """Light the first output."""
        return await self.async_step_wiring(self.draft.options | {CONF_IDENTIFY: True})

    async def async_light(self, channel: int | None) -> None:
        """Configure the chip, with one channel lit or none."""
        self.lamp = self.lamp or NewChipLamp(self.hass, self.data)
        await self.lamp.async_light(self.draft.options, channel)
