"""All that is used of Home Assistant's insides, which any release may change.

Each use raises `CoreChangedError` when core is not as expected, and never guesses. So
an action fails, a rule goes dark with a repair, and a node falls back to its public
action. `tests/private/` tries each on the newest supported core.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError

from ..const import DOMAIN


class CoreChangedError(HomeAssistantError):
    """Home Assistant is no longer as this folder expects."""

    def __init__(self, cause: object) -> None:
        """Take the error that showed it."""
        super().__init__(
            translation_domain=DOMAIN,
            translation_key="core_changed",
            translation_placeholders={"detail": repr(cause)},
        )


@contextmanager
def guarded() -> Iterator[None]:
    """Raise `CoreChangedError` for a missing attribute or key, or a new signature."""
    try:
        yield
    except (AttributeError, KeyError, TypeError) as err:
        raise CoreChangedError(err) from err
