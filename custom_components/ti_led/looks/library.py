"""The effects that go by a name: the built-in ones, and the user's saved patterns."""

import reprlib
from typing import Any
import unicodedata

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN, LOGGER
from ..driver.show.builtin import ACROSS_EFFECTS, MODULE_EFFECTS
from ..driver.show.pattern import CUSTOM, STEADY, Effect, Step
from ..errors import invalid
from ..versioned import VersionedStore
from .fields import load_steps, write_steps

LIBRARY: HassKey[Library] = HassKey(DOMAIN)
LIBRARY_CHANGED: SignalType[()] = SignalType(f"{DOMAIN}_library_changed")

STORAGE_KEY = f"{DOMAIN}.patterns"
STORAGE_VERSION = 1
MAX_PATTERNS = 200
MAX_NAME_LENGTH = 64

_BUILT_IN = {STEADY.name: STEADY} | MODULE_EFFECTS | ACROSS_EFFECTS
# What other lights call no effect, and what YAML makes of an unquoted `off`.
_NO_EFFECT = {
    *("", "none", "null", "false", "no", "no_effect"),
    *("solid", "static", "steady", "stop", "effect_stop"),
}


def _normalize(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _lookup_key(name: str) -> str:
    return _normalize(name).casefold()


def _as_row(effect: Effect) -> dict[str, Any]:
    return {"name": effect.name, "steps": write_steps(effect.steps)}


def read_name(name: str) -> str:
    """Validate a pattern's or an indicator's name, and normalise its spaces."""
    name = _normalize(name)
    if not 0 < len(name) <= MAX_NAME_LENGTH or any(
        unicodedata.category(character) in ("Cc", "Cs") for character in name
    ):
        raise invalid("invalid_name", most=MAX_NAME_LENGTH)
    return name


def built_in_name(name: str) -> str:
    """Return a name as a built-in's slug, since the UI shows those with spaces."""
    return _lookup_key(name).replace(" ", "_")


class Library:
    """Finds effects by name, in any letter case, and keeps the saved ones."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start empty."""
        self._hass = hass
        self._store = VersionedStore(hass, STORAGE_KEY, STORAGE_VERSION)
        self._saved: dict[str, Effect] = {}
        # Written back as found, so that a later release or the user can mend them.
        self._unreadable: list[Any] = []
        self._writable = True

    @property
    def names(self) -> list[str]:
        """Return the names of the saved patterns."""
        return [self._saved[key].name for key in sorted(self._saved)]

    def as_rows(self) -> list[dict[str, Any]]:
        """Return the saved patterns, as `save_pattern` takes each."""
        return [_as_row(self._saved[key]) for key in sorted(self._saved)]

    def find(self, name: str) -> Effect | None:
        """Return the effect of that name. Words such as `none` give `STEADY`."""
        slug = built_in_name(name)
        effect = _BUILT_IN.get(slug) or self._saved.get(_lookup_key(name))
        return effect or (STEADY if slug in _NO_EFFECT else None)

    def playable(self, name: str, count: int) -> Effect:
        """Return the named effect, or `STEADY` if `count` modules cannot play it.

        A name that no longer exists gives `STEADY` too.
        """
        effect = self.find(name)
        return effect if effect and effect.suits(count) else STEADY

    async def async_load(self) -> None:
        """Read the saved patterns."""
        try:
            data = await self._store.async_load()
            rows = list(data["patterns"]) if data else []
        except (HomeAssistantError, NotImplementedError, KeyError, TypeError) as err:
            LOGGER.warning("Cannot read .storage/%s: %r", STORAGE_KEY, err)
            self._writable = False
            return
        for row in rows:
            try:
                effect = Effect(_normalize(row["name"]), load_steps(row["steps"]))
            except ServiceValidationError, AttributeError, KeyError, TypeError:
                LOGGER.warning("Skipped a damaged saved pattern: %s", reprlib.repr(row))
                self._unreadable.append(row)
            else:
                self._saved[_lookup_key(effect.name)] = effect

    async def async_save(
        self, name: str, steps: tuple[Step, ...]
    ) -> tuple[Effect | None, Effect]:
        """Save a pattern. Return the effect that it replaces, and the new one."""
        name = read_name(name)
        if built_in_name(name) in (*_BUILT_IN, CUSTOM):
            raise invalid("name_is_built_in", name=name)
        old, new = self._saved.get(_lookup_key(name)), Effect(name, steps)
        if old is None and len(self._saved) >= MAX_PATTERNS:
            raise invalid("too_many_patterns", most=MAX_PATTERNS)
        await self._async_commit(self._saved | {_lookup_key(name): new})
        return old, new

    async def async_delete(self, name: str) -> Effect:
        """Delete a pattern, and return it."""
        saved = dict(self._saved)
        if (old := saved.pop(_lookup_key(name), None)) is None:
            raise invalid("unknown_pattern", name=reprlib.repr(name))
        await self._async_commit(saved)
        return old

    async def _async_commit(self, saved: dict[str, Effect]) -> None:
        """Replace and store the saved patterns, unless the file is read-only."""
        if self._store.is_newer or not self._writable:
            raise invalid("library_unreadable", file=STORAGE_KEY)
        self._saved = saved
        async_dispatcher_send(self._hass, LIBRARY_CHANGED)
        rows = [_as_row(effect) for effect in saved.values()]
        await self._store.async_save({"patterns": rows + self._unreadable})


async def async_load_library(hass: HomeAssistant) -> None:
    """Make the library available to the integration."""
    library = hass.data[LIBRARY] = Library(hass)
    await library.async_load()
