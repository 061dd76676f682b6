"""From whatever users pass as `X` to flat arrays."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ._distributions import Distribution, Empirical, as_numbers
from ._errors import InputError
from ._packed import Floats, Packed, offsets_from


def listed(values: Any, count: int, name: str) -> list[Any]:
    listed = [values] if isinstance(values, str) else list(values)
    if len(listed) != count:
        raise InputError(f"expected {count} {name}, got {len(listed)}")
    return listed


def refuse_non_collections(items: Any) -> None:
    if hasattr(items, "columns"):
        raise InputError("X is a table; make distributions of it with from_frame(df, by=, values=)")
    if hasattr(items, "partitions"):
        raise InputError(
            "this needs the observations in memory. Read the table whole, without streaming "
            "(for a Dask DataFrame, call .compute() first)"
        )
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"X must be a collection of distributions or samples, got {items!r}")


def pack_items(items: Any, names: list[Hashable] | None) -> tuple[Packed, Floats]:
    is_array = isinstance(items, np.ndarray) and items.dtype != object
    items = items if is_array else list(items)
    if len(items) == 0:
        raise InputError("X is empty: it needs at least one distribution")
    names = listed(range(len(items)) if names is None else names, len(items), "names")
    if (samples := _pack_samples(items)) is not None:
        return samples, samples.lengths.astype(float)
    members = [_as_distribution(item, name) for item, name in zip(items, names, strict=True)]
    dimension = members[0]._packed.dimension
    for member, name in zip(members, names, strict=True):
        if member._packed.dimension != dimension:
            raise InputError(
                f"mixed dimensions: unit {name!r} has dimension {member._packed.dimension}, "
                f"but unit {names[0]!r} has dimension {dimension}"
            )
    return Packed.join([m._packed for m in members]), np.array([m._size for m in members])


def _pack_samples(items: Any) -> Packed | None:
    """Pack plain arrays in one go. Anything doubtful is left to the path that names the unit."""
    try:
        if type(items) is np.ndarray:
            lengths = np.full(len(items), items.shape[1])
            points = as_numbers(items.reshape(-1, *items.shape[2:]), "X")
        elif set(map(type, items)) <= {np.ndarray, list}:
            lengths = np.fromiter(map(len, items), dtype=np.int64)
            points = as_numbers(np.concatenate(items), "X")
        else:
            return None
    except (TypeError, ValueError, IndexError):
        return None
    if points.ndim > 2 or points.size == 0 or lengths.min() == 0:
        return None
    weights = np.repeat(1 / lengths, lengths)
    return Packed(points.reshape(len(points), -1), weights, offsets_from(lengths))


def _as_distribution(item: Any, name: Hashable) -> Distribution:
    if isinstance(item, Distribution):
        return item
    if np.isscalar(item):
        raise InputError(
            f"unit {name!r} is the single value {item!s}, not a sample. "
            "X holds one sample or distribution for each unit"
        )
    try:
        return Empirical(item)
    except InputError as error:
        raise InputError(f"unit {name!r}: {error}") from None
