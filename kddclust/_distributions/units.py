"""A collection as the library's layers see it. Users hold it through `collection.py`."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kddclust._support.errors import InputError
from kddclust._support.stored import Stored

from .alignment import align
from .packed import Floats, Integers, Layout, of_blocks
from .resampling import resample, thinned

Linear = Callable[[Layout], Floats]  # a row for each unit, an expectation under it


class Draw(NamedTuple):
    """These units, the long ones thinned at random."""

    units: Integers
    most_atoms: int
    rng: np.random.Generator


class Units(Stored):
    """What can be asked whether or not the observations are in memory."""

    sizes: Floats  # observations in each unit; infinite when fully known
    moments: tuple[Floats, Floats]  # means and variances, each (units, variables)
    classes: NDArray[Any] | None
    headings: list[Hashable] | None
    is_separate = False  # whether the units are known only variable by variable

    def __init__(
        self,
        dimension: int,
        *,
        names: Iterable[Hashable] | None = None,
        variables: Iterable[Hashable] | None = None,
        classes: Iterable[Hashable] | None = None,
        key: Sequence[Hashable] = ("unit",),
        headings: list[Hashable] | None = None,
    ) -> None:
        """`key` heads the names. `headings` are those of tables that served as unnamed units."""
        numbered = [f"x{axis + 1}" for axis in range(dimension)]
        self.key, self.named = tuple(key), variables is not None
        self.names = as_list(range(len(self)) if names is None else names, len(self), "names")
        self.variables = as_list(
            numbered if variables is None else variables, dimension, "variables"
        )
        self.headings = self.variables if self.named else headings
        self.set_classes(classes)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def index(self) -> pd.Index:
        if len(self.key) > 1:
            return pd.MultiIndex.from_tuples(self.names, names=self.key)
        return pd.Index(self.names, name=self.key[0], tupleize_cols=False)

    def align(self, values: Any, what: str) -> Any:
        """Whatever has a value for each unit, in the units' order. `what` names the argument."""
        return align(values, self.names, what, self.key)

    def set_names(self, names: Iterable[Hashable]) -> None:
        self.in_memory()  # partitions find their units by name
        self.names = as_list(self.align(names, "names"), len(self), "names")
        fits = (isinstance(name, tuple) and len(name) == len(self.key) for name in self.names)
        if len(self.key) > 1 and not all(fits):
            self.key = ("unit",)

    def set_variables(self, variables: Iterable[Hashable]) -> None:
        self.variables = self.headings = as_list(variables, len(self.variables), "variables")
        self.named = True

    def set_classes(self, classes: Iterable[Hashable] | None) -> None:
        self.classes = None
        if classes is not None:
            self.classes = np.array(as_list(self.align(classes, "classes"), len(self), "classes"))

    def in_memory(self) -> "InMemory":
        raise InputError(
            "this needs the observations in memory. Read the table whole, without streaming "
            "(for a Dask DataFrame, call .compute() first)"
        )

    def samples(self, *draws: Draw) -> Sequence[Layout]:
        """One for each draw, all from one pass over the observations."""
        raise NotImplementedError

    def mixture(self, shares: Floats) -> Layout:
        raise NotImplementedError

    def expectations(self, function: Linear) -> Floats:
        raise NotImplementedError

    def rescaled(self, shift: Floats, scale: Floats) -> Self:
        raise NotImplementedError

    def count_distinct(self, units: Integers, enough: int) -> int:
        """How many different distributions these units are, counting no further than `enough`."""
        return min(len(units), enough)

    def pooled_moments(self) -> tuple[Floats, Floats]:
        """Each variable's mean and standard deviation in the even mixture of all units."""
        means, variances = self.moments
        shifts = means - means[0]
        return means[0] + shifts.mean(axis=0), np.sqrt(variances.mean(axis=0) + shifts.var(axis=0))


class InMemory(Units):
    """Units in memory. Trusts its input: finite C-ordered points, positive weights, none empty."""

    def __init__(self, packed: Layout, sizes: Floats, **labels: Any) -> None:
        """`sizes` has one number for each unit, or a row of those for each block."""
        self.packed = packed
        self.block_sizes = np.array(np.broadcast_to(sizes, (len(packed.blocks), len(packed))))
        self.is_separate = len(packed.blocks) > 1
        super().__init__(packed.dimension, **labels)

    @property
    def sizes(self) -> Floats:  # type: ignore[override]
        return self.block_sizes.min(axis=0) if self.is_separate else self.block_sizes[0]

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        return self.packed.moments()

    def __len__(self) -> int:
        return len(self.packed)

    def in_memory(self) -> Self:
        return self

    def labels(self) -> dict[str, Any]:
        """The arguments that give other data the same names."""
        kept = {name: getattr(self, name) for name in ("names", "classes", "key", "headings")}
        return kept | {"variables": self.variables if self.named else None}

    def take(self, units: Integers) -> "InMemory":
        labels = self.labels() | {"names": map(self.names.__getitem__, units.tolist())}
        labels["classes"] = None if self.classes is None else self.classes[units]
        return InMemory(self.packed.take(units), self.block_sizes[:, units], **labels)

    def marginal(self, axes: Sequence[int]) -> "InMemory":
        """Only these variables, in this order."""
        sizes = self.block_sizes[list(axes)] if self.is_separate else self.block_sizes
        labels = self.labels()
        for name in ("variables", "headings"):
            if labels[name]:
                labels[name] = [labels[name][axis] for axis in axes]
        return InMemory(self.packed.marginal(axes), sizes, **labels)

    def replaced(self, packed: Layout) -> Self:
        """The same units with other values."""
        changed = copy(self)
        changed.packed = packed
        vars(changed).pop("moments", None)
        return changed

    def resampled(self, rng: np.random.Generator) -> Self:
        """A bootstrap sample of each unit's observations."""
        blocks = zip(self.packed.blocks, self.block_sizes, strict=True)
        return self.replaced(of_blocks([resample(block, sizes, rng) for block, sizes in blocks]))

    def samples(self, *draws: Draw) -> list[Layout]:
        return [
            of_blocks([thinned(block.take(units), most_atoms, rng) for block in self.packed.blocks])
            for units, most_atoms, rng in draws
        ]

    def mixture(self, shares: Floats) -> Layout:
        return self.packed.mixture(shares)

    def expectations(self, function: Linear) -> Floats:
        return function(self.packed)

    def rescaled(self, shift: Floats, scale: Floats) -> Self:
        return self.replaced(self.packed.rescaled(shift, scale))

    def count_distinct(self, units: Integers, enough: int) -> int:
        means, variances = (moment[units] for moment in self.moments)
        rounding = 1e-10 * (np.abs(means) + np.sqrt(variances)).max(axis=0)
        if (np.diff(np.sort(means, axis=0), axis=0) > rounding).sum(axis=0).max() + 1 >= enough:
            return enough
        seen = set()
        for unit in units:
            forms = [block.merged() for block in self.packed.span(unit, unit + 1).blocks]
            tables = [np.column_stack([f.points, f.upper, f.weights.round(12)]) for f in forms]
            seen.add(tuple((table + 0.0).tobytes() for table in tables))  # + 0 turns -0 into 0
            if len(seen) == enough:
                break
        return len(seen)


def as_list(values: Any, count: int, name: str) -> list[Any]:
    found = [values] if isinstance(values, str) else list(values)
    if len(found) != count:
        raise InputError(f"expected {count} {name}, got {len(found)}")
    return found
