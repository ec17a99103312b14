"""What tells an adapter from others, whatever number it gets."""

from typing import NamedTuple


class Identity(NamedTuple):
    """What stays the same about an adapter through a reboot or a replug."""

    # "usb" with its vendor and product, or else the name that its driver gives it.
    kind: str
    # Its controller's address, or its USB port.
    place: str
    serial: str = ""
    # Which of the adapter's buses: the USB interface, and any mux channels.
    branch: str = ""
    # Whether a lookalike has ever been seen, so that only the port tells them apart.
    twin: bool = False

    @property
    def usb(self) -> bool:
        """Tell whether it can be moved to another port."""
        return self.kind.startswith("usb ")

    def resembles(self, other: Identity | None) -> bool:
        """Tell whether another is the same adapter, or a lookalike in another port."""
        return (
            other is not None
            and (other.kind, other.serial) == (self.kind, self.serial)
            and (self.usb or other.place == self.place)
        )

    def is_at(self, other: Identity | None) -> bool:
        """Tell whether another is this very bus, in the same place."""
        return other is not None and other._replace(twin=self.twin) == self


# It matches no adapter, so the user must choose one.
UNKNOWN = Identity("unknown", "")


class Location(NamedTuple):
    """Where a bus is. With no identity, the path alone says."""

    path: str
    identity: Identity | None = None
