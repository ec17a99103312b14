"""The docs' examples run, and their links lead somewhere."""

import asyncio
import re

from homeassistant.components.automation.config import async_validate_config_item
from homeassistant.core import Context
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
from homeassistant.util.yaml import parse_yaml
import pytest

from custom_components.ti_led.driver.board.models import MODELS

from ..conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(parse_yaml(text), id=f"{page.stem}-{number}")
    for page in PAGES
    for number, text in enumerate(
        re.findall(r"(?s)```yaml\n(.*?)```", page.read_text())
    )
]


@pytest.mark.parametrize("example", EXAMPLES)
async def test_a_yaml_example_gives_light(rig, lp5813, example):
    rig.hass.states.async_set("binary_sensor.garage_door", "on")
    if "triggers" in example:
        automation = await async_validate_config_item(rig.hass, "example", example)
        actions = automation["actions"]
    else:
        actions = cv.SCRIPT_SCHEMA(example)
    await Script(rig.hass, actions, "example", "test").async_run({}, Context())
    await asyncio.sleep(0.1)
    assert lp5813.chip.light()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^#)]*)#?([^)]*)\)", page.read_text()
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [
                re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings
            ]


def test_the_issue_form_asks_about_every_chip_and_every_check():
    form = ROOT / ".github" / "ISSUE_TEMPLATE" / "board-report.yml"
    fields = {field.get("id"): field for field in parse_yaml(form.read_text())["body"]}
    assert {m.lower() for m in fields["model"]["attributes"]["options"]} == set(MODELS)
    checks = re.findall(r"(?m)^\| (\d+) \|", (ROOT / "docs/hardware.md").read_text())
    assert [key for key in fields if key and "-" in key] == [
        f"check-{n}" for n in checks
    ]
