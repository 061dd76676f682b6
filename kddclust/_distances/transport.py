"""The joint 2-Wasserstein distance and barycentre, by optimal transport with POT."""

from typing import Self

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.errors import KddclustError
from kddclust._support.resources import progress, require_memory

_BARYCENTRE_ROUNDS = 20


def squared_distances(a: Packed, b: Packed) -> Floats:
    columns = [b.span(j, j + 1) for j in range(len(b))]
    rows = (a.span(i, i + 1) for i in progress(range(len(a)), "Optimal transport"))
    return np.array([[_transport(p, q) for q in columns] for p in rows])


def _transport(p: Packed, q: Packed) -> float:
    """The least mean squared displacement."""
    import ot
    from scipy.spatial.distance import cdist

    require_memory(
        50.0 * len(p.points) * len(q.points),
        f"optimal transport between {len(p.points):,} and {len(q.points):,} points",
        'Use multivariate="marginals", or a kernel.',
    )
    costs = cdist(p.points, q.points, "sqeuclidean")
    scale = costs.max() or 1.0  # the solver's tolerances are absolute
    _, log = ot.emd(p.weights, q.weights, costs / scale, numItermax=10**9, log=True)
    if log["warning"]:
        raise KddclustError(f"optimal transport failed: {log['warning']}")
    return float(log["cost"] * scale)


def barycentre(units: Packed, shares: Floats) -> Packed:
    """A local optimum, found by moving the atoms of the largest member."""
    from ot.lp import free_support_barycenter

    units, shares = units.take(np.flatnonzero(shares)), shares[shares > 0]
    largest = int(units.lengths.argmax())
    start = units.span(largest, largest + 1)
    # POT expands squared distances, which needs the data near the origin and of unit size.
    origin = units.points.mean(axis=0)
    scale = np.abs(units.points - origin).max() or 1.0
    cuts = units.offsets[1:-1]
    points = free_support_barycenter(
        np.split((units.points - origin) / scale, cuts),
        np.split(units.weights, cuts),
        (start.points - origin) / scale,
        b=start.weights,
        weights=shares,
        numItermax=_BARYCENTRE_ROUNDS,
    )
    return Packed(origin + scale * points, start.weights, start.offsets)


class TransportSpace:
    """Joint Wasserstein space is not flat, so each centre is built and measured."""

    def __init__(self, units: Packed) -> None:
        self.units = units
        self._known: dict[bytes, Floats] = {}

    def __len__(self) -> int:
        return len(self.units)

    def to_units(self, units: Integers) -> Floats:
        return self.to_centres((units[:, None] == np.arange(len(self))).astype(float))

    def to_centres(self, shares: Floats) -> Floats:
        for row in progress(shares, "Barycentres"):
            if row.tobytes() not in self._known:
                centre = barycentre(self.units, row)
                self._known[row.tobytes()] = squared_distances(centre, self.units)[0]
        return np.array([self._known[row.tobytes()] for row in shares])

    def between_centres(self, shares: Floats) -> Floats:
        centres = Packed.join([barycentre(self.units, row) for row in shares])
        return squared_distances(centres, centres)

    def take(self, units: Integers) -> Self:
        return type(self)(self.units.take(units))
