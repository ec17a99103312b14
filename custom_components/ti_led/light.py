"""A light for each module, and the main light above them."""

from dataclasses import replace
import reprlib
from typing import Any, cast, override
from zlib import crc32

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_EFFECT,
    ATTR_FLASH,
    ATTR_RGB_COLOR,
    ATTR_RGBW_COLOR,
    ATTR_TRANSITION,
    FLASH_LONG,
    FLASH_SHORT,
    ColorMode,
    LightEntity,
    LightEntityFeature,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.group import IntegrationSpecificGroup

from .const import ATTR_SPEED
from .coordinator import TiLedConfigEntry, TiLedCoordinator
from .driver.show.builtin import ACROSS_EFFECTS, FLASH, MODULE_EFFECTS
from .driver.show.main_light import summary
from .driver.show.pattern import CUSTOM, STEADY, Effect
from .driver.show.state import Command, State
from .entity import TiLedEntity, async_remove_stale_entities, light_key
from .errors import invalid, translate_errors
from .looks.effect_name import EffectName
from .looks.fields import read_field
from .looks.library import LIBRARY, LIBRARY_CHANGED, built_in_name

# The driver batches concurrent commands, and sends them as one frame.
PARALLEL_UPDATES = 0

ATTR_PATTERN = "pattern"

_COLOR_MODES = {1: ColorMode.BRIGHTNESS, 3: ColorMode.RGB, 4: ColorMode.RGBW}
_FLASHES = {FLASH_SHORT: 1, FLASH_LONG: 10}
# These change nothing but the hue, so a dimmer does not list them.
_NEED_COLOR = ("rainbow", "rainbow_wave")


