"""Run Home Assistant in this process, where it can see only the simulated bus."""

import asyncio
from pathlib import Path

from homeassistant import bootstrap, config as config_file, loader
from homeassistant.auth.const import GROUP_ID_ADMIN
from homeassistant.const import (
    EVENT_HOMEASSISTANT_CLOSE,
    RESTART_EXIT_CODE,
    STATE_UNAVAILABLE,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.yaml import save_yaml

from .. import Kernel, esphome
from ..node import Node
from .boards import Board, plug_in
from .configuration import DASHBOARD_FILE, HOST, DemoError
from .dashboard import dashboard, entities_of, lights_of
from .house import STATUS_ADDRESS, THINGS
from .live import PAGE_URL, async_setup_page
from .setup_flow import DOMAIN, async_add_chip, async_add_indicator

# These call the internet or need ffmpeg, and the demo has no use for them.
_LEFT_OUT = {
    *("analytics", "marketplace", "ai_task", "assist_satellite", "camera"),
    *("conversation", "image_processing", "stt", "tts", "wake_word"),
}


async def serve(folder: Path, port: int) -> bool:
    """Run until cancelled or told to stop. Return whether to start again."""
    print("Starting Home Assistant", flush=True)
    with Kernel().installed() as kernel:
        bus, boards = plug_in(kernel)
        hass, closed = HomeAssistant(str(folder)), asyncio.Event()
        hass.bus.async_listen(
            EVENT_HOMEASSISTANT_CLOSE, callback(lambda _: closed.set())
        )
        try:
            await _start(hass, [board.node for board in boards if board.node])
            await async_setup_page(hass, bus, boards)
            if not hass.config_entries.async_entries(DOMAIN):
                await _add(hass, boards)
            await _await_chips(hass)
            await hass.async_add_executor_job(
                save_yaml, hass.config.path(DASHBOARD_FILE), dashboard(hass, boards)
            )
            url = await _login_url(hass, f"http://{HOST}:{port}")
            print(f"\nOpen this link, which logs you in:\n\n{url}\n")
            print("Press Ctrl-C to stop.", flush=True)
            await closed.wait()
            return hass.exit_code == RESTART_EXIT_CODE
        finally:
            if not closed.is_set():
                await hass.async_stop(force=True)


async def _start(hass: HomeAssistant, nodes: list[Node]) -> None:
    """Start without the recovery mode, which may listen on every interface."""
    bootstrap.DEFAULT_INTEGRATIONS -= _LEFT_OUT
    hass.config.skip_pip = True
    loader.async_setup(hass)
    esphome.async_install(hass, nodes)
    config = await config_file.async_hass_config_yaml(hass)
    await bootstrap.async_from_config_dict(config, hass)
    if "frontend" not in hass.config.components:
        raise DemoError("Home Assistant did not start; see above.")
    await hass.async_start()
    if not hass.config_entries.async_entries(esphome.DOMAIN):
        for node in nodes:
            await esphome.async_add_node(hass, node)


async def _add(hass: HomeAssistant, boards: list[Board]) -> None:
    for board in boards:
        if board.first_look is None:
            continue
        chip = board.chip
        entry = await async_add_chip(hass, board.path, chip.address, chip.model)
        main, *modules = lights_of(entities_of(hass, board))
        data = board.first_look | {"entity_id": main}
        await hass.services.async_call("light", "turn_on", data, blocking=True)
        if chip.address == STATUS_ADDRESS:
            for thing in THINGS:
                await async_add_indicator(hass, entry, thing, modules[thing.modules])


async def _await_chips(hass: HomeAssistant) -> None:
    """Give the chips a few seconds, since a busy start can outrun their first poll."""
    for _ in range(50):
        if all(s.state != STATE_UNAVAILABLE for s in hass.states.async_all("light")):
            return
        await asyncio.sleep(0.1)


async def _login_url(hass: HomeAssistant, origin: str) -> str:
    """Put a token in the fragment, which the browser sends to no server."""
    owners = [user for user in await hass.auth.async_get_users() if user.is_owner]
    if not owners:
        owners = [await hass.auth.async_create_user("Demo", group_ids=[GROUP_ID_ADMIN])]
    token = await hass.auth.async_create_refresh_token(owners[0], f"{origin}/")
    return f"{origin}{PAGE_URL}/login.html#{token.token}"
