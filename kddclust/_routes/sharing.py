"""What successive kernels on one collection share: whatever does not depend on the kernel."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from kddclust._distributions.packed import Packed
from kddclust._support.memo import MEMO

T = TypeVar("T")

_MOST_UNITS = 1000


@dataclass(frozen=True)
class _Kept:
    value: Any
    nbytes: int


def shared(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """What `build` gives, which must not be changed. It is kept for a collection against itself."""
    if b is not a:
        return build()

    def keep() -> _Kept:
        value = build()
        # Holding `a` would keep it alive.
        return _Kept(_Kept, 0) if value is a else _Kept(value, _size(value))

    value = MEMO.get(a, key, keep).value
    return a if value is _Kept else value  # type: ignore[return-value]


def shared_sums(a: Packed, b: Packed, key: Hashable, build: Callable[[], T]) -> T:
    """The same for one g's matrix. Few kernels share a g, so a large one is not worth its room."""
    return shared(a, b, key, build) if len(a) <= _MOST_UNITS else build()


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    return 0 if isinstance(value, type) else _size(list(getattr(value, "__dict__", {}).values()))
