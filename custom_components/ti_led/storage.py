"""Keep a chip's lights and faults across restarts."""

from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
import voluptuous as vol

from .const import DOMAIN, LOGGER
from .driver.board import Board
from .driver.board.faults import Faults, among, bitmap
from .driver.controller import Controller
from .driver.light.color import fit_color
from .driver.show.pattern import CUSTOM, STEADY, Effect
from .driver.show.state import State
from .library import LIBRARY
from .steps import load_steps, write_steps

STORAGE_VERSION = 1
SAVE_DELAY = 2


def _lit_color(color: list[int]) -> list[int]:
    if len(color) == 2 or not any(color):
        raise vol.Invalid("not a colour")
    return color


_BYTE = vol.All(int, vol.Range(0, 255))
_CHANNELS = [_BYTE]
_SCHEMA = vol.Schema(
    {
        "modules": {
            str: {
                "on": bool,
                "color": vol.All([_BYTE], vol.Length(1, 4), _lit_color),
                "brightness": vol.All(int, vol.Range(1, 255)),
                "effect": str,
                "speed": vol.All(vol.Coerce(float), vol.Range(0.1, 10)),
                "fill": vol.All(vol.Coerce(float), vol.Range(0, 1)),
                "custom": vol.Any(None, list),
            }
        },
        # Faults belong to a chip, and stay behind when the entry is moved to another.
        "chip": str,
        "open": _CHANNELS,
        "short": _CHANNELS,
        "settled": bool,
    },
    required=True,
    extra=vol.REMOVE_EXTRA,
)


class Stored(NamedTuple):
    """What a controller starts from."""

    states: list[State] | None = None
    faults: Faults | None = None
    settled: bool = False


class ChipStore:
    """One chip's file in .storage."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        """Name the file."""
        self._hass = hass
        self._title = entry.title
        self._chip = f"{entry.data[CONF_MODEL]} at {entry.unique_id}"
        self._store: Store[dict[str, Any]] = Store(
            hass, STORAGE_VERSION, f"{DOMAIN}.{entry.entry_id}", atomic_writes=True
        )
        self._pending = False

    async def async_load(self, board: Board) -> Stored:
        """Return what was stored, or nothing if it is damaged."""
        try:
            if (data := await self._store.async_load()) is None:
                return Stored()
            data = _SCHEMA(data)
            states = [
                self._read_state(
                    data["modules"].get(module.key), board, len(module.channels)
                )
                for module in board.modules
            ]
        except (
            HomeAssistantError,
            NotImplementedError,
            KeyError,
            TypeError,
            vol.Invalid,
        ) as err:
            LOGGER.warning(
                "The stored state of %r is damaged, so its lights start off: %r",
                self._title,
                err,
            )
            return Stored()
        if data["chip"] != self._chip:
            return Stored(states)
        fitted = set(board.channels)
        faults = Faults(
            bitmap(fitted & set(data["open"])), bitmap(fitted & set(data["short"]))
        )
        return Stored(states, faults, data["settled"])

    @callback
    def async_save_soon(self, controller: Controller) -> None:
        """Save within a few seconds. Further changes must not put that off."""

        def collect() -> dict[str, Any]:
            self._pending = False
            return _write(controller, self._chip)

        if not self._pending:
            self._pending = True
            self._store.async_delay_save(collect, SAVE_DELAY)

    async def async_save(self, controller: Controller) -> None:
        """Save now."""
        await self._store.async_save(_write(controller, self._chip))

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _read_state(
        self, row: dict[str, Any] | None, board: Board, width: int
    ) -> State:
        if row is None:
            return State.initial(width)
        custom = Effect(CUSTOM, load_steps(row["custom"])) if row["custom"] else None
        name = row["effect"]
        effect = custom if name == CUSTOM else self._hass.data[LIBRARY].find(name)
        if effect is None or (effect.across and len(board.modules) == 1):
            effect = STEADY
        color = fit_color(tuple(row["color"]), width) if width > 1 else (255,)
        return State(
            color,
            row["on"],
            row["brightness"],
            effect,
            row["speed"],
            row["fill"],
            custom,
        )


def _write(controller: Controller, chip: str) -> dict[str, Any]:
    board, faults = controller.board, controller.faults
    return {
        "modules": {
            module.key: {
                "on": state.on,
                "color": list(state.color),
                "brightness": state.brightness,
                "effect": state.effect.name,
                "speed": state.speed,
                "fill": state.fill,
                "custom": state.custom and write_steps(state.custom.steps),
            }
            for module, state in zip(board.modules, controller.states, strict=True)
        },
        "chip": chip,
        "open": among(board.channels, faults.open),
        "short": among(board.channels, faults.short),
        "settled": controller.settled,
    }
