"""Exact 1-D sums without pairs, for the Laplace and the energy 0.5 kernel.

Walking up the line, each unit carries the sum of g to its atoms passed so far. For these two
variograms a step of any length updates that sum from itself and the mass passed.
"""

import math

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.compiling import compiled, inlined

from .variogram import LAPLACE, POWER, Variogram


def applies(variogram: Variogram, dimension: int) -> bool:
    return dimension == 1 and (variogram.family == LAPLACE or variogram == (POWER, 0.5))


def cost(atoms: int, units: int) -> float:
    return atoms * (100 + 0.8 * units)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` says that the two are the same."""
    both = a if upper else Packed.join([a, b])
    order = np.argsort(both.points[:, 0])
    x, weights, owners = both.points[order, 0], both.weights[order], both.owners[order]
    if upper:
        below = _sweep(*variogram, x, weights, owners, owners, len(a), len(a))
        return below + below.T
    in_a, in_b = np.where(owners < len(a), owners, -1), owners - len(a)
    return (
        _sweep(*variogram, x, weights, in_a, in_b, len(a), len(b))
        + _sweep(*variogram, x, weights, in_b, in_a, len(b), len(a)).T
    )


def own(a: Packed, variogram: Variogram) -> Floats:
    """E g for each unit with itself."""
    return _sweep_each(*variogram, np.ascontiguousarray(a.points[:, 0]), a.weights, a.offsets)


@inlined
def _step(family: int, parameter: float, gap: float) -> tuple[float, float]:
    """A sum gains `growth` times the mass passed, and loses `decay` times itself."""
    if family == POWER:
        return 0.5 * gap, 0.0
    saturation = -math.expm1(-gap / parameter)
    return saturation, saturation


@compiled
def _sweep(
    family: int,
    parameter: float,
    x: Floats,
    weights: Floats,
    rows: Integers,
    columns: Integers,
    n_rows: int,
    n_columns: int,
) -> Floats:
    """The sum of g over pairs whose column atom comes first. A negative owner means none."""
    result = np.zeros((n_rows, n_columns))
    passed, sums = np.zeros(n_columns), np.zeros(n_columns)
    for atom in range(len(x)):
        if atom and x[atom] > x[atom - 1]:
            growth, decay = _step(family, parameter, x[atom] - x[atom - 1])
            for column in range(n_columns):
                sums[column] += growth * passed[column] - decay * sums[column]
        if rows[atom] >= 0:
            row, weight = result[rows[atom]], weights[atom]
            for column in range(n_columns):
                row[column] += weight * sums[column]
        if columns[atom] >= 0:
            passed[columns[atom]] += weights[atom]
    return result


@compiled
def _sweep_each(
    family: int, parameter: float, x: Floats, weights: Floats, offsets: Integers
) -> Floats:
    result = np.zeros(len(offsets) - 1)
    for unit in range(len(result)):
        order = offsets[unit] + np.argsort(x[offsets[unit] : offsets[unit + 1]])
        passed = total = 0.0
        for rank in range(1, len(order)):
            atom, previous = order[rank], order[rank - 1]
            passed += weights[previous]
            growth, decay = _step(family, parameter, x[atom] - x[previous])
            total += growth * passed - decay * total
            result[unit] += 2 * weights[atom] * total
    return result
