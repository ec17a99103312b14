"""A file in .storage that is safe from being overwritten after a downgrade."""

import sys
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from .const import LOGGER


class VersionedStore(Store[dict[str, Any]]):
    """Never writes over what a newer release has stored.

    A minor version only adds keys, so any can be read. Another major version raises
    `NotImplementedError`.
    """

    is_newer = False

    def __init__(
        self, hass: HomeAssistant, key: str, version: int, minor_version: int = 1
    ) -> None:
        """Name the file, and the version that this release writes."""
        super().__init__(
            hass,
            version,
            key,
            atomic_writes=True,
            max_readable_version=sys.maxsize,
            minor_version=minor_version,
        )

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        if (old_major_version, old_minor_version) > (self.version, self.minor_version):
            self.is_newer = True
            self.make_read_only()
            LOGGER.warning(
                ".storage/%s is from a newer release. It is left alone, so changes are"
                " not saved. Update TI LED Drivers, or delete that file and restart",
                self.key,
            )
        if old_major_version != self.version:
            raise NotImplementedError
        return old_data
