"""A cache bounded by the size of what it keeps, for results that vary in size."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock


class SizedCache[Value]:
    """Keeps the most recently used values, up to a size in bytes. It is thread-safe."""

    def __init__(self, limit: int) -> None:
        """Begin empty."""
        self._limit, self._size = limit, 0
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = Lock()

    def get(
        self, key: Hashable, make: Callable[[], Value], size: Callable[[Value], int]
    ) -> Value:
        """Return a key's value, made now if need be. `size` must count the key too."""
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
                return entry[0]
        # Not under the lock, which the event loop must never wait long for.
        value = make()
        with self._lock:
            if key not in self._entries:
                self._entries[key] = value, (added := size(value))
                self._size += added
            while self._size > self._limit:
                _, (_, removed) = self._entries.popitem(last=False)
                self._size -= removed
        return value
