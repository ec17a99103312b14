"""The simulator's time."""

import time


class Clock:
    """Real time. Subclass it to simulate a day in an instant."""

    def now(self) -> float:
        """Return the time in seconds."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Block the calling thread."""
        time.sleep(seconds)
