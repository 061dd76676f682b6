"""The sum of g over all pairs of atoms, in any dimension: the one loop that every route uses.

It works in the precision of the points. In single precision they come from `single.Frame`, and
have half their squared norm as a last column. The atoms of `b` are laid out a tile at a time,
in strips of one vector's length, and the atoms of `a` stream past each tile four at a time.
Where a component is an interval, `closed_form` gives the terms.
"""

from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.compiling import inlined, inlined_in_any_order, specialised

from . import closed_form
from .lanes import BYTES, Array, Lanes, aligned, fold, traced
from .tasks import split
from .variogram import FAMILIES, POWER, Variogram

Numbers = NDArray[Any]  # in either precision

_TILE_BYTES = 2**14  # of atoms that stay in the first-level cache while others stream past
_CHUNK = 128  # atoms whose terms are added up in their own precision, and then in double
_FEW_VARIABLES = 4  # up to so many have a loop of their own
_CLOSE = 1 / 64  # a squared distance below this share of the squared norm has lost 6 bits


def cost(pairs: Any, dimension: int) -> Any:
    """Nanoseconds on one core, roughly, as for every route."""
    return pairs * (1.2 + 0.07 * dimension)


def pair_cost(a: Packed, b: Packed, variogram: Variogram) -> float:
    return closed_form.pair_cost(variogram) if have_intervals(a, b) else cost(1, a.dimension)


def have_intervals(a: Packed, b: Packed) -> bool:
    return a.highs is not None or b.highs is not None


