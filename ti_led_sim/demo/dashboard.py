"""The dashboard that the demo opens on."""

from typing import Any

from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .boards import Board
from .setup_flow import DOMAIN

_WELCOME = f"""\
Every chip here is **simulated**. The LEDs are drawn from the chips' registers.

- Click a light to pick a colour or an effect.
- Break an LED or design a pattern on the [live page](/ti-led-live).
- The LP5012 is on an ESPHome node, 20 ms of simulated Wi-Fi away.
- The LP5812 at 0x5C is for you to [add](/config/integrations/integration/{DOMAIN}).
"""


def entities_of(hass: HomeAssistant, board: Board) -> dict[str, str]:
    """Return a board's entity IDs by their keys, such as `main` or `open`."""
    return {
        entity.unique_id.partition("_")[2]: entity.entity_id
        for entry in hass.config_entries.async_entries(DOMAIN)
        if entry.data[CONF_ADDRESS] == board.chip.address
        for entity in er.async_entries_for_config_entry(
            er.async_get(hass), entry.entry_id
        )
    }


def lights_of(entities: dict[str, str]) -> list[str]:
    """Return a board's lights, the one that drives all its LEDs first."""
    keys = sorted(entities, key=lambda key: key != "main")
    return [entities[key] for key in keys if entities[key].startswith("light.")]


def dashboard(hass: HomeAssistant, boards: list[Board]) -> dict[str, Any]:
    """Return a section for each board that has been added."""
    view = {
        "title": "TI LED demo",
        "type": "sections",
        "max_columns": 4,
        "header": {
            "layout": "start",
            "card": {"type": "markdown", "text_only": True, "content": _WELCOME},
        },
        "sections": [_section(hass, b) for b in boards if entities_of(hass, b)],
    }
    return {"views": [view]}


def _section(hass: HomeAssistant, board: Board) -> dict[str, Any]:
    entities = entities_of(hass, board)
    main, *modules = lights_of(entities)
    keys = ("open", "short", "overheating")
    others = [*modules, *(entities[key] for key in keys if key in entities)]
    cards = [
        {"type": "heading", "heading": board.chip.model.upper()},
        {"type": "custom:ti-led-card", "address": board.chip.address},
        {
            "type": "tile",
            "entity": main,
            "state_content": ["state", "effect"],
            "features": [{"type": "light-brightness"}],
            "grid_options": {"columns": 12},
        },
        *(
            {"type": "tile", "entity": entity, "name": {"type": "entity"}}
            for entity in others
        ),
        {
            "type": "tile",
            "entity": entities["self_test"],
            "name": {"type": "entity"},
            "hide_state": True,
            "tap_action": {"action": "toggle"},
        },
    ]
    return {"type": "grid", "cards": cards}
