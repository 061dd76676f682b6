"""The 2-Wasserstein distance and barycentre: variable by variable, or jointly through POT."""

from typing import Any, Self

import numpy as np

from ._collection import Distributions
from ._errors import KddclustError, check_choice
from ._packed import Floats, Integers, Packed
from ._quantiles import Quantiles
from ._resources import progress, require_memory

MULTIVARIATE = ("marginals", "joint")
_BARYCENTRE_ROUNDS = 20


def wasserstein(p: Any, q: Any, *, multivariate: str = "joint") -> float:
    """The 2-Wasserstein distance (not squared) between two distributions or samples.

    With several variables, "marginals" sums the squared distances of each alone.

    >>> wasserstein([0, 1], [3, 4])
    3.0
    """
    check_choice("multivariate", multivariate, MULTIVARIATE)
    pair = Distributions({"p": p, "q": q})._packed
    joint = multivariate == "joint" and pair.dimension > 1
    return float(np.sqrt(squared_distances(pair.span(0, 1), pair.span(1, 2), joint)[0, 0]))


def squared_distances(a: Packed, b: Packed, joint: bool) -> Floats:
    if joint:
        rows = progress(range(len(a)), "Optimal transport")
        return np.array(
            [
                [_transport(a.span(i, i + 1), b.span(j, j + 1))[0] for j in range(len(b))]
                for i in rows
            ]
        )
    result = np.zeros((len(a), len(b)))
    for axis in range(a.dimension):
        rows_of = Quantiles.of(a, axis)
        result += rows_of.squared_distances(
            rows_of if b is a else Quantiles.of(b, axis), upper=b is a
        )
    return result


def barycentre(units: Packed, shares: Floats, joint: bool) -> Packed:
    members = np.flatnonzero(shares)
    units, shares = units.take(members), shares[members]
    return _joint_barycentre(units, shares) if joint else _mean_quantiles(units, shares)


def quantile_vectors(units: Packed) -> Floats | None:
    """Vectors whose distances are the marginal ones, if all units are samples of one size."""
    size = units.lengths[0]
    if units.highs is not None or (units.lengths != size).any() or np.ptp(units.weights) > 0:
        return None
    ordered = np.sort(units.points.reshape(len(units), size, -1), axis=1).reshape(len(units), -1)
    return (ordered - ordered[0]) / np.sqrt(size)


def _mean_quantiles(units: Packed, shares: Floats) -> Packed:
    """Only the marginals are defined; with several variables they are paired by rank."""
    marginals = [Quantiles.of(units, axis) for axis in range(units.dimension)]
    levels = np.unique(np.concatenate([marginal.levels for marginal in marginals]))
    lows, highs = zip(*(marginal.mean(shares, levels) for marginal in marginals), strict=True)
    upper = None if units.highs is None else np.maximum(lows[0], highs[0])
    return Packed(
        np.column_stack(lows), np.diff(levels, prepend=0), np.array([0, len(levels)]), upper
    )


def _transport(p: Packed, q: Packed) -> tuple[float, Floats]:
    """The least mean squared displacement, and the plan that attains it."""
    import ot
    from scipy.spatial.distance import cdist

    require_memory(
        50.0 * len(p.points) * len(q.points),
        f"optimal transport between {len(p.points):,} and {len(q.points):,} points",
        'Use multivariate="marginals", or a kernel.',
    )
    costs = cdist(p.points, q.points, "sqeuclidean")
    scale = costs.max() or 1.0  # the solver's tolerances are absolute
    plan, log = ot.emd(p.weights, q.weights, costs / scale, numItermax=10**9, log=True)
    if log["warning"]:
        raise KddclustError(f"optimal transport failed: {log['warning']}")
    return float(log["cost"] * scale), plan


def _joint_barycentre(units: Packed, shares: Floats) -> Packed:
    """A local optimum, found by moving the atoms of the largest member."""
    from ot.lp import free_support_barycenter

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
                centre = barycentre(self.units, row, joint=True)
                self._known[row.tobytes()] = squared_distances(centre, self.units, joint=True)[0]
        return np.array([self._known[row.tobytes()] for row in shares])

    def between_centres(self, shares: Floats) -> Floats:
        centres = Packed.join([barycentre(self.units, row, joint=True) for row in shares])
        return squared_distances(centres, centres, joint=True)

    def take(self, units: Integers) -> Self:
        return type(self)(self.units.take(units))
