"""A node that announces itself."""

from ipaddress import ip_address

from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
import pytest
import yaml

from ..conftest import MANIFEST, ROOT
from ..dialog import R
from ..rig import DOMAIN, RED, Device
from .rig import MAC

TYPE = "_ti-led._tcp.local."
# What an RP2040 with Ethernet announces.
ZEROS = "000000000000"


@pytest.fixture(params=[MAC.replace(":", ""), ZEROS])
def mac(request):
    return request.param


async def announce(home, name="porch-leds", **properties):
    address = ip_address("192.0.2.7")
    info = ZeroconfServiceInfo(
        address,
        [address],
        6053,
        f"{name}.local.",
        TYPE,
        f"{name}.{TYPE}",
        {"mac": MAC.replace(":", "")} | properties,
    )
    return await home.hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "zeroconf"}, data=info
    )


def offers(home):
    flows = home.hass.config_entries.flow.async_progress_by_handler(DOMAIN)
    return [flow["context"]["title_placeholders"]["name"] for flow in flows]


def test_the_package_announces_what_the_manifest_listens_for():
    text = (ROOT / "esphome" / "ti_led.yaml").read_text()
    (service,) = yaml.load(text, yaml.BaseLoader)["mdns"]["services"]
    assert MANIFEST["zeroconf"] == [TYPE]
    assert f"{service['service']}.{service['protocol']}.local." == TYPE
    assert list(service["txt"]) == ["mac"]


async def test_from_the_offer_to_light(home, mac):
    chip = home.plug("lp5813")
    result = await announce(home, mac=mac)
    assert (await announce(home, mac=mac))["reason"] == "already_in_progress"
    assert offers(home) == ["Porch Leds"]
    assert not home.node.calls

    result = await home.answer(result)
    result = await home.answer(result, address="0x58", model="lp5813")
    device = Device(home, home.bus, chip, (await home.answer(result))["result"])
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == R
    assert (await announce(home, mac=mac))["reason"] == "already_configured"

    await home.hass.config_entries.async_remove(device.entry.entry_id)
    assert (await announce(home, mac=mac))["step_id"] == "node"


async def test_an_announcement_before_the_nodes_own_entry(home, mac):
    home.plug("lp5813")
    await home.hass.config_entries.async_remove(home.node_entry.entry_id)
    result = await home.answer(await announce(home, mac=mac))
    assert offers(home) == ["porch-leds"]
    assert result["errors"] == {"base": "node_not_added"}
    await home.add_node()
    assert "address" in (await home.answer(result))["data_schema"].schema


async def test_a_node_that_is_down_when_the_user_goes_on(home):
    result = await announce(home)
    home.node.disconnect()
    assert (await home.answer(result))["errors"] == {"base": "node_unreachable"}


async def test_an_ignored_node_is_not_offered_but_can_be_added(home, mac):
    await announce(home, mac=mac)
    flows = home.hass.config_entries.flow
    (offer,) = flows.async_progress_by_handler(DOMAIN)
    await flows.async_init(
        DOMAIN,
        context={"source": "ignore"},
        data={"unique_id": offer["context"]["unique_id"], "title": "Porch Leds"},
    )
    assert (await announce(home, mac=mac))["reason"] == "already_configured"
    assert not offers(home)
    device = await home.add("lp5813")
    await home.on(device.main, rgb_color=RED)
    assert device.rgb() == R


async def test_a_dialog_that_has_gone_on_outlasts_another_chip(home):
    home.plug("lp5036")
    result = await home.answer(await announce(home))
    await home.add("lp5813")
    result = await home.answer(result, address="0x30", model="lp5036")
    assert (await home.answer(result))["type"] == "create_entry"


async def test_adding_a_chip_by_hand_withdraws_the_offer(home, mac):
    await announce(home, mac=mac)
    await home.add("lp5813", bus="/dev/i2c-1")
    assert offers(home) == ["Porch Leds"]
    await home.add("lp5813")
    assert not offers(home)


@pytest.mark.parametrize("mac", [None, "", "zz3569abf679", "0635", b"\xff"])
async def test_an_announcement_that_names_no_node(home, mac):
    assert (await announce(home, mac=mac))["reason"] == "not_a_node"


async def test_nodes_that_announce_zeros_each_have_their_offer(home):
    for name in ("porch-leds", "shed"):
        await announce(home, name, mac=ZEROS)
    assert sorted(offers(home)) == ["Porch Leds", "shed"]
    await home.add("lp5813")
    assert offers(home) == ["shed"]
