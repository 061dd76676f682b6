"""The joint 2-Wasserstein distance and barycentre, by optimal transport with POT."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from kddclust._distances.spaces import Space
from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.errors import KddclustError
from kddclust._support.memory import require_memory
from kddclust._support.parallel import progress

_BARYCENTRE_ROUNDS = 20  # a round figure; each lowers the cost, so any one may be the last
_AFFORDABLE = 10  # times the whole cost, for the mass of one atom


def squared_distances(a: Packed, b: Packed) -> Floats:
    columns = [b.span(j, j + 1) for j in range(len(b))]
    rows = (a.span(i, i + 1) for i in progress(range(len(a)), "Optimal transport"))
    return np.array([[_transport(p, q)[0] for q in columns] for p in rows])


def _transport(p: Packed, q: Packed) -> tuple[float, Floats]:
    """The least mean squared displacement, and the plan that attains it."""
    import ot

    require_memory(
        60.0 * len(p.points) * len(q.points),
        f"optimal transport between {len(p.points):,} and {len(q.points):,} points",
        'Use multivariate="marginals", or a kernel.',
    )
    costs = cdist(p.points, q.points, "sqeuclidean")
    least, best, cap = np.inf, costs, costs.max() or 1.0
    # The solver's tolerance is a share of the largest cost, which one far point can make huge.
    # Costs that no good plan can afford are therefore capped, and it solves again.
    while cap > 0:
        capped = np.minimum(costs, cap) / cap
        plan, log = ot.emd(p.weights, q.weights, capped, numItermax=10**9, log=True)
        if log["warning"]:
            raise KddclustError(f"optimal transport failed: {log['warning']}")
        plan[plan < 1e-12 * np.minimum.outer(p.weights, q.weights)] = 0  # rounding, not mass
        if (total := float(np.vdot(plan, costs))) < least:
            least, best = total, plan
        tighter = _AFFORDABLE * least * max(plan.shape)
        cap = tighter if tighter < cap / 100 else 0
    return least, best


def barycentre(units: Packed, shares: Floats) -> Packed:
    """A local optimum: the atoms of the largest member move to the mean of where they are sent."""
    members = {unit: units.span(unit, unit + 1) for unit in np.flatnonzero(shares).tolist()}
    centre = max(members.values(), key=lambda member: len(member.points))
    for _ in range(_BARYCENTRE_ROUNDS):
        sent = sum(shares[i] * _transport(centre, to)[1] @ to.points for i, to in members.items())
        before, centre = centre.points, centre.replaced(points=sent / centre.weights[:, None])
        if np.array_equal(before, centre.points):
            break
    return centre


class TransportSpace(Space):
    """Joint Wasserstein space is not flat, so each centre is built and measured."""

    def __init__(self, units: Packed) -> None:
        self.units, self.noise = units, np.zeros(len(units))
        self._known: dict[bytes, Floats] = {}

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
