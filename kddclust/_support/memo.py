"""The one owner of large results that several calls share, such as a distance matrix."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar


class Weighed(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Weighed)


class Memo:
    """Keeps a result while the data that it came from live, and while there is room.

    The least recently used go first. The newest always stays, as its caller holds it anyway.
    A result must not refer to its data, which would then live until it is pushed out.
    """

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._entries: dict[tuple[int, Hashable], tuple[Any, weakref.ref[Any]]] = {}
        self._lock = threading.RLock()

    def get(self, data: object, settings: Hashable, build: Callable[[], T]) -> T:
        """What `build` gave for these very data and equal settings, or else what it gives now."""
        key = (id(data), settings)
        with self._lock:
            if entry := self._entries.pop(key, None):
                self._entries[key] = entry
                return entry[0]
        result = build()
        with self._lock:
            self._entries[key] = (result, weakref.ref(data, lambda _: self._entries.pop(key, None)))
            # A copy, since data can die, and their entries go, at any moment.
            *older, newest = [(key, kept.nbytes) for key, (kept, _) in self._entries.copy().items()]
            excess = newest[1] + sum(size for _, size in older) - self.most_bytes
            for oldest, size in older:
                if excess > 0:
                    self._entries.pop(oldest, None)
                    excess -= size
        return result


MEMO = Memo(most_bytes=2**30)
