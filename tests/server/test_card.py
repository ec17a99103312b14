"""The card, the preview and the designer, in Chromium, against the simulated light."""

import asyncio
from itertools import count
import re

from playwright.async_api import expect
from pytest import approx

from custom_components.ti_led.card.plans import PlanWriter
from custom_components.ti_led.driver.show.builtin import ACROSS_EFFECTS, MODULE_EFFECTS
from custom_components.ti_led.driver.show.display import Display
from custom_components.ti_led.driver.show.stack import Moment
from custom_components.ti_led.driver.show.state import Command, State

from ..conftest import MANIFEST, ROOT
from .browser import (
    BROWSER,
    User,
    begin_an_indicator,
    chip,
    set_alarm,
    shows,
    tap,
    windows,
)

pytestmark = BROWSER

DARK, SKY = "rgb(0, 0, 0)", re.compile(r"rgb\(0, 1[67]\d, 255\)")
NAME = "<img src=x onerror=alert(1)>"


def card(user, name):
    heading = user.page.get_by_role("heading", name=name, exact=True)
    return user.page.locator("ti-led-status-card").filter(has=heading)


async def ask(user, **message):
    script = "m => document.querySelector('home-assistant').hass.callWS(m)"
    return await user.page.evaluate(script, message)


async def colors(led):
    """The colours that an LED takes in about two seconds."""
    seen = set()
    for _ in range(20):
        seen.add(await led.evaluate("led => getComputedStyle(led).backgroundColor"))
        await asyncio.sleep(0.1)
    return seen


async def check_the_browsers_player(user):
    """It must give what the driver gives, through effects, fades and flashes."""
    display = Display.of_states([State.initial(width) for width in (3, 4, 1)], 0)
    effects = [*MODULE_EFFECTS.values(), *ACROSS_EFFECTS.values()]
    commands = [
        Command(None, color=(255, 90, 0), transition=30),
        Command(None, color=(0, 90, 255), transition=2),
        *(
            Command(None, brightness=200, effect=e, speed=1.3, transition=1)
            for e in effects
        ),
        Command(None, effect=MODULE_EFFECTS["breathe"], repeat=1),
    ]
    cases, wanted = [], []
    for now, command in zip(count(10, 5), commands):
        display, writer = display.after([command], Moment(now, now)), PlanWriter(now)
        for plan in display.plans:
            times = [now + 0.0137 + 0.25 * tick for tick in range(20)]
            cases.append([writer.write(plan), writer.tracks, times])
            for level, mix in (plan.at(time).at(time)[0] for time in times):
                wanted += [level * value for value in mix]
    script = """async ([url, cases]) => {
        const { planAt } = await import(url);
        return cases.flatMap(([plan, tracks, times]) => times.flatMap((time) => {
            const [level, ...mix] = planAt(plan, tracks, time, false);
            return mix.map((value) => level * value);
        }));
    }"""
    url = f"/ti_led/{MANIFEST['version']}/light.js"
    assert await user.page.evaluate(script, [url, cases]) == approx(wanted, abs=0.005)


async def read_and_dismiss(demo, user, board):
    status = card(user, "LP5861")
    await tap(user, "Door open")
    await set_alarm(user, "Triggered")
    look = {"name": NAME, "color": "magenta", "duration": 610, "priority": 1}
    demo.call("ti_led.show_indicator", entity_id="light.lp5861_cs15_17", **look)
    rows = status.get_by_role("listitem")
    await expect(rows).to_contain_text(
        ["Alarm Triggered", "Door open On Covered", NAME]
    )
    await expect(rows.first).to_contain_text("red, Blink · All LEDs")
    await expect(rows.last).to_contain_text("LED 6 · 10 min left")
    for color in (DARK, "rgb(255, 0, 0)", DARK):
        await shows(status, 0, color)
    await user.sees("Covered", "hui-view")

    await status.get_by_role("button", name="Dismiss “Alarm”").press("Enter")
    for picture in (status, board):
        await shows(picture, 5, "rgb(255, 0, 255)")
    await expect(rows).to_contain_text(["Door open", NAME, "Dismissed"])
    await status.locator(".led").first.press("ArrowLeft")
    last = status.get_by_role("button", name=f"CS15-17, purple, shows “{NAME}”")
    await expect(last).to_be_focused()
    await last.press("Enter")
    await expect(rows.nth(1)).to_be_focused()
    await status.get_by_text("Other rules").click()
    await user.sees("Washer done", "ti-led-status-card:has(.fold[open])")
    await status.get_by_text("Other rules").click()
    await user.click("Door open On", status)
    await user.sees("Door open", "ha-more-info-dialog")
    await user.page.keyboard.press("Escape")
    await user.click("Restore “Alarm”", status)
    await shows(board, 5, "rgb(255, 0, 0)")
    await user.click("Dismiss “Alarm”", status)
    await status.locator(".led").nth(3).click()
    await user.sees("CS9-11", "ha-more-info-dialog")
    await user.page.keyboard.press("Escape")


