"""The manifest, services.yaml, icons and translations, against the code."""

import ast
from functools import reduce
import json
import re
import sys
import tomllib

from homeassistant.helpers import entity_registry as er, selector
from homeassistant.util.yaml import load_yaml
from PIL import Image
import pytest

from custom_components.ti_led.driver.board.models import MODELS

from ..conftest import INTEGRATION, MANIFEST, ROOT, TRANSLATIONS

ICONS = json.loads((INTEGRATION / "icons.json").read_text())
SERVICES = load_yaml(INTEGRATION / "services.yaml")
SOURCE = {path: ast.parse(path.read_text()) for path in INTEGRATION.rglob("*.py")}


def leaves(tree, path=()):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def at(tree, path):
    return reduce(lambda node, key: node.get(key, {}), path.split("."), tree)


def nodes(kind, folder=INTEGRATION):
    trees = (tree for path, tree in SOURCE.items() if path.is_relative_to(folder))
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def imports(folder):
    names = [alias.name for node in nodes(ast.Import, folder) for alias in node.names]
    names += [node.module for node in nodes(ast.ImportFrom, folder) if not node.level]
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_the_manifest():
    assert list(MANIFEST) == ["domain", "name", *sorted(list(MANIFEST)[2:])]
    assert MANIFEST["requirements"] == ["python-periphery>=2.4.3", "smbus2>=0.6.0"]
    assert imports(INTEGRATION) == {
        "homeassistant",
        "periphery",
        "smbus2",
        "voluptuous",
    }
    assert imports(INTEGRATION / "driver") == {"periphery", "smbus2"}
    hacs = json.loads((ROOT / "hacs.json").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    oldest = f"homeassistant>={hacs['homeassistant']}"
    assert project["dependencies"] == [oldest, *MANIFEST["requirements"]]


@pytest.mark.parametrize(("name", "size"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_the_brand_icon(name, size):
    with Image.open(INTEGRATION / "brand" / name) as icon:
        assert icon.size == (size, size)


def test_translations_follow_the_rules_of_hassfest():
    for path, text in leaves(TRANSLATIONS):
        assert all(re.fullmatch(r"[a-z0-9]+([_-][a-z0-9]+)*", key) for key in path)
        assert text == text.strip() != ""
        assert not re.search(r"://|<\w|\[%key|'{\w+}'", text), path
        if "data_description" in path:
            assert at(TRANSLATIONS, ".".join(path).replace("data_description", "data"))


def test_every_error_has_a_text_and_every_text_an_error():
    raised = {
        call.args[0].value
        for call in nodes(ast.Call)
        if re.search(
            r"(?<!Assertion)(?<!Value)Error$|_error$|^invalid$", ast.unparse(call.func)
        )
        and call.args
        and isinstance(call.args[0], ast.Constant)
    }
    texts = {
        *TRANSLATIONS["exceptions"],
        *TRANSLATIONS["config"]["error"],
        *TRANSLATIONS["config_subentries"]["indicator"]["error"],
    }
    assert raised <= texts
    strings = {node.value for node in nodes(ast.Constant)}
    assert all(key.startswith("invalid_") for key in texts - strings)


@pytest.mark.parametrize("model", MODELS)
async def test_every_option_has_a_label_and_an_explanation(rig, model):
    entry = (await rig.add(model, count=1)).entry
    form = await rig.hass.config_entries.options.async_init(entry.entry_id)

    def check(schema, texts):
        for field, kind in schema.schema.items():
            if hasattr(kind, "options"):
                assert texts["sections"][field]["name"]
                check(kind.schema, texts["sections"][field])
                continue
            assert texts["data"][field]
            assert texts["data_description"][field]
            if key := kind.config.get("translation_key"):
                labels = TRANSLATIONS["selector"][key]["options"]
                assert set(kind.config["options"]) <= set(labels)

    check(form["data_schema"], TRANSLATIONS["options"]["step"]["init"])
    del form["data_schema"].schema["identify"]
    check(form["data_schema"], TRANSLATIONS["config"]["step"]["rewire"])


async def test_the_actions_are_described_as_they_are_registered(rig, lp5813):
    registered = rig.hass.services.async_services_for_domain("ti_led")
    assert set(registered) == set(SERVICES) == set(ICONS["services"])
    for name, description in SERVICES.items():
        fields = description["fields"]
        assert set(fields) == set(TRANSLATIONS["services"][name]["fields"])
        for field in fields.values():
            selector.validate_selector(field["selector"])
        # The schema refuses any field that it does not know.
        target = {"entity_id": lp5813.main} if "target" in description else {}
        assert set(registered[name].schema(dict.fromkeys(fields, "1") | target)) >= set(
            fields
        )


async def test_every_entity_and_effect_has_a_name_and_an_icon(rig, lp5813):
    for entity in map(er.async_get(rig.hass).async_get, lp5813.entities.values()):
        path = f"entity.{entity.domain}.{entity.translation_key}"
        assert at(TRANSLATIONS, path)
        assert at(ICONS, path) or entity.original_device_class
    off, *effects = rig.attributes(lp5813.main)["effect_list"]
    path = "entity.light.module.state_attributes.effect.state"
    assert set(at(TRANSLATIONS, path)) == {off, "custom", *effects}
    assert set(at(ICONS, path)) >= set(effects)
    offered = at(SERVICES, "play_pattern.fields.effect.selector.select.options")
    assert offered == effects
    assert set(at(TRANSLATIONS, "selector.effect.options")) == {off, *effects}
