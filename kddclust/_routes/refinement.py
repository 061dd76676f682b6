"""The lattice under the accuracy contract: refine it, mend doubtful pairs, or give up.

Each of the nested boxes has a lattice, for the pairs of its atoms that are not both in the next.
Two steps disagree where either is wrong, which gives every entry a doubt; a few exact values
check the doubts. Entries whose doubt breaks the contract are summed pair by pair.
"""

from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed

from . import boxes, direct, fourier
from .contract import Problem
from .exact import Averages
from .fourier import Estimate
from .lattice import MAX_NODES, Lattice
from .sharing import shared
from .variogram import POWER

_FIRST_NODES = {
    1: 256,
    2: 44**2,
    3: 15**3,
}  # shared among the boxes
_REFINEMENT = {1: 4.0, 2: 2, 3: 1.7}
_MARGIN = 1.5  # without it, units that share observations can exceed their allowance
_PROBES, _PAIRS_IN_PROBES = 5, 4e8
_LONGEST_IN_SINGLE_PRECISION = 4096  # longer samples have too little noise to hide its rounding


class _Level(NamedTuple):
    """A box and the atoms in it."""

    box: boxes.Box
    a: Packed
    b: Packed


Term = tuple[Lattice, _Level]


def approximate(problem: Problem, budget: float) -> Averages | None:
    """Averages within the allowance, or None if they would cost more than `budget`."""
    a, b = problem.a, problem.b
    nest = shared(a, b, "boxes", lambda: boxes.nested(a, b))
    if (nest[0].low == nest[0].high).all():
        return None
    levels = [_level(a, b, box, depth) for depth, box in enumerate(nest)]
    nodes, ratio = _FIRST_NODES[a.dimension] / min(len(nest), 2), _REFINEMENT[a.dimension]
    steps = np.array([box.step(nodes) for box in nest])
    precision = np.float32 if a.lengths.max() <= _LONGEST_IN_SINGLE_PRECISION else np.float64
    coarse, fine = (_terms(levels, h, precision) for h in (steps, steps / ratio))
    budget -= _cost(coarse) + _cost(fine)
    if budget < 0:
        return None
    far = shared(a, b, ("far", problem.variogram), lambda: _far_terms(problem, levels[0]))
    previous, steps = [_solve(problem, *terms) for terms in coarse], steps / ratio
    while True:
        current = [_solve(problem, *terms) for terms in fine]
        cross, own = (sum((each.found[part] for each in current), far[part]) for part in (0, 1))
        found, steps = Averages(cross, own, "lattice"), steps / ratio
        doubts = _doubts(problem, previous, current, own)
        if problem.mend(found, *doubts, min(_cost(_terms(levels, steps, precision)), budget)):
            return found
        if 4 * sum(each.rounding for each in current) > problem.spare(found, doubts[1])[0].min():
            precision = np.float64
        previous, fine = current, _terms(levels, steps, precision)
        if (budget := budget - _cost(fine)) < 0:
            return None


def _level(a: Packed, b: Packed, box: boxes.Box, depth: int) -> _Level:
    def inside(units: Packed) -> Packed:
        return units if (is_held := box.holds(units)).all() else units.where(is_held)

    rows = shared(a, b, ("box", depth), lambda: inside(a))
    return _Level(box, rows, rows if b is a else inside(b))


def _far_terms(problem: Problem, outermost: _Level) -> tuple[Any, Any]:
    a, b, box = problem.a, problem.b, outermost.box
    if outermost.a is a and outermost.b is b:
        return 0.0, 0.0
    return problem.far_terms(~box.holds(a), ~box.holds(b))


def _terms(levels: list[_Level], steps: Floats, precision: Any) -> list[list[Term]]:
    """For each box, its lattice; and the part of that which covers the next box, if any."""
    terms = []
    for depth, (level, step) in enumerate(zip(levels, steps, strict=True)):
        lattice = Lattice.over(*level.box, step, precision)
        inner = [(lattice.part(*each.box), each) for each in levels[depth + 1 : depth + 2]]
        terms.append([(lattice, level), *inner])
    return terms


def _cost(terms: list[list[Term]]) -> float:
    return sum(
        fourier.cost(lattice, level.a, level.b) if lattice.nodes <= MAX_NODES else np.inf
        for each in terms
        for lattice, level in each
    )


def _solve(problem: Problem, *terms: Term) -> Estimate:
    whole, *inner = (
        fourier.estimate(lattice, level.a, level.b, problem.variogram, problem.n_jobs)
        for lattice, level in terms
    )
    return whole.less(*inner) if inner else whole


def _doubts(
    problem: Problem, previous: list[Estimate], current: list[Estimate], found: Floats
) -> tuple[Floats, Floats]:
    """Bounds on the errors of the finer lattices' cross and own values; `found` are the latter."""
    crosses, owns = zip(*map(_box_doubts, previous, current), strict=True)
    cross, own = sum(crosses), sum(owns)
    scale = _MARGIN * _underestimate(problem, found, own)
    # Every g but the energy kernel's lies between 0 and 1.
    most = np.inf if problem.variogram.family == POWER else 1.0
    return np.minimum(scale * cross, most), np.minimum(scale * own, most)


def _box_doubts(coarse: Estimate, fine: Estimate) -> tuple[Any, Any]:
    # Of all errors, that of ties shrinks most slowly, so its rate is the safe one to assume.
    shrinkage = max(coarse.tie_error - fine.tie_error, 1e-6 * fine.tie_error, 1e-300)
    factor = 0.5 + fine.tie_error / shrinkage
    cross = factor * np.abs(fine.found.cross - coarse.found.cross)
    own = factor * np.abs(fine.found.own - coarse.found.own)
    # Two lattices can agree by chance, so no doubt is less than chance alone would give.
    own = np.maximum(own, fine.noise(fine.rows))
    # Two units with detail finer than the lattice may share it, as when both are rounded.
    columns = own
    if fine.columns is not fine.rows:
        columns = np.maximum(fine.noise(fine.columns), np.median(own))
    return np.maximum(cross, np.outer(np.sqrt(own), np.sqrt(columns))), own


def _underestimate(problem: Problem, found: Floats, doubts: Floats) -> float:
    """How far the doubts fall short of the true errors, on a few units from tight to wide."""
    a, variogram = problem.a, problem.variogram
    ranks = np.linspace(0, len(found) - 1, _PROBES).astype(int)
    units = np.unique(np.argsort(found)[ranks])
    units = units[np.cumsum(a.lengths[units] ** 2.0) <= _PAIRS_IN_PROBES]
    key = ("probes", variogram, *units)
    values = shared(a, a, key, lambda: direct.own(a.take(units), variogram))
    slack = doubts[units] + 1e-13 * values + 1e-300
    return float(np.max(np.abs(found[units] - values) / slack, initial=1))