async def see_trouble(user, watcher, board):
    status = card(user, "LP5861")
    await watcher.click("CS15", board)
    await expect(status.get_by_role("button", name="open LED")).to_be_visible()
    await user.sees("Faults: CS15-17 (open LED)", "hui-view")
    await watcher.click("Unplug", board)
    await user.sees("The chip is out of reach", "hui-view")
    await watcher.click("Plug in", board)
    await shows(status, 5, "rgb(255, 0, 255)")


async def use_a_dark_phone_that_keeps_still(user):
    await user.page.set_viewport_size({"width": 360, "height": 740})
    await user.page.emulate_media(color_scheme="dark", reduced_motion="reduce")
    ring = card(user, "LP5036")
    await user.page.locator("ti-led-status-card").nth(2).scroll_into_view_if_needed()
    await shows(ring, 0, SKY)
    assert len(await colors(ring.locator(".led").first)) == 1
    await user.sees("No indicator is shown", "hui-view")
    await expect(ring.get_by_role("button", name="LED0, blue, Comet")).to_be_visible()
    await user.click("Pattern designer", ring)
    await user.sees("This chip has no animation engine", "ti-led-designer dialog")
    dialog = user.page.get_by_role("dialog", name="Pattern designer")
    assert await dialog.evaluate("d => d.scrollWidth <= d.clientWidth")
    await dialog.get_by_role("combobox", name="Pattern").select_option("Candle")
    await dialog.get_by_role("group", name="Step 12").get_by_label("Hold").fill("-1")
    await user.sees("Step 12 · Hold", "ti-led-designer dialog")
    for part in (dialog.locator("canvas"), dialog.locator(".error")):
        await expect(part).to_be_in_viewport()
    await user.page.keyboard.press("Escape")
    await user.page.set_viewport_size({"width": 1100, "height": 1000})
    await user.page.emulate_media(color_scheme="light", reduced_motion="no-preference")


async def add_the_card(user):
    page = user.page
    await ask(user, type="lovelace/dashboards/create", url_path="my-home", title="Mine")
    view = {"type": "sections", "sections": [{"type": "grid", "cards": []}]}
    await ask(
        user, type="lovelace/config/save", url_path="my-home", config={"views": [view]}
    )
    await user.open("/my-home/0?edit=1")
    await user.click("Add card")
    await page.get_by_role("tab", name="By card").click()
    await page.get_by_placeholder("Search cards").fill("TI LED")
    await page.locator("hui-card-picker .card", has_text="TI LED status").first.click()
    await page.get_by_role("radio", name="Grid").click()
    await expect(page.locator("hui-dialog-edit-card .leds.grid")).to_be_visible()
    await user.types("Title", "Hall")
    await user.sees("Columns of the grid", "hui-dialog-edit-card")
    await user.click("Save")
    await expect(card(user, "Hall").locator(".leds.grid").last).to_be_visible()


async def test_the_card(start_demo, tmp_path):
    command = (ROOT / "scripts" / "demo", "--config", tmp_path / "config")
    with start_demo(*command) as demo:
        async with windows(demo) as (user, watcher):
            board = chip(watcher, "LP5861")
            await check_the_browsers_player(user)
            await (
                user.page.locator("ti-led-status-card")
                .nth(1)
                .scroll_into_view_if_needed()
            )
            await expect(user.page.get_by_label("LED A, Rainbow wave")).to_be_visible()
            await read_and_dismiss(demo, user, board)
            await see_trouble(user, watcher, board)
            await use_a_dark_phone_that_keeps_still(user)
            await add_the_card(user)

            await watcher.page.close()
            await user.open("/ti-led")
            await shows(status := card(user, "LP5861"), 5, "rgb(255, 0, 255)")
            demo.interrupt()
            await expect(status).to_contain_text("Waiting for Home Assistant")
            with start_demo(*command, port=demo.origin.rpartition(":")[2]) as demo:
                demo.call("ti_led.clear_indicator", entity_id="light.lp5861")
                await shows(status, 5, "rgb(255, 140, 20)")
                entries = await ask(user, type="config_entries/get", domain="ti_led")
                entry = next(e["entry_id"] for e in entries if e["title"] == "LP5861")
                demo.request(
                    f"/api/config/config_entries/entry/{entry}", method="DELETE"
                )
                await user.sees("This device no longer exists", "hui-view")


