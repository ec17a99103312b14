"""Run the benchmark, or some of its parts."""

import argparse
import asyncio
import logging
import platform

from homeassistant.const import __version__

from . import (
    card,
    commands,
    compiler,
    frames,
    host,
    house,
    light,
    loops,
    node,
    release,
    rules,
    spi,
)

PARTS = {
    "light": light.run,
    "commands": commands.run,
    "frames": frames.run,
    "spi": spi.run,
    "host": host.run,
    "release": release.run,
    "rules": rules.run,
    "house": house.run,
    "card": card.run,
    "compiler": compiler.run,
    "node": node.run,
    "loops": loops.run,
}

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("parts", nargs="*", choices=PARTS, help="all by default")
chosen = parser.parse_args().parts or PARTS
logging.basicConfig(level=logging.ERROR)
print(f"Home Assistant {__version__}, Python {platform.python_version()}")
for part in chosen:
    asyncio.run(PARTS[part]())
