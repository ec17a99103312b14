"""Each use of core's insides works, and fails loudly once core has changed it.

`scripts/test-newest` runs these on the newest supported Home Assistant too.
"""

import asyncio

from homeassistant.const import EntityCategory
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import (
    area_registry as ar,
    condition,
    entity_registry as er,
    service,
    trigger,
)
from homeassistant.setup import async_setup_component
import pytest

from ..dialog import DARK, DOOR, R, add, becomes, repairs

CHANGED = "Home Assistant has changed something"
BATTERY = "binary_sensor.battery"


async def test_a_condition_picks_its_members_as_core_does(rig, lp5813, monkeypatch):
    assert await async_setup_component(rig.hass, "battery", {})
    area, registry = ar.async_get(rig.hass).async_create("hall"), er.async_get(rig.hass)
    registry.async_get_or_create(
        *("binary_sensor", "test", "1"),
        suggested_object_id="battery",
        original_device_class="battery",
        entity_category=EntityCategory.DIAGNOSTIC,
    )
    registry.async_update_entity(BATTERY, area_id=area.id)
    await becomes(rig, "on", BATTERY, device_class="battery")
    is_low = {"condition": "battery.is_low", "target": {"area_id": area.id}}
    await add(lp5813, kind="condition", conditions=[is_low])
    assert lp5813.rgb() == R

    monkeypatch.delattr(condition.EntityConditionBase, "entity_filter")
    await lp5813.reload()
    await asyncio.sleep(1)
    assert lp5813.rgb() == DARK
    assert CHANGED in repairs(rig)["rule_broken"]


async def test_a_template_tells_what_it_has_read(rig, lp5813):
    await becomes(rig, "open")
    await add(
        lp5813, kind="condition", conditions=[f"{{{{ is_state('{DOOR}', 'open') }}}}"]
    )
    await lp5813.press("clear_indicators")
    for state, light in (
        ("unavailable", DARK),
        ("open", DARK),
        ("closed", DARK),
        ("open", R),
    ):
        await becomes(rig, state)
        assert lp5813.rgb() == light


@pytest.mark.parametrize("key", ["from_state", "to_state"])
async def test_a_trigger_tells_its_change(rig, lp5813, monkeypatch, key):
    attach, lost = trigger.async_initialize_triggers, set()

    def attach_changed(hass, configs, action, *more):
        @callback
        def fire(variables, context=None):
            told = {k: v for k, v in variables["trigger"].items() if k not in lost}
            action({"trigger": told}, context)

        return attach(hass, configs, fire, *more)

    monkeypatch.setattr(trigger, "async_initialize_triggers", attach_changed)
    await becomes(rig, "closed")
    await add(lp5813, kind="event", triggers=[{"trigger": "state", "entity_id": DOOR}])
    await becomes(rig, "open")
    assert lp5813.rgb() == R
    await lp5813.press("clear_indicators")
    lost.add(key)
    await becomes(rig, "unavailable")
    assert lp5813.rgb() == DARK
    assert CHANGED in repairs(rig)["rule_broken"]


@pytest.mark.parametrize("part", ["selection", "groups", "lock"])
async def test_an_action_finds_its_lights(rig, lp5813, monkeypatch, part):
    await rig.group("pair", *lp5813.lights[:2])
    await rig.show("light.pair", "Alarm", color="red")
    assert list(lp5813.chip.light()) == ["A1", "B1"]

    with monkeypatch.context() as core:
        if part == "selection":
            core.delattr(service, "batched_entity_service_call")
        elif part == "groups":
            core.delattr(type(rig.hass.data["light"]), "get_entity")
        else:
            core.delattr(lp5813.entry, "setup_lock")
        with pytest.raises(HomeAssistantError, match=CHANGED):
            await rig.show("light.pair", "Alarm", color="blue")
    assert list(lp5813.chip.light()) == ["A1", "B1"]
