"""An ordered collection of distributions, and conversion of what users pass as `X`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from ._distributions import Distribution, Empirical, as_numbers, unpack
from ._errors import InputError
from ._packed import Floats, Integers, Packed, offsets_from

if TYPE_CHECKING:
    import pandas as pd


class Distributions:
    """Distributions of the same variables, one for each unit. The data never change.

    `items` is a list of distributions or arrays, a dict of them, or an (n, N) or (n, N, p) array.
    An integer index gives a distribution; a slice, a mask or a list of positions, a collection.

    Attributes
    ----------
    names : one for each unit; tuples when several columns make the key
    variables : one name for each coordinate
    classes : an array of known classes, such as the folders of images, or None

    >>> X = Distributions({"ann": [5.1, 6.0, 5.4], "bo": [8.2, 9.9]}, variables=["glucose"])
    >>> X.names, X[1]
    (['ann', 'bo'], Empirical(observations=2, variables=1))
    """

    names: list[Hashable]
    variables: list[Hashable]
    classes: NDArray[Any] | None
    _packed: Packed
    _sizes: Floats  # observations in each unit; infinite when fully known
    _key: tuple[Hashable, ...] = ("unit",)  # headings for the names
    _named_variables = False  # whether the names are the user's, and so worth checking
    _last_geometry: Any = None  # lets a fit, the indices and the plots share one matrix

    def __init__(
        self,
        items: Any,
        *,
        names: Iterable[Hashable] | None = None,
        variables: Iterable[Hashable] | None = None,
        classes: Iterable[Hashable] | None = None,
    ) -> None:
        if isinstance(items, Distributions):
            packed, sizes, self._key = items._packed, items._sizes, items._key
            if names is not None:
                self._key = Distributions._key
            names = items.names if names is None else names
            classes = items.classes if classes is None else classes
            variables = items._given_variables if variables is None else variables
        else:
            _refuse_non_collections(items)
            if hasattr(items, "keys"):  # a dict, or a Series of samples
                names = items.keys() if names is None else names
                items = items.values() if isinstance(items, Mapping) else list(items)
            names = None if names is None else list(names)
            packed, sizes = _pack_items(items, names)
        self._fill(packed, sizes, names, variables, classes)

    @classmethod
    def _from_packed(
        cls,
        packed: Packed,
        sizes: Floats,
        *,
        names: Iterable[Hashable] | None = None,
        variables: Iterable[Hashable] | None = None,
        classes: Iterable[Hashable] | None = None,
        key: Sequence[Hashable] = _key,
    ) -> Self:
        """Trusts its input: finite C-ordered float64 points, positive weights, no empty unit."""
        self = object.__new__(cls)
        self._key = tuple(key)
        self._fill(packed, sizes, names, variables, classes)
        return self

    def _fill(self, packed: Packed, sizes: Floats, names: Any, variables: Any, classes: Any) -> None:
        self._packed, self._sizes = packed, sizes
        self._named_variables = variables is not None
        if variables is None:
            variables = [f"x{axis + 1}" for axis in range(packed.dimension)]
        self.names = _listed(range(len(packed)) if names is None else names, len(packed), "names")
        self.variables = _listed(variables, packed.dimension, "variables")
        self.classes = None if classes is None else np.array(_listed(classes, len(self), "classes"))

    @property
    def _given_variables(self) -> list[Hashable] | None:
        return self.variables if self._named_variables else None

    def _with(self, packed: Packed) -> Self:
        """The same units with other data."""
        return self._from_packed(
            packed,
            self._sizes,
            names=self.names,
            variables=self._given_variables,
            classes=self.classes,
            key=self._key,
        )

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._packed.moments()

    @property
    def index(self) -> "pd.Index":
        """The names as a pandas index, with a level for each key column."""
        return key_index(self.names, self._key)

    @property
    def shape(self) -> tuple[int]:
        """(units,), by which scikit-learn splits a collection as it does an array."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self._packed)

    def __iter__(self) -> Iterator[Distribution]:
        return (self[unit] for unit in range(len(self)))

    @overload
    def __getitem__(self, which: int | np.integer[Any]) -> Distribution: ...
    @overload
    def __getitem__(self, which: slice | Sequence[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, which: Any) -> Distribution | Self:
        if isinstance(which, int | np.integer):
            unit = range(len(self))[which]
            return unpack(self._packed.span(unit, unit + 1), self._sizes[unit])
        if isinstance(which, str):
            raise InputError(f"index by position, as in X[X.names.index({which!r})]")
        units: Integers = np.arange(len(self))[which]
        if len(units) == 0:
            raise InputError("the selection holds no distribution")
        return self._from_packed(
            self._packed.take(units),
            self._sizes[units],
            names=map(self.names.__getitem__, units.tolist()),
            variables=self._given_variables,
            classes=None if self.classes is None else self.classes[units],
            key=self._key,
        )

    def __getstate__(self) -> dict[str, Any]:
        caches = ("_last_geometry", "_moments")
        return {name: value for name, value in vars(self).items() if name not in caches}

    def __repr__(self) -> str:
        return f"Distributions(units={len(self)}, variables={self.variables})"


def as_distributions(X: Any) -> Distributions:
    return X if isinstance(X, Distributions) else Distributions(X)


def key_index(names: list[Any], key: tuple[Hashable, ...]) -> "pd.Index":
    import pandas as pd

    if len(key) > 1:
        return pd.MultiIndex.from_tuples(names, names=key)
    return pd.Index(names, name=key[0], tupleize_cols=False)


def _listed(values: Any, count: int, name: str) -> list[Any]:
    listed = [values] if isinstance(values, str) else list(values)
    if len(listed) != count:
        raise InputError(f"expected {count} {name}, got {len(listed)}")
    return listed


def _refuse_non_collections(items: Any) -> None:
    if hasattr(items, "columns"):
        raise InputError("X is a table; make distributions of it with from_frame(df, by=, values=)")
    if hasattr(items, "partitions"):
        raise InputError(
            "this needs the observations in memory. Partitioned data serves KernelKMeans, "
            "KernelMeanEmbedding and PooledScaler; for the rest, call .compute() on the table"
        )
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"X must be a collection of distributions or samples, got {items!r}")


def _pack_items(items: Any, names: list[Hashable] | None) -> tuple[Packed, Floats]:
    is_array = isinstance(items, np.ndarray) and items.dtype != object
    items = items if is_array else list(items)
    if len(items) == 0:
        raise InputError("X is empty: it needs at least one distribution")
    names = _listed(range(len(items)) if names is None else names, len(items), "names")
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
            f"unit {name!r} is the single value {item}, not a sample. "
            "X holds one sample or distribution for each unit"
        )
    try:
        return Empirical(item)
    except InputError as error:
        raise InputError(f"unit {name!r}: {error}") from None
