"""From whatever users pass as `X` to flat arrays."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from kddclust._support.errors import InputError, name_some, warn

from .alignment import align
from .kinds import Contents, Distribution, contents_of
from .numbers import as_numbers
from .packed import Packed, Samples, Separate, join, offsets_from
from .units import InMemory, as_list


def as_units(items: Any, **labels: Any) -> InMemory:
    """`labels` are those of `Units`; what is not given is taken from the items."""
    # A frame of pandas or polars, a table or stream of Arrow, or a group_by of polars.
    if any(hasattr(type(items), name) for name in ("columns", "schema", "map_groups")):
        raise InputError(
            "X is a table; make distributions of it with from_frame(df, by=, values=), or with "
            "read_histograms(df, by=) if it has a column for each bin"
        )
    if hasattr(items, "ngroups"):
        items, found = _groups(items)
        if "names" in labels:
            del found["key"]  # it heads the groups' own names
        labels = found | labels
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"X must be a collection of distributions or samples, got {items!r}")
    if hasattr(items, "keys"):  # a dict, or a Series of samples
        keys = list(items.keys())
        labels["names"] = align(labels.get("names", keys), keys, "names")
        items = items.values() if isinstance(items, Mapping) else list(items)
    if not isinstance(items, np.ndarray) or items.dtype == object:
        items = list(items)
    if len(items) == 0:
        raise InputError("X is empty: it needs at least one distribution")
    labels["names"] = as_list(labels.get("names", range(len(items))), len(items), "names")
    samples = _pack_samples(items)
    if samples is None:
        return _unit_by_unit(items, labels)
    _warn_of_masses(samples)
    return InMemory(samples, samples.lengths.astype(float), **labels)


def _unit_by_unit(items: Any, labels: dict[str, Any]) -> InMemory:
    names = labels["names"]
    members = [contents_of(item, f"unit {n!r}") for item, n in zip(items, names, strict=True)]
    _check_alike(members, names)
    if "variables" in labels:
        labels["variables"] = as_list(labels["variables"], members[0].packed.dimension, "variables")
    members, headings = _in_one_order(members, names, labels.get("variables"))
    packed = join([member.packed for member in members])
    if not any(isinstance(item, Distribution) for item in items):
        _warn_of_masses(packed.blocks[0])
    if isinstance(packed, Separate) and headings:
        labels.setdefault("variables", headings)
    return InMemory(packed, np.array([m.sizes for m in members]).T, headings=headings, **labels)


def order_of(headings: list[Hashable], wanted: list[Hashable]) -> list[int] | None:
    """Where each wanted name stands, or None unless both hold the same different names."""
    if set(headings) != set(wanted) or len(set(wanted)) < len(headings):
        return None
    return [headings.index(name) for name in wanted]


def _groups(grouped: Any) -> tuple[dict[Hashable, Any], dict[str, Any]]:
    """A pandas groupby as a dict of samples, and its labels."""
    counts = grouped.size()
    key = list(counts.index.names if counts.ndim == 1 else counts.columns[:-1])
    groups = {
        name[0] if len(key) == 1 and isinstance(name, tuple) else name: rows
        for name, rows in grouped
        if len(rows)
    }
    lost = len(grouped.obj) - sum(map(len, groups.values()))
    if lost > 0:
        warn(f"groupby left out {lost:,} of {len(grouped.obj):,} rows for a missing key")
    labels: dict[str, Any] = {"key": ["unit" if name is None else name for name in key]}
    first: Any = next(iter(groups.values()), None)
    if hasattr(first, "columns"):
        labels["variables"] = [name for name in first.columns if name not in key]
        groups = {name: rows[labels["variables"]] for name, rows in groups.items()}
    elif getattr(first, "name", None) is not None:
        labels["variables"] = [first.name]
    return groups, labels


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
    return Samples(points.reshape(len(points), -1), offsets_from(lengths))


def _warn_of_masses(samples: Packed) -> None:
    lengths, values = samples.lengths, samples.points
    if samples.dimension > 1 or len(samples) < 2 or lengths.max() < 2:
        return
    if values.min() < 0 or (lengths.min() <= 2 and np.isin(values, (0, 1)).all()):
        return
    totals = np.add.reduceat(values[:, 0], samples.offsets[:-1])
    for whole in (1, 100):
        if np.allclose(totals, whole, rtol=0.02):  # printed shares are rounded
            warn(
                f"every unit sums to {whole}, as the masses of a histogram do, but each is read as "
                "a sample of observations. For histograms use read_histograms or "
                "UniformMixture.from_histogram, and for the shares of values Discrete(values, "
                "shares); wrap true samples in Empirical"
            )


def _check_alike(members: list[Contents], names: list[Hashable]) -> None:
    first = members[0].packed
    for (packed, _, _), name in zip(members, names, strict=True):
        if packed.dimension != first.dimension:
            raise InputError(
                f"mixed dimensions: unit {name!r} has dimension {packed.dimension}, "
                f"but unit {names[0]!r} has dimension {first.dimension}"
            )
        if len(packed.blocks) != len(first.blocks):
            raise InputError(
                f"of units {names[0]!r} and {name!r}, only one is Marginals. A unit known variable "
                "by variable cannot be compared with a joint one; make both Marginals"
            )


def _in_one_order(
    members: list[Contents], names: list[Hashable], variables: list[Hashable] | None
) -> tuple[list[Contents], list[Hashable] | None]:
    """Put columns that have the same names in the same order."""
    wanted = next((member.headings for member in members if member.headings), None)
    if wanted is None:
        return members, None
    if variables and order_of(wanted, variables):
        wanted = variables
    aligned, unlike = [], {}
    for member, name in zip(members, names, strict=True):
        if member.headings not in (None, wanted):
            if order := order_of(member.headings or [], wanted):
                sizes = member.sizes[order] if len(member.sizes) > 1 else member.sizes
                member = Contents(member.packed.marginal(order), sizes, wanted)
            else:
                unlike[name] = member.headings
        aligned.append(member)
    if unlike:
        warn(
            f"columns are matched by position where their names differ: {wanted} against "
            f"{next(iter(unlike.values()))} in unit {name_some(unlike)}"
        )
    return aligned, wanted
