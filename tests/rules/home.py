"""A home with a rule for each of core's common conditions and triggers."""

import asyncio
from contextlib import asynccontextmanager

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.ti_led.rules.sources.echoes import BEFORE_GAP

from ..dialog import RINGS, add, is_in
from ..rig import BLUE, GREEN, RED
from .calendars import add_calendar

WAIT = 20
FOR = {"for": {"seconds": WAIT}}
ROW_COLORS = (RED, GREEN, BLUE)
INTRO = {"intro_effect": "off", "intro_brightness": 60, "intro_duration": 5}
WINDOW = {"device_class": "window"}
# Each thing's domain, its states, and its attributes.
THINGS = {
    "door": ("cover", ("closed", "open", "opening"), {}),
    "washer": ("sensor", ("idle", "running", "done"), {}),
    "power": (
        "sensor",
        ("0", "3", "40", "500"),
        {"device_class": "power", "unit_of_measurement": "W"},
    ),
    "limit": ("input_number", ("10", "100"), {}),
    "left": ("binary_sensor", ("off", "on"), WINDOW),
    "right": ("binary_sensor", ("off", "on"), WINDOW),
}


class Home:
    """Each rule has a module of its own. The things' IDs end in the home's name."""

    def __init__(self, rig, name):
        self.rig, self.hass, self.name = rig, rig.hass, name
        self.ids = {key: f"{THINGS[key][0]}.{key}_{name}" for key in THINGS}
        self.calendar = f"calendar.bins_{name}"
        self.states = {key: states[0] for key, (_, states, _) in THINGS.items()}
        self.position = 0

    async def furnish(self):
        hass, registry = self.hass, er.async_get(self.hass)
        for domain in ("window", "power"):
            assert await async_setup_component(hass, domain, {})
        (owner := MockConfigEntry(domain="test")).add_to_hass(hass)
        self.area = ar.async_get(hass).async_create(self.name).id
        device = dr.async_get(hass).async_get_or_create(
            config_entry_id=owner.entry_id, identifiers={("test", self.name)}
        )
        dr.async_get(hass).async_update_device(device.id, area_id=self.area)
        self.of_device = {}
        for key, (domain, _, attributes) in THINGS.items():
            known = registry.async_get_or_create(
                *(domain, "test", self.ids[key]),
                suggested_object_id=f"{key}_{self.name}",
                device_id=device.id,
                original_device_class=attributes.get("device_class"),
                unit_of_measurement=attributes.get("unit_of_measurement"),
            )
            self.of_device[key] = {
                "device_id": device.id,
                "domain": domain,
                "entity_id": known.id,
            }
            self.report(key)
        await add_calendar(hass, self.calendar, every=47.3)

    async def install(self, kind, configs, address=0x40):
        self.kind, self.configs = kind, configs
        self.device = await self.rig.add("lp5866", address, count=len(configs))
        # Polls would take most of the time.
        entries = self.hass.config_entries
        entries.async_update_entry(self.device.entry, pref_disable_polling=True)
        await self.device.reload()
        self.rules = [await self.edit(module) for module in range(len(configs))]

    async def edit(self, module, rule=None, brightness=255):
        field = "triggers" if self.kind == "event" else "conditions"
        fields = {field: [self.configs[module]], "brightness": brightness}
        if self.kind == "table":
            rows = zip(self.configs[module], ROW_COLORS, strict=True)
            looks = [
                {"conditions": [test] if test else [], "color": [*c]}
                for test, c in rows
            ]
            fields = {"looks": looks, "brightness": brightness, "more": INTRO}
        elif self.kind == "until":
            more = {"until": [self.configs[module]]}
            fields = {"triggers": RINGS, "brightness": brightness, "more": more}
        kind = "event" if self.kind == "until" else self.kind
        return await add(self.device, rule, f"n{module}", [module], kind, **fields)

    def report(self, key, state=None):
        self.states[key] = state or self.states[key]
        moving = {"position": self.position} if key == "door" else {}
        self.hass.states.async_set(
            self.ids[key], self.states[key], THINGS[key][2] | moving
        )

    def fall_silent(self, key, gap):
        if gap is None:
            self.hass.states.async_remove(self.ids[key])
        else:
            self.hass.states.async_set(self.ids[key], gap, THINGS[key][2])

    def lit(self):
        light = self.device.chip.light()
        channels = map(self.device.channels, range(len(self.configs)))
        return {module for module, (red, *_) in enumerate(channels) if red in light}

    def rows_shown(self):
        """Each lit table's module and row."""
        colors = map(self.device.rgb, range(len(self.configs)))
        return {(m, rgb.index(max(rgb))) for m, rgb in enumerate(colors) if any(rgb)}

    def tables(self, *, across_gaps):
        """Two conditions and an "otherwise" each."""
        tests = self.conditions(across_gaps=across_gaps)
        return [(*pair, None) for pair in zip(tests[::2], tests[::-3], strict=False)]

    def describe(self, modules):
        return [self.configs[module] for module in sorted(modules)]

    def conditions(self, *, across_gaps):
        """With `across_gaps`, only those for which a gap hides no other's change."""
        door, washer, power, limit, left, right = self.ids.values()
        above = {"condition": "numeric_state", "entity_id": power, "above": 5}
        is_on = self.of_device["left"] | {"condition": "device", "type": "is_on"}

        def windows(kind, behavior, **more):
            return {
                "condition": f"window.is_{kind}",
                "target": {"area_id": self.area},
                "options": {"behavior": behavior, **more},
            }

        simple = [
            is_in(door, ["open", "opening"]),
            is_in(door, ["open", "opening"], **FOR),
            is_in(door, 1, attribute="position"),
            is_in([left, right], "on"),
            is_in([left, right], "on", match="any", **FOR),
            above,
            above | {"value_template": "{{ state.state | float / 10 }}"},
            is_on,
            is_on | FOR,
            self.of_device["power"]
            | {"condition": "device", "type": "is_power", "below": 5},
            windows("open", "any"),
            windows("closed", "all"),
            windows("open", "any", **FOR),
            windows("closed", "all", **FOR),
        ]
        templates = [
            f"{{{{ is_state('{washer}', 'running') }}}}",
            f"{{{{ states('{power}') | float > 5 }}}}",
        ]
        mixed = [
            {"or": [simple[0], above, {"enabled": False, **is_on}]},
            {"and": [simple[1], {"or": [templates[0], simple[11]]}]},
            {"not": [above, {"and": [simple[12], {"not": [simple[0]]}]}]},
        ]
        if not across_gaps:
            mixed += [
                above | {"above": limit},
                f"{{{{ is_state('{left}', 'on') or is_state('{door}', 'open') }}}}",
                {"not": templates},
            ]
        return [*simple, *({"not": [each]} for each in simple), *templates, *mixed]

    def triggers(self, *, across_gaps):
        """With `across_gaps`, only those for which a gap hides no other's change."""
        door, washer, power, limit, left, right = self.ids.values()
        changes = {"trigger": "state", "entity_id": washer}
        below = {"trigger": "numeric_state", "entity_id": power, "below": 5}

        def template(text):
            return {"trigger": "template", "value_template": f"{{{{ {text} }}}}"}

        def windows(behavior, **more):
            return {
                "trigger": "window.opened",
                "target": {"area_id": self.area},
                "options": {"behavior": behavior, **more},
            }

        timed = [
            changes | {"to": "done"},
            changes | {"from": "running"},
            changes | {"from": "running", "to": ["done", "idle"]},
            changes | {"not_from": "idle", "not_to": "idle"},
            changes | {"entity_id": [left, right], "to": "on"},
            changes | {"entity_id": door, "attribute": "position", "from": 1},
            below,
            self.of_device["left"] | {"trigger": "device", "type": "turned_on"},
            self.of_device["power"]
            | {"trigger": "device", "type": "power", "above": 5},
            template(f"is_state('{washer}', 'done')"),
            template(f"states('{washer}') != 'idle'"),
            template(f"states('{power}') | float(0) < 5"),
        ]
        others = [
            changes | {"entity_id": door},
            changes | {"to": None},
            windows("each"),
            windows("each", **FOR),
            {
                "trigger": "calendar.event_started",
                "target": {"entity_id": self.calendar},
            },
        ]
        if not across_gaps:
            others += [
                below | {"below": limit},
                template(f"is_state('{left}', 'on') and is_state('{door}', 'open')"),
                windows("first"),
                windows("all"),
            ]
        return [*timed, *(each | FOR for each in timed), *others]


@asynccontextmanager
async def restart(*homes):
    """Every state is lost. The block sets those that come before the start."""
    hass = homes[0].hass
    for home in homes:
        await home.device.unload()
    hass.set_state(CoreState.not_running)
    hass.data.pop(BEFORE_GAP, None)
    for home in homes:
        for key in THINGS:
            home.fall_silent(key, None)
        await home.device.reload()
    yield
    await asyncio.sleep(0.01)
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await asyncio.sleep(0.01)
