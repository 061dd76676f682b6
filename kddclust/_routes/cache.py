"""What successive kernels on one collection share: whatever does not depend on the kernel."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from kddclust._distributions.packed import Packed
from kddclust._support.memo import MEMO

T = TypeVar("T")

_MOST_UNITS = 1000  # whose matrix takes 8 MB


def cached(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` gives, kept for a collection against itself."""
    return MEMO.get(a, key, build) if b is a else build()


def cached_sums(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """The same for one g's matrix. Few kernels share a g, so a large one is not worth its room."""
    return cached(a, b, key, build) if len(a) <= _MOST_UNITS else build()