def cross(
    a: Packed, b: Packed, variogram: Variogram, upper: bool = False, nearest: Numbers | None = None
) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` may skip what lies below the diagonal.

    `nearest`, if given, is lowered to the squared distance from each atom of `a` to those of `b`.
    """
    size = _tile_size(b)
    tiles, rows = np.indices((-(-len(b.points) // size), len(a))).reshape(2, -1)
    starts = np.maximum(tiles * size, b.offsets[rows] if upper else 0)
    stops = np.minimum((tiles + 1) * size, len(b.points))
    runs = np.column_stack([a.offsets[rows], a.offsets[rows + 1], starts, stops, rows * len(b)])
    result = np.zeros((len(a), len(b)))
    _add_runs(a, b, variogram, runs, b.owners, result.ravel(), nearest)
    return result


def paired(a: Packed, b: Packed, variogram: Variogram) -> Floats:
    """E g for each unit of `a` and the unit of `b` in the same place."""
    if b is not a:
        return of_ranges(
            a, b, variogram, a.offsets[:-1], a.offsets[1:], b.offsets[:-1], b.offsets[1:]
        )
    # Half the pairs serve: each piece of a unit meets itself, and for two the atoms after it.
    pieces, owners = split(a, _CHUNK)
    starts, stops, ends = pieces.offsets[:-1], pieces.offsets[1:], a.offsets[owners + 1]
    edges = np.column_stack([starts, stops, ends])
    sums = of_ranges(a, a, variogram, edges[:, :2], edges[:, 1:], starts[:, None], stops[:, None])
    return np.bincount(owners, sums[:, 0] + 2 * sums[:, 1], len(a)).astype(float)


def of_ranges(a: Packed, b: Packed, variogram: Variogram, *bounds: Integers) -> Floats:
    """The sums for ranges of atoms: arrays of starts and of stops in `a`, then in `b`.

    It is quickest if equal ranges of `b` follow each other.
    """
    result = np.zeros(bounds[0].shape)
    places = np.arange(result.size).reshape(result.shape)
    runs = np.stack(np.broadcast_arrays(*bounds, places), axis=-1).reshape(-1, 5)
    _add_runs(a, b, variogram, runs, np.zeros(len(b.points), int), result.ravel())
    return result


def _tile_size(units: Packed) -> int:
    return _CHUNK * max(_TILE_BYTES // (_CHUNK * units.points.itemsize * (units.dimension + 1)), 1)


def _add_runs(
    a: Packed,
    b: Packed,
    variogram: Variogram,
    runs: Integers,
    columns: Integers,
    result: Floats,
    nearest: Numbers | None = None,
) -> None:
    """A run is a start and a stop in `a`, the same in `b`, and a place in `result`.

    The terms of atom j of `b` are added `columns[j]` past that place.
    """
    if have_intervals(a, b):
        return closed_form.add_runs(a, b, variogram, runs, columns, result)
    precision, size = a.points.dtype, _tile_size(b)
    is_single, width = precision == np.float32, BYTES // precision.itemsize
    tile = aligned((size // width, a.dimension, width), precision)
    totals = aligned((size,), precision)
    totals.fill(0)
    buffers = tile, totals, np.zeros(_CHUNK + 3, precision)
    family, parameter = variogram
    quarters = int(4 * parameter) if family == POWER and parameter in (0.25, 0.5, 0.75) else 0
    dimension = a.dimension - 1 if is_single else a.dimension  # without the column of norms
    few = dimension if dimension <= _FEW_VARIABLES else 0
    loop = _loop(family, quarters, few, is_single, nearest is not None)
    sides = a.points, a.weights, b.points, b.weights
    loop(parameter, sides, runs, columns, buffers, result, nearest)


@cache
def _loop(family: int, quarters: int, few: int, is_single: bool, finds_nearest: bool) -> Any:
    """`quarters` is 4 alpha if roots give that power, and `few` the dimension if small; else 0."""
    width = BYTES // (4 if is_single else 8)

    @specialised(family, quarters, few, is_single, finds_nearest)
    def add_runs(
        parameter: float,
        sides: tuple[Numbers, ...],
        runs: Integers,
        columns: Integers,
        buffers: tuple[Numbers, ...],
        result: Floats,
        nearest: Numbers | None,
    ) -> None:
        x, x_weights, y, y_weights = sides
        tile, totals, shares = buffers
        g, in_tile = (family, quarters, parameter), (0, 0)
        for run in range(len(runs)):
            for start in range(runs[run, 2], runs[run, 3], len(totals)):
                stop = min(start + len(totals), runs[run, 3])
                strips = tile[: -((start - stop) // width)]
                if in_tile != (start, stop):
                    in_tile = (start, stop)
                    _fill(strips, y[start:stop], width)
                for first in range(runs[run, 0], runs[run, 1], _CHUNK):
                    last = min(first + _CHUNK, runs[run, 1]) - 1
                    # Equal weights become 1, so that their rounding does not bias the sum.
                    scale = max(x_weights[first], 1e-9) if is_single else 1.0
                    weights = x_weights[first : last + 1]
                    for k in range(len(weights)):
                        shares[k] = weights[k] * (1 / scale)
                    for k in range(3):  # for the atoms that fill the last four
                        shares[len(weights) + k] = 0
                    for i in range(first, last + 1, 4):
                        atoms = (i, min(i + 1, last), min(i + 2, last), min(i + 3, last))
                        _add_four((g, few, x, atoms, shares[i - first :], strips, totals, nearest))
                    if is_single or last + 1 == runs[run, 1]:
                        into = result[runs[run, 4] :]
                        _flush(totals, scale, y_weights[start:stop], columns[start:stop], into)

    return add_runs


@inlined
def _fill(strips: Numbers, points: Numbers, width: int) -> None:
    """Lay the points out in strips, a lane for each. The last point fills the last strip."""
    for strip in range(len(strips)):
        for lane in range(width):
            atom = np.uint64(min(strip * width + lane, len(points) - 1))
            for axis in range(points.shape[1]):
                strips[strip, axis, lane] = points[atom, axis]


@inlined_in_any_order
def _flush(totals: Numbers, scale: float, weights: Floats, columns: Integers, into: Floats) -> None:
    """In double precision always atom by atom, so that equal units get equal sums."""
    if totals.itemsize == 4 and columns[0] == columns[-1]:
        total = 0.0
        for j in range(len(weights)):
            total += weights[j] * totals[j]
        into[columns[0]] += scale * total
    else:
        for j in range(len(weights)):
            into[np.uint64(columns[j])] += scale * weights[j] * totals[j]
    for j in range(min(len(weights) + 15, len(totals))):  # to the end of the last strip
        totals[j] = 0


@traced
def _add_four(
    builder: Any,
    g: Any,
    few: int,
    x: Array,
    atoms: Any,
    shares: Array,
    strips: Array,
    totals: Array,
    nearest: Any,
) -> None:
    """Add to the total of each atom in the strips its g with four atoms, times their shares."""
    family, quarters, parameter = g
    width = strips.width
    parameter = quarters / 4 if quarters else Lanes.of(builder, [parameter] * width)
    weights = [shares.repeated(k) for k in range(4)]

    def add_strip(strip: Any, least: list[Lanes]) -> list[Lanes]:
        squares = _squared_distances(builder, few, x, atoms, strips, strip)
        terms = [FAMILIES[family](s, parameter, w) for w, s in zip(weights, squares, strict=True)]
        totals.add(reduce(Lanes.__add__, terms), builder.mul(strip, strip.type(width)))
        return list(map(Lanes.minimum, squares, least))

    least = fold(add_strip, strips.shape[0], [weights[0].like(np.inf)] * 4)
    if isinstance(nearest, Array):
        for atom, each in zip(atoms, least, strict=True):
            nearest.lower(each, atom)


def _squared_distances(
    builder: Any, few: int, x: Array, atoms: list[Any], strips: Array, strip: Any
) -> list[Lanes]:
    """From each of these atoms of x to those of a strip."""

    def of_strip(axis: Any) -> Lanes:
        """With a stride that the compiler knows, which saves a fifth of the time."""
        return strips.vector(strip, 0, builder.mul(axis, axis.type(strips.width)))

    def add_squares(axis: Any, sums: list[Lanes]) -> list[Lanes]:
        differences = [of_strip(axis) - x.repeated(atom, axis) for atom in atoms]
        return [total + d * d for total, d in zip(sums, differences, strict=True)]

    def subtract_products(axis: Any, sums: list[Lanes]) -> list[Lanes]:
        products = [of_strip(axis) * x.repeated(atom, axis) for atom in atoms]
        return list(map(Lanes.__sub__, sums, products))

    zeros = [x.repeated(0, 0).like(-0.0)] * 4  # adding -0 costs nothing
    if few or zeros[0].precision.bits == 64:
        return fold(add_squares, few or x.shape[1], zeros)
    # Inner products take half the work of differences, but cancel for atoms that are close.
    dimension = builder.sub(x.shape[1], x.shape[1].type(1))
    norms = of_strip(dimension)
    halves = fold(subtract_products, dimension, [norms + x.repeated(i, dimension) for i in atoms])
    is_close = reduce(Lanes.minimum, halves).any_below(_CLOSE * norms)
    return fold(lambda *_: fold(add_squares, dimension, zeros), is_close, [h + h for h in halves])
