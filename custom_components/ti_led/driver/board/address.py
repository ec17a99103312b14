"""I²C addresses, as people type them."""

import re
import unicodedata

from ..errors import InputError
from .models import Family, Model

_HEX = re.compile(r"(?:0x|\$|#)?([0-9a-f]{1,4})h?")
_DECIMAL = re.compile(r"[0-9]{1,3}")


def format_address(address: int) -> str:
    """Return an address as the UI shows it."""
    return f"0x{address:02X}"


def parse_address(model: Model, text: str) -> int:
    """Return the base address meant by a 5-, 7- or 8-bit number, hex or decimal.

    No text has two readings that suit the same model.
    """
    family = model.family
    readings = _readings(family, text)
    for address in readings:
        if address in family.addresses:
            return address

    details = {
        "address": text.strip(),
        "model": model.name,
        "valid": ", ".join(map(format_address, family.addresses)),
    }
    for address in readings:
        if address in family.span(family.broadcast):
            raise InputError("broadcast_address", **details)
        if (base := address - address % family.pages) in family.addresses:
            raise InputError("page_address", base=format_address(base), **details)
    raise InputError("invalid_address", **details)


def _readings(family: Family, text: str) -> list[int]:
    """Return the 7-bit addresses that the text could mean, the likeliest first."""
    text = "".join(unicodedata.normalize("NFKC", text).lower().split())
    numbers = []
    if match := _HEX.fullmatch(text):
        numbers.append(int(match[1], 16))
    if _DECIMAL.fullmatch(text):
        numbers.append(int(text))
    return [
        *numbers,
        *(number >> 1 for number in numbers),
        *(number * family.pages for number in numbers),
    ]
