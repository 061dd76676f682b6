"""What the approximate routes have in common: exact sums for far atoms and for uncertain pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Packed
from kddclust._support.parallel import warn_if_long

from . import direct, exact
from .exact import Averages
from .variogram import Variogram

Tolerance = Callable[[Averages], Floats]  # the error that each pair's squared MMD may have
Mask = NDArray[np.bool_]


def warn_if_slow(cost: float, way_out: str = "A larger rtol") -> None:
    """Warn if work of so many nanoseconds will take minutes."""
    advice = (
        f"{way_out} would be faster; so would KernelKMeans(n_components=128) or "
        "KernelMeanEmbedding, with no bound on the error"
    )
    warn_if_long(cost, "these distances", advice)


class ErrorBounds(NamedTuple):
    """Estimated, for the values of an `Averages`."""

    cross: Floats
    own: Floats
    mmd2: Floats | float = np.inf  # where the errors of its three terms are known to cancel


def exact_terms(a: Packed, b: Packed, variogram: Variogram, marks: list[Mask]) -> tuple[Any, Any]:
    """What the pairs with a marked component add to the cross and the own values.

    A faster route sums the other pairs. There is a mask for `a`, and one for `b` if it differs.
    """
    if not any(mask.any() for mask in marks):
        return 0.0, 0.0
    marked_a, marked_b = a.where(marks[0]), b.where(marks[-1])
    cost = len(a.points) * len(marked_b.points) * direct.pair_cost(a, marked_b, variogram)
    if b is not a:
        cost += len(b.points) * len(marked_a.points) * direct.pair_cost(marked_a, b, variogram)
    warn_if_slow(cost, "Fewer points")
    cross = exact.cross(a, marked_b, variogram)
    if b is a:
        cross = cross + cross.T - exact.cross(marked_a, marked_a, variogram)
        return cross, cross.diagonal()
    cross += exact.cross(b.where(~marks[-1]), marked_a, variogram).T
    to_own_marked = exact.paired(a, marked_a, variogram, (np.arange(len(a)),) * 2)
    return cross, 2 * to_own_marked - exact.own(marked_a, variogram)


@dataclass(frozen=True)
class Problem:
    a: Packed
    b: Packed
    variogram: Variogram
    tolerance: Tolerance

    @property
    def sides(self) -> list[Packed]:
        """The rows, and the columns if they differ."""
        return [self.a] if self.b is self.a else [self.a, self.b]

    def tolerances(self, found: Averages, own_bounds: Floats) -> tuple[Floats, Floats]:
        """Each pair's tolerance, and what the errors of its own values leave of it."""
        allowed = self.tolerance(found)
        if self.b is not self.a:
            return allowed, allowed - own_bounds[:, None]
        np.fill_diagonal(allowed, np.inf)
        return allowed, allowed - own_bounds[:, None] - own_bounds

    def recompute(self, found: Averages, bounds: ErrorBounds, budget: float) -> bool:
        """Put exact values where the error may be too large, if that is within the budget.

        A squared MMD is 2 cross - own - own'. An own value serves many pairs, so those go first:
        the less certain of a pair's two, then the other, and only then the cross value.
        """
        a, b = self.a, self.b
        allowed, remaining = self.tolerances(found, bounds.own)
        uncertain = 2 * bounds.cross > remaining
        cancelling = uncertain & (bounds.mmd2 <= allowed)
        failing = uncertain & ~cancelling
        rows, columns = np.nonzero(np.triu(failing, 1) if b is a else failing)
        if len(rows) == 0:
            return True
        left = allowed[rows, columns] - 2 * bounds.cross[rows, columns]
        pairs, units = (rows[left < 0], columns[left < 0]), np.unique(rows)
        if b is a:
            worse = np.where(bounds.own[rows] > bounds.own[columns], rows, columns)
            better = rows + columns - worse
            units = np.union1d(worse, better[bounds.own[better] > left])
        lengths = a.lengths.astype(float)
        work = lengths[units] @ lengths[units] / 2 + lengths[pairs[0]] @ b.lengths[pairs[1]]
        if direct.cost(work, a.dimension) > budget:
            return False
        warn_if_slow(direct.cost(work, a.dimension))
        before = found.own.copy()
        found.own[units] = exact.own(a.take(units), self.variogram)
        found.cross[pairs] = exact.paired(a, b, self.variogram, pairs)
        if b is a:
            changes = found.own - before  # which must not undo the cancelling
            found.cross[cancelling] += np.add.outer(changes, changes)[cancelling] / 2
            found.cross[pairs[::-1]] = found.cross[pairs]
            np.fill_diagonal(found.cross, found.own)
        return True
