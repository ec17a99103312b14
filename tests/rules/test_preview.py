"""The preview in a rule's dialog, asked for as the frontend does."""

import asyncio
import json

import pytest
from pytest import approx

from ..dialog import DARK, DOOR, B, G, R, answer, becomes, record_events, second_page
from ..page import Page
from ..rig import BLUE, GREEN, POLL, RED, writes

SHOWN = "Shown on the LEDs"


async def edit(page, form, **answers):
    assert form["preview"] == "ti_led"
    return await page.ask(
        "start_preview",
        flow_id=form["flow_id"],
        flow_type="config_subentries_flow",
        user_input=answers,
    )


async def said(page, form, **answers):
    return (await edit(page, form, **answers))[-1]["state"]


async def test_it_follows_each_edit_and_leaves_no_trace(
    rig, device, page, hass_storage
):
    await rig.on(device.main, rgb_color=GREEN)
    await rig.show(device.lights[1], "Alarm", color="green", priority=100)
    await rig.call("number.set_value", device.entities["indicator_brightness"], value=0)
    await asyncio.sleep(70)
    stored, events, changes = json.dumps(hass_storage), record_events(device), []
    rig.hass.bus.async_listen("state_changed", changes.append)

    form = await second_page(device, lights=(1, 2), entity_id=DOOR)
    assert await said(page, form, color=list(RED), states=[], priority=0) == SHOWN
    assert [device.rgb(module) for module in range(3)] == [G, R, R]
    with device.every_byte(lambda: device.rgb(2)[1]) as greens:
        page.unsubscribe()
        await asyncio.sleep(0.1)
        await edit(page, form, color=list(BLUE))
        await asyncio.sleep(70)
    assert (device.rgb(2), set(greens)) == (B, {0})

    rig.hass.config_entries.subentries.async_abort(form["flow_id"])
    await asyncio.sleep(0.01)
    assert (device.rgb(1), device.rgb(2)) == (DARK, G)
    assert (events, changes, json.dumps(hass_storage)) == ([], [], stored)


async def test_an_edit_that_leaves_the_look_alone_writes_nothing(rig, lp5813, page):
    form = await second_page(lp5813, kind="event")
    await edit(page, form, effect="breathe", triggers=[{"entity_id": ""}])
    with lp5813.traffic() as traffic:
        page.unsubscribe()
        await asyncio.sleep(0.1)
        await edit(page, form, effect="breathe", priority=3, more={"conditions": [{}]})
        samples = await lp5813.watch(4)
    assert (writes(traffic), max(samples)) == ([], approx([100] * 3, abs=1))


@pytest.mark.parametrize(("model", "levels"), [("lp5813", {0, 100}), ("lp5036", {100})])
async def test_an_away_look_moves_only_where_it_would(rig, page, model, levels):
    device = await rig.add(model)
    form = await second_page(device, kind="away")
    assert await said(page, form, effect="blink", color=list(RED)) == SHOWN
    assert {round(red) for red, _, _ in await device.watch(3)} == levels


@pytest.mark.parametrize("end", ["tab", "submit", "patience", "reload", "unload"])
async def test_how_it_ends(rig, device, page, end):
    await becomes(rig, "closed")
    form = await second_page(device, entity_id=DOOR)
    events = await edit(page, form, color=list(RED))
    assert device.rgb() == R
    if end == "tab":
        page.close()
    elif end == "submit":
        await answer(device, form, states=["open"])
    elif end == "patience":
        await asyncio.sleep(300)
        assert events[-1]["state"] == "Paused until the next change"
    else:
        await getattr(device, end)()
        assert events[-1]["state"] == "Paused until the next change"
    await asyncio.sleep(0.6)
    assert device.rgb() == DARK


async def test_two_dialogs(rig, lp5813, page, hass_admin_user):
    other = Page(rig.hass, hass_admin_user)
    for tab, lights, color in ((page, (0, 1), RED), (other, (1, 2), BLUE)):
        form = await second_page(lp5813, lights=lights, kind="away")
        await edit(tab, form, color=list(color))
    assert [lp5813.rgb(module) for module in range(4)] == [R, B, B, DARK]
    other.close()
    await asyncio.sleep(1)
    assert [lp5813.rgb(module) for module in range(4)] == [R, R, DARK, DARK]


@pytest.mark.parametrize(("state", "lit"), [("75", 3), ("unknown", 2)])
async def test_a_gauge_stands_at_its_number_or_half_way(rig, lp5813, page, state, lit):
    await becomes(rig, state, "sensor.tank", unit_of_measurement="%")
    form = await second_page(
        lp5813, lights=(3, 2, 1, 0), kind="value", entity_id="sensor.tank"
    )
    colors = [{"value": 0, "color": list(BLUE)}]
    await edit(page, form, style="gauge", colors=colors, attribute="", minimum=None)
    assert [lp5813.rgb(module) for module in range(4)] == [DARK] * (4 - lit) + [B] * lit
    await edit(page, form, style="color", colors=colors)
    assert lp5813.rgb() == B


@pytest.mark.parametrize(
    "answers",
    [
        {"effect": "nope"},
        {"brightness": "nan"},
        {"brightness": [1]},
        {"more": 3},
        {"more": {"speed": 0}},
        {"colors": [{"value": 1}]},
        {"colors": "red"},
        {"minimum": 100},
        {"attribute": "nope"},
    ],
)
async def test_half_typed_answers_are_no_error(rig, lp5813, page, caplog, answers):
    await becomes(rig, "75", "sensor.tank", unit_of_measurement="%")
    form = await second_page(lp5813, kind="value", entity_id="sensor.tank")
    assert await said(page, form, **answers) == "Not a valid look yet"
    assert (lp5813.chip.light(), "ERROR" in caplog.text) == ({}, False)


async def test_a_chip_that_is_out_of_reach(rig, lp5813, page):
    form = await second_page(lp5813, entity_id=DOOR)
    lp5813.chip.set_power(False)
    await asyncio.sleep(POLL)
    assert await said(page, form, color=list(RED)) == "The chip is out of reach"
    lp5813.chip.set_power(True)
    await asyncio.sleep(POLL)
    assert lp5813.rgb() == R
    await lp5813.unload()
    assert await said(page, form) == "The chip is out of reach"


async def test_a_page_that_closes_at_once(rig, lp5813, page, monkeypatch):
    async def read_slowly(*_):
        await asyncio.sleep(1)

    module = "custom_components.ti_led.rules.dialog.preview"
    monkeypatch.setattr(f"{module}.async_get_translations", read_slowly)
    with pytest.raises(KeyError):
        await edit(page, await second_page(lp5813, entity_id=DOOR))
    page.close()
    await asyncio.sleep(2)
    assert lp5813.chip.light() == {}


async def test_it_is_for_administrators(rig, lp5813, page):
    page.user.groups = []
    form = await second_page(lp5813, entity_id=DOOR)
    assert (await edit(page, form))["code"] == "unauthorized"
