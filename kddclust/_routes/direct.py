"""The exact sum over all pairs of atoms, in any dimension."""

import math
from collections.abc import Callable

import numpy as np

from .._compiling import compiled, inlined
from .._packed import Floats, Integers, Packed
from .variogram import (
    GAUSSIAN,
    LAPLACE,
    Variogram,
    inverse_fourth_root,
    power,
    saturate,
)

_TILE = 256  # points held in the first-level cache while a unit streams past them


def cost(pairs: float, dimension: int) -> float:
    """Nanoseconds on one core, roughly, as for every route."""
    return pairs * (1.2 + 0.07 * dimension)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` skips what lies below the diagonal."""
    rows = np.arange(len(a))
    firsts = rows if upper else np.zeros_like(rows)
    return _runs(a, b, variogram, rows, firsts, np.full(len(a), len(b)), len(b))


def own(a: Packed, variogram: Variogram) -> Floats:
    """E g for each unit with itself."""
    units = np.arange(len(a))
    return listed(a, a, variogram, units, units)


def listed(a: Packed, b: Packed, variogram: Variogram, rows: Integers, columns: Integers) -> Floats:
    """E g for the listed pairs of units alone."""
    return _runs(a, b, variogram, rows, columns, columns + 1, 1)[:, 0]


def _runs(
    a: Packed,
    b: Packed,
    variogram: Variogram,
    rows: Integers,
    firsts: Integers,
    stops: Integers,
    width: int,
) -> Floats:
    runs = np.column_stack([rows, firsts, stops])
    return _sum_runs(
        *variogram, a.points, a.weights, a.offsets, b.points, b.weights, b.offsets, runs, width
    )


@compiled
def _sum_runs(
    family: int,
    parameter: float,
    x: Floats,
    x_weights: Floats,
    x_offsets: Integers,
    y: Floats,
    y_weights: Floats,
    y_offsets: Integers,
    runs: Integers,
    width: int,
) -> Floats:
    """A run is (unit of x, first unit of y, stop); its sums end a row of the result."""
    dimension = x.shape[1]
    padded = 2 + (dimension + 1) // 4 * 4
    tile, pair = np.zeros((padded, _TILE)), np.zeros((2, padded))
    rest, totals = np.zeros((2, _TILE)), np.empty(_TILE)
    result = np.zeros((len(runs), width))
    for run in range(len(runs)):
        unit, column, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        for start in range(y_offsets[column], y_offsets[stop], _TILE):
            count = min(_TILE, y_offsets[stop] - start)
            for j in range(count):
                totals[j] = 0.0
                for axis in range(dimension):
                    tile[axis, j] = y[start + j, axis]
            # Two atoms at a time keep the arithmetic units busy; an odd one gets a void twin.
            for first in range(x_offsets[unit], x_offsets[unit + 1], 2):
                second = min(first + 1, x_offsets[unit + 1] - 1)
                for axis in range(dimension):
                    pair[0, axis], pair[1, axis] = x[first, axis], x[second, axis]
                masses = (x_weights[first], x_weights[second] if second > first else 0.0)
                _square_further_axes(tile, pair, rest, count)
                _add_pair(family, parameter, (tile, pair, rest, totals), masses, count)
            for j in range(count):
                while start + j >= y_offsets[column + 1]:
                    column += 1
                result[run, width - stop + column] += y_weights[start + j] * totals[j]
    return result


@inlined
def _square_further_axes(tile: Floats, pair: Floats, rest: Floats, count: int) -> None:
    """Squared distances along all axes but the first two, four axes a pass."""
    for k in range(2, len(tile), 4):
        a0, a1, a2, a3 = pair[0, k], pair[0, k + 1], pair[0, k + 2], pair[0, k + 3]
        b0, b1, b2, b3 = pair[1, k], pair[1, k + 1], pair[1, k + 2], pair[1, k + 3]
        keep = 1.0 if k > 2 else 0.0
        for j in range(count):
            y0, y1, y2, y3 = tile[k, j], tile[k + 1, j], tile[k + 2, j], tile[k + 3, j]
            a = keep * rest[0, j] + (y0 - a0) ** 2 + (y1 - a1) ** 2 + (y2 - a2) ** 2
            b = keep * rest[1, j] + (y0 - b0) ** 2 + (y1 - b1) ** 2 + (y2 - b2) ** 2
            rest[0, j], rest[1, j] = a + (y3 - a3) ** 2, b + (y3 - b3) ** 2


Buffers = tuple[Floats, Floats, Floats, Floats]
Shape = Callable[[float, float], float]


@inlined
def _add_pair(
    family: int, parameter: float, buffers: Buffers, masses: tuple[float, float], count: int
) -> None:
    """Branch outside the loop, so that each shape gets a vector loop of its own."""
    halves = (0.5 * masses[0], 0.5 * masses[1])
    if family == GAUSSIAN:
        _add(_gaussian, _gaussian, 0.5 / parameter**2, buffers, masses, count)
    elif family == LAPLACE:
        _add(_laplace, _laplace, 1 / parameter, buffers, masses, count)
    elif parameter == 0.5:
        # The root unit and the multipliers are separate hardware: give each a share.
        _add(_root, _two_quarters, 0.0, buffers, halves, count)
    elif parameter == 0.25:
        _add(_one_quarter, _one_quarter, 0.0, buffers, halves, count)
    elif parameter == 0.75:
        _add(_three_quarters, _three_quarters, 0.0, buffers, halves, count)
    else:
        _add(power, power, parameter, buffers, halves, count)


@inlined
def _add(
    f: Shape, g: Shape, scale: float, buffers: Buffers, masses: tuple[float, float], count: int
) -> None:
    tile, pair, rest, totals = buffers
    a0, a1, b0, b1 = pair[0, 0], pair[0, 1], pair[1, 0], pair[1, 1]
    for j in range(count):
        a = rest[0, j] + (tile[0, j] - a0) ** 2 + (tile[1, j] - a1) ** 2
        b = rest[1, j] + (tile[0, j] - b0) ** 2 + (tile[1, j] - b1) ** 2
        totals[j] = totals[j] + masses[0] * f(a, scale) + masses[1] * g(b, scale)


@inlined
def _gaussian(squared: float, scale: float) -> float:
    return saturate(squared * scale)


@inlined
def _laplace(squared: float, scale: float) -> float:
    return saturate(math.sqrt(squared) * scale)


@inlined
def _root(squared: float, _scale: float) -> float:
    return math.sqrt(squared)


@inlined
def _one_quarter(squared: float, _scale: float) -> float:
    y = inverse_fourth_root(squared)
    return squared * y * (y * y)


@inlined
def _two_quarters(squared: float, _scale: float) -> float:
    y = inverse_fourth_root(squared)
    return squared * y * y


@inlined
def _three_quarters(squared: float, _scale: float) -> float:
    return squared * inverse_fourth_root(squared)
