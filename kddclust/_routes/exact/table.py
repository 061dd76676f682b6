"""Units that share their components, as histograms share bins, are rows of a table of masses.

Only the distinct components then meet, and the rest is a matrix product.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.cache import cached

_MOST_COMPONENTS = 4096  # whose matrix takes 134 MB
_DENSE_COST, _SPARSE_COST = 0.06, 0.6  # nanoseconds for a multiplication and an addition


class Table(NamedTuple):
    components: Packed  # each a unit of its own
    masses: Any  # (units, components), dense or sparse

    def cost(self, columns: int) -> float:
        """Of the product with that many columns."""
        each = _DENSE_COST if isinstance(self.masses, np.ndarray) else _SPARSE_COST
        return 3e4 + each * self.masses.size * columns

    def own(self, between: Floats) -> Floats:
        """Each unit with itself, given E g between the components."""
        starts = range(0, self.masses.shape[0], 1024)
        parts = (self.masses[start : start + 1024] for start in starts)
        return np.concatenate([(part * (part @ between)).sum(axis=1) for part in parts])


def of(units: Packed) -> Table | None:
    """The table, if components repeat and few are distinct."""
    return cached(units, units, "table", lambda: _tabulate(units))


def _tabulate(units: Packed) -> Table | None:
    most = min(_MOST_COMPONENTS, 0.75 * len(units.points))
    # One number for each of the first points mostly suffices to rule a table out.
    some = units.points[: 2 * _MOST_COMPONENTS] @ np.linspace(1, np.pi, units.dimension)
    if not most or len(np.unique(some)) > most:
        return None
    components, kinds = units.distinct()
    if (count := len(components)) > most:
        return None
    if _DENSE_COST * len(units) * count < _SPARSE_COST * len(kinds):
        cells = np.bincount(units.owners * count + kinds, units.weights, len(units) * count)
        return Table(components, cells.reshape(-1, count))
    masses = csr_array((units.weights, kinds, units.offsets), (len(units), count), copy=True)
    masses.sum_duplicates()
    return Table(components, masses)
