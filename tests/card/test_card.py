"""What the card and the designer are told. `server/test_card.py` has the browser."""

import asyncio

from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import MockConfigEntry

from ..dialog import DOOR, add, becomes, names
from ..rig import ACROSS_EFFECTS, BLUE, GREEN, POLL, RED, TWO_COLOURS, writes


@pytest.fixture
def guest(page):
    """The page of a user who is no administrator."""
    page.user.groups = []
    page.user.mock_policy({"entities": True})
    return page


async def latest(pictures):
    await asyncio.sleep(3.5)
    return pictures[-1]


def shades(picture):
    """The lightness of each steady module's channels."""
    tracks = (picture["tracks"][m["plan"][-1]["track"]] for m in picture["modules"])
    return [[100 * level * v for v in mix] for ((_, (level, *mix)),) in tracks]


def legend(picture, *fields):
    return [tuple(row[field] for field in fields) for row in picture["indicators"]]


async def test_it_is_told_what_the_leds_show_and_why(rig, device, page):
    await rig.on(device.main, rgb_color=GREEN, brightness=128)
    pictures = await page.ask("watch", device_id=device.id)
    await rig.show(device.lights[:2], "<b>Door</b>", color="blue", duration=60)
    await rig.show(device.lights[1], "Alarm", color="red", priority=90)
    await rig.show(device.lights[1], "Post", effect="blink", priority=10)
    picture = await latest(pictures)
    assert shades(picture) == [
        approx(device.seen(m), abs=1) for m in range(len(device.lights))
    ]
    assert [m["entity_id"] for m in picture["modules"]] == device.lights
    assert [m["indicator"] for m in picture["modules"][:3]] == [
        "<b>Door</b>",
        "Alarm",
        None,
    ]
    assert legend(picture, "name", "state", "modules", "effect") == [
        ("Alarm", "shown", [1], None),
        ("<b>Door</b>", "partly_covered", [0, 1], None),
        ("Post", "covered", [1], "blink"),
    ]
    assert picture["indicators"][1]["end"] - rig.clock.now() == approx(56.5, abs=0.1)

    await rig.clear(picture["indicators"][0]["targets"], name="Alarm")
    assert shades(await latest(pictures))[1] == device.seen(1) == approx([0, 0, 100])


async def test_a_rule_in_a_gap_and_a_gauge(rig, lp5813, page):
    await becomes(rig, "open")
    await add(lp5813, lights=(3,))
    await rig.show(lp5813.lights[:3], "Tank", level=40)
    await becomes(rig, "unavailable")
    picture = await latest(await page.ask("watch", device_id=lp5813.id))
    assert legend(picture, "name", "state", "level") == [
        ("Tank", "shown", 40),
        ("Garage", "waiting", None),
    ]


async def test_the_legend_says_why_an_indicator_is_not_seen(rig, lp5813, page):
    await rig.show(lp5813.lights[0], "Twice", color="red", duration=60)
    await rig.show(lp5813.lights[1:3], "Twice", effect="blink")
    await page.ask(
        "design", device_id=lp5813.id, steps=TWO_COLOURS, show=True, module=0
    )
    await rig.call("number.set_value", lp5813.entities["indicator_brightness"], value=0)
    picture = await latest(await page.ask("watch", device_id=lp5813.id))
    assert picture["notes"] == ["preview", "dark"]
    assert legend(picture, "effect", "state", "targets") == [
        ("blink", "shown", lp5813.lights[1:3]),
        (None, "covered", lp5813.lights[:1]),
    ]


async def test_watching_costs_no_traffic_and_no_state(rig, lp5813, page):
    await rig.on(lp5813.main, effect="rainbow_wave")
    changes = []
    rig.hass.bus.async_listen("state_changed", changes.append)
    with lp5813.traffic() as unwatched:
        await asyncio.sleep(60)
    with lp5813.traffic() as watched:
        pictures = await page.ask("watch", device_id=lp5813.id)
        await asyncio.sleep(60)
    assert (len(pictures), writes(watched), changes) == (1, [], [])
    assert len(watched) == approx(len(unwatched), abs=4)

    page.close()
    await rig.off(lp5813.main)
    await asyncio.sleep(5)
    assert len(pictures) == 1
    assert not [task for task in asyncio.all_tasks() if "card" in task.get_name()]


@pytest.mark.parametrize("effect", ACROSS_EFFECTS)
async def test_a_busy_matrix_stays_under_20_kb_a_second(rig, page, effect):
    device = await rig.add("lp5860")
    await page.ask("watch", device_id=device.id)
    for tick in range(100):
        await rig.on(device.main, effect=effect, brightness=100 + tick, transition=0.5)
        await asyncio.sleep(0.1)
    assert 50_000 < page.received < 200_000


async def test_faults_and_the_self_test(rig, lp5813, page):
    pictures = await page.ask("watch", device_id=lp5813.id)
    lp5813.chip.set_fault("C1", "open")
    await lp5813.press("self_test")
    assert ["test"] in [picture["notes"] for picture in pictures]
    lp5813.chip.set_hot(True)
    await asyncio.sleep(POLL)
    picture = await latest(pictures)
    assert [m["faults"] for m in picture["modules"]] == [[], [], ["open"], []]
    assert picture["notes"] == ["overheating"]


