"""Open the rules in a chip's store of version 1.2.

That version listed what each rule had shown. A module that was on the list, but had no
indicator of the rule's name, was dismissed.
"""

from typing import Any

import voluptuous as vol

from .format import Row

_SCHEMA = vol.Schema(
    {
        vol.Optional("indicators", default=list): list,
        vol.Optional("rules", default=dict): {
            str: {vol.Required("name"): str, vol.Required("modules"): [str]}
        },
    },
    extra=vol.ALLOW_EXTRA,
)
# The rule gives a dismissed indicator its look again.
_BLANK = dict.fromkeys(("color", "brightness", "steps", "level", "end")) | {
    "effect": "off",
    "speed": 1,
    "priority": 0,
    "start": 0,
    "modules": [],
}


def with_rules_on_indicators(stored: Any) -> Row:
    """Return a store whose indicators name their rules, and their dismissals."""
    data: Row = _SCHEMA(stored)
    rows = data["indicators"] = list(data["indicators"])
    # One that is damaged beyond its name may be any rule's, and is no dismissal.
    nameless = not all(map(_is_legible, rows))
    for key, shown in data.pop("rules").items():
        name = shown["name"].casefold()
        named = [
            index
            for index, row in enumerate(rows)
            if _is_legible(row) and row["name"].casefold() == name
        ]
        if not (own := [index for index in named if "rule" not in rows[index]]):
            # Nor is one that another rule of the same name has taken.
            if nameless or named:
                continue
            own.append(len(rows))
            rows.append(_BLANK | {"name": shown["name"]})
        row, lit = rows[own[0]], [m for index in own for m in rows[index]["modules"]]
        dismissed = [module for module in shown["modules"] if module not in lit]
        # An edit may have left it in several parts.
        rows[:] = [r for index, r in enumerate(rows) if index not in own[1:]]
        rows[own[0]] = row | {
            "rule": key,
            "modules": shown["modules"],
            "dismissed": dismissed,
        }
    return data


def _is_legible(row: object) -> bool:
    return (
        isinstance(row, dict)
        and isinstance(row.get("name"), str)
        and isinstance(row.get("modules"), list)
    )
