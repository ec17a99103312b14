"""What the card draws of one chip, for one user."""

from dataclasses import replace
from math import ceil, inf, sqrt
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import DOMAIN
from ..coordinator import TiLedConfigEntry
from ..driver.board.faults import among
from ..driver.board.models import LP586X, SINKS_PER_LINE
from ..driver.board.wiring import given_name
from ..driver.light.track import Plan
from ..driver.show.indicators import Indicator, Indicators
from ..driver.show.pattern import STEADY, Effect
from ..entity import light_key, unique_id
from ..rules import rules_of
from .plans import PlanWriter
from .rules import describe_rule


@callback
def async_get_entry(hass: HomeAssistant, device_id: str) -> TiLedConfigEntry | None:
    """Return the entry of a device, if that is a chip."""
    device = dr.async_get(hass).async_get(device_id)
    # Not unpacked, since other integrations' identifiers can have any length.
    identifiers = device.identifiers if device else ()
    entries = hass.config_entries.async_entries(DOMAIN)
    return next((e for e in entries if (DOMAIN, e.entry_id) in identifiers), None)


@callback
def async_picture(hass: HomeAssistant, user: User, device_id: str) -> dict[str, Any]:
    """Return a device's picture, or only the reason why there is none."""
    if (entry := async_get_entry(hass, device_id)) is None:
        return {"status": "missing" if device_id else "no_device"}
    if entry.state is not ConfigEntryState.LOADED:
        return {"status": "disabled" if entry.disabled_by else "not_loaded"}
    if (picture := _Picture(hass, user, entry).draw()) is None:
        return {"status": "forbidden"}
    device = dr.async_get(hass).async_get(device_id)
    return picture | {"name": device and (device.name_by_user or device.name)}


@callback
def async_describe_rules(
    hass: HomeAssistant, user: User, device_id: str
) -> dict[str, Any]:
    """Return the parts of a picture that change only as things are edited."""
    entry = async_get_entry(hass, device_id)
    if entry is None or entry.state is not ConfigEntryState.LOADED:
        return {"labels": [], "rules": []}
    return _Picture(hass, user, entry).describe_rules()


