"""The lattice under the accuracy contract: refine it, recompute uncertain pairs, or give up.

Each of the nested boxes has a lattice, for the pairs of its atoms that are not both in the next.
Two steps disagree where either is wrong, which gives every entry an error bound; a few exact
values check the bounds. Entries whose bound breaks the contract are summed pair by pair.
"""

from functools import reduce
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats
from kddclust._routes import exact
from kddclust._routes.cache import cached, cached_sums
from kddclust._routes.contract import ErrorBounds, Problem, exact_terms, warn_if_slow
from kddclust._routes.exact import Averages
from kddclust._routes.variogram import POWER
from kddclust._support.memory import fits

from . import boxes, estimate, ties
from .estimate import Estimate
from .grid import Lattice

# These figures are empirical, and the stress run checks the contract with them.
_FIRST_NODES = {1: 256, 2: 40**2, 3: 16**3}  # half as many in each of several boxes
_REFINEMENT = {1: 4.0, 2: 2, 3: 1.7}
_MARGIN = 1.5  # without it, units that share observations can exceed their tolerance
_SMOOTH = 0.3  # errors below this share of their bounds do not come from ties
_PROBES, _PAIRS_IN_PROBES = 5, 4e8  # own values that are checked, and the most that they may cost
_LONGEST_IN_SINGLE_PRECISION = 4096  # longer samples have too little noise to hide its rounding


def approximate(problem: Problem, budget: float) -> Averages | None:
    """Averages within the tolerance, or None if they would cost more than `budget`."""
    a, b, variogram = problem.a, problem.b, problem.variogram
    nest = cached(a, b, "boxes", lambda: boxes.nested(a, b))
    if (nest[0].low == nest[0].high).all():
        return None
    nodes, ratio = _FIRST_NODES[a.dimension] / min(len(nest), 2), _REFINEMENT[a.dimension]
    steps = np.array([box.step(nodes) for box in nest])
    precision = np.float32 if a.lengths.max() <= _LONGEST_IN_SINGLE_PRECISION else np.float64
    coarse, fine = (_lattices(nest, h, precision) for h in (steps, steps / ratio))
    budget -= _cost(problem, coarse) + _cost(problem, fine)
    if budget < 0 or not fits(8 * (10 + 3 * len(nest)) * len(a) * len(b)):
        return None
    warn_if_slow(_cost(problem, coarse + fine), "Fewer units")
    are_far = cached(a, b, "far", lambda: [~nest[0].holds(x) for x in problem.sides])
    far = cached_sums(a, b, ("far", variogram), lambda: exact_terms(a, b, variogram, are_far))
    previous, steps = [_solve(problem, *each) for each in coarse], steps / ratio
    while True:
        current, steps = [_solve(problem, *each) for each in fine], steps / ratio
        cross = sum((each.found.cross for each in current), far[0])
        found = Averages(cross, sum((each.found.own for each in current), far[1]), "lattice")
        bounds = _bounds(problem, previous, current, found.own)
        next_cost = _cost(problem, _lattices(nest, steps, precision))
        if problem.recompute(found, bounds, min(next_cost, budget)):
            return found
        allowed, _ = problem.tolerances(found, bounds.own)
        if 4 * sum(each.rounding for each in current) > allowed.min():
            precision = np.float64
        previous, fine = current, _lattices(nest, steps, precision)
        if (budget := budget - _cost(problem, fine)) < 0:
            return None


def _lattices(nest: list[boxes.Box], steps: Floats, precision: Any) -> list[list[Lattice]]:
    """For each box, its lattice; and the part of that which covers the next box, if any."""
    wholes = [Lattice.over(*box, step, precision) for box, step in zip(nest, steps, strict=True)]
    outer = [[whole, whole.part(*inner)] for whole, inner in zip(wholes, nest[1:], strict=False)]
    return [*outer, [wholes[-1]]]


def _cost(problem: Problem, lattices: list[list[Lattice]]) -> float:
    return sum(estimate.cost(x, problem.a, problem.b) for each in lattices for x in each)