async def async_setup_entry(
    hass: HomeAssistant,
    entry: TiLedConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up a chip's lights."""
    coordinator = entry.runtime_data
    count = len(coordinator.controller.board.modules)
    lights = [TiLedLight(coordinator, module) for module in range(count)]
    if count > 1:
        main = TiLedLight(coordinator, None)
        members = [str(light.unique_id) for light in lights]
        main.group = IntegrationSpecificGroup(main, members)
        lights.append(main)
    async_remove_stale_entities(hass, entry, Platform.LIGHT, lights)
    async_add_entities(lights)


class TiLedLight(TiLedEntity, LightEntity):
    """One module, or with `module` None the main light, which drives them all."""

    _attr_translation_key = "module"
    _attr_supported_features = (
        LightEntityFeature.EFFECT
        | LightEntityFeature.FLASH
        | LightEntityFeature.TRANSITION
    )

    def __init__(self, coordinator: TiLedCoordinator, module: int | None) -> None:
        """Take the name and the colours of the module."""
        modules = coordinator.controller.board.modules
        key = light_key(None if module is None else modules[module])
        super().__init__(coordinator, key)
        self.module = module
        self._effect = STEADY.name
        # The modules that this light drives.
        self.members = range(len(modules)) if module is None else [module]
        self._attr_name = None if module is None else modules[module].name
        width = max(len(modules[index].channels) for index in self.members)
        self._attr_supported_color_modes = {_COLOR_MODES[width]}
        if width == 4:
            # Or core would take the white out of other colours itself, in sRGB.
            self._attr_supported_color_modes.add(ColorMode.RGB)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._read_state()
        self._read_effect_list()
        self.async_on_remove(
            self.coordinator.async_add_light_listener(self.module, self._handle_state)
        )
        self.async_on_remove(
            async_dispatcher_connect(self.hass, LIBRARY_CHANGED, self._handle_library)
        )

    @property
    @override
    def effect(self) -> str:
        # Not `_attr_effect`, which would keep an equal name and its older state.
        return self._effect

    @translate_errors
    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        command = Command(
            self.module,
            color=kwargs.get(ATTR_RGB_COLOR) or kwargs.get(ATTR_RGBW_COLOR),
            brightness=kwargs.get(ATTR_BRIGHTNESS),
            transition=read_field(kwargs, ATTR_TRANSITION) or 0,
            cause=self._context,
        )
        if (name := kwargs.get(ATTR_EFFECT)) is not None:
            earlier = EffectName.state_of(name, self.unique_id)
            command = replace(command, effect=self.find_effect(name), earlier=earlier)
        if flash := kwargs.get(ATTR_FLASH):
            command = replace(command, effect=FLASH, repeat=_FLASHES[flash])
        await self.controller.send(command)

    @translate_errors
    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        transition = read_field(kwargs, ATTR_TRANSITION) or 0
        commands = [
            Command(self.module, on=False, transition=transition, cause=self._context)
        ]
        if flash := kwargs.get(ATTR_FLASH):
            commands.append(Command(self.module, effect=FLASH, repeat=_FLASHES[flash]))
        await self.controller.send(*commands)

    def find_effect(self, name: str) -> Effect:
        """Return the effect of that name, if this light can play it.

        Scenes replay what a module reported, so it also takes names that it does
        not list: its part in an effect across modules, and its last unnamed pattern.
        """
        states = self.controller.states
        if name == CUSTOM and (earlier := EffectName.state_of(name, self.unique_id)):
            effect: Effect | None = earlier.effect
        elif built_in_name(name) == CUSTOM:
            effect = next(filter(None, (states[i].custom for i in self.members)), None)
        else:
            effect = self.hass.data[LIBRARY].find(name)
        if effect is None or not effect.suits(len(states)):
            raise invalid(
                "unknown_effect", effect=reprlib.repr(name), light=self.entity_id
            )
        return effect

    @callback
    def _handle_state(self) -> None:
        self._read_state()
        display = self.controller.display
        changed = display if self.module is None else display.stacks[self.module]
        self.async_write_change(changed.cause)

    @callback
    def _handle_library(self) -> None:
        self._read_effect_list()
        self.async_write_ha_state()

    def _read_state(self) -> None:
        """Copy the controller's state into the entity's attributes."""
        states = self.controller.states
        state: State = summary(states) if self.module is None else states[self.module]
        self._attr_is_on = state.on
        self._attr_brightness = state.shown_brightness
        old = EffectName.state_of(self._effect, self.unique_id)
        name = EffectName.of(state, self.unique_id)
        if (
            old
            and self._effect == name
            and (old.effect, old.speed) != (state.effect, state.speed)
        ):
            self._forget_in_groups()
        self._effect = name
        color = state.rgb or state.color
        self._attr_color_mode = _COLOR_MODES[len(color)]
        self._attr_extra_state_attributes = _extra_attributes(state) if state.on else {}
        match color:
            case (red, green, blue):
                self._attr_rgb_color = (red, green, blue)
            case (red, green, blue, white):
                self._attr_rgbw_color = (red, green, blue, white)

    def _forget_in_groups(self) -> None:
        """Drop this light's old state from the effect names that groups hold.

        A group keeps its old `EffectName` while the name is equal, so a scene of the
        group would restore an outdated speed or pattern.
        """
        for other in self.hass.states.async_all(Platform.LIGHT):
            name = other.attributes.get(ATTR_EFFECT)
            if other.entity_id != self.entity_id and EffectName.state_of(
                name, self.unique_id
            ):
                cast(EffectName, name).forget()

    def _read_effect_list(self) -> None:
        names = [*MODULE_EFFECTS, *(ACROSS_EFFECTS if self.module is None else ())]
        if self.color_mode is ColorMode.BRIGHTNESS:
            names = [name for name in names if name not in _NEED_COLOR]
        self._attr_effect_list = [STEADY.name, *names, *self.hass.data[LIBRARY].names]


def _extra_attributes(state: State) -> dict[str, Any]:
    """Return what a light that is on reports beyond core's own attributes."""
    attributes: dict[str, Any] = {}
    if state.rgb:
        # Core gives this attribute only in the RGBW mode.
        attributes[ATTR_RGBW_COLOR] = state.color
    if state.effect != STEADY:
        attributes[ATTR_SPEED] = float(state.speed)
    if state.effect.name == CUSTOM:
        # Templates and history see only the name, and can tell patterns apart by this.
        steps = [(float(s.fade), float(s.hold), *s[2:]) for s in state.effect.steps]
        attributes[ATTR_PATTERN] = f"{crc32(repr(steps).encode()):08x}"
    return attributes
