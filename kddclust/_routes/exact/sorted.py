"""Exact 1-D sums without pairs, for the Laplace and the energy 0.5 kernel.

Walking up the line, each unit carries the sum of g to its atoms passed so far. For these two
variograms a step of any length updates that sum from itself and the mass passed.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.cache import cached
from kddclust._routes.variogram import LAPLACE, POWER, Variogram
from kddclust._support.compiling import compiled

_CALL_COST = 5e4  # nanoseconds of Python in one sweep
_AT_ONCE = 2**22  # atoms that are sorted or swept in about a second, before Ctrl-C is seen


def applies(variogram: Variogram, dimension: int) -> bool:
    return dimension == 1 and (variogram.family == LAPLACE or variogram == (POWER, 0.5))


def cost(atoms: Any, units: int) -> Any:
    return _CALL_COST + atoms * (100 + 0.8 * units)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` says that the two are the same."""
    both = a if upper else Packed.join([a, b])
    x, weights, owners = cached(a, b, "in order", lambda: _in_order(both))
    if upper:
        below = _swept(variogram, x, weights, owners, owners, (len(a), len(a)))
        return below + below.T
    in_a, in_b = np.where(owners < len(a), owners, -1), owners - len(a)
    return (
        _swept(variogram, x, weights, in_a, in_b, (len(a), len(b)))
        + _swept(variogram, x, weights, in_b, in_a, (len(b), len(a))).T
    )


def paired(a: Packed, b: Packed, variogram: Variogram) -> Floats:
    """E g for each unit of `a` and the unit of `b` in the same place."""
    pairs = ((a.span(k, k + 1), b.span(k, k + 1)) for k in range(len(a)))
    return np.array([cross(x, y, variogram, b is a)[0, 0] for x, y in pairs])


def _in_order(units: Packed) -> tuple[Floats, Floats, Integers]:
    """The points, weights and owners. Many atoms are sorted one range of values at a time."""
    x, ranges = units.points[:, 0], 1 + len(units.points) // _AT_ONCE
    if ranges == 1:
        order = np.argsort(x)
    else:
        edges = np.quantile(x[:: 1 + _AT_ONCE // 1000], np.arange(1, ranges) / ranges)
        bounds = pairwise([-np.inf, *edges, np.inf])
        groups = (np.flatnonzero((low <= x) & (x < high)) for low, high in bounds)
        order = np.concatenate([atoms[np.argsort(x[atoms])] for atoms in groups])
    return x[order], units.weights[order], units.owners[order]


def _swept(
    variogram: Variogram,
    x: Floats,
    weights: Floats,
    rows: Integers,
    columns: Integers,
    shape: tuple[int, int],
) -> Floats:
    """The sum of g over pairs whose column atom comes first. A negative owner means none."""
    result = np.zeros(shape)
    passed, sums = np.zeros((2, shape[1]))
    for start in range(0, len(x), _AT_ONCE):
        atoms = start, min(start + _AT_ONCE, len(x))
        _sweep(*variogram, (x, weights, rows, columns), atoms, passed, sums, result)
    return result


@compiled
def _sweep(
    family: int,
    sigma: float,
    line: tuple[Floats, Floats, Integers, Integers],
    atoms: tuple[int, int],
    passed: Floats,
    sums: Floats,
    result: Floats,
) -> None:
    """Over a gap, a sum gains `growth` times the mass passed, and loses `decay` times itself."""
    x, weights, rows, columns = line
    for atom in range(atoms[0], atoms[1]):
        gap = x[atom] - x[max(atom - 1, 0)]
        if gap > 0:
            growth, decay = 0.5 * gap, 0.0
            if family == LAPLACE:
                growth = decay = -math.expm1(-gap / sigma)
            for column in range(len(sums)):
                sums[column] += growth * passed[column] - decay * sums[column]
        if rows[atom] >= 0:
            row, weight = result[rows[atom]], weights[atom]
            for column in range(len(sums)):
                row[column] += weight * sums[column]
        if columns[atom] >= 0:
            passed[columns[atom]] += weights[atom]
