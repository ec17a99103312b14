"""What the card is told of rules, and what the designer takes and gives."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from ..dialog import DOOR, RINGS, add, becomes, is_in


async def told(pictures):
    """All that a card knows, once it has caught up."""
    await asyncio.sleep(3.5)
    return {key: value for picture in pictures for key, value in picture.items()}


async def test_it_is_told_of_every_rule_and_then_only_of_changes(rig, lp5813, page):
    await becomes(rig, "open")
    await add(lp5813, effect="blink")
    await add(
        lp5813,
        name="Shut",
        lights=[1, 2],
        kind="condition",
        conditions=[is_in(DOOR, "closed")],
    )
    await add(lp5813, name="Bell", kind="event", triggers=RINGS)
    er.async_get(rig.hass).async_update_entity(lp5813.lights[1], name="Porch")
    pictures = await page.ask("watch", device_id=lp5813.id, rules=True)
    known = await told(pictures)
    assert known["labels"] == [1, "Porch", 3, 4]
    assert known["statuses"] == ["shown", "idle", "idle"]
    assert [(r["name"], r["modules"], r["opens"]) for r in known["rules"]] == [
        ("Garage", [0], DOOR),
        ("Shut", [1, 2], DOOR),
        ("Bell", [0], "sensor.bell_indicator"),
    ]
    (look,) = known["rules"][0]["looks"]
    assert (look["words"], look["effect"]) == ("color_red", "blink")

    pictures.clear()
    await lp5813.press("clear_indicators")
    news = await told(pictures)
    assert (news["statuses"][0], "rules" in news) == ("dismissed", False)
    await rig.call("ti_led.restore_indicator", known["rules"][0]["targets"])
    assert (await told(pictures))["statuses"][0] == "shown"
    await lp5813.unload()
    assert (await told(pictures))["rules"] == []


@pytest.mark.parametrize("may_read_names", [True, False])
async def test_a_guest_is_told_only_what_they_may_read(
    rig, lp5813, page, may_read_names
):
    await becomes(rig, "open")
    await add(lp5813, lights=[2])
    await add(lp5813, name="Secret", lights=[0])
    readable = [lp5813.lights[2], *[lp5813.entities["indicator"]] * may_read_names]
    page.user.groups = []
    page.user.mock_policy(
        {"entities": {"entity_ids": {e: {"read": True} for e in readable}}}
    )
    known = await told(await page.ask("watch", device_id=lp5813.id, rules=True))
    assert known["labels"] == [3]
    assert [
        (r["name"], r["entity_id"], r["opens"], r["targets"]) for r in known["rules"]
    ] == [("Garage", None, None, [])] * may_read_names


async def test_a_built_in_effect_can_be_designed_from(rig, lp5813, page):
    steps = (await page.ask("built_in"))["police"]
    assert [step["color"] for step in steps[::2]] == [[255, 0, 0], [0, 0, 255]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("name: Ding!\nsteps:\n  - {color: red, hold: 1}", "Ding!"),
        ("- color: red\n  hold: 1", None),
        ("action: x\ndata: {name: 7, steps: [{color: [255, 0, 0], hold: 1}]}", "7"),
    ],
)
async def test_a_pasted_pattern_is_read(rig, lp5813, page, text, name):
    step = {"color": [255, 0, 0], "brightness": 255, "fade": 0, "hold": 1}
    assert await page.ask("read_pattern", yaml=text) == {"name": name, "steps": [step]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("steps: [", "not YAML"),
        ("name: !env_var HOME\nsteps: [{hold: 1}]", "no tag"),
        ("", "step"),
        ("steps: [{color: mauvish, hold: 1}]", "mauvish"),
    ],
)
async def test_a_bad_paste_is_explained(rig, lp5813, page, text, words):
    assert words in (await page.ask("read_pattern", yaml=text))["message"]
