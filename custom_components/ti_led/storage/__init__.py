"""Keep a chip's lights, indicators and faults across restarts."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
import voluptuous as vol

from ..const import DOMAIN, LOGGER
from ..driver.board import Board
from ..driver.board.faults import Faults, among, bitmap
from ..driver.controller import Controller
from ..driver.show.display import Display
from ..driver.show.state import State
from ..versioned import VersionedStore
from .format import BYTE, DISPLAY_SCHEMA, Format
from .upgrade import with_rules_on_indicators
from .wall_clock import WallClock

STORAGE_VERSION = 1
# The schema's defaults, and `with_rules_on_indicators`, open earlier minor versions.
STORAGE_MINOR_VERSION = 4
SAVE_DELAY = 2
# A gauge may move all day, and an SD card wears out.
LAZY_SAVE_DELAY = 60

# What a rule's sources know that its indicator does not, as pairs. For a check: whether
# it last held, and had waited its `for`. For a countdown: its end and its length.
type RuleMemory = Mapping[str, tuple[float, float]]

_NUMBER = vol.Any(bool, int, float)
_PAIR = vol.All(vol.ExactSequence([_NUMBER, _NUMBER]), vol.Coerce(tuple))
_MEMORIES = vol.Schema({str: {str: _PAIR}})
_SCHEMA = vol.Schema(
    DISPLAY_SCHEMA
    | {
        # Faults belong to a chip, and stay behind when the entry is moved to another.
        "chip": str,
        "open": [BYTE],
        "short": [BYTE],
        "settled": bool,
        vol.Optional("memories", default=dict): object,
        vol.Optional("rules_off", default=list): [str],
    },
    required=True,
    extra=vol.REMOVE_EXTRA,
)


class Stored(NamedTuple):
    """The states and faults that a controller starts with."""

    states: list[State] | None = None
    faults: Faults | None = None
    settled: bool = False


class ChipStore:
    """One chip's file in .storage."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        """Set up the store, with no I/O."""
        self._hass = hass
        self._title = entry.title
        self._chip_id = f"{entry.data[CONF_MODEL]} at {entry.unique_id}"
        self._store = VersionedStore(
            hass, f"{DOMAIN}.{entry.entry_id}", STORAGE_VERSION, STORAGE_MINOR_VERSION
        )
        self._clock = WallClock(hass)
        # When the next save is planned for.
        self._save_due = inf
        # The loaded states, with their fades and the indicators.
        self.display: Display | None = None
        # The names of the indicators whose time ran out while it was not running.
        self.expired: list[str] = []
        # The IDs of the rules that are switched off.
        self.rules_off: set[str] = set()
        # Returns each rule's memory: the loaded ones, until the rules replace this.
        self.get_memories: Callable[[], Mapping[str, RuleMemory]] = dict

    async def async_load(self, board: Board) -> Stored:
        """Load the file, and set `display`. A missing or damaged one gives defaults."""
        try:
            if (data := await self._store.async_load()) is None:
                return Stored()
            data = _SCHEMA(with_rules_on_indicators(data))
            self._clock = WallClock(self._hass, data["saved"])
            reader = Format(self._hass, board, self._clock)
            display = reader.read(data)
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
        self.display, self.expired = display, reader.expired
        self.rules_off = set(data["rules_off"])
        self._clock.take_stored(display)
        # Without them, each rule goes by its indicator.
        with suppress(vol.Invalid):
            self.get_memories = _MEMORIES(data["memories"]).copy
        # Faults do not apply to another chip, and a newer release's file goes stale.
        if data["chip"] != self._chip_id or self._store.is_newer:
            return Stored(display.states)
        fitted = set(board.channels)
        faults = Faults(
            bitmap(fitted & set(data["open"])), bitmap(fitted & set(data["short"]))
        )
        return Stored(display.states, faults, data["settled"])

    @callback
    def async_save_soon(self, controller: Controller, *, lazily: bool = False) -> None:
        """Schedule a save, `lazily` a later one. One that is due sooner is kept."""
        delay = LAZY_SAVE_DELAY if lazily else SAVE_DELAY

        def collect() -> dict[str, Any]:
            self._save_due = inf
            return self._as_data(controller)

        if (due := self._hass.loop.time() + delay) < self._save_due:
            self._save_due = due
            self._store.async_delay_save(collect, delay)
        self._clock.async_watch(controller, lambda: self.async_save_soon(controller))

    async def async_save(self, controller: Controller) -> None:
        """Save now, and stop watching the clock."""
        data = self._as_data(controller)
        self._clock.async_stop()
        await self._store.async_save(data)

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _as_data(self, controller: Controller) -> dict[str, Any]:
        board, faults = controller.board, controller.faults
        self._clock.prepare_to_save(controller)
        return Format(self._hass, board, self._clock).write(controller.display) | {
            "chip": self._chip_id,
            "open": among(board.channels, faults.open),
            "short": among(board.channels, faults.short),
            "settled": controller.settled,
            "memories": self.get_memories(),
            "rules_off": sorted(self.rules_off),
        }
