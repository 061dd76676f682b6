"""Picking the cheapest route that keeps the accuracy contract."""

import numpy as np

from kddclust._distributions.packed import Packed

from . import closed_form, exact
from .exact import Averages
from .lattice import MAX_DIMENSION, Lattice
from .refinement import Allowance, Problem
from .variogram import Variogram

_TRIVIAL_COST = 3e6  # nanoseconds; not worth looking for a lattice
_SMALL_COST = 1e8  # below this the result is always exact


def averages(
    a: Packed, b: Packed, variogram: Variogram, allowance: Allowance | None, n_jobs: int | None
) -> Averages:
    """E g between the units of `a` and `b` (which may be `a` itself). No allowance is exact."""
    if a.highs is not None or b.highs is not None:
        return _with_intervals(a, b, variogram, n_jobs)
    _, cost = exact.cheapest(a, b, variogram)
    if cost > _TRIVIAL_COST and a.dimension <= MAX_DIMENSION:
        grid = Lattice.under(a.points if b is a else np.concatenate([a.points, b.points]))
        if grid and grid.cost(a, b) < cost:
            return grid.estimate(a, b, variogram, n_jobs).found
        if allowance and cost > _SMALL_COST:
            # Rounding finer than a lattice is invisible to it, unless ties are single atoms.
            a, b = (_without_ties(a),) * 2 if b is a else (_without_ties(a), b)
            _, cost = exact.cheapest(a, b, variogram)
            found = Problem(a, b, variogram, allowance, n_jobs).approximate(budget=cost / 2)
            if found:
                return found
    return exact.averages(a, b, variogram, n_jobs)


def _with_intervals(a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None) -> Averages:
    """Closed forms wherever an interval takes part, and a faster route between atoms."""
    (atoms_a, intervals_a), (atoms_b, intervals_b) = _split(a), _split(b)
    if not len(atoms_a.points) or not len(atoms_b.points):
        return exact.averages(a, b, variogram, n_jobs)
    cross, own, _ = averages(atoms_a, atoms_a if b is a else atoms_b, variogram, None, n_jobs)
    cross += exact.cross(intervals_a, b, variogram, n_jobs)
    cross += exact.cross(atoms_a, intervals_b, variogram, n_jobs)
    if b is a:
        return Averages((cross + cross.T) / 2, cross.diagonal().copy(), "closed form")
    if len(mixtures := np.flatnonzero(intervals_a.lengths)):
        own[mixtures] = closed_form.own(a.take(mixtures), variogram)
    return Averages(cross, own, "closed form")


def _without_ties(units: Packed) -> Packed:
    firsts = np.sort(units.points[:, 0])
    return units.merged() if (firsts[1:] == firsts[:-1]).any() else units


def _split(units: Packed) -> tuple[Packed, Packed]:
    is_atom = units.upper == units.points[:, 0]
    return units.where(is_atom), units.where(~is_atom)
