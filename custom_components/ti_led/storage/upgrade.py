"""Upgrade the rules in a chip's store from version 1.2.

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
# A placeholder for a wholly dismissed indicator. Its rule fills in the look later.
_BLANK = dict.fromkeys(("color", "brightness", "steps", "level", "end")) | {
    "effect": "off",
    "speed": 1,
    "priority": 0,
    "start": 0,
    "modules": [],
}


def with_rules_on_indicators(stored: Any) -> Row:
    """Move the stored `rules` into each indicator's `rule` and `dismissed`."""
    data: Row = _SCHEMA(stored)
    rows = data["indicators"] = list(data["indicators"])
    # A damaged row may be any rule's, so a missing indicator then proves no dismissal.
    any_damaged = not all(map(_has_name_and_modules, rows))
    for key, shown in data.pop("rules").items():
        name = shown["name"].casefold()
        named = [
            index
            for index, row in enumerate(rows)
            if _has_name_and_modules(row) and row["name"].casefold() == name
        ]
        if not (own := [index for index in named if "rule" not in rows[index]]):
            # Nor does it if another rule of the same name has taken the indicator.
            if any_damaged or named:
                continue
            own.append(len(rows))
            rows.append(_BLANK | {"name": shown["name"]})
        row, lit = rows[own[0]], [m for index in own for m in rows[index]["modules"]]
        dismissed = [module for module in shown["modules"] if module not in lit]
        # Editing the rule may have split its indicator into several rows. Keep one.
        rows[:] = [r for index, r in enumerate(rows) if index not in own[1:]]
        rows[own[0]] = row | {
            "rule": key,
            "modules": shown["modules"],
            "dismissed": dismissed,
        }
    return data


def _has_name_and_modules(row: object) -> bool:
    return (
        isinstance(row, dict)
        and isinstance(row.get("name"), str)
        and isinstance(row.get("modules"), list)
    )
