"""The demo command."""

import json
import socket
import subprocess
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import aiohttp
import psutil
import pytest

from ..conftest import ROOT
from .conftest import SERVER

pytestmark = SERVER


def indicators(demo):
    return demo.state("sensor.lp5861_indicator")["attributes"]["indicators"]


async def test_the_demo_is_private_quiet_and_stops_cleanly(start_demo):
    with start_demo() as demo:
        sockets = psutil.Process(demo.process.pid).net_connections()
        assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
        for model in ("lp5813", "lp5861", "lp5036", "lp5012"):
            assert demo.state(f"light.{model}")["state"] == "on"
        assert demo.state("binary_sensor.lp5811_open_led")["state"] == "off"

        # Without the token, which no other site can read, nothing can be driven.
        with pytest.raises(HTTPError, match="401") as refusal:
            build_opener(ProxyHandler({})).open(f"{demo.origin}/api/states")
        refusal.value.close()
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{demo.origin}/api/websocket") as stranger,
        ):
            command = {"type": "ti_led_demo/cause", "address": 0x58, "mishap": "unplug"}
            await stranger.send_json({"id": 1, **command})
            answers = [json.loads(message.data)["type"] async for message in stranger]
        assert answers == ["auth_required", "auth_invalid"]

        assert demo.interrupt() == 0
        assert demo.output.endswith("The demo has stopped.\n")
        assert "Traceback" not in demo.output


def test_lights_patterns_and_indicators_survive_a_real_restart(start_demo, tmp_path):
    command = (ROOT / "scripts" / "demo", "--config", tmp_path / "kept")
    steps = [{"color": "red", "hold": 1}, {"color": "blue", "hold": 1}]
    in_the_background = ("sh", "-c", 'trap "" INT; exec "$0" "$@"')
    with start_demo(*in_the_background, *command) as demo:
        demo.call("ti_led.save_pattern", name="Звонок", steps=steps)
        demo.call("light.turn_on", entity_id="light.lp5813_led_b", effect="звонок")
        demo.call("light.turn_off", entity_id="light.lp5861")
        demo.call("light.turn_on", entity_id="light.lp5012", effect="police")
        demo.call("input_select.select_last", entity_id="input_select.alarm")
        demo.call("button.press", entity_id="button.lp5861_clear_indicators")
        for thing in ("door_open", "washer_done"):
            demo.call("input_boolean.turn_on", entity_id=f"input_boolean.{thing}")
        assert demo.interrupt() == 0
    with start_demo(*command) as demo:
        assert demo.state("light.lp5813_led_b")["attributes"]["effect"] == "Звонок"
        assert demo.state("light.lp5861")["state"] == "off"
        # Its node may have started after it.
        demo.call("homeassistant.update_entity", entity_id="light.lp5012")
        assert demo.state("light.lp5012")["attributes"]["effect"] == "police"
        demo.call("light.turn_on", entity_id="light.lp5861")
        assert demo.state("light.lp5861")["attributes"]["rgb_color"] == [255, 140, 20]
        # The alarm was dismissed.
        assert demo.state("input_select.alarm")["state"] == "Triggered"
        assert indicators(demo) == ["Door open", "Washer done"]
        demo.call("input_boolean.turn_off", entity_id="input_boolean.door_open")
        assert indicators(demo) == ["Washer done"]


def test_it_outlasts_a_restart_of_home_assistant(start_demo):
    with start_demo() as demo:
        demo.call("light.turn_on", entity_id="light.lp5813_led_b", effect="candle")
        demo.call("switch.turn_off", entity_id="switch.alarm_indicator_enabled")
        demo.call("homeassistant.restart")
        while demo.output.count("Press Ctrl-C") < 2:
            assert demo.process.poll() is None, demo.output
            time.sleep(0.2)
        assert demo.state("light.lp5813_led_b")["attributes"]["effect"] == "candle"
        assert demo.state("sensor.alarm_indicator")["state"] == "off"
        assert demo.interrupt() == 0
        assert "Traceback" not in demo.output


def test_a_target_with_exclusions(start_demo):
    """The oldest supported Home Assistant has none."""

    def render(template):
        body = json.dumps({"template": f"{{{{ {template} | to_json }}}}"})
        return demo.request("/api/template", body.encode())

    with start_demo() as demo:
        exclude = {"device_id": render("device_id('light.lp5861')")}
        flow = demo.request("/api/config/config_entries/flow", b'{"handler": "group"}')
        for answers in (
            {"next_step_id": "light"},
            {"name": "Both", "entities": ["light.lp5861", "light.lp5036"]},
        ):
            path = f"/api/config/config_entries/flow/{flow['flow_id']}"
            demo.request(path, json.dumps(answers).encode())
        for target in ("all", "light.both"):
            demo.call(
                "ti_led.show_indicator", entity_id=target, exclude=exclude, name=target
            )
            assert demo.state("sensor.lp5036_indicator")["state"] == target
            assert target not in indicators(demo)


def test_a_folder_without_the_pretend_house_starts(start_demo, tmp_path):
    """The first release made such folders."""
    folder = tmp_path / "kept"
    command = (ROOT / "scripts" / "demo", "--config", folder)
    with start_demo(*command) as demo:
        assert demo.interrupt() == 0
    dashboard = folder / "ti-led-dashboard.yaml"
    parts = ("input_select.alarm", "script.sunrise", "light.lp5861")
    assert [part in dashboard.read_text() for part in parts] == [True, True, True]
    (folder / "scripts.yaml").write_text("{}")
    for store in ("input_boolean", "input_select", "core.entity_registry"):
        (folder / ".storage" / store).unlink()
    with start_demo(*command) as demo:
        assert demo.state("light.lp5861")["state"] == "on"
    assert [part in dashboard.read_text() for part in parts] == [False, False, True]


def test_a_busy_port_and_someone_elses_folder_are_refused(socket_enabled, tmp_path):
    (tmp_path / "configuration.yaml").write_text("mine")
    with socket.create_server(("127.0.0.1", 0)) as server:
        for arguments, message in (
            (["--port", str(server.getsockname()[1])], "Cannot use port"),
            (["--port", "0", "--config", tmp_path], "holds other files"),
        ):
            result = subprocess.run(
                [ROOT / "scripts" / "demo", *arguments], capture_output=True, text=True
            )
            assert (result.returncode, message in result.stderr) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
