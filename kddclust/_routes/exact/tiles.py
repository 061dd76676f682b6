"""Running an exact route task by task. A route is a module with `cross` and `paired`."""

from itertools import combinations_with_replacement, product
from types import ModuleType

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes import direct
from kddclust._routes.tasks import LONGEST_TASK, SHORTEST_TASK, Span, spans, spans_of, split
from kddclust._routes.variogram import Variogram
from kddclust._support.parallel import run_tasks

from . import sorted as sorted_route

_SORTED_UNITS = 256  # whose running sums stay in the cache


def cross(route: ModuleType, a: Packed, b: Packed, variogram: Variogram) -> Floats:
    """E g for each unit of `a` and each of `b`, tile by tile."""
    is_square, each = b is a, direct.pair_cost(a, b, variogram)
    if route is direct and each * len(a.points) * len(b.points) < 8 * SHORTEST_TASK:
        result = direct.cross(a, b, variogram, is_square)
        return mirrored(result) if is_square else result
    x, x_owners, rows = _cut(a, route, each)
    y, y_owners, columns = _cut(b, route, each)
    tiles = list(combinations_with_replacement(rows, 2) if is_square else product(rows, columns))
    tasks = ((_part(x, r), _part(y, c), variogram, is_square and r == c) for r, c in tiles)
    parts = run_tasks(route.cross, tasks, "Gram matrix", len(tiles))
    result = np.empty((len(x), len(y)))
    for (r, c), part in zip(tiles, parts, strict=True):
        result[slice(*r), slice(*c)] = part
    if is_square:
        mirrored(result)
    for axis, (owners, units) in enumerate([(x_owners, a), (y_owners, b)]):
        if len(owners) > len(units):
            result = np.add.reduceat(result, np.searchsorted(owners, range(len(units))), axis)
    return mirrored(result) if is_square and len(x) > len(a) else result


def paired(
    a: Packed,
    b: Packed,
    variogram: Variogram,
    pairs: tuple[Integers, Integers],
    route: ModuleType = direct,
    costs: Floats | None = None,
) -> Floats:
    """E g for the listed rows and columns alone. One array as both means each unit with itself."""
    rows, columns = pairs
    if costs is None:
        costs = direct.pair_cost(a, b, variogram) * a.lengths[rows] * b.lengths[columns]

    def sides(listed: Integers) -> tuple[Packed, Packed, Variogram]:
        x = a if np.array_equal(rows[listed], np.arange(len(a))) else a.take(rows[listed])
        return x, x if b is a and columns is rows else b.take(columns[listed]), variogram

    result, short = np.empty(len(rows)), np.flatnonzero(costs <= LONGEST_TASK)
    groups = [short[slice(*span)] for span in spans(costs[short])]
    if len(short):
        tasks = map(sides, groups)
        parts = run_tasks(route.paired, tasks, "Pairs", len(groups))
        result[short] = np.concatenate(list(parts))
    for long in np.argwhere(costs > LONGEST_TASK):
        result[long] = cross(route, *sides(long))[0]
    return result


def mirrored(square: Floats) -> Floats:
    """The same array, with its upper triangle copied to the lower one."""
    for start in range(0, len(square), 128):  # in blocks that stay in the cache
        stop = start + 128
        corner = square[start:stop, start:stop]
        corner[:] = np.where(np.tri(len(corner), dtype=bool), corner.T, corner)
        square[stop:, start:stop] = square[start:stop, stop:].T
    return square


def _part(units: Packed, span: Span) -> Packed:
    """A whole collection stays the same object, by which its cached results are found."""
    return units if span == (0, len(units)) else units.span(*span)


def _cut(units: Packed, route: ModuleType, each: float) -> tuple[Packed, Integers, list[Span]]:
    """Pieces of units, the unit of each, and the runs of pieces that are the sides of tiles."""
    if route is sorted_route:  # which cuts up a long tile by itself
        return units, np.arange(len(units)), spans_of(np.ones(len(units)), _SORTED_UNITS)
    side = int((LONGEST_TASK / 4 / each) ** 0.5)  # a run can reach twice this
    # A piece meets itself in full, where half would do. So a few long units get many short pieces.
    pieces, owners = split(units, int(np.clip(len(units.points) / 100, side / 8 + 1, side)))
    return pieces, owners, spans_of(pieces.lengths, side)
