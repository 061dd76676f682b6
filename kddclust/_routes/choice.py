"""Picking the cheapest route that keeps the accuracy contract."""

from functools import partial

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._support.parallel import one_blas_thread

from . import direct, exact
from .cache import cached, cached_sums
from .contract import Problem, Tolerance, exact_terms, warn_if_slow
from .exact import Averages
from .lattice import estimate, refinement, ties
from .lattice.grid import MAX_DIMENSION, Lattice
from .sampled import turns
from .sampled.design import design
from .variogram import Variogram

_TRIVIAL_COST = 3e6  # nanoseconds; not worth looking for a lattice
_SMALL_COST = 1e8  # below this the result is always exact
_SAMPLED_COST = 5e8  # and below this, sampling would not repay its compiling
_FEW_MEMBERS = 4.5  # a centre with no more atoms than so many units is summed anew


@one_blas_thread()
def averages(a: Packed, b: Packed, variogram: Variogram, tolerance: Tolerance | None) -> Averages:
    """E g between the units of `a` and `b` (which may be `a` itself).

    Without a tolerance it is exact. Other calls may share the result, so it must not be changed.
    """
    plan = exact.cheapest_plan(a, b, variogram)
    if direct.have_intervals(a, b):
        return _with_intervals(plan)
    if found := _on_a_grid(plan):
        return found
    if tolerance and _cost(plan) > _SMALL_COST:
        if a.dimension <= MAX_DIMENSION:
            merged = ties.merged(a)
            a, b = merged, merged if b is a else b
            plan = min(plan, exact.cheapest_plan(a, b, variogram), key=_cost)
        if found := _approximately(Problem(a, b, variogram, tolerance), _cost(plan)):
            return found
    return _exactly(plan, "Fewer points" if tolerance else "An rtol above 0")


def own_of_centres(centres: Packed, inherited: Floats, new: Packed, variogram: Variogram) -> Floats:
    """A centre inherits its members' errors. With few, those do not average out: sum it anew."""

    def summed(number: int) -> float:
        centre = centres.span(number, number + 1)
        return averages(centre, centre, variogram, None).own[0]

    own = inherited.copy()
    for number in np.flatnonzero(centres.lengths <= _FEW_MEMBERS * new.lengths.max()).tolist():
        own[number] = cached(centres, centres, (variogram, number), partial(summed, number))
    return np.where(np.isclose(own, inherited, rtol=1e-11, atol=0), inherited, own)


def _cost(plan: exact.Plan) -> float:
    needs_own = plan.b is not plan.a and not plan.rows
    return plan.cost + (exact.own_cost(plan.a, plan.variogram) if needs_own else 0)


def _exactly(plan: exact.Plan, way_out: str = "Fewer points") -> Averages:
    warn_if_slow(_cost(plan), way_out)
    return cached_sums(plan.a, plan.b, plan.variogram, plan.averages)


def _on_a_grid(plan: exact.Plan) -> Averages | None:
    """Exact averages, if the atoms lie on a lattice and that is the cheapest way."""
    a, b, cost = plan.a, plan.b, _cost(plan)
    if a.dimension > MAX_DIMENSION or not (cost > _TRIVIAL_COST or plan.is_tabled):
        return None
    if not (grid := cached(a, b, "grid", lambda: _grid(plan))):
        return None
    if (on_grid := estimate.cost(grid, a, b)) < cost:
        warn_if_slow(on_grid, "A coarser grid")
        return estimate.on_lattice(grid, a, b, plan.variogram).found
    if plan.is_tabled and cost < _SMALL_COST:
        return _exactly(plan)._replace(route="lattice")  # whose nodes are the table's
    return None


def _approximately(problem: Problem, exact_cost: float) -> Averages | None:
    """On a lattice, while that looks cheaper than the other ways; or else by sampling."""
    _, _, least, most = design(problem.a, problem.b, problem.variogram)
    budget = min(exact_cost / 2, 5 * least)
    if problem.a.dimension <= MAX_DIMENSION and (found := refinement.approximate(problem, budget)):
        return found
    is_worthwhile = exact_cost > max(2 * least, most, _SAMPLED_COST)
    return turns.approximate(problem, exact_cost) if is_worthwhile else None


def _grid(plan: exact.Plan) -> Lattice | None:
    a, b = plan.inner
    return Lattice.under(a.points if b is a else np.concatenate([a.points, b.points]))


def _with_intervals(plan: exact.Plan) -> Averages:
    """Closed forms wherever an interval takes part, and a faster route between atoms."""
    a, b, variogram = plan.a, plan.b, plan.variogram
    sides = [a] if b is a else [a, b]
    are_intervals = [side.upper > side.points[:, 0] for side in sides]
    of_atoms = np.mean(~are_intervals[0]) * np.mean(~are_intervals[-1])  # a share of the pairs
    least = 1 / 3 if b is a else 0  # among themselves, `exact_terms` sums intervals three times
    if of_atoms <= least or plan.is_tabled or _cost(plan) <= _TRIVIAL_COST:
        return _exactly(plan)

    def in_two_parts() -> Averages:
        cross, own = exact_terms(a, b, variogram, are_intervals)
        atoms = [side.where(~mask) for side, mask in zip(sides, are_intervals, strict=True)]
        found = averages(atoms[0], atoms[-1], variogram, None)
        return Averages(found.cross + cross, found.own + own, "closed form")

    return cached_sums(a, b, variogram, in_two_parts)
