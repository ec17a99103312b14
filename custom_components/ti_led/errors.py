"""Turn the driver's errors into translated ones."""

from collections.abc import Callable, Coroutine, Mapping
from functools import wraps
import re
from typing import Any

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .driver.errors import DriverError


def translated[E: HomeAssistantError](kind: type[E], error: DriverError) -> E:
    """Return a driver error as one of Home Assistant's."""
    return kind(
        translation_domain=DOMAIN,
        translation_key=error.key,
        translation_placeholders=error.details,
    )


def invalid(key: str, **details: object) -> ServiceValidationError:
    """Return the error for bad input to an action."""
    return translated(ServiceValidationError, DriverError(key, **details))


def translate_errors[**P, R](
    func: Callable[P, Coroutine[Any, Any, R]],
) -> Callable[P, Coroutine[Any, Any, R]]:
    """Decorate an action that talks to a chip."""

    @wraps(func)
    async def handler(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return await func(*args, **kwargs)
        except DriverError as err:
            raise translated(HomeAssistantError, err) from err

    return handler


def as_markdown(placeholders: Mapping[str, str]) -> dict[str, str]:
    """Escape placeholders for a description, so that a user's text stays text."""
    return {
        name: re.sub(r"([\\`*_\[\]<>~|&:])", r"\\\1", text)
        for name, text in placeholders.items()
    }
