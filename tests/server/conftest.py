"""Real Home Assistant processes, on loopback."""

from contextlib import contextmanager
import json
import os
import re
import signal
import subprocess
import time
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from ..conftest import ROOT

# Those that run scripts/demo share its environment, and so must take turns.
SERVER = [pytest.mark.server, pytest.mark.xdist_group("demo")]
# Nothing may be found by way of the checkout.
CLEAN_ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}


class Demo:
    """A running demo, and a client of its REST API."""

    def __init__(self, process, url, log):
        self.process, self.url, self._log = process, url, log
        self.origin, token = re.match(r"(http://[^/]+)/.*#(\w+)", url).groups()
        self._headers = {}
        form = {"grant_type": "refresh_token", "refresh_token": token}
        form["client_id"] = f"{self.origin}/"
        tokens = self.request("/auth/token", urlencode(form).encode())
        self.access_token = tokens["access_token"]
        self._headers = {"Authorization": f"Bearer {self.access_token}"}

    @property
    def output(self):
        return self._log.read_text()

    def request(self, path, body=None, method=None):
        request = Request(self.origin + path, body, self._headers, method=method)
        with build_opener(ProxyHandler({})).open(request, timeout=30) as response:
            return json.load(response)

    def call(self, action, **data):
        self.request(
            f"/api/services/{action.replace('.', '/')}", json.dumps(data).encode()
        )

    def state(self, entity_id):
        return self.request(f"/api/states/{entity_id}")

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)


@pytest.fixture
def start_demo(socket_enabled, tmp_path):
    @contextmanager
    def start(command=ROOT / "scripts" / "demo", *arguments, port="0"):
        log = tmp_path / "demo.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [command, *arguments, "--port", port],
                cwd=tmp_path,
                env=CLEAN_ENVIRONMENT,
                stdout=output,
                stderr=output,
            )
        try:
            while not (link := re.search(r"(http://\S+#\w+)\n", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.2)
            yield Demo(process, link[1], log)
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()

    return start
