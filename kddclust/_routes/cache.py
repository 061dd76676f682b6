"""What successive kernels on one collection share: whatever does not depend on the kernel."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from kddclust._distributions.packed import Packed
from kddclust._support.memo import MEMO

T = TypeVar("T")

_MOST_UNITS = 1000  # whose matrix takes 8 MB


class _Cache(dict[Hashable, Any]):
    """One collection's results. Kernels ask for them in the same order, so the first ones stay."""

    nbytes = 0


def cached(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` gives, kept for a collection against itself.

    It must not be changed, nor hold the collection, which would then never die.
    """
    if b is not a:
        return build()
    cache = MEMO.get(a, "routes", _Cache)
    if key in cache:
        return cache[key]
    value = build()
    size = _size(value)
    if cache.nbytes + size <= MEMO.most_bytes / 2:
        cache[key], cache.nbytes = value, cache.nbytes + size
    return value


def cached_sums(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """The same for one g's matrix. Few kernels share a g, so a large one is not worth its room."""
    return cached(a, b, key, build) if len(a) <= _MOST_UNITS else build()


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    return 0 if isinstance(value, type) else _size(list(getattr(value, "__dict__", {}).values()))
