"""The driver's exceptions."""


class DriverError(Exception):
    """The root of all the driver's errors.

    It carries a key and details in place of prose, so that it can be translated.
    """

    def __init__(self, key: str, **details: object) -> None:
        """Name the cause."""
        self.key = key
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(key, self.details)


class BusError(DriverError):
    """A bus could not be opened, or a transfer failed."""


class NoReplyError(BusError):
    """A call to a node timed out. Its chips are polled as soon as it answers again."""


class ChipError(DriverError):
    """A chip answers, but not as it should."""


class InputError(DriverError):
    """What the user asked for cannot be done."""


def is_hang(error: Exception | None) -> bool:
    """Tell whether an error is that of a bus that hung."""
    return isinstance(error, BusError) and error.key == "bus_hung"
