"""The dashboard that the demo opens on."""

from typing import Any

from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .boards import Board
from .house import STATUS_ADDRESS, SUNRISE, THINGS
from .setup_flow import DOMAIN

type _Card = dict[str, Any]

_WELCOME = f"""\
Every chip here is **simulated**.

- Set the alarm, flip the switches, start the timer, or raise the humidity above \
70%. Their indicators compete for the LEDs.
- Click an LED to pick a colour or an effect, or the palette to design a pattern.
- See the light that the chips' registers give, and break an LED, on the \
[live page](/ti-led-live).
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
    """Return a section for the house, and one for each board that was added."""
    added = [board for board in boards if entities_of(hass, board)]
    # A kept configuration may lack any part of the house.
    switches = [thing.switch for thing in THINGS if hass.states.get(thing.switch)]
    added.sort(key=lambda board: board.chip.address != STATUS_ADDRESS)
    sections = [_board_cards(hass, board) for board in added]
    if switches:
        # In a section of their own, or they would move as the legend grows.
        sections.insert(0, [*map(_control, switches)])
    sunrise = {
        "type": "entity",
        "entity": SUNRISE,
        "show_name": True,
        "show_state": False,
        "tap_action": {"action": "perform-action", "perform_action": SUNRISE},
    }
    view = {
        "title": "TI LED demo",
        "type": "sections",
        "max_columns": 4,
        "header": {
            "layout": "responsive",
            "card": {"type": "markdown", "text_only": True, "content": _WELCOME},
        },
        "badges": [sunrise] if hass.states.get(SUNRISE) else [],
        "sections": [{"type": "grid", "cards": cards} for cards in sections],
    }
    return {"views": [view]}


def _board_cards(hass: HomeAssistant, board: Board) -> list[_Card]:
    entities = entities_of(hass, board)
    main, *modules = lights_of(entities)
    keys = ("open", "short", "overheating")
    indicators = [
        _button(entities["clear_indicators"], name="Clear"),
        _slider(entities["indicator_brightness"], name="Night brightness"),
    ]
    return [
        _leds(hass, entities, "ring" if len(modules) > 8 else "row"),
        {
            "type": "tile",
            "entity": main,
            "state_content": ["state", "effect"],
            "features": [{"type": "light-brightness"}],
            "grid_options": {"columns": 12},
        },
        *(_tile(entities[key]) for key in keys if key in entities),
        _button(entities["self_test"]),
        *(indicators if board.chip.address == STATUS_ADDRESS else ()),
    ]


def _control(helper: str) -> _Card:
    """Return the card that works a thing's helper."""
    match helper.partition(".")[0]:
        case "input_number":
            return _slider(helper)
        case "input_select":
            return _tile(
                helper,
                features=[{"type": "select-options"}],
                features_position="inline",
                hide_state=True,
            )
        case "timer":
            start = {"action": "perform-action", "perform_action": "timer.start"}
            return _tile(helper, tap_action=start | {"target": {"entity_id": helper}})
        case "input_button":
            return _button(helper)
    return _button(helper, features=[{"type": "toggle"}], features_position="inline")


def _slider(entity: str, **options: Any) -> _Card:
    slider = {"type": "numeric-input", "style": "slider"}
    return _tile(entity, features=[slider], features_position="inline", **options)


def _leds(hass: HomeAssistant, entities: dict[str, str], arrangement: str) -> _Card:
    sensor = er.async_get(hass).entities[entities["indicator"]]
    return {
        "type": "custom:ti-led-status-card",
        "device_id": sensor.device_id,
        "arrangement": arrangement,
    }


def _tile(entity: str, **options: Any) -> _Card:
    return {"type": "tile", "entity": entity, "name": {"type": "entity"}, **options}


def _button(entity: str, **options: Any) -> _Card:
    return _tile(entity, hide_state=True, tap_action={"action": "toggle"}, **options)
