"""The `ti-led-demo` command."""

import argparse
import asyncio
from contextlib import ExitStack, suppress
import logging
from pathlib import Path
import signal
import socket
from tempfile import TemporaryDirectory

from .configuration import HOST, DemoError, write_configuration
from .requirements import install_requirements

DEFAULT_PORT = 8124


def main() -> None:
    """Run the demo until Ctrl-C."""
    parser = argparse.ArgumentParser(
        prog="ti-led-demo",
        description="Start Home Assistant on loopback, with simulated TI LED drivers.",
    )
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        help="the port to listen on, or 0 for any free one (default: %(default)s)",
    )
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FOLDER",
        help="keep the demo's configuration here, and not in a temporary folder",
    )
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.WARNING)
    # These warn of any custom integration, and of optional speed-ups.
    for name in ("loader", "components.camera.img_util"):
        logging.getLogger(f"homeassistant.{name}").disabled = True
    logging.getLogger("aiohttp_fast_zlib").disabled = True
    # A shell starts its background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            port = _free_port(arguments.port)
            folder = arguments.config or Path(stack.enter_context(TemporaryDirectory()))
            write_configuration(folder, port)
            install_requirements()
            # Its imports need those requirements.
            from .server import serve

            while asyncio.run(serve(folder.resolve(), port)):
                pass
    except DemoError as err:
        parser.exit(1, f"{parser.prog}: {err}\n")
    print("The demo has stopped.")


def _free_port(port: int) -> int:
    try:
        with socket.create_server((HOST, port)) as server:
            return int(server.getsockname()[1])
    except (OSError, OverflowError) as err:
        raise DemoError(f"Cannot use port {port}: {err}. Try --port 0.") from err
