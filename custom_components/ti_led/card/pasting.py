"""Read a pattern that someone has shared as YAML."""

import re
from typing import Any

from homeassistant.const import ATTR_NAME
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.yaml import parse_yaml

from ..errors import invalid
from ..looks.fields import read_steps, write_steps

# Core's parser obeys `!include` and `!env_var`, which a stranger's text must not use.
_TAG = re.compile(r"(?<![\w!])!")


def read_pasted(text: str) -> dict[str, Any]:
    """Return the name and steps of a pattern, a list of steps, or a whole action."""
    if _TAG.search(text):
        raise invalid("yaml_has_tag")
    try:
        found: Any = parse_yaml(text)
    except (HomeAssistantError, RecursionError, ValueError) as err:
        raise invalid("not_yaml", error=" ".join(str(err).split())) from err
    match found:
        case {"data": data} | [{"data": data}]:
            found = data
    if not isinstance(found, dict) or "steps" not in found:
        found = {"steps": found}
    name = found.get(ATTR_NAME)
    return {
        ATTR_NAME: str(name) if isinstance(name, str | int | float) else None,
        "steps": write_steps(read_steps(found["steps"])),
    }
