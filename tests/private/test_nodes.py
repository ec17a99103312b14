"""The ESPHome integration still has what `private/nodes.py` relies on.

Its source is read, since importing it needs packages that the test environments lack.
`scripts/test-newest` makes that the source of the newest supported Home Assistant.
"""

import ast
from inspect import iscoroutinefunction, signature
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import create_autospec

from aioesphomeapi import APIClient, ExecuteServiceResponse, UserService
from homeassistant import components
import pytest

from custom_components.ti_led.private import CoreChangedError, nodes

ESPHOME = Path(components.__file__).parent / "esphome"


def find(file, kind, name=None):
    """Return the syntax nodes of one kind in a file of the ESPHome integration."""
    return [
        node
        for node in ast.walk(ast.parse((ESPHOME / file).read_text()))
        if isinstance(node, kind) and (name is None or node.name == name)
    ]


def code(file, kind):
    return {ast.unparse(node) for node in find(file, kind)}


def test_the_entry_stores_the_nodes_name():
    assert "CONF_DEVICE_NAME = 'device_name'" in code("const.py", ast.Assign)
    assert any(
        "CONF_DEVICE_NAME: device_info.name" in call
        for call in code("manager.py", ast.Call)
        if "async_update_entry" in call
    )
    entry = SimpleNamespace(data={"device_name": "porch"}, title="Porch")
    assert nodes.node_name(entry) == "porch"


def test_the_runtime_data_has_the_client_the_actions_and_the_availability():
    alias = "type ESPHomeConfigEntry = ConfigEntry[RuntimeEntryData]"
    assert alias in code("entry_data.py", ast.TypeAlias)
    (data,) = find("entry_data.py", ast.ClassDef, "RuntimeEntryData")
    fields = {
        node.target.id: ast.unparse(node.annotation)
        for node in data.body
        if isinstance(node, ast.AnnAssign)
    }
    assert fields["client"] == "APIClient"
    assert fields["services"] == "dict[int, UserService]"
    assert fields["available"] == "bool"


def test_a_listener_can_follow_the_connection():
    name = "async_subscribe_device_updated"
    (subscribe,) = find("entry_data.py", ast.FunctionDef, name)
    _self, listener = subscribe.args.args
    assert ast.unparse(listener.annotation) == "CALLBACK_TYPE"
    assert ast.unparse(subscribe.returns) == "CALLBACK_TYPE"
    assert "entry_data.async_update_device_state()" in code("manager.py", ast.Call)


def test_core_runs_an_action_with_the_same_call():
    """The newest core pins a later client than the installed one, so read its use."""
    keywords = [
        {keyword.arg for keyword in call.keywords}
        for call in find("manager.py", ast.Call)
        if ast.unparse(call.func).endswith("client.execute_service")
    ]
    assert any("return_response" in given for given in keywords)
    assert "response.response_data" in code("manager.py", ast.Attribute)


async def test_an_action_runs_on_the_real_clients_signature():
    assert iscoroutinefunction(APIClient.execute_service)
    assert "timeout" in signature(APIClient.execute_service).parameters
    client = create_autospec(APIClient, instance=True)
    client.execute_service.return_value = ExecuteServiceResponse(response_data=b"{}")
    action = UserService(name="ti_led_i2c", key=1, args=[])
    data = SimpleNamespace(client=client, services={1: action})

    reply = await nodes.async_execute(
        SimpleNamespace(runtime_data=data), "ti_led_i2c", {"batch": ""}
    )

    assert reply == b"{}"
    assert client.execute_service.call_args.args == (action, {"batch": ""})


async def test_each_use_fails_loudly_once_the_runtime_data_has_changed():
    entry = SimpleNamespace(runtime_data=object())
    with pytest.raises(CoreChangedError):
        nodes.is_connected(entry)
    with pytest.raises(CoreChangedError):
        nodes.subscribe(entry, lambda: None)
    with pytest.raises(CoreChangedError):
        nodes.find_action(entry, "ti_led_i2c")
    with pytest.raises(CoreChangedError):
        await nodes.async_execute(entry, "ti_led_i2c", {})
