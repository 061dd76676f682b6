"""The exact sum over all pairs of atoms, in any dimension."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.compiling import piece, variant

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
_TILE = 520  # points held in the first-level cache while a unit streams past them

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
    runs, result = np.column_stack([rows, firsts, stops]), np.zeros((len(rows), width))
    padded = 2 + (a.dimension + 1) // 4 * 4
    buffers = (
        np.zeros((padded, _TILE)),
        np.zeros((2, padded)),
        np.zeros((2, _TILE)),
        np.zeros(_TILE),
    )
    f, g, scale = _stages(variogram)
    sides = (a.points, a.weights, a.offsets, b.points, b.weights, b.offsets)
    _loop(_narrow if padded == 2 else _wide, f, g)(scale, *sides, runs, buffers, result)
    if variogram.family == POWER:
        result /= 2
    return result


def _stages(variogram: Variogram) -> tuple[Any, Any, float]:
    """g in two stages, as short loops overlap better in the processor than a long one."""
    family, parameter = variogram
    if family == GAUSSIAN:
        return _same, _saturated, 0.5 / parameter**2
    if family == LAPLACE:
        return _root, _saturated, 1 / parameter
    if parameter == 0.5:
        return _root, _unchanged, parameter
    return _same, {0.25: _one_quarter, 0.75: _three_quarters}.get(parameter, power), parameter


@cache
def _loop(stage: Any, f: Any, g: Any) -> Callable[..., None]:
    @variant(stage, f, g)
    def sum_runs(
        scale: float,
        x: Floats,
        x_weights: Floats,
        x_offsets: Integers,
        y: Floats,
        y_weights: Floats,
        y_offsets: Integers,
        runs: Integers,
        buffers: Buffers,
        result: Floats,
    ) -> None:
        """A run is (unit of x, first unit of y, stop). Its sums end a row, or share one column."""
        tile, pair, staged, totals = buffers
        held = loaded = -1  # an embedding's landmarks fit in one tile, which serves every unit
        for run in range(len(runs)):
            unit, column, stop = runs[run, 0], runs[run, 1], runs[run, 2]
            start, last = y_offsets[column], x_offsets[unit + 1] - 1
            while start < y_offsets[stop] and x_offsets[unit] <= last:
                count = _TILE if start + _TILE < y_offsets[stop] else y_offsets[stop] - start
                if start != held or count > loaded:
                    held, loaded = start, count
                    for j in range(count):
                        for axis in range(x.shape[1]):
                            tile[axis, j] = y[start + j, axis]
                for j in range(count):
                    totals[j] = 0.0
                # Two atoms at a time keep the arithmetic units busy; an odd one gets a void twin.
                for first in range(x_offsets[unit], last + 1, 2):
                    second = first + (first < last)
                    for axis in range(x.shape[1]):
                        pair[0, axis], pair[1, axis] = x[first, axis], x[second, axis]
                    stage(f, tile, pair, staged, count)
                    mass, other = x_weights[first], x_weights[second] * (first < last)
                    for j in range(count):
                        one, two = g(staged[0, j], scale), g(staged[1, j], scale)
                        totals[j] = totals[j] + mass * one + other * two
                for j in range(count):
                    while start + j >= y_offsets[column + 1]:
                        column += 1
                    at = result.shape[1] - stop + column
                    result[run, at if at > 0 else 0] += y_weights[start + j] * totals[j]
                start += count

    return sum_runs


@piece
def _narrow(f: Any, tile: Floats, pair: Floats, staged: Floats, count: int) -> None:
    """f of the squared distances from both atoms, in two axes."""
    a0, a1, b0, b1 = pair[0, 0], pair[0, 1], pair[1, 0], pair[1, 1]
    for j in range(count):
        x0, x1, y0, y1 = tile[0, j] - a0, tile[1, j] - a1, tile[0, j] - b0, tile[1, j] - b1
        staged[0, j], staged[1, j] = f(x0 * x0 + x1 * x1), f(y0 * y0 + y1 * y1)


@piece
def _wide(f: Any, tile: Floats, pair: Floats, staged: Floats, count: int) -> None:
    """The same in passes of four axes, and a last one of six."""
    for k in range(6, len(tile), 4):
        a, b = _of_atom(pair, 0, k), _of_atom(pair, 1, k)
        for j in range(count):
            y = _four(tile, k, j)
            staged[0, j] = _add_squares(staged[0, j] if k > 6 else 0.0, y, a)
            staged[1, j] = _add_squares(staged[1, j] if k > 6 else 0.0, y, b)
    a0, a1, b0, b1 = pair[0, 0], pair[0, 1], pair[1, 0], pair[1, 1]
    a, b = _of_atom(pair, 0, 2), _of_atom(pair, 1, 2)
    keep = 1.0 if len(tile) > 6 else 0.0
    for j in range(count):
        y = _four(tile, 2, j)
        x0, x1, y0, y1 = tile[0, j] - a0, tile[1, j] - a1, tile[0, j] - b0, tile[1, j] - b1
        staged[0, j] = f(_add_squares(keep * staged[0, j] + x0 * x0 + x1 * x1, y, a))
        staged[1, j] = f(_add_squares(keep * staged[1, j] + y0 * y0 + y1 * y1, y, b))


@piece
def _of_atom(pair: Floats, atom: int, axis: int) -> Four:
    return pair[atom, axis], pair[atom, axis + 1], pair[atom, axis + 2], pair[atom, axis + 3]


@piece
def _four(array: Floats, row: int, column: int) -> Four:
    return (
        array[row, column],
        array[row + 1, column],
        array[row + 2, column],
        array[row + 3, column],
    )


@piece
def _add_squares(total: float, x: Four, y: Four) -> float:
    a, b, c, d = x[0] - y[0], x[1] - y[1], x[2] - y[2], x[3] - y[3]
    return total + a * a + b * b + c * c + d * d


@piece
def _same(squared: float) -> float:
    return squared


@piece
def _root(squared: float) -> float:
    return math.sqrt(squared)


@piece
def _unchanged(distance: float, _scale: float) -> float:
    return distance


@piece
def _saturated(value: float, scale: float) -> float:
    return saturate(value * scale)


@piece
def _one_quarter(squared: float, _scale: float) -> float:
    y = inverse_fourth_root(squared)
    return squared * y * (y * y)


@piece
def _three_quarters(squared: float, _scale: float) -> float:
    return squared * inverse_fourth_root(squared)