async def preview_a_look(user, board):
    tab = User(await user.page.context.new_page(), user.origin)
    for close in (lambda: tab.click("Close"), tab.page.close):
        await begin_an_indicator(tab, "LP5813", "Visitor", "LED C")
        await tab.finds("Select an entity", "Door open")
        await tab.submits("“Visitor” is shown", "Next")
        await shows(board, 2, re.compile(r"rgb\(255, 1[56]\d, 0\)"))
        await tab.types("Color", "#ff00ff")
        await shows(board, 2, "rgb(255, 0, 255)")
        await tab.page.get_by_text("Shown on the LEDs").scroll_into_view_if_needed()
        await tab.sees("Shown on the LEDs")
        await close()
        await shows(board, 2, DARK)


async def design_a_pattern(demo, user, board):
    page, where = user.page, "ti-led-designer dialog"
    page.on("dialog", lambda question: question.accept())
    # A card asks for nothing until it is in view.
    await page.locator("ti-led-status-card").last.scroll_into_view_if_needed()
    await user.click("Pattern designer", card(user, "LP5012"))
    await user.sees("Played by the ESPHome node", where)
    await page.keyboard.press("Escape")
    await user.click("Pattern designer", card(user, "LP5813"))
    await user.sees("Played by the chip", where)
    first = page.get_by_role("group", name="Step 1")
    await first.get_by_label("Hold").fill("-1")
    await user.sees("Step 1 · Hold, s: ", where)
    await first.get_by_label("Hold").fill("1")
    await first.get_by_role("checkbox").check()
    await user.sees("Amber stands for", where)
    await first.get_by_role("checkbox").uncheck()
    await page.evaluate(
        "document.querySelector('home-assistant').hass.connection.reconnect(true)"
    )
    await page.wait_for_timeout(3000)
    await expect(first.get_by_label("Hold")).to_have_value("1")
    await first.get_by_label("Color").fill("#00ff00")
    for number in (3, 2):
        await user.click(f"Delete step {number}")
    await page.get_by_label("Where to try it").select_option("LED B")
    await page.get_by_label("Try it on the LEDs").check()
    await shows(board, 1, "rgb(0, 255, 0)")
    await shows(board, 0, DARK)
    await user.sees("Its light never changes", where)
    await user.click("Save")
    await user.sees("A name must have", where)
    await page.get_by_role("textbox", name="Name").press_sequentially(NAME)
    await page.keyboard.press("Enter")
    await user.sees(f"“{NAME}” is saved", where)
    await page.keyboard.press("Escape")
    await shows(board, 1, DARK)

    demo.call("light.turn_on", entity_id="light.lp5813_led_d", effect=NAME)
    await shows(board, 3, "rgb(0, 255, 0)")
    await page.reload()
    await user.click("Pattern designer", card(user, "LP5813"))
    await page.get_by_role("combobox", name="Pattern").select_option(NAME)
    await first.get_by_label("Color").fill("#ff0000")
    await user.click("Save")
    await shows(board, 3, "rgb(255, 0, 0)")
    await page.keyboard.press("Escape")
    steps = [{"color": "blue", "hold": 2}]
    demo.call("ti_led.save_pattern", name=NAME, steps=steps * 16)
    await user.click("Pattern designer", card(user, "LP5813"))
    first = page.get_by_role("group", name="Step 1", exact=True)
    await expect(first.get_by_label("Hold")).to_have_value("2")
    await page.get_by_role("button", name="Move step 2 up").press("Enter")
    await expect(first.get_by_label("Color", exact=True)).to_be_focused()
    await page.get_by_role("button", name="Delete", exact=True).click()
    await user.sees("is deleted", where)
    await expect(page.get_by_role("combobox", name="Pattern")).to_be_focused()
    await shows(board, 3, SKY)

    await page.get_by_text("Copy or paste as YAML").click()
    box = page.get_by_role("textbox", name="The pattern as YAML")
    await expect(box).to_have_value(re.compile(r"- \{color: \[0, 0, 255\], bright"))
    await box.fill("name: Shared\nsteps: [")
    await user.sees("That is not YAML", where)
    await box.fill("name: Shared\nsteps: [{color: lime, hold: 7}]")
    await expect(first.get_by_label("Hold")).to_have_value("7")
    await user.click("Save")
    await user.sees("“Shared” is saved", where)
    demo.call("light.turn_on", entity_id="light.lp5813_led_d", effect="Shared")
    await shows(board, 3, "rgb(0, 255, 0)")


async def test_the_preview_and_the_designer(start_demo):
    with start_demo() as demo:
        async with windows(demo) as (user, watcher):
            board = chip(watcher, "LP5813")
            demo.call("light.turn_off", entity_id="light.lp5813")
            await design_a_pattern(demo, user, board)
            await preview_a_look(user, board)
        assert "A color is empty" not in demo.output
