"""A user at Chromium. Set SCREENSHOTS to a folder to see what they see."""

from contextlib import asynccontextmanager, suppress
from itertools import count
import os
import re
import shutil

from playwright.async_api import TimeoutError as Timeout, async_playwright, expect
import pytest

from .conftest import SERVER

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update"]
# A translation key, an unfilled placeholder, or the frontend's complaint about one.
RAW_KEY = re.compile(
    r"\b[a-z0-9]+(_[a-z0-9]+)+\b|component\.|\{\w+\}|Translation error"
)
# aiohttp logs this when a page is left while a large message is on its way to it.
LEFT_MID_FRAME = re.compile(
    r"_send_compressed_frame.*\nTraceback.*\n( .*\n)+"
    r"aiohttp.*: Cannot write to closing transport"
)
_PICTURES = count(1)
INTEGRATION_PAGE = "/config/integrations/integration/ti_led"

BROWSER = [
    *SERVER,
    pytest.mark.skipif(
        not CHROMIUM, reason="The browser test needs chromium on the PATH"
    ),
]


class User:
    """Works a page by what it shows."""

    def __init__(self, page, origin):
        self.page, self.origin = page, origin

    async def open(self, path):
        await self.page.goto(self.origin + path)

    async def click(self, name, within=None):
        await (within or self.page).get_by_role("button", name=name).last.click()

    async def pick(self, field, option):
        """Choose from a list. The frontend may redraw a new form, and undo that."""
        button = self.page.get_by_role("button", name=field).last
        for _ in range(5):
            with suppress(Timeout):
                await button.click(timeout=10_000)
                item = self.page.get_by_role("menuitem", name=option, exact=True)
                await item.click(timeout=10_000)
            await self.page.wait_for_timeout(1500)
            if option in await button.aria_snapshot():
                return
        pytest.fail(f"{field} cannot be set to {option}")

    async def finds(self, field, option):
        """Choose from a list with a search box, until the choice has stuck."""
        dialog = self.page.locator("dialog-data-entry-flow")
        search = dialog.get_by_placeholder("Search").filter(visible=True)
        chosen = dialog.get_by_text(re.compile(rf"\b{option}\b")).filter(visible=True)
        for _ in range(6):
            await self.page.wait_for_timeout(1500)
            with suppress(Timeout):
                if not await search.count():
                    if await chosen.count():
                        return
                    await dialog.get_by_role("button", name=field).first.click(
                        timeout=10_000
                    )
                await search.fill(option, timeout=5000)
                # The list reuses its rows as it narrows.
                await self.page.wait_for_timeout(1000)
                await dialog.get_by_role("option", name=option).first.click(
                    timeout=10_000
                )
        pytest.fail(f"{field} cannot be set to {option}")

    async def types(self, field, text):
        """Fill in a field, until the text has stuck."""
        box = self.page.get_by_role("textbox", name=field)
        for _ in range(5):
            await box.fill(text)
            await self.page.wait_for_timeout(1500)
            if await box.input_value() == text:
                return
        pytest.fail(f"{field} cannot be set to {text}")

    async def sees(self, text, where="dialog-data-entry-flow"):
        """Wait for some text, and check everything around it for raw keys."""
        area = self.page.locator(where).last
        await expect(area.get_by_text(text).filter(visible=True).first).to_be_visible()
        tree = re.sub(r"(/url|- code): .*", "", await area.aria_snapshot())
        assert not RAW_KEY.search(tree), tree
        if folder := os.environ.get("SCREENSHOTS"):
            await self.page.wait_for_timeout(700)
            await self.page.screenshot(path=f"{folder}/{next(_PICTURES):02}.png")

    async def submits(self, then, button="Submit"):
        await self.click(button)
        await self.sees(then)


@asynccontextmanager
async def windows(demo):
    """One browser with two windows: Home Assistant's pages, and the live page."""
    expect.set_options(timeout=30_000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        context = await browser.new_context(viewport={"width": 1100, "height": 1000})
        user, watcher = [User(await context.new_page(), demo.origin) for _ in "12"]
        await user.page.goto(demo.url)
        await user.sees("Rainbow wave", "hui-view")
        await watcher.open("/ti-led")
        await watcher.page.locator("#sidebar-panel-ti-led-live").click()
        yield user, watcher
        await browser.close()
    assert "Traceback" not in LEFT_MID_FRAME.sub("", demo.output)


def chip(watcher, name):
    return watcher.page.get_by_role("region", name=name)


async def shows(board, module, color):
    await expect(board.locator(".led").nth(module)).to_have_css(
        "background-color", color
    )


async def tap(user, *tiles):
    for name in tiles:
        await user.page.locator("hui-tile-card", has_text=name).first.click(
            position={"x": 70, "y": 28}
        )


async def set_alarm(user, state):
    await user.page.locator("hui-tile-card ha-control-select-menu").click()
    await user.page.get_by_role("menuitem", name=state, exact=True).click()


async def begin_an_indicator(user, chip, name, light):
    await user.open(INTEGRATION_PAGE)
    await user.click("Add indicator")
    chips = user.page.locator("dialog-pick-config-entry ha-list-item-button")
    await chips.filter(has_text=chip).click()
    await user.sees("Show something on the LEDs")
    await user.types("Name", name)
    await user.finds("Select an entity", light)