class _Picture:
    """Builds a picture, and leaves out parts whose entities the user may not read."""

    def __init__(
        self, hass: HomeAssistant, user: User, entry: TiLedConfigEntry
    ) -> None:
        self._hass, self._user, self._entry = hass, user, entry
        self._registry = er.async_get(hass)
        self._controller = controller = entry.runtime_data.controller
        self._board, self._display = controller.board, controller.display
        self._writer = PlanWriter(hass.loop.time())
        # The indicator that each module shows, where no preview lies over it.
        self._top_indicators = {
            index: top
            for index, top in self._display.indicators.uppermost.items()
            if index not in self._display.preview
        }
        self._main = self._readable_entity(Platform.LIGHT, light_key(None))
        # By the module's position on the chip.
        self._lights = {
            index: light
            for index, module in enumerate(self._board.modules)
            if (light := self._readable_entity(Platform.LIGHT, light_key(module)))
        }
        self._may_read_names = bool(self._readable_entity(Platform.SENSOR, "indicator"))

    def draw(self) -> dict[str, Any] | None:
        """Return the picture, or None if the user may read no module's light."""
        if not self._lights:
            return None
        coordinator, display = self._entry.runtime_data, self._display
        indicators = display.indicators
        notes = {
            "overheating": self._controller.faults.overheating
            and self._readable_entity(Platform.BINARY_SENSOR, "overheating"),
            "preview": display.preview,
            "test": display.spotlight,
            "dark": self._may_read_names and not indicators.scale and indicators.ranked,
        }
        plans = display.plans
        return {
            "status": "ok" if coordinator.reachable else "unreachable",
            "notes": [note for note, holds in notes.items() if holds],
            "columns": self._columns(),
            "modules": [self._module(index, plans[index]) for index in self._lights],
            "indicators": self._legend() if self._may_read_names else None,
            "tracks": self._writer.tracks,
        }

    def describe_rules(self) -> dict[str, Any]:
        """Return the rules, and each module's name by the user, or else its number."""
        rules = (
            describe_rule(self._hass, self._user, self._entry, rule, self._place)
            for rule in (rules_of(self._entry) if self._may_read_names else ())
        )
        model, modules = self._board.model, self._board.modules
        return {
            "labels": [
                light.name or given_name(model, modules[at]) or at + 1
                for at, light in self._lights.items()
            ],
            "rules": [rule for rule in rules if rule["modules"]],
        }

    def _place(self, modules: set[int]) -> dict[str, Any]:
        """Return the positions of some modules in the picture, and their lights."""
        return {
            "modules": [
                at for at, index in enumerate(self._lights) if index in modules
            ],
            "targets": self._dismiss_targets(self._lights.keys() & modules),
        }

    def _readable_entity(self, platform: Platform, key: str) -> er.RegistryEntry | None:
        entity_id = self._registry.async_get_entity_id(
            platform, DOMAIN, unique_id(self._entry, key)
        )
        if entity_id and self._user.permissions.check_entity(entity_id, POLICY_READ):
            return self._registry.async_get(entity_id)
        return None

    def _columns(self) -> int:
        """Return the grid's width: one scan line of a matrix, or else a square's."""
        board = self._board
        if board.model.family is LP586X and board.model.matrix:
            return min(
                len(self._lights), SINKS_PER_LINE // len(board.modules[0].channels)
            )
        return ceil(sqrt(len(self._lights)))

    def _module(self, index: int, plan: Plan) -> dict[str, Any]:
        module, light = self._board.modules[index], self._lights[index]
        stack = self._display.preview.get(index, self._display.stacks[index])
        top = self._top_indicators.get(index)
        opened = self._main if light.disabled else light
        return {
            "name": light.name or module.name,
            "entity_id": opened and opened.entity_id,
            "plan": self._writer.write(plan),
            "effect": _effect_name((stack.indicator or stack.own).state.effect),
            "indicator": top.name if top and self._may_read_names else None,
            "faults": [
                kind
                for kind in ("open", "short")
                if among(module.channels, getattr(self._controller.faults, kind))
                and any(
                    self._readable_entity(Platform.BINARY_SENSOR, key)
                    for key in (kind, f"{kind}_{module.key}")
                )
            ],
        }

    def _legend(self) -> list[dict[str, Any]]:
        """Return a row for each indicator that is lit or waits for its entity."""
        indicators = self._display.indicators
        waiting = (i for i in indicators.shown if i.active and i.unsure)
        # An action can give one name several looks, on different modules.
        parts: dict[object, list[Indicator]] = {}
        for indicator in (*indicators.ranked, *waiting):
            if self._modules_of(indicator):
                parts.setdefault(
                    (indicator.key, indicator.look, indicator.end), []
                ).append(indicator)
        return [self._legend_row(group) for group in parts.values()]

    def _modules_of(self, indicator: Indicator) -> set[int]:
        """Return an indicator's undismissed modules that the user may read."""
        return self._lights.keys() & (indicator.modules - indicator.dismissed)

    def _legend_row(self, parts: list[Indicator]) -> dict[str, Any]:
        first, tops = parts[0], {} if self._display.spotlight else self._top_indicators
        modules = set().union(*map(self._modules_of, parts))
        seen = {index for index in modules if tops.get(index) in parts}
        state = "shown" if seen == modules else "partly_covered" if seen else "covered"
        level, end = first.look.level, first.end
        return {
            "key": f"{first.key} {min(modules)}",
            "name": first.name,
            "state": "waiting" if first.unsure else state,
            **self._place(modules),
            "plan": self._writer.write(self._swatch(first)),
            "effect": _effect_name(first.look.effect),
            "level": None if level is None else round(100 * level),
            "end": round(end, 3) if end < inf else None,
        } | ({} if first.dismissible else {"targets": []})

    def _swatch(self, indicator: Indicator) -> Plan:
        """Return an indicator's look on its first module, uncovered and undimmed."""
        index, modules = min(self._modules_of(indicator)), self._board.modules
        whole = replace(
            indicator, look=replace(indicator.look, level=None), unsure=False
        )
        layer, _ = Indicators((whole,)).top(
            index, len(modules), len(modules[index].channels)
        )
        assert layer
        return Plan(layer.loop)

    def _dismiss_targets(self, modules: set[int]) -> list[str]:
        """Return the lights to target when this user clears these modules."""
        may = self._user.permissions.check_entity
        own, main = (
            [
                light.entity_id
                for light in lights
                if light and not light.disabled and may(light.entity_id, POLICY_CONTROL)
            ]
            for lights in (
                [self._lights[index] for index in sorted(modules)],
                [self._main],
            )
        )
        return own if len(own) == len(modules) else main or own


def _effect_name(effect: Effect | None) -> str | None:
    return effect.name if effect and effect != STEADY else None