async def test_it_follows_a_device_to_its_end(rig, lp5813, page):
    pictures = await page.ask("watch", device_id=lp5813.id)
    lp5813.chip.set_power(False)
    await asyncio.sleep(POLL)
    assert (await latest(pictures))["status"] == "unreachable"
    lp5813.chip.set_power(True)
    await lp5813.configure(count=2)
    dr.async_get(rig.hass).async_update_device(lp5813.id, name_by_user="Hall")
    er.async_get(rig.hass).async_update_entity(
        lp5813.lights[0], new_entity_id="light.door", name="Door"
    )
    picture = await latest(pictures)
    assert (picture["status"], picture["name"]) == ("ok", "Hall")
    assert [(m["name"], m["entity_id"]) for m in picture["modules"]] == [
        ("Door", "light.door"),
        ("LED B", lp5813.lights[1]),
    ]
    await lp5813.unload()
    assert (await latest(pictures))["status"] == "not_loaded"
    await lp5813.disable()
    assert (await latest(pictures))["status"] == "disabled"
    await rig.hass.config_entries.async_remove(lp5813.entry.entry_id)
    assert (await latest(pictures))["status"] == "missing"
    assert (await latest(await page.ask("watch", device_id="")))[
        "status"
    ] == "no_device"


async def test_a_user_sees_and_dismisses_only_what_is_allowed(rig, lp5813, guest):
    await rig.on(lp5813.main)
    await rig.show(lp5813.lights[1:3], "Open")
    await rig.show(lp5813.lights[3], "Secret")
    lp5813.chip.set_fault("B0", "open")
    await asyncio.sleep(POLL)
    pictures = await guest.ask("watch", device_id=lp5813.id)

    async def allowed(**entities):
        guest.user.mock_policy({"entities": {"entity_ids": entities}})
        return await latest(pictures)

    read, lights = {"read": True}, lp5813.lights
    assert set(await allowed(**{DOOR: True})) == {"status", "now"}
    picture = await allowed(**{lights[1]: read})
    assert [(m["indicator"], m["faults"]) for m in picture["modules"]] == [(None, [])]
    assert picture["indicators"] is None
    sensors = {lp5813.entities[key]: read for key in ("indicator", "open")}
    picture = await allowed(**{lights[1]: read}, **sensors)
    assert legend(picture, "name", "modules", "targets") == [("Open", [0], [])]
    assert picture["modules"][0]["faults"] == ["open"]
    picture = await allowed(**{lights[1]: read, lights[2]: True}, **sensors)
    assert legend(picture, "targets") == [([lights[2]],)]


async def test_only_an_administrator_may_design(rig, lp5813, guest):
    assert (await guest.ask("patterns"))["code"] == "unauthorized"
    asked = {"device_id": lp5813.id, "steps": TWO_COLOURS, "show": True}
    assert (await guest.ask("design", **asked))["code"] == "unauthorized"
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize(
    "steps",
    [TWO_COLOURS, [{"hold": 0.13}, {"brightness": 0, "hold": 0.13}] * 7, [{"hold": 1}]],
)
async def test_the_designer_says_what_playing_would(rig, device, page, steps):
    with device.traffic() as traffic:
        (verdict,) = await page.ask("design", device_id=device.id, steps=steps)
    assert traffic == []
    assert verdict.pop("track")
    played = await rig.play(device.main, steps=steps, color=(255, 160, 0))
    assert verdict == played[device.main]


async def test_a_try_lies_over_everything_until_it_ends(rig, device, page):
    await rig.on(device.main, rgb_color=GREEN)
    await rig.show(device.lights[1], "Alarm", color="white", priority=100)
    await page.ask(
        "design", device_id=device.id, steps=TWO_COLOURS, show=True, module=1
    )
    seen = {
        tuple(round(v / 100 * 255) for v in s) for s in await device.watch(2, module=1)
    }
    assert (seen, device.rgb(0), names(device)) == ({RED, BLUE}, [0, 1, 0], ["Alarm"])
    page.close()
    await asyncio.sleep(1)
    assert device.rgb(1) == [1, 1, 1]


async def test_a_try_that_is_left_alone_ends(rig, lp5813, page):
    events = await page.ask("design", device_id=lp5813.id, steps=TWO_COLOURS, show=True)
    await asyncio.sleep(301)
    assert (lp5813.chip.light(), events[-1]) == ({}, {"ended": True})


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"steps": [{"hold": ""}]}, "In step 1, the hold"),
        ({"steps": []}, "at least one step"),
        ({"module": 4}, "no light"),
        ({"device_id": "gone"}, "out of reach"),
        ({"show": True}, "out of reach"),
    ],
)
async def test_what_the_designer_refuses(rig, lp5813, page, caplog, asked, words):
    lp5813.chip.set_power(False)
    await asyncio.sleep(POLL)
    caplog.clear()
    asked = {"device_id": lp5813.id, "steps": TWO_COLOURS} | asked
    assert words in (await page.ask("design", **asked))["message"]
    assert not [record for record in caplog.records if record.levelno > 20]


async def test_a_saved_pattern_comes_back_as_it_can_be_saved(rig, lp5813, page):
    steps = [{"rgbw_color": [1, 2, 3, 4], "fade": "90ms"}, {"brightness": 1, "hold": 1}]
    await rig.call("ti_led.save_pattern", name="Mine", steps=steps)
    (row,) = await page.ask("patterns")
    await rig.call("ti_led.save_pattern", **row)
    assert await page.ask("patterns") == [row]
    assert row["steps"][0] == {
        "fade": 0.09,
        "hold": 0,
        "brightness": 255,
        "color": [1, 2, 3, 4],
    }


@pytest.mark.parametrize("identifier", [("hub", "a", "b"), ("ti_led",)])
async def test_another_integrations_device_is_no_chip(rig, lp5813, page, identifier):
    (owner := MockConfigEntry(domain="hub")).add_to_hass(rig.hass)
    other = dr.async_get(rig.hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={identifier}
    )
    (picture,) = await page.ask("watch", device_id=other.id)
    assert picture["status"] == "missing"
    refusal = await page.ask("design", device_id=other.id, steps=[{"hold": 1}])
    assert "out of reach" in refusal["message"]
