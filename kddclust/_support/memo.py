"""The one owner of large results that several calls share, such as a distance matrix."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Keeps a result while the data that it came from live, and while there is room.

    The least recently used go first. The newest always stays, as its caller holds it anyway.
    A result must not be changed, nor refer to its data, which would live until it is pushed out.
    """

    def __init__(self, most_bytes: int) -> None:
        self._room, self._lock = most_bytes, threading.RLock()
        self._entries: dict[Hashable, tuple[Any, int, weakref.ref[Any]]] = {}

    def get(self, data: object, settings: Hashable, build: Callable[[], T]) -> T:
        """What `build` gave for these very data and equal settings, or else what it gives now."""
        key = (id(data), settings)
        with self._lock:
            if entry := self._entries.pop(key, None):
                self._entries[key] = entry
                return entry[0]
        result = build()
        with self._lock:
            self._forget(key)  # another thread may have built it too
            entry = result, _size(result), weakref.ref(data, lambda _: self._forget(key))
            self._entries[key] = entry
            self._room -= entry[1]
            while self._room < 0 and len(keys := list(self._entries)) > 1:
                self._forget(keys[0])
        return result

    def _forget(self, key: Hashable) -> None:
        with self._lock:
            if entry := self._entries.pop(key, None):
                self._room += entry[1]


def _size(value: Any) -> int:
    """Of the arrays in it."""
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    if isinstance(value, type):
        return 0
    return getattr(value, "nbytes", 0) or _size(list(getattr(value, "__dict__", {}).values()))


MEMO = Memo(most_bytes=2**30)
