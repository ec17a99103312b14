"""The shipped package in ESPHome's real firmware, with a simulated bus under it."""

import asyncio
import errno
from functools import cache
import os
from pathlib import Path
import shutil
import socket
import subprocess
from threading import Thread

import psutil
import pytest

from ti_led_sim import Clock
from ti_led_sim.bus import Adapter, Bus

from ..conftest import ROOT

SOURCE = Path(__file__).parent / "firmware"
# Kept between runs, so that only what has changed is compiled again.
BUILD = ROOT / "build" / "firmware"
HOST = "127.0.0.1"
# These share ESPHome's environment and one build, and so must take turns.
REAL = [
    pytest.mark.server,
    pytest.mark.xdist_group("esphome"),
    pytest.mark.skipif(not shutil.which("g++"), reason="needs g++"),
]


def needs_esphome(test):
    for mark in REAL:
        test = mark(test)
    return test


def run(*command):
    environment = os.environ | {"ESPHOME_DATA_DIR": str(BUILD)}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def esphome(*arguments):
    return run(ROOT / "scripts" / "esphome", *arguments)


@cache
def build(name):
    """Compile one of the configurations, and return its program."""
    esphome("compile", SOURCE / f"{name}.yaml")
    run("gcc", "-shared", "-fPIC", "-o", BUILD / "shim.so", SOURCE / "shim.c")
    return BUILD / name / ".pioenvs" / "porch-leds" / "program"


class Firmware:
    """The firmware as a process, which listens on loopback only."""

    def __init__(self, program, folder):
        self.program = program
        self.bus = Bus(Adapter("ESPHome", errno.ENXIO), Clock())
        self.stuck = False
        self._folder = folder
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]

    async def start(self):
        ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._wire = Thread(target=self._serve, args=(ours,))
        self._wire.start()
        with its:
            self.process = await asyncio.create_subprocess_exec(
                self.program,
                env={
                    "LD_PRELOAD": str(BUILD / "shim.so"),
                    "NODE_PORT": str(self.port),
                    "NODE_BUS": str(its.fileno()),
                    "ESPHOME_PREFDIR": str(self._folder),
                },
                pass_fds=[its.fileno()],
            )
        sockets = psutil.Process(self.process.pid).net_connections
        while not any(s.status == "LISTEN" for s in sockets()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        assert {s.laddr.ip for s in sockets()} == {HOST}

    async def stop(self):
        if self.process.returncode is None:
            self.process.kill()
        await self.process.wait()
        self._wire.join()

    def _serve(self, wire):
        with wire:
            try:
                while request := wire.recv(1024):
                    wire.send(self._transfer(*request[:2], request[2:]))
            except ConnectionError:
                return

    def _transfer(self, address, count, data):
        if self.stuck:
            self.bus.clock.sleep(0.1)
            return bytes([errno.ETIMEDOUT])
        try:
            return b"\0" + self.bus.transfer(address, data, count)
        except OSError as err:
            return bytes([err.errno])
