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

Allowance = Callable[[Averages], Floats]  # the error that each pair's squared MMD may have
Mask = NDArray[np.bool_]


def announce(cost: float, way_out: str = "A larger rtol") -> None:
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


@dataclass(frozen=True)
class Problem:
    a: Packed
    b: Packed
    variogram: Variogram
    allowance: Allowance

    @property
    def sides(self) -> list[Packed]:
        """The rows, and the columns if they differ."""
        return [self.a] if self.b is self.a else [self.a, self.b]

    def far_terms(self, are_far: list[Mask]) -> tuple[Any, Any]:
        """What the pairs with a far atom add to the cross and the own values."""
        a, b, variogram = self.a, self.b, self.variogram
        is_far_a, is_far_b = are_far[0], are_far[-1]
        if not is_far_a.any() and not is_far_b.any():
            return 0.0, 0.0
        far_a, far_b, units = a.where(is_far_a), b.where(is_far_b), np.arange(len(a))
        pairs = len(a.points) * len(far_b.points)
        if b is not a:
            pairs += len(b.points) * len(far_a.points)
        announce(direct.cost(pairs, a.dimension), "Fewer points")
        to_far_b = exact.cross(a, far_b, variogram)
        to_far_a = to_far_b if b is a else exact.cross(b, far_a, variogram)
        both_far = exact.cross(far_a, far_a if b is a else far_b, variogram)
        cross = to_far_b + to_far_a.T - both_far
        if b is a:
            return cross, cross.diagonal()
        to_own_far = exact.paired(a, far_a, variogram, (units, units))
        return cross, 2 * to_own_far - exact.own(far_a, variogram)

    def spare(self, found: Averages, own_bounds: Floats) -> tuple[Floats, Floats]:
        """The allowance, and what the errors of the own values leave of it."""
        allowed = self.allowance(found)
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
        allowed, spare = self.spare(found, bounds.own)
        uncertain = 2 * bounds.cross > spare
        cancelling = uncertain & (bounds.mmd2 <= allowed)
        rows, columns = np.nonzero(np.triu(uncertain & ~cancelling, 1 if b is a else -len(a)))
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
        announce(direct.cost(work, a.dimension))
        before = found.own.copy()
        found.own[units] = exact.own(a.take(units), self.variogram)
        found.cross[pairs] = exact.paired(a, b, self.variogram, pairs)
        if b is a:
            changes = found.own - before  # which must not undo the cancelling
            found.cross[cancelling] += np.add.outer(changes, changes)[cancelling] / 2
            found.cross[pairs[::-1]] = found.cross[pairs]
            np.fill_diagonal(found.cross, found.own)
        return True
