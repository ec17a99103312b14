"""Indicators that follow an entity, added from the device's page."""

import asyncio

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import CoreState
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx

from ..dialog import (
    DARK,
    DOOR,
    TEXTS,
    B,
    R,
    add,
    answer,
    becomes,
    begin,
    repairs,
    restart,
    suggested,
)
from ..rig import BLUE, GREEN, RED, TWO_COLOURS, writes

pytestmark = pytest.mark.both_interfaces


async def test_it_follows_the_entity(rig, device):
    await becomes(rig, "open")
    await rig.on(device.main, rgb_color=BLUE)
    await add(device)
    assert (device.rgb(0), device.rgb(1), device.state("indicator").state) == (
        R,
        B,
        "Garage",
    )
    for state, light in (
        ("closed", B),
        ("opening", R),
        ("unavailable", B),
        ("open", R),
    ):
        await becomes(rig, state)
        assert device.rgb() == light
        assert device.state("indicator").context == rig.hass.states.get(DOOR).context
    rig.hass.states.async_remove(DOOR)
    await asyncio.sleep(0.01)
    assert device.rgb() == B


async def test_it_can_show_that_an_entity_is_unavailable(rig, lp5813):
    await add(lp5813, lights=[None], states=["unavailable"], effect="blink")
    assert (lp5813.rgb(3), bool(lp5813.chip.animations)) == (R, True)
    await becomes(rig, "open")
    assert lp5813.chip.light() == {}


async def test_rules_and_actions_compete_by_priority(rig, device):
    await becomes(rig, "open")
    await add(device, priority=60)
    await add(device, name="Any", color=list(GREEN), priority=10)
    await rig.show(device.lights[0], "Mail", color="blue")
    assert device.state("indicator").attributes["indicators"] == [
        "Garage",
        "Mail",
        "Any",
    ]
    await becomes(rig, "closed")
    assert device.rgb() == B


async def test_edits_and_deletion_leave_the_other_leds_alone(rig, device):
    await becomes(rig, "open")
    await rig.on(device.lights[2], rgb_color=GREEN)
    await rig.on(device.lights[3], rgb_color=RED, effect="breathe")
    await asyncio.sleep(1.5)
    state = rig.hass.states.get(device.lights[2])
    with device.every_byte(lambda: (device.rgb(2), device.seen(3)[0] > 70)) as others:
        rule = await add(device)
        await add(device, rule, name="Gate", lights=[0, 1], color=list(BLUE))
        assert (device.rgb(0), device.rgb(1), device.state("indicator").state) == (
            B,
            B,
            "Gate",
        )
        await add(device, rule, name="Gate", lights=[1], color=list(BLUE))
        assert (device.rgb(0), device.rgb(1)) == (DARK, B)
        rig.hass.config_entries.async_remove_subentry(device.entry, rule)
        await asyncio.sleep(0.01)
    assert device.rgb(1) == DARK
    assert others == [(approx([0, 1, 0]), True)] * len(others)
    assert rig.hass.states.get(device.lights[2]) is state


async def test_the_button_dismisses_it_until_the_state_is_next_entered(rig, lp5813):
    await becomes(rig, "open")
    await add(lp5813)
    await lp5813.press("clear_indicators")
    rig.hass.states.async_set(DOOR, "open", {"position": 50})
    await lp5813.reload()
    for state in ("unavailable", "open"):
        await becomes(rig, state)
    assert lp5813.chip.light() == {}
    for state in ("closed", "open"):
        await becomes(rig, state)
    assert lp5813.rgb() == R


@pytest.mark.parametrize(
    ("afterwards", "light"), [("open", R), ("closed", DARK), ("unavailable", DARK)]
)
async def test_a_restart_holds_the_light_until_the_entity_is_back(
    rig, device, afterwards, light
):
    await becomes(rig, "open")
    await add(device)
    with device.traffic() as traffic:
        async with restart(device, DOOR):
            await becomes(rig, "unknown")
        await asyncio.sleep(60)
        await device.reload()
        await asyncio.sleep(59)
    assert (writes(traffic), repairs(rig)) == ([], {})
    await becomes(rig, afterwards)
    await asyncio.sleep(1)
    assert device.rgb() == light


async def test_what_changed_while_it_was_down_is_never_shown(rig, device):
    await becomes(rig, "open")
    await add(device)
    await device.unload()
    device.chip.dip()
    await becomes(rig, "closed")
    with device.every_byte(device.chip.light) as lights:
        await device.reload()
    assert not any(lights)


