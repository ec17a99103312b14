"""A newcomer's first minutes, in Chromium."""

import re

from playwright.async_api import expect
import pytest

from .browser import (
    BROWSER,
    INTEGRATION_PAGE,
    User,
    begin_an_indicator,
    chip,
    set_alarm,
    shows,
    tap,
    windows,
)

pytestmark = BROWSER


@pytest.fixture
async def users(start_demo):
    with start_demo() as demo:
        demo.call("input_number.set_value", entity_id="input_number.humidity", value=45)
        async with windows(demo) as users:
            yield users


async def add_a_chip(user, board):
    await user.open(INTEGRATION_PAGE)
    await user.click("Add device")
    await user.sees("Choose a bus")
    await user.submits("New chips found")
    await user.pick("Model", "LP5036")
    await user.submits("is not an address of the LP5036")
    await user.pick("Model", "LP5812")
    await user.submits("Confirm the wiring")
    await user.page.locator("dialog-data-entry-flow ha-switch").click()
    for number, name, color in ((1, "Green", "0, 255, 0"), (2, "Red", "255, 0, 0")):
        await user.submits(f"Output {number} of LED A")
        await shows(board, 0, f"rgb({color})")
        await user.page.get_by_role("radio", name=name).click()
    await user.submits("Texas Instruments")
    await expect(board).to_contain_text("Open LED: OK")
    await shows(board, 0, "rgb(0, 0, 0)")


async def pick_a_colour_and_an_effect(user, board):
    await user.open("/ti-led?more-info-entity-id=light.lp5812_led_a")
    await user.click("Set favorite color 5")
    await shows(board, 0, re.compile(r"rgb\(12\d, 17\d, 255\)"))
    await user.pick("Effect", "Police")
    await user.sees("Police", "ha-more-info-dialog")
    await expect(board).to_contain_text("its own engine is playing")
    await user.pick("Effect", "No effect")
    await expect(board).not_to_contain_text("its own engine is playing")


async def break_an_led(user, watcher, board):
    await watcher.click("A2", board)
    await shows(board, 0, re.compile(r"rgb\(12\d, 17\d, 0\)"))
    await expect(board).to_contain_text("Open LED: Problem")
    await user.open("/ti-led?more-info-entity-id=binary_sensor.lp5812_open_led")
    await user.sees("Problem", "ha-more-info-dialog")
    await watcher.click("open", board)
    await expect(board).to_contain_text("Shorted LED: Problem")
    await watcher.click("short", board)
    await expect(board).to_contain_text("Shorted LED: OK")


async def edit_a_custom_wiring(user, board):
    await user.open(INTEGRATION_PAGE)
    await user.click(
        "Configure", user.page.locator("ha-config-entry-row", has_text="LP5812")
    )
    await user.sees("LP5812 options")
    await user.pick("Layout", "Custom")
    await user.page.get_by_text("Advanced settings").click()
    await user.page.get_by_text("Blank time").scroll_into_view_if_needed()
    await user.sees("many boards connect this pin to ground")
    await user.submits("Custom modules")
    for blue, outcome in (("a2", "Channel A2 is used twice"), ("a1", "successfully")):
        await user.page.get_by_role("button", name="Edit", exact=True).first.click()
        await user.page.get_by_role("textbox", name="Red channel").fill("A2")
        await user.page.get_by_role("textbox", name="Blue channel").fill(blue)
        await user.sees("Red channel", "dialog-form")
        await user.click("Save")
        await user.submits(outcome)
    await shows(board, 0, re.compile(r"rgb\(255, 17\d, 12\d\)"))


async def try_the_live_page(user, watcher):
    board = chip(watcher, "LP5813")
    await user.open("/ti-led?more-info-entity-id=light.lp5813")
    await user.pick("Effect", "No effect")
    sky = re.compile(r"rgb\(0, 1[67]\d, 255\)")
    for mishap, sign, remedy in (
        ("Overheat", "Overheating: Problem", "Cool down"),
        ("Unplug", "unavailable in Home Assistant", "Plug in"),
    ):
        await watcher.click(mishap, board)
        await expect(board).to_contain_text(sign)
        await shows(board, 3, "rgb(0, 0, 0)")
        await watcher.click(remedy, board)
        await shows(board, 3, sky)
    await expect(board).not_to_contain_text("write")
    await watcher.click("Dip the power", board)
    await expect(board).to_contain_text("write")
    await shows(board, 3, sky)


async def let_indicators_compete(user, board):
    amber, blue = re.compile(r"rgb\(255, 1[34]\d, \d\d\)"), re.compile(r"0, \d+, 255")
    await user.open("/ti-led")
    await tap(user, "Door open", "Washer done")
    await shows(board, 2, re.compile(r"rgb\(0, \d{3}, 0\)"))
    await shows(board, 1, blue)
    await shows(board, 5, amber)
    await set_alarm(user, "Triggered")
    for module in (1, 5):
        await shows(board, module, "rgb(255, 0, 0)")
    await user.sees("Night brightness", "hui-view")
    await set_alarm(user, "Disarmed")
    await shows(board, 1, blue)
    await tap(user, "Clear")
    await shows(board, 1, amber)


