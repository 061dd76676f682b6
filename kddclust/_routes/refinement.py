"""Keeping the accuracy contract: refine the lattice, mend doubtful pairs, or give up.

Two lattices disagree where either is wrong, which gives every entry a doubt; a few exact values
check the doubts. Entries whose doubt breaks the contract are replaced by exact ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Packed

from . import direct, exact
from .exact import Averages
from .lattice import MAX_NODES, Estimate, Lattice
from .variogram import POWER, Variogram

Allowance = Callable[[Averages], Floats]  # the error that each pair's squared MMD may have

_FIRST_NODES = {1: 256, 2: 40**2, 3: 12**3}
_REFINEMENT = {1: 4.0, 2: 2.0, 3: 1.7}
_MARGIN = 1.5  # without it, units that share observations can exceed their allowance
_PROBES, _PAIRS_IN_PROBES = 5, 4e8
_TAIL = 0.002  # share of atoms at each end of an axis that may be summed exactly instead


@dataclass(frozen=True)
class Problem:
    a: Packed
    b: Packed
    variogram: Variogram
    allowance: Allowance
    n_jobs: int | None

    def approximate(self, budget: float) -> Averages | None:
        """Averages within the allowance, or None if they would cost more than `budget`."""
        a, b, variogram = self.a, self.b, self.variogram
        low, high = _bulk_box(a.points if b is a else np.concatenate([a.points, b.points]))
        if (low == high).all():
            return None
        bulk_a = a.where(_inside(a, low, high))
        bulk_b = bulk_a if b is a else b.where(_inside(b, low, high))
        step, ratio = _first_step(high - low), _REFINEMENT[a.dimension]
        coarse, fine = (Lattice.over(low, high, h) for h in (step, step / ratio))
        budget -= coarse.cost(a, b) + fine.cost(a, b)
        if budget < 0:
            return None
        far = self._far_terms(low, high)

        def solve(lattice: Lattice) -> Estimate:
            estimate = lattice.estimate(bulk_a, bulk_b, variogram, self.n_jobs)
            estimate.found.cross[:] += far[0]
            estimate.found.own[:] += far[1]
            return estimate

        previous = solve(coarse)
        while True:
            current = solve(fine)
            fine = Lattice.over(low, high, fine.steps[0] / ratio)
            affordable = fine.nodes <= MAX_NODES and fine.cost(a, b) < budget
            doubts = self._doubts(previous, current)
            if self._mend(current.found, *doubts, fine.cost(a, b) if affordable else budget):
                return current.found
            if not affordable:
                return None
            previous, budget = current, budget - fine.cost(a, b)

    def _far_terms(self, low: Floats, high: Floats) -> tuple[Any, Any]:
        """Exact sums over the pairs with an atom outside the box."""
        a, b, variogram = self.a, self.b, self.variogram
        in_a, in_b = _inside(a, low, high), _inside(b, low, high)
        if in_a.all() and in_b.all():
            return 0.0, 0.0
        far_a, far_b, units = a.where(~in_a), b.where(~in_b), np.arange(len(a))
        to_far_b = exact.cross(a, far_b, variogram, self.n_jobs)
        to_far_a = to_far_b if b is a else exact.cross(b, far_a, variogram, self.n_jobs)
        both_far = exact.cross(far_a, far_a if b is a else far_b, variogram, self.n_jobs)
        cross = to_far_b + to_far_a.T - both_far
        if b is a:
            return cross, cross.diagonal()
        to_own_far = direct.listed(a, far_a, variogram, units, units)
        return cross, 2 * to_own_far - direct.own(far_a, variogram)

    def _doubts(self, coarse: Estimate, fine: Estimate) -> tuple[Floats, Floats]:
        """Bounds on the errors of the fine lattice's cross and own values."""
        # Of all errors, that of ties shrinks most slowly, so its rate is the safe one to assume.
        shrinkage = max(coarse.tie_error - fine.tie_error, 1e-6 * fine.tie_error, 1e-300)
        factor = 0.5 + fine.tie_error / shrinkage
        cross = factor * np.abs(fine.found.cross - coarse.found.cross)
        own = factor * np.abs(fine.found.own - coarse.found.own)
        # Two lattices can agree by chance, so no doubt is less than chance alone would give.
        own = np.maximum(own, fine.row_noise)
        # Two units with detail finer than the lattice may share it, as when both are rounded.
        columns = own if self.b is self.a else np.maximum(fine.column_noise, np.median(own))
        cross = np.maximum(cross, np.sqrt(np.outer(own, columns)))
        scale = _MARGIN * self._underestimate(fine.found.own, own)
        # Every g but the energy kernel's lies between 0 and 1.
        most = np.inf if self.variogram.family == POWER else 1.0
        return np.minimum(scale * cross, most), np.minimum(scale * own, most)

    def _underestimate(self, found: Floats, doubts: Floats) -> float:
        """How far the doubts fall short of the true errors, on a few units from tight to wide."""
        ranks = np.linspace(0, len(found) - 1, _PROBES).astype(int)
        units = np.unique(np.argsort(found)[ranks])
        units = units[np.cumsum(self.a.lengths[units] ** 2.0) <= _PAIRS_IN_PROBES]
        values = direct.own(self.a.take(units), self.variogram)
        slack = doubts[units] + 1e-13 * values + 1e-300
        return float(np.max(np.abs(found[units] - values) / slack, initial=1))

    def _mend(self, found: Averages, cross_doubt: Floats, own_doubt: Floats, budget: float) -> bool:
        """Put exact values where the doubt is too large, if that is within the budget."""
        a, b = self.a, self.b
        allowed = self.allowance(found)
        if b is a:
            np.fill_diagonal(allowed, np.inf)
        doubtful = 2 * cross_doubt + own_doubt[:, None] + (own_doubt if b is a else 0) > allowed
        units = np.flatnonzero(doubtful.any(axis=1))
        if len(units) == 0:
            return True
        # With exact own values, only the cross term's doubt is left.
        doubtful &= 2 * cross_doubt > allowed
        pairs = np.nonzero(np.triu(doubtful) if b is a else doubtful)
        lengths = a.lengths.astype(float)
        work = lengths[units] @ lengths[units] / 2 + lengths[pairs[0]] @ b.lengths[pairs[1]]
        if direct.cost(work, a.dimension) > budget:
            return False
        found.own[units] = exact.own(a.take(units), self.variogram, self.n_jobs)
        found.cross[pairs] = exact.listed(a, b, self.variogram, pairs, self.n_jobs)
        if b is a:
            found.cross[pairs[::-1]] = found.cross[pairs]
            np.fill_diagonal(found.cross, found.own)
        return True


def _bulk_box(points: Floats) -> tuple[Floats, Floats]:
    """The box around the points, less those so far out that they would stretch it badly."""
    axes = [np.sort(axis) for axis in points.T]
    cut = int(_TAIL * len(points))
    reach = max(axis[-1 - cut] - axis[cut] for axis in axes) / 4
    low = [axis[np.searchsorted(axis, axis[cut] - reach)] for axis in axes]
    high = [axis[np.searchsorted(axis, axis[-1 - cut] + reach, "right") - 1] for axis in axes]
    return np.array(low), np.array(high)


def _inside(units: Packed, low: Floats, high: Floats) -> NDArray[np.bool_]:
    bounds = zip(units.points.T, low, high, strict=True)
    return np.logical_and.reduce([(x >= lo) & (x <= hi) for x, lo, hi in bounds])


def _first_step(extents: Floats) -> float:
    """One step for all axes, as g has no direction; a short axis gets few nodes."""
    step = float(extents.max())
    while np.prod(extents / step + 1) < _FIRST_NODES[len(extents)]:
        step /= 1.05
    return step
