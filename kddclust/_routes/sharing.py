"""What successive kernels on one collection share: whatever does not depend on the kernel."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from kddclust._distributions.packed import Packed
from kddclust._support.memo import MEMO

T = TypeVar("T")

_MOST_UNITS = 1000
_ITSELF = object()  # holding the collection would keep it alive


class _Shelf(dict[Hashable, Any]):
    """One collection's results. Kernels ask for them in the same order, so the first ones stay."""

    nbytes = 0


def shared(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` gives, which must not be changed. It is kept for a collection against itself."""
    if b is not a:
        return build()
    shelf = MEMO.get(a, "routes", _Shelf)
    if key in shelf:
        return a if shelf[key] is _ITSELF else shelf[key]  # type: ignore[return-value]
    value = build()
    size = 0 if value is a else _size(value)
    if shelf.nbytes + size <= MEMO.most_bytes / 2:
        shelf[key], shelf.nbytes = _ITSELF if value is a else value, shelf.nbytes + size
    return value


def shared_sums(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """The same for one g's matrix. Few kernels share a g, so a large one is not worth its room."""
    return shared(a, b, key, build) if len(a) <= _MOST_UNITS else build()


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    return 0 if isinstance(value, type) else _size(list(getattr(value, "__dict__", {}).values()))
