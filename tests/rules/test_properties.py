"""Over random histories, rules agree with core, and a blip leaves no trace."""

import asyncio
import os
from random import Random

from homeassistant.helpers import condition, config_validation as cv
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from ..dialog import repairs, ring
from .home import THINGS, WAIT, Home, restart

pytestmark = pytest.mark.parametrize("seed", range(int(os.getenv("RULE_SEEDS", "2"))))
STEPS = 150
# No pauses add up to the very instant at which a wait ends.
PAUSES = (0.313, 0.313, 7.171, WAIT + 1.013)


def choose_step(random):
    weights = {"report": 24, "move": 3, "reload": 1, "edit": 2, "restart": 1}
    return random.choices(list(weights), list(weights.values()))[0]


def report(random, homes, step, keys=THINGS):
    key = "door" if step == "move" else random.choice(list(keys))
    state, position = random.choice(THINGS[key][1]), random.randint(0, 2)
    for home in homes if key in keys else ():
        if step == "move":
            home.position = position
        home.report(key, None if step == "move" else state)


async def edit(random, *homes):
    module, brightness = random.randrange(len(homes[0].rules)), random.randint(99, 255)
    for home in homes:
        await home.edit(module, home.rules[module], brightness)
    return module


async def load_checkers(home):
    given = home.configs
    if home.kind == "table":
        given = [test for rows in given for test in rows[:2]]
    configs = cv.CONDITIONS_SCHEMA(given)
    configs = await condition.async_validate_conditions_config(home.hass, configs)
    return [await condition.async_from_config(home.hass, each) for each in configs]


def expected_rows(home, holding):
    """Each lit module and its row, given the numbers of the checkers that hold."""
    if home.kind != "table":
        return {(module, 0) for module in holding}
    return {
        (m, next(row for row in range(3) if row == 2 or 2 * m + row in holding))
        for m in range(len(home.configs))
    }


@pytest.mark.parametrize("kind", ["condition", "table"])
async def test_a_rule_is_lit_when_cores_check_holds(rig, seed, kind):
    random, home = Random(seed), Home(rig, "a")
    await home.furnish()
    configs = home.tables if kind == "table" else home.conditions
    await home.install(kind, configs(across_gaps=False))
    checkers, seen = await load_checkers(home), [set(), set()]
    for _ in range(STEPS):
        match choose_step(random):
            case "reload":
                await home.device.reload()
            case "edit":
                await edit(random, home)
            case "restart":
                before, late = home.rows_shown(), random.sample(list(THINGS), 2)
                async with restart(home):
                    for key in [key for key in THINGS if key not in late]:
                        home.report(key)
                for key in late:
                    await asyncio.sleep(1)
                    assert home.rows_shown() == before
                    home.report(key)
                # Unlike core's, a wait that had passed is not begun again.
                await asyncio.sleep(1)
                assert home.rows_shown() == before
                await asyncio.sleep(WAIT)
            case step:
                report(random, [home], step)
        await asyncio.sleep(random.choice(PAUSES))
        holding = {n for n, checker in enumerate(checkers) if checker.async_check()}
        differing = home.rows_shown() ^ expected_rows(home, holding)
        assert home.describe({module for module, _ in differing}) == []
        seen = [seen[0] | holding, seen[1] | set(range(len(checkers))) - holding]
    assert len(seen[0] & seen[1]) > 0.8 * len(checkers)
    assert repairs(rig) == {}
    for checker in checkers:
        checker.async_unload()


@pytest.mark.parametrize("kind", ["event", "until"])
async def test_a_trigger_fires_when_an_automations_does(rig, seed, kind):
    random, home = Random(seed), Home(rig, "a")
    await home.furnish()
    await home.install(kind, home.triggers(across_gaps=False))
    automations = [
        {
            "alias": f"n{n}",
            "triggers": [trigger],
            "actions": [{"event": "fired", "event_data": {"n": n}}],
        }
        for n, trigger in enumerate(home.configs)
    ]
    assert await async_setup_component(
        rig.hass, "automation", {"automation": automations}
    )
    events, seen = async_capture_events(rig.hass, "fired"), set()

    async def attach_anew(automation):
        for action in ("turn_off", "turn_on"):
            await rig.call(f"automation.{action}", automation)

    for _ in range(STEPS):
        await ring(rig)
        match choose_step(random):
            case "reload":
                await home.device.reload()
                await attach_anew("all")
            case "edit":
                await attach_anew(f"automation.n{await edit(random, home)}")
            case "restart":
                await rig.call("automation.turn_off", "all")
                async with restart(home):
                    for key in THINGS:
                        home.report(key)
                await rig.call("automation.turn_on", "all")
            case step:
                report(random, [home], step)
        await asyncio.sleep(random.choice(PAUSES))
        fired = {event.data["n"] for event in events}
        lit = set(range(len(automations))) - fired if kind == "until" else fired
        assert home.describe(home.lit() ^ lit) == []
        seen |= fired
        events.clear()
        await home.device.press("clear_indicators")
    assert len(seen) > 0.8 * len(automations)
    assert repairs(rig) == {}
    await rig.call("automation.turn_off", "all")


async def take_a_step_in_both(random, steady, flaky, silent):
    reporting = [key for key in THINGS if key not in silent]
    match choose_step(random):
        case "reload":
            await steady.device.reload()
            await flaky.device.reload()
        case "edit":
            await edit(random, steady, flaky)
        case "restart":
            async with restart(steady, flaky):
                for key in THINGS:
                    steady.report(key)
                for key in reporting:
                    flaky.report(key)
        case step:
            report(random, [steady, flaky], step, reporting)


@pytest.mark.parametrize("kind", ["condition", "table", "event"])
async def test_a_history_with_blips_ends_as_it_does_without(rig, seed, kind):
    random, homes = Random(seed), [Home(rig, "steady"), Home(rig, "flaky")]
    steady, flaky = homes
    for home in homes:
        await home.furnish()
    for home, address in zip(homes, (0x40, 0x44), strict=True):
        configs = {"event": home.triggers, "table": home.tables}.get(
            kind, home.conditions
        )
        await home.install(kind, configs(across_gaps=True), address)
    seen = set()
    for _ in range(STEPS // 4):
        # No blip begins during a wait, which it might interrupt.
        await asyncio.sleep(WAIT + 1)
        silent = random.sample(list(THINGS), random.randint(0, 2))
        gap = random.choice(["unavailable", "unknown", None])
        # At a restart, they are late instead.
        for key in silent:
            flaky.fall_silent(key, gap)
        for _ in range(4):
            await take_a_step_in_both(random, steady, flaky, silent)
            await asyncio.sleep(random.choice(PAUSES))
        for key in silent:
            flaky.report(key)
        await asyncio.sleep(random.choice(PAUSES))
        differing = {module for module, _ in steady.rows_shown() ^ flaky.rows_shown()}
        assert flaky.describe(differing) == [], silent
        seen |= steady.lit()
        if kind == "event" or random.random() < 0.4:
            for home in homes:
                await home.device.press("clear_indicators")
    assert len(seen) > 0.7 * len(steady.configs)
    assert repairs(rig) == {}