@pytest.mark.parametrize("loaded", [True, False])
async def test_the_entity_and_the_light_are_renamed(rig, lp5813, loaded):
    config = {"input_boolean": {"door": {"initial": True}}}
    assert await async_setup_component(rig.hass, "input_boolean", config)
    await add(lp5813, entity_id="input_boolean.door", states=["on"])
    registry = er.async_get(rig.hass)
    with lp5813.traffic() as traffic:
        if not loaded:
            await lp5813.unload()
        registry.async_update_entity(
            "input_boolean.door", new_entity_id="input_boolean.gate"
        )
        registry.async_update_entity(lp5813.lights[0], new_entity_id="light.status")
        await asyncio.sleep(1)
        await lp5813.reload()
    assert (writes(traffic), lp5813.rgb()) == ([], R)
    for action, light in (("turn_off", DARK), ("turn_on", R)):
        await rig.call(f"input_boolean.{action}", "input_boolean.gate")
        await asyncio.sleep(0.01)
        assert lp5813.rgb() == light


async def test_a_rule_outlives_its_pattern_and_its_lights(rig, lp5813):
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[::-1])
    rule = await add(lp5813, lights=[0, 3], effect="Bell")
    await add(lp5813, name="Gone", lights=[3])
    await rig.call("ti_led.delete_pattern", name="Bell")
    await lp5813.configure(count=2)
    await becomes(rig, "open")
    assert list(lp5813.chip.light()) == ["A1"]
    result = await begin(lp5813, rule)
    assert suggested(result, "lights") == lp5813.lights[:1]
    result = await answer(
        lp5813, result, name="x", lights=lp5813.lights, entity_id="sun.sun"
    )
    assert (suggested(result, "effect"), suggested(result, "states")) == ("off", None)


async def test_answers_that_are_refused(rig, lp5813):
    await add(lp5813)
    result = await begin(lp5813)
    good = {"name": "[x](y)", "lights": lp5813.lights, "entity_id": DOOR}
    for answers, error in (
        (good | {"name": " garage"}, "indicator_exists"),
        (good | {"name": " "}, "invalid_name"),
        (good | {"lights": []}, "no_lights_chosen"),
        (good | {"entity_id": lp5813.entities["indicator"]}, "follows_itself"),
        (good, None),
        ({"states": [" "]}, "no_states_chosen"),
        ({"states": ["open"], "priority": 1.5}, "invalid_priority"),
    ):
        result = await answer(lp5813, result, **answers)
        assert result["errors"] == (error and {"base": error})
        if error:
            assert TEXTS["error"][error].format(**result["description_placeholders"])
    assert result["description_placeholders"]["indicator"] == r"\[x\](y)"
    assert len(lp5813.entry.subentries) == 1


async def test_the_most_rules(rig, lp5813, monkeypatch):
    monkeypatch.setattr("custom_components.ti_led.rules.dialog.MAX_INDICATORS", 1)
    rule = await add(lp5813)
    assert (await begin(lp5813))["reason"] == "too_many_indicators"
    assert (await begin(lp5813, rule))["step_id"] == "user"


async def test_a_device_with_no_lights_takes_no_rule(rig, lp5813):
    entry_id = lp5813.entry.entry_id
    await rig.hass.config_entries.async_set_disabled_by(
        entry_id, ConfigEntryDisabler.USER
    )
    er.async_get(rig.hass).async_clear_config_entry(entry_id)
    assert (await begin(lp5813))["reason"] == "not_set_up"


async def test_a_rename_keeps_every_dismissal(rig, lp5813):
    await becomes(rig, "open")
    for name in ("One", "Two"):
        await add(lp5813, name=name)
    await lp5813.press("clear_indicators")
    er.async_get(rig.hass).async_update_entity(
        lp5813.lights[0], new_entity_id="light.x"
    )
    await asyncio.sleep(1)
    assert lp5813.chip.light() == {}


async def test_a_pattern_that_is_saved_again_is_played_again(rig, lp5813):
    await becomes(rig, "open")
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[1:])
    await add(lp5813, effect="Bell")
    await rig.call("ti_led.delete_pattern", name="Bell")
    assert lp5813.rgb() == R
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS[1:])
    await asyncio.sleep(0.01)
    assert lp5813.rgb() == B


async def test_placeholders_for_entities_that_are_loading_are_passed_over(rig, lp5813):
    await becomes(rig, "closed")
    await rig.on(lp5813.lights[2])
    await add(lp5813, states=["unavailable"])
    await add(lp5813, name="Own", lights=[1], entity_id=lp5813.lights[2], states=["on"])
    with lp5813.traffic() as traffic:
        await lp5813.reload()
        await lp5813.unload()
        rig.hass.set_state(CoreState.starting)
        rig.hass.states.async_set(DOOR, "unavailable", {"restored": True})
        await lp5813.reload()
        await becomes(rig, "closed")
    assert (writes(traffic), lp5813.rgb(0), lp5813.rgb(1)) == ([], DARK, R)


async def test_an_action_cannot_take_a_rules_name(rig, lp5813):
    await add(lp5813)
    with pytest.raises(ServiceValidationError, match="follows an entity"):
        await rig.show(lp5813.main, "GARAGE")
    assert lp5813.chip.light() == {}
