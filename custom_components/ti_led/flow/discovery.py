"""The first steps for a node that has announced itself."""

from abc import abstractmethod
import re
from typing import Any, NamedTuple, override

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_MAC, CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo

from ..buses.node import ESPHOME, Node, async_get_node, async_get_node_by_name
from ..buses.node.bus import async_entries_on_node
from ..const import DOMAIN
from ..driver.bus.identity import Identity, Location
from ..driver.errors import DriverError, InputError
from ..errors import as_markdown

# An RP2040 makes its announcement before its Ethernet has a MAC address.
_NO_MAC = "00:00:00:00:00:00"


class _Announcement(NamedTuple):
    """A node is known by its MAC address, or by its name if it announces none."""

    mac: str
    name: str

    @property
    def offer_id(self) -> str:
        return _offer_id(self.name if self.mac == _NO_MAC else self.mac)

    def find_node(self, hass: HomeAssistant) -> Node | None:
        if self.mac == _NO_MAC:
            return async_get_node_by_name(hass, self.name)
        return async_get_node(hass, self.mac)


class DiscoverySteps(ConfigFlow):
    """Offers a node, and leaves its bus alone until the user goes on."""

    _announcement: _Announcement

    @abstractmethod
    async def async_take_location(self, location: Location) -> ConfigFlowResult:
        """Continue with the chosen bus. A `DriverError` shows the form again."""

    @override
    async def async_step_zeroconf(
        self, discovery_info: ZeroconfServiceInfo
    ) -> ConfigFlowResult:
        """Handle a discovered node, which may have no ESPHome entry yet."""
        mac = format_mac(str(discovery_info.properties.get(CONF_MAC)))
        if not re.fullmatch(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", mac):
            return self.async_abort(reason="not_a_node")
        name = discovery_info.name.partition(".")[0]
        self._announcement = _Announcement(mac, name)
        await self.async_set_unique_id(self._announcement.offer_id)
        self._abort_if_unique_id_configured()
        node = self._announcement.find_node(self.hass)
        if async_entries_on_node(self.hass, node.mac if node else mac):
            return self.async_abort(reason="already_configured")
        title = node.entry.title if node else name
        self.context["title_placeholders"] = {CONF_NAME: title}
        return await self.async_step_node()

    async def async_step_node(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask whether to search the node's bus."""
        error = None
        if user_input is not None:
            try:
                if (node := self._announcement.find_node(self.hass)) is None:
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
    """Abort a node's discovery flow, now that a chip on it is set up."""
    node = async_get_node(hass, mac)
    offer_ids = {_offer_id(mac), _offer_id(node.name if node else mac)}
    flows = hass.config_entries.flow
    for flow in flows.async_progress_by_handler(DOMAIN):
        if flow.get("step_id") == "node" and flow["context"]["unique_id"] in offer_ids:
            flows.async_abort(flow["flow_id"])


def _offer_id(mac_or_name: str) -> str:
    """Return the unique ID of a node's discovery flow."""
    return f"node {mac_or_name}"
