"""The exact sum over all pairs of atoms, in any dimension."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.compiling import compiled, inlined

from .variogram import (
    GAUSSIAN,
    LAPLACE,
    POWER,
    Variogram,
    inverse_fourth_root,
    power,
    saturate,
)

_STRIP = 128
_TILE = 504  # points held in the first-level cache while a unit streams past them

Buffers = tuple[Floats, Floats, Floats, Floats]
Four = tuple[float, float, float, float]


def cost(pairs: float, dimension: int) -> float:
    """Nanoseconds on one core, roughly, as for every route."""
    return pairs * (1.2 + 0.07 * dimension)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` skips what lies below the diagonal."""
    rows = np.arange(len(a))
    firsts = rows if upper else np.zeros_like(rows)
    return _runs(a, b, variogram, rows, firsts, np.full(len(a), len(b)), len(b))


def own(a: Packed, variogram: Variogram) -> Floats:
    """E g for each unit with itself. Cut into strips, it needs only half of its pairs."""
    counts = -(-a.lengths // _STRIP)
    firsts, owners = offsets_from(counts), np.repeat(np.arange(len(a)), counts)
    each = np.arange(len(owners))
    starts = a.offsets[owners] + _STRIP * (each - firsts[owners])
    strips = replace(a, offsets=np.append(starts, a.offsets[-1]))
    later = _runs(strips, strips, variogram, each, each + 1, firsts[owners + 1], 1)[:, 0]
    sums = listed(strips, strips, variogram, each, each) + 2 * later
    return np.bincount(owners, sums, len(a)).astype(float)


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
    """A run is (unit of x, first unit of y, stop); its sums end a row, or add up if width is 1."""
    dimension = x.shape[1]
    padded = 2 + (dimension + 1) // 4 * 4
    tile, pair = np.zeros((padded, _TILE)), np.zeros((2, padded))
    staged, totals = np.zeros((2, _TILE)), np.empty(_TILE)
    result = np.zeros((len(runs), width))
    for run in range(len(runs)):
        unit, column, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        if x_offsets[unit] == x_offsets[unit + 1]:
            continue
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
                _add_pair(family, parameter, (tile, pair, staged, totals), masses, count)
            for j in range(count):
                while start + j >= y_offsets[column + 1]:
                    column += 1
                result[run, max(width - stop + column, 0)] += y_weights[start + j] * totals[j]
    return result


@inlined
def _add_pair(
    family: int, parameter: float, buffers: Buffers, masses: tuple[float, float], count: int
) -> None:
    """Branch outside the loops, so that each variogram gets vector loops of its own.

    g is applied in two stages, as short loops overlap better in the processor than a long one.
    """
    halves = (0.5 * masses[0], 0.5 * masses[1])
    if family == GAUSSIAN or (family == POWER and parameter != 0.5):
        _stage(_same, buffers, count)
    else:
        _stage(_root, buffers, count)
    if family == GAUSSIAN:
        _add(_saturated, 0.5 / parameter**2, buffers, masses, count)
    elif family == LAPLACE:
        _add(_saturated, 1 / parameter, buffers, masses, count)
    elif parameter == 0.5:
        _add(_unchanged, 0.0, buffers, halves, count)
    elif parameter == 0.25:
        _add(_one_quarter, 0.0, buffers, halves, count)
    elif parameter == 0.75:
        _add(_three_quarters, 0.0, buffers, halves, count)
    else:
        _add(power, parameter, buffers, halves, count)


@inlined
def _stage(f: Callable[[float], float], buffers: Buffers, count: int) -> None:
    """f of the squared distances from both atoms: the last pass takes two or six axes."""
    tile, pair, staged, _ = buffers
    a0, a1, b0, b1 = pair[0, 0], pair[0, 1], pair[1, 0], pair[1, 1]
    if len(tile) == 2:
        for j in range(count):
            staged[0, j] = f((tile[0, j] - a0) ** 2 + (tile[1, j] - a1) ** 2)
            staged[1, j] = f((tile[0, j] - b0) ** 2 + (tile[1, j] - b1) ** 2)
        return
    for k in range(6, len(tile), 4):
        a, b = _four(pair.T, k, 0), _four(pair.T, k, 1)
        for j in range(count):
            y = _four(tile, k, j)
            staged[0, j] = _add_squares(staged[0, j] if k > 6 else 0.0, y, a)
            staged[1, j] = _add_squares(staged[1, j] if k > 6 else 0.0, y, b)
    a, b = _four(pair.T, 2, 0), _four(pair.T, 2, 1)
    keep = 1.0 if len(tile) > 6 else 0.0
    for j in range(count):
        y, y0, y1 = _four(tile, 2, j), tile[0, j], tile[1, j]
        staged[0, j] = f(_add_squares(keep * staged[0, j] + (y0 - a0) ** 2 + (y1 - a1) ** 2, y, a))
        staged[1, j] = f(_add_squares(keep * staged[1, j] + (y0 - b0) ** 2 + (y1 - b1) ** 2, y, b))


@inlined
def _add(
    g: Callable[[float, float], float],
    scale: float,
    buffers: Buffers,
    masses: tuple[float, float],
    count: int,
) -> None:
    _, _, staged, totals = buffers
    for j in range(count):
        first, second = g(staged[0, j], scale), g(staged[1, j], scale)
        totals[j] = totals[j] + masses[0] * first + masses[1] * second


@inlined
def _four(array: Floats, row: int, column: int) -> Four:
    return (
        array[row, column],
        array[row + 1, column],
        array[row + 2, column],
        array[row + 3, column],
    )


@inlined
def _add_squares(total: float, x: Four, y: Four) -> float:
    return total + (x[0] - y[0]) ** 2 + (x[1] - y[1]) ** 2 + (x[2] - y[2]) ** 2 + (x[3] - y[3]) ** 2


@inlined
def _same(squared: float) -> float:
    return squared


@inlined
def _root(squared: float) -> float:
    return math.sqrt(squared)


@inlined
def _unchanged(distance: float, _scale: float) -> float:
    return distance


@inlined
def _saturated(value: float, scale: float) -> float:
    return saturate(value * scale)


@inlined
def _one_quarter(squared: float, _scale: float) -> float:
    y = inverse_fourth_root(squared)
    return squared * y * (y * y)


@inlined
def _three_quarters(squared: float, _scale: float) -> float:
    return squared * inverse_fourth_root(squared)
