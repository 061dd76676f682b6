"""The collections that users hold, and the way from them to `Units`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kddclust._support.display import html
from kddclust._support.errors import InputError, name_some
from kddclust._support.stored import Stored

from .conversion import as_units
from .description import description
from .kinds import Distribution, Unit, unpack
from .partitioned import Streamed
from .units import InMemory, Units

_UNITS_SHOWN = 10


def _label(name: str, meaning: str) -> Any:
    return property(
        lambda self: getattr(self._units, name),
        lambda self, value: getattr(self._units, f"set_{name}")(value),
        doc=meaning,
    )


class Collection(Stored):
    _units: Units

    names: list[Any] = _label("names", "One for each unit; tuples if the key has several columns.")
    variables: list[Hashable] = _label("variables", "One name for each coordinate.")
    classes: NDArray[Any] | None = _label("classes", "Each unit's known class, or None.")

    @property
    def index(self) -> pd.Index:
        """The names as a pandas index, with a level for each key column."""
        return self._units.index

    def __len__(self) -> int:
        return len(self._units)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(units={len(self)}, variables={self.variables})"

    def _repr_html_(self) -> str:
        shown = min(len(self), _UNITS_SHOWN)
        return html(
            f"{type(self).__name__}. Units: {len(self):,}. Variables: {name_some(self.variables)}.",
            description(self._units, shown),
            f"These are the first {shown} units." if shown < len(self) else "",
        )

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _units=copy(self._units))
        return twin

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        labels = {name: state.pop(name, None) for name in ("names", "variables", "classes")}
        labels["key"], named = state.pop("_key", ("unit",)), state.pop("_named_variables", True)
        sizes, moments = state.pop("_sizes"), state.pop("_moments", None)
        units: Units
        if "partitions" in state:
            units = Streamed(state.pop("partitions"), sizes, moments, **labels)
        else:
            units = InMemory(state.pop("_packed"), sizes, **labels)
        units.named, units.headings = named, units.variables if named else None
        return state | {"_units": units}


# What every function takes as `X`. A pandas groupby is an iterable too.
Data = Collection | Mapping[Any, Unit] | Iterable[Unit] | NDArray[Any]


class Distributions(Collection):
    """Distributions of the same variables, one for each unit. The data never change.

    An integer index gives a distribution; a slice, a mask or a list of positions, a collection.

    Parameters
    ----------
    items : list, dict, array or pandas groupby
        A distribution or a sample for each unit; an array has shape (n, N) or (n, N, p).
        Samples that are DataFrames are matched by the names of their columns.
    names : list, optional
        One for each unit. By default a dict's keys, or positions.
    variables : list, optional
        One name for each coordinate. By default x1, x2 and so on.
    classes : list, Series or dict, optional
        Each unit's known class, for comparison with the clusters. A Series is matched with the
        names by its index, and a dict by its keys.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.Distributions({"ann": [5.1, 6.0, 5.4], "bo": [8.2, 9.9]}, variables=["glucose"])
    >>> X.names, X[1]
    (['ann', 'bo'], Empirical(observations=2, variables=1))
    """

    _units: InMemory

    def __init__(
        self,
        items: Data,
        *,
        names: Iterable[Hashable] | None = None,
        variables: Iterable[Hashable] | None = None,
        classes: Iterable[Hashable] | None = None,
    ) -> None:
        given = {"names": names, "variables": variables, "classes": classes}
        labels: dict[str, Any] = {name: v for name, v in given.items() if v is not None}
        if isinstance(items, Collection):
            old = units_of(items).in_memory()
            if names is not None:
                labels |= {"names": old.align(names, "names"), "key": ("unit",)}
            self._units = InMemory(old.packed, old.block_sizes, **old.labels() | labels)
        else:
            self._units = as_units(items, **labels)

    @property
    def shape(self) -> tuple[int]:
        """(units,), by which scikit-learn splits a collection as it does an array."""
        return (len(self),)

    def describe(self) -> pd.DataFrame:
        """What was read, unit by unit.

        Returns
        -------
        DataFrame
            A row for each unit. `observations` is the size of its sample: Kish's effective size
            with survey weights, the least over the variables for `Marginals`, and missing for a
            fully known distribution. Then comes `class`, if there are classes, and for each
            variable `mean_`, `sd_` (divisor N), `min_` and `max_`.

        Examples
        --------
        >>> import kddclust as kd
        >>> kd.Distributions({"ann": [4, 6], "bo": [9, 9, 9]}, variables=["x"]).describe()
              observations  mean_x  sd_x  min_x  max_x
        unit
        ann              2     5.0   1.0    4.0    6.0
        bo               3     9.0   0.0    9.0    9.0
        """
        return description(self._units, len(self))

    def __iter__(self) -> Iterator[Distribution]:
        return (self[unit] for unit in range(len(self)))

    @overload
    def __getitem__(self, which: int | np.integer[Any]) -> Distribution: ...
    @overload
    def __getitem__(self, which: slice | Sequence[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, which: Any) -> Distribution | Self:
        whole = self._units
        if isinstance(which, int | np.integer):
            if not -len(self) <= which < len(self):
                raise IndexError(f"there is no position {which} among {len(self)} distributions")
            unit = int(which) % len(self)
            return unpack(
                whole.packed.span(unit, unit + 1), whole.block_sizes[:, unit], whole.headings
            )
        if isinstance(which, str):
            raise InputError(f"index by position, as in X[X.names.index({which!r})]")
        if str(getattr(which, "dtype", "")).startswith("bool"):
            which = np.asarray(whole.align(which, "the mask"), dtype=bool)
        units = np.arange(len(self))[which]
        if len(units) == 0:
            raise InputError("the selection holds no distribution")
        part = object.__new__(type(self))
        vars(part)["_units"] = whole.take(units)
        return part


class Partitioned(Collection):
    """Units whose observations stay on disk or in Dask's partitions, to be read at each use."""

    _units: Streamed

    @property
    def partitions(self) -> list[Any]:
        return self._units.partitions


def units_of(X: Data | Units) -> Units:
    if isinstance(X, Collection):
        return X._units  # noqa: SLF001
    return X if isinstance(X, Units) else as_units(X)


@overload
def collection_of(units: InMemory) -> Distributions: ...
@overload
def collection_of(units: Units) -> Distributions | Partitioned: ...
def collection_of(units: Units) -> Distributions | Partitioned:
    collection: Any = object.__new__(Distributions if isinstance(units, InMemory) else Partitioned)
    vars(collection)["_units"] = units
    return collection
