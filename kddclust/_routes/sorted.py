"""Exact 1-D sums without pairs, for the Laplace and the energy 0.5 kernel.

Walking up the line, each unit carries the sum of g to its atoms passed so far. For these two
variograms a step of any length updates that sum from itself and the mass passed.
"""

import math

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.compiling import compiled, inlined

from .sharing import shared
from .variogram import LAPLACE, POWER, Variogram


def applies(variogram: Variogram, dimension: int) -> bool:
    return dimension == 1 and (variogram.family == LAPLACE or variogram == (POWER, 0.5))


def cost(atoms: int, units: int) -> float:
    return atoms * (100 + 0.8 * units)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` says that the two are the same."""
    both = a if upper else Packed.join([a, b])
    x, weights, owners = shared(a, b, "in order", lambda: _in_order(both))
    if upper:
        below = _swept(variogram, x, weights, owners, owners, (len(a), len(a)))
        return below + below.T
    in_a, in_b = np.where(owners < len(a), owners, -1), owners - len(a)
    return (
        _swept(variogram, x, weights, in_a, in_b, (len(a), len(b)))
        + _swept(variogram, x, weights, in_b, in_a, (len(b), len(a))).T
    )


def own(a: Packed, variogram: Variogram) -> Floats:
    """E g for each unit with itself."""
    order, result = np.lexsort([a.points[:, 0], a.owners]), np.zeros(len(a))
    _sweep_each(*variogram, a.points[order, 0], a.weights[order], a.offsets, result)
    return result


def _in_order(units: Packed) -> tuple[Floats, Floats, Integers]:
    order = np.argsort(units.points[:, 0])
    return units.points[order, 0], units.weights[order], units.owners[order]


def _swept(
    variogram: Variogram,
    x: Floats,
    weights: Floats,
    rows: Integers,
    columns: Integers,
    shape: tuple[int, int],
) -> Floats:
    """The sum of g over pairs whose column atom comes first. A negative owner means none."""
    result, (passed, sums) = np.zeros(shape), np.zeros((2, shape[1]))
    _sweep(*variogram, x, weights, rows, columns, passed, sums, result)
    return result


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
    passed: Floats,
    sums: Floats,
    result: Floats,
) -> None:
    n_columns = len(sums)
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


@compiled
def _sweep_each(
    family: int, parameter: float, x: Floats, weights: Floats, offsets: Integers, result: Floats
) -> None:
    for unit in range(len(result)):
        passed = total = 0.0
        for atom in range(offsets[unit] + 1, offsets[unit + 1]):
            passed += weights[atom - 1]
            growth, decay = _step(family, parameter, x[atom] - x[atom - 1])
            total += growth * passed - decay * total
            result[unit] += 2 * weights[atom] * total
