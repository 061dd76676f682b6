"""What the approximate routes have in common: exact sums for far atoms and for doubtful pairs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import warn_if_long

from . import direct, exact, single
from .exact import Averages
from .variogram import Variogram

Allowance = Callable[[Averages], Floats]  # the error that each pair's squared MMD may have
Mask = NDArray[np.bool_]

_MOST_BLURRED = 0.01  # share of atoms; with more, mending is all in double precision
_KEPT = 0.8  # of a mended pair's allowance; the rest is for the rounding of single precision


def announce(cost: float, n_jobs: int | None, way_out: str = "A larger rtol") -> None:
    advice = (
        f"{way_out} would be faster; so would KernelKMeans(n_components=128) or "
        "KernelMeanEmbedding, with no bound on the error"
    )
    warn_if_long(cost, n_jobs, "these distances", advice)


class Doubts(NamedTuple):
    """Estimated bounds on errors."""

    cross: Floats
    own: Floats
    joint: Floats | float = np.inf  # of each squared MMD, where those of its three terms cancel


@dataclass(frozen=True)
class Problem:
    a: Packed
    b: Packed
    variogram: Variogram
    allowance: Allowance
    n_jobs: int | None

    def far_terms(self, are_far: list[Mask]) -> tuple[Any, Any]:
        """What the pairs with a far atom add to the cross and the own values."""
        a, b, variogram = self.a, self.b, self.variogram
        is_far_a, is_far_b = are_far[0], are_far[-1]
        if not is_far_a.any() and not is_far_b.any():
            return 0.0, 0.0
        far_a, far_b, units = a.where(is_far_a), b.where(is_far_b), np.arange(len(a))
        pairs = len(a.points) * len(far_b.points) + (b is not a) * len(b.points) * len(far_a.points)
        announce(direct.cost(pairs, a.dimension), self.n_jobs, "Fewer points")
        to_far_b = exact.cross(a, far_b, variogram, self.n_jobs)
        to_far_a = to_far_b if b is a else exact.cross(b, far_a, variogram, self.n_jobs)
        both_far = exact.cross(far_a, far_a if b is a else far_b, variogram, self.n_jobs)
        cross = to_far_b + to_far_a.T - both_far
        if b is a:
            return cross, cross.diagonal()
        to_own_far = direct.listed(a, far_a, variogram, units, units)
        return cross, 2 * to_own_far - direct.own(far_a, variogram)

    def spare(self, found: Averages, own_doubt: Floats) -> tuple[Floats, Floats]:
        """The allowance, and what the doubts of the own values leave of it."""
        allowed = self.allowance(found)
        if self.b is self.a:
            np.fill_diagonal(allowed, np.inf)
        return allowed, allowed - own_doubt[:, None] - (own_doubt if self.b is self.a else 0)

    def mend(self, found: Averages, doubts: Doubts, budget: float) -> bool:
        """Put exact values where the doubt is too large, if that is within the budget."""
        a, b = self.a, self.b
        cross_doubt, own_doubt, joint_doubt = doubts
        allowed, spare = self.spare(found, own_doubt)
        doubtful = 2 * cross_doubt > spare
        cancelling = doubtful & (joint_doubt <= allowed)
        rows, columns = np.nonzero(np.triu(doubtful & ~cancelling, 1 if b is a else -len(a)))
        if len(rows) == 0:
            return True
        allowed, cross_doubt = allowed[rows, columns], 2 * cross_doubt[rows, columns]
        # Own values come first, the more doubtful of a pair's two before the other.
        second = columns if b is a else rows
        first = np.where(own_doubt[rows] > own_doubt[second], rows, second)
        second = rows + second - first
        unsettled = cross_doubt + (own_doubt[second] if b is a else 0) > _KEPT * allowed
        units = np.union1d(first, second[unsettled])
        is_pair = cross_doubt > _KEPT * allowed
        pairs = rows[is_pair], columns[is_pair]
        rounding = single.rounding(a)[rows] + single.rounding(b)[columns]
        sizes = np.abs(found.cross[rows, columns]) + np.abs(found.own[first] + found.own[second])
        is_enough = (rounding * sizes <= (1 - _KEPT) * allowed).all()
        lengths = a.lengths.astype(float)
        work = lengths[units] @ lengths[units] / 2 + lengths[pairs[0]] @ b.lengths[pairs[1]]
        if single.cost(work, a.dimension, self.variogram) > budget:
            return False
        announce(direct.cost(work, a.dimension) / (3 if is_enough else 1), self.n_jobs)
        values = self.in_single_precision(units, pairs) if is_enough else None
        if values is None:
            if direct.cost(work, a.dimension) > budget:
                return False
            own = exact.own(a.take(units), self.variogram, self.n_jobs)
            values = own, exact.listed(a, b, self.variogram, pairs, self.n_jobs)
        changes = -found.own
        found.own[units], found.cross[pairs] = values
        if b is a:
            changes += found.own
            found.cross[cancelling] += np.add.outer(changes, changes)[cancelling] / 2
            found.cross[pairs[::-1]] = found.cross[pairs]
            np.fill_diagonal(found.cross, found.own)
        return True

    def in_single_precision(
        self, units: Integers, pairs: tuple[Integers, ...]
    ) -> tuple[Floats, Floats] | None:
        """The own values of `units`, and the cross values of `pairs`, whose rows are among them."""
        others = units if self.b is self.a else np.unique(np.append(pairs[1], 0))
        sides = [self.a.take(units), *([] if self.b is self.a else [self.b.take(others)])]
        frame = single.Frame.around(sides[0], self.variogram)
        are_far = [frame.blurs(side) for side in sides]
        if any(is_far.mean() > _MOST_BLURRED for is_far in are_far):
            return None
        cross, own = replace(self, a=sides[0], b=sides[-1]).far_terms(are_far)
        strips = [
            single.Strips.of(side, frame, is_far)
            for side, is_far in zip(sides, are_far, strict=True)
        ]
        pairs = np.searchsorted(units, pairs[0]), np.searchsorted(others, pairs[1])
        between = single.listed(strips[0], strips[-1], frame, pairs, self.n_jobs)
        between += np.broadcast_to(cross, (len(units), len(others)))[pairs]
        return own + single.own(strips[0], frame, self.n_jobs), between