async def add_edit_and_delete_an_indicator(user, board):
    page = user.page
    await begin_an_indicator(user, "LP5812", "Visitor", "LED C")
    await user.finds("Select an entity", "Door open")
    await user.submits("“Visitor” is shown", "Next")
    await user.finds("States", "On")
    await user.types("Color", "#ff00ff")
    await user.submits("Created configuration for Visitor")
    await page.wait_for_timeout(1000)  # By now the preview has ended.
    await shows(board, 2, "rgb(255, 0, 255)")

    await user.open(INTEGRATION_PAGE)
    row = page.locator("ha-config-sub-entry-row", has_text="Visitor")
    await user.click("Edit indicator", row)
    await user.sees("LED C")
    await user.submits("“Visitor” is shown", "Next")
    await user.types("Color", "#00ffff")
    await user.submits("successful")
    await shows(board, 2, "rgb(0, 255, 255)")

    await user.open(INTEGRATION_PAGE)
    await user.sees(
        "Cyan · LED 3 · priority 50", "ha-config-sub-entry-row:has-text('Visitor')"
    )
    await row.get_by_role("button", name="Menu").first.click()
    await page.get_by_role("menuitem", name="Delete").click()
    await user.click("Delete")
    await shows(board, 2, "rgb(0, 0, 0)")


async def test_a_newcomers_first_minutes(users):
    user, watcher = users
    board = chip(watcher, "LP5812")
    await add_a_chip(user, board)
    await pick_a_colour_and_an_effect(user, board)
    await break_an_led(user, watcher, board)
    await edit_a_custom_wiring(user, board)
    await let_indicators_compete(user, chip(watcher, "LP5861"))
    await add_edit_and_delete_an_indicator(user, board)
    await try_the_live_page(user, watcher)


async def add_a_value_rule(user, board):
    await begin_an_indicator(user, "LP5813", "Damp", "LED A")
    await user.page.get_by_role("radio", name="A number").click()
    await user.finds("Select an entity", "Humidity")
    await user.submits("“Damp” is shown", "Next")
    await user.click("More options")
    await user.page.get_by_text("twice as fast").scroll_into_view_if_needed()
    await user.sees("Add condition")
    await user.submits("Created configuration for Damp")
    await shows(board, 0, re.compile(r"rgb\(2[34]\d, 2[01]\d, \d+\)"))


async def add_a_condition_rule(user, board):
    page = user.page
    await begin_an_indicator(user, "LP5813", "Shut", "LED B")
    await page.get_by_role("radio", name="Conditions").click()
    await user.submits("“Shut” is shown", "Next")
    await user.types("Color", "#ff00ff")
    await user.click("Add condition")
    picker = page.locator("add-automation-element-dialog")
    await picker.get_by_role("textbox").fill("Numeric state")
    await picker.get_by_role("button", name="Numeric state Tests").click()
    await user.click("Submit")
    await expect(page.get_by_text("A condition is incomplete")).to_be_visible()
    await page.get_by_role("heading", name="Numeric state").click()
    await user.finds("Select an entity", "Humidity")
    await page.get_by_role("spinbutton", name="Above").fill("40")
    await expect(page.get_by_text("is above 40")).to_be_visible()
    await user.submits("Created configuration for Shut")
    await shows(board, 1, "rgb(255, 0, 255)")


async def add_a_table(user, board):
    page = user.page
    await begin_an_indicator(user, "LP5813", "Mode", "LED D")
    await page.get_by_role("radio", name="A look for each state").click()
    await user.finds("Select an entity", "Alarm")
    await user.submits("“Mode” is shown", "Next")
    await user.sees("Triggered")
    await shows(board, 3, "rgb(0, 255, 0)")
    await page.get_by_role("button", name="Edit", exact=True).nth(1).click()
    await user.sees("It fits while the entity", "dialog-form")
    await (
        page.locator("dialog-form").get_by_role("textbox", name="Color").fill("#ff00ff")
    )
    await user.click("Save")
    # The preview shows that row.
    await shows(board, 3, "rgb(255, 0, 255)")
    await user.submits("Created configuration for Mode")
    await shows(board, 3, "rgb(0, 255, 0)")
    await user.open("/ti-led")
    await set_alarm(user, "Armed")
    await shows(board, 3, "rgb(255, 0, 255)")


async def copy_and_rename_a_rule(user, board):
    page = user.page
    await begin_an_indicator(user, "LP5813", "Twin", "LED C")
    await user.pick("Start from", "Mode (LP5813)")
    await user.submits("“Twin” is shown", "Next")
    await user.submits("Created configuration for Twin")
    await shows(board, 2, "rgb(255, 0, 255)")
    await user.open(INTEGRATION_PAGE)
    row = page.locator("ha-config-sub-entry-row", has_text="Twin")
    await row.get_by_role("button", name="Menu").first.click()
    await page.get_by_role("menuitem", name="Rename").click()
    await page.locator("dialog-box").get_by_role("textbox").fill("Mode")
    await user.click("OK", page.locator("dialog-box"))
    await user.sees("Mode 2", "ha-config-integration-page")
    # The closing dialog goes back in its tab's history, which could undo a visit.
    user = User(page := await page.context.new_page(), user.origin)
    await user.open("/ti-led")
    await page.locator("ti-led-status-card").nth(1).scroll_into_view_if_needed()
    await user.click("Dismiss “Mode 2”")
    await user.open("/logbook")
    await expect(page.get_by_role("button", name="Mode 2 dismissed")).to_be_visible()
    await user.sees("Mode 2", "ha-logbook")


async def test_rules_of_other_kinds(users):
    user, watcher = users
    board = chip(watcher, "LP5813")
    await add_a_value_rule(user, board)
    await add_a_condition_rule(user, board)
    await add_a_table(user, board)
    await copy_and_rename_a_rule(user, board)
