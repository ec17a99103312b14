"""Keep a chip's lights, indicators and faults across restarts."""

from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
import voluptuous as vol

from .const import DOMAIN, LOGGER
from .driver.board import Board
from .driver.board.faults import Faults, among, bitmap
from .driver.controller import Controller
from .driver.show.display import Display
from .driver.show.state import State
from .stored import BYTE, DISPLAY_SCHEMA, Format
from .versioned import VersionedStore
from .wall_clock import WallClock

STORAGE_VERSION = 1
# Each minor version only adds keys, so the schema's defaults are its migration.
STORAGE_MINOR_VERSION = 3
SAVE_DELAY = 2

_SCHEMA = vol.Schema(
    DISPLAY_SCHEMA
    | {
        # Faults belong to a chip, and stay behind when the entry is moved to another.
        "chip": str,
        "open": [BYTE],
        "short": [BYTE],
        "settled": bool,
        vol.Optional("rules", default=dict): {
            vol.Optional(str): {
                "state": str,
                "name": str,
                "modules": [str],
                "look": dict,
            }
        },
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
        self._store = VersionedStore(
            hass, f"{DOMAIN}.{entry.entry_id}", STORAGE_VERSION, STORAGE_MINOR_VERSION
        )
        self._clock = WallClock(hass)
        self._pending = False
        # The loaded states, with their fades and the indicators.
        self.display: Display | None = None
        # What each rule has shown since its entity entered one of its states.
        self.rules: dict[str, dict[str, Any]] = {}

    async def async_load(self, board: Board) -> Stored:
        """Return what was stored, or nothing if it is damaged."""
        try:
            if (data := await self._store.async_load()) is None:
                return Stored()
            data = _SCHEMA(data)
            self._clock = WallClock(self._hass, data["saved"])
            display = Format(self._hass, board, self._clock).read(data)
        except (
            HomeAssistantError,
            NotImplementedError,
            KeyError,
            TypeError,
            vol.Invalid,
        ) as err:
            if not self._store.is_newer:
                LOGGER.warning(
                    "The stored state of %r is damaged, so its lights start off: %r",
                    self._title,
                    err,
                )
            return Stored()
        self.display, self.rules = display, data["rules"]
        self._clock.take_stored(display)
        # A file that is left alone no longer says what the chip holds.
        if data["chip"] != self._chip or self._store.is_newer:
            return Stored(display.states)
        fitted = set(board.channels)
        faults = Faults(
            bitmap(fitted & set(data["open"])), bitmap(fitted & set(data["short"]))
        )
        return Stored(display.states, faults, data["settled"])

    @callback
    def async_save_soon(self, controller: Controller) -> None:
        """Save within a few seconds. Further changes must not put that off."""

        def collect() -> dict[str, Any]:
            self._pending = False
            return self._write(controller)

        if not self._pending:
            self._pending = True
            self._store.async_delay_save(collect, SAVE_DELAY)
        self._clock.async_watch(controller, lambda: self.async_save_soon(controller))

    async def async_save(self, controller: Controller) -> None:
        """Save now, for the last time."""
        data = self._write(controller)
        self._clock.async_stop()
        await self._store.async_save(data)

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _write(self, controller: Controller) -> dict[str, Any]:
        board, faults = controller.board, controller.faults
        self._clock.prepare_to_save(controller)
        return Format(self._hass, board, self._clock).write(controller.display) | {
            "chip": self._chip,
            "open": among(board.channels, faults.open),
            "short": among(board.channels, faults.short),
            "settled": controller.settled,
            "rules": dict(self.rules),
        }
