"""The first steps for a node that has announced itself."""

from abc import abstractmethod
import re
from typing import Any, override

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_MAC, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo

from ..const import DOMAIN
from ..driver.bus.identity import Identity, Location
from ..driver.errors import DriverError, InputError
from ..errors import as_markdown
from ..node import ESPHOME, async_get_node
from ..node.bus import async_entries_on_node


class DiscoverySteps(ConfigFlow):
    """Offers a node, and leaves its bus alone until the user goes on."""

    _mac: str

    @abstractmethod
    async def async_take_location(self, location: Location) -> ConfigFlowResult:
        """Go on with a bus. A `DriverError` brings the form back."""

    @override
    async def async_step_zeroconf(
        self, discovery_info: ZeroconfServiceInfo
    ) -> ConfigFlowResult:
        """Take an announcement, which may come before the node's ESPHome entry."""
        mac = self._mac = format_mac(str(discovery_info.properties.get(CONF_MAC)))
        if not re.fullmatch(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", mac):
            return self.async_abort(reason="not_a_node")
        await self.async_set_unique_id(_offer_id(mac))
        self._abort_if_unique_id_configured()
        if async_entries_on_node(self.hass, mac):
            return self.async_abort(reason="already_configured")
        node = async_get_node(self.hass, mac)
        name = node.entry.title if node else discovery_info.name.partition(".")[0]
        self.context["title_placeholders"] = {CONF_NAME: name}
        return await self.async_step_node()

    async def async_step_node(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask whether to search the node's bus."""
        error = None
        if user_input is not None:
            try:
                if (node := async_get_node(self.hass, self._mac)) is None:
                    raise InputError("node_not_added")
                location = Location(node.path, Identity(ESPHOME, node.mac))
                return await self.async_take_location(location)
            except DriverError as err:
                error = err
        name = as_markdown({"node": self.context["title_placeholders"][CONF_NAME]})
        return self.async_show_form(
            step_id="node",
            errors={"base": error.key} if error else None,
            description_placeholders=name | (error.details if error else {}),
        )


@callback
def async_withdraw_offer(hass: HomeAssistant, mac: str) -> None:
    """Stop offering a node, now that it has a chip."""
    flows = hass.config_entries.flow
    for flow in flows.async_progress_by_handler(
        DOMAIN, match_context={"unique_id": _offer_id(mac)}
    ):
        if flow.get("step_id") == "node":
            flows.async_abort(flow["flow_id"])


def _offer_id(mac: str) -> str:
    return f"node {mac}"
