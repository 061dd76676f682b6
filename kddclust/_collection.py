"""An ordered collection of distributions."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from ._conversion import listed, pack_items, refuse_non_collections
from ._distributions import Distribution, unpack
from ._errors import InputError
from ._packed import Floats, Integers, Packed
from ._randomness import thin

if TYPE_CHECKING:
    import pandas as pd


class Units:
    """What is known of a collection whether or not its observations are in memory."""

    names: list[Any]
    variables: list[Hashable]
    classes: NDArray[Any] | None = None
    _sizes: Floats  # observations in each unit; infinite when fully known
    _key: tuple[Hashable, ...] = ("unit",)  # headings for the names
    _named_variables = True  # whether the names are the user's, and so worth checking
    _last_geometry: Any = None  # lets a fit, the indices and the plots share one matrix

    @property
    def index(self) -> "pd.Index":
        """The names as a pandas index, with a level for each key column."""
        import pandas as pd

        if len(self._key) > 1:
            return pd.MultiIndex.from_tuples(self.names, names=self._key)
        return pd.Index(self.names, name=self._key[0], tupleize_cols=False)

    def __len__(self) -> int:
        return len(self._sizes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_last_geometry"}

    def __repr__(self) -> str:
        return f"{type(self).__name__}(units={len(self)}, variables={self.variables})"


class Distributions(Units):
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

    _packed: Packed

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
                self._key = Units._key
            names = items.names if names is None else names
            classes = items.classes if classes is None else classes
            variables = items._given_variables if variables is None else variables
        else:
            refuse_non_collections(items)
            if hasattr(items, "keys"):  # a dict, or a Series of samples
                names = items.keys() if names is None else names
                items = items.values() if isinstance(items, Mapping) else list(items)
            names = None if names is None else list(names)
            packed, sizes = pack_items(items, names)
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
        key: Sequence[Hashable] = Units._key,
    ) -> Self:
        """Trusts its input: finite C-ordered float64 points, positive weights, no empty unit."""
        self = object.__new__(cls)
        self._key = tuple(key)
        self._fill(packed, sizes, names, variables, classes)
        return self

    def _fill(
        self, packed: Packed, sizes: Floats, names: Any, variables: Any, classes: Any
    ) -> None:
        self._packed, self._sizes = packed, sizes
        self._named_variables = variables is not None
        if variables is None:
            variables = [f"x{axis + 1}" for axis in range(packed.dimension)]
        self.names = listed(range(len(packed)) if names is None else names, len(packed), "names")
        self.variables = listed(variables, packed.dimension, "variables")
        self.classes = None if classes is None else np.array(listed(classes, len(self), "classes"))

    @property
    def _given_variables(self) -> list[Hashable] | None:
        return self.variables if self._named_variables else None

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._packed.moments()

    def _sample(self, units: Integers, most_atoms: int, rng: np.random.Generator) -> Packed:
        return thin(self._packed.take(units), most_atoms, rng)

    def _mixture(self, shares: Floats) -> Packed:
        return self._packed.mixture(shares)

    def _linear(self, function: Callable[..., Floats], n_jobs: int | None) -> Floats:
        """One row for each unit, from a function that is an expectation under the unit."""
        return function(self._packed, n_jobs)

    def _rescaled(self, shift: Floats, scale: Floats) -> Self:
        return self._with(self._packed.rescaled(shift, scale))

    def _with(self, packed: Packed) -> Self:
        """The same units with other data."""
        changed = copy(self)
        changed._packed = packed
        vars(changed).pop("_moments", None)
        return changed

    def _count_distinct(self, units: Integers, enough: int) -> int:
        """How many different distributions these units are, counting no further than `enough`."""
        means, variances = (moment[units] for moment in self._moments)
        rounding = 1e-10 * (np.abs(means) + np.sqrt(variances)).max(axis=0)
        if (np.diff(np.sort(means, axis=0), axis=0) > rounding).sum(axis=0).max() + 1 >= enough:
            return enough
        seen = set()
        for unit in units:
            form = self._packed.span(unit, unit + 1).merged()
            table = np.column_stack([form.points, form.upper, form.weights.round(12)])
            seen.add((table + 0.0).tobytes())  # adding 0 turns -0 into 0
            if len(seen) == enough:
                break
        return len(seen)

    @property
    def shape(self) -> tuple[int]:
        """(units,), by which scikit-learn splits a collection as it does an array."""
        return (len(self),)

    def __iter__(self) -> Iterator[Distribution]:
        return (self[unit] for unit in range(len(self)))

    @overload
    def __getitem__(self, which: int | np.integer[Any]) -> Distribution: ...
    @overload
    def __getitem__(self, which: slice | Sequence[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, which: Any) -> Distribution | Self:
        if isinstance(which, int | np.integer):
            if not -len(self) <= which < len(self):
                raise IndexError(f"there is no position {which} among {len(self)} distributions")
            unit = int(which) % len(self)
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


def as_distributions(X: Any) -> Distributions:
    return X if isinstance(X, Distributions) else Distributions(X)