def _solve(problem: Problem, *lattices: Lattice) -> Estimate:
    a, b, variogram = problem.a, problem.b, problem.variogram
    whole, *inner = (estimate.on_lattice(lattice, a, b, variogram) for lattice in lattices)
    return whole.less(*inner) if inner else whole


def _bounds(
    problem: Problem, previous: list[Estimate], current: list[Estimate], found: Floats
) -> ErrorBounds:
    """Of the finer lattices, whose own values are `found`."""
    of_boxes = map(_box_bounds, previous, current)
    cross, own, mmd2 = reduce(lambda x, y: (x[0] + y[0], x[1] + y[1], x[2] + y[2]), of_boxes)
    # What a lattice makes of one heavy tie depends on where in its cell that lies.
    tied = 1 + ties.between(problem.a, problem.b)
    cross, mmd2 = tied * cross, tied * mmd2
    # Rounding that cancels in a squared MMD is in no bound, so it must not count against one.
    errors, bounds = _probe(problem, found, np.maximum(own, sum(x.rounding for x in current) / 2))
    is_smooth = errors.sum() < _SMOOTH * bounds.sum()
    scale = _MARGIN * np.max(errors / bounds, initial=1) * (1 if is_smooth else _MARGIN)
    # Every g but the energy kernel's lies between 0 and 1.
    most = np.inf if problem.variogram.family == POWER else 1.0
    cross, own = np.minimum(scale * cross, most), np.minimum(scale * own, most)
    if problem.b is not problem.a or not is_smooth:
        return ErrorBounds(cross, own)
    # Centres inherit the single values, so those may not be far off even if their errors cancel.
    least = (2 * cross + np.add.outer(own, own)) / 8
    return ErrorBounds(cross, own, np.maximum(scale * mmd2, least))


def _box_bounds(coarse: Estimate, fine: Estimate) -> tuple[Any, Any, Any]:
    """The fields of `ErrorBounds` for one box, by Richardson's rule.

    If an error shrinks from e to e', the finer one is e' / (e - e') times the change. Half of the
    change is added for safety.
    """
    # Of all errors, that of ties shrinks most slowly, so its rate is the safe one to assume.
    shrinkage = max(coarse.tie_error - fine.tie_error, 1e-6 * fine.tie_error, 1e-300)
    factor = 0.5 + fine.tie_error / shrinkage
    cross = fine.found.cross - coarse.found.cross  # changed in place from here on, as it is large
    cross *= factor
    own = factor * (fine.found.own - coarse.found.own)
    # Two lattices can agree by chance, so no bound is less than chance alone would give.
    noise, mmd2 = fine.noise(fine.rows), np.zeros(())
    rows = columns = np.maximum(np.abs(own), noise)
    if fine.columns is fine.rows:
        mmd2 = cross - own / 2
        mmd2 -= own[:, None] / 2
        np.maximum(np.abs(mmd2, out=mmd2), np.add.outer(noise, noise), out=mmd2)
        mmd2 *= 2
    else:
        columns = np.maximum(fine.noise(fine.columns), np.median(rows))
    # Two units with detail finer than the lattice may share it, as when both are rounded.
    np.maximum(np.abs(cross, out=cross), np.outer(np.sqrt(rows), np.sqrt(columns)), out=cross)
    return cross, rows, mmd2


def _probe(problem: Problem, found: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The true errors of a few own values, from tight units to wide ones, and their bounds."""
    a, variogram = problem.a, problem.variogram
    ranks = np.linspace(0, len(found) - 1, _PROBES).astype(int)
    units = np.unique(np.argsort(found)[ranks])
    units = units[np.cumsum(a.lengths[units] ** 2.0) <= _PAIRS_IN_PROBES]
    found, bounds = found[units], bounds[units]
    key = ("probes", variogram, *units)
    values = cached(a, a, key, lambda: exact.own(a.take(units), variogram))
    return np.abs(found - values), bounds + 1e-13 * values + 1e-300
