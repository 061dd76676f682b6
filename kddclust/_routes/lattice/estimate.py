"""E g from one lattice, with the sizes of its errors."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.cache import cached_sums
from kddclust._routes.exact import Averages, mirrored
from kddclust._routes.variogram import Variogram

from . import convolution, parseval
from .grid import Lattice
from .spreading import Overlaps

_MEAN_OVERLAP = np.array([2416, 2 * 1191, 2 * 120, 2]) / 5040  # the B-spline of degree 7


class Estimate(NamedTuple):
    """Averages from a lattice, and the sizes of its errors; those are 0 where nothing is spread."""

    found: Averages
    tie_error: float  # what the lattice makes of g(0) for two atoms that coincide, on average
    rows: Overlaps
    columns: Overlaps
    rounding: float  # about the most in an entry
    lasting_rounding: float  # what of that does not cancel in a squared MMD

    def noise(self, side: Overlaps) -> Floats:
        """About the most that rounding, and atoms close by chance, add to each unit's error."""
        # An atom's overlaps add up to the square of its weight.
        closeness = side.own.sum(axis=1) * np.sqrt(side.crowding)
        return self.tie_error * closeness + self.lasting_rounding

    def less(self, inner: "Estimate") -> "Estimate":
        """Without the pairs that `inner` has, on a part of the same lattice."""
        cross, own, route = self.found
        sides = (self.rows, inner.rows), (self.columns, inner.columns)
        rows, columns = (Overlaps(x.own, np.abs(x.crowding - y.crowding)) for x, y in sides)
        return Estimate(
            Averages(cross - inner.found.cross, own - inner.found.own, route),
            self.tie_error,
            rows,
            rows if self.columns is self.rows else columns,
            self.rounding + inner.rounding,
            self.lasting_rounding + inner.lasting_rounding,
        )


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    if not lattice.is_usable:
        return np.inf
    atoms = len(a.points) + (0 if b is a else len(b.points))
    preparing = 5e5 + 4 * lattice.transform_cost + atoms * (15 + 0.7 * lattice.taps)
    return preparing + min(parseval.cost(lattice, a, b), convolution.cost(lattice, a, b))


def on_lattice(lattice: Lattice, a: Packed, b: Packed, variogram: Variogram) -> Estimate:
    def build() -> Estimate:
        weights, near = lattice.weights(variogram)
        by_product = parseval.cost(lattice, a, b, np.count_nonzero(weights) / len(weights))
        method = parseval if by_product < convolution.cost(lattice, a, b) else convolution
        cross, own, rows, columns = method.sums(lattice, a, b, weights)
        # An atom's term with itself should be g(0) = 0; take out what the lattice made of it.
        own = own - (rows.own * near.ravel()).sum(axis=1)
        if b is a:
            np.fill_diagonal(mirrored(cross), own)
        tie = abs((reduce(np.multiply.outer, [_MEAN_OVERLAP] * a.dimension) * near).sum())
        # Rounding in a transform only perturbs a unit, in its own and its cross values alike.
        errors = np.finfo(lattice.precision).eps * np.abs(weights)
        lasting = errors.sum()
        if b is a and method is parseval and lattice.precision is np.float32:
            lasting = errors.sum(where=errors <= parseval.HEAVY * errors.mean())
        found = Averages(cross, own, "lattice")
        return Estimate(found, tie, rows, rows if b is a else columns, errors.sum(), lasting)

    return cached_sums(a, b, (lattice, variogram), build)
