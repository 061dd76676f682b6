"""Sums on a lattice as a weighted product of the units' spectra, which serve every kernel."""

import math
from typing import Any

import numpy as np
from numba.core.cgutils import for_range

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.cache import cached
from kddclust._routes.lanes import BYTES, Array, Lanes, aligned, fold, traced
from kddclust._routes.tasks import spans, stacked
from kddclust._support.compiling import specialised
from kddclust._support.parallel import one_blas_thread, run_tasks

from .grid import Lattice
from .spreading import Overlaps

HEAVY = 8  # a weight this many times the mean is applied in double precision
_MOST_BYTES = 2**28  # of spectra
_PRODUCT_COST = 0.01  # nanoseconds for each pair of units and byte of a spectrum
_WIDTH = BYTES // 4  # frequencies in the longest vector
_TILE = (96, 64)  # rows and vectors. It stays in the second-level cache, and five rows in the first
_LEAST_VECTORS = 256  # in a task, beside which its matrix of results costs little


def cost(lattice: Lattice, a: Packed, b: Packed, share: float = 1) -> float:
    """If that share of the frequencies has a weight."""
    half, units = 0.5 if b is a else 1, len(a) + len(b)
    if half * units * lattice.spectrum_bytes > _MOST_BYTES:
        return np.inf
    product = lattice.spectrum_bytes * (_PRODUCT_COST * share * len(a) * len(b) + 0.15 * units)
    return half * (units * lattice.transform_cost + product)


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats
) -> tuple[Floats, Floats, Overlaps, Overlaps]:
    """The cross and own values, and the overlaps of the rows and of the columns."""
    x, *rows = cached(a, b, lattice, lambda: _spectra(lattice, a))
    y, *columns = (x, *rows) if b is a else _spectra(lattice, b)
    scale = np.abs(weights).max() or 1.0
    heavy, weights = HEAVY * np.abs(weights).mean() / scale, weights / scale
    weights = np.append(weights, np.zeros(x.shape[1] - len(weights)))
    each = _WIDTH * x.itemsize * _PRODUCT_COST * len(a) * len(b)
    runs = spans(each * weights.reshape(-1, _WIDTH).any(axis=1), each * _LEAST_VECTORS)
    cuts = [slice(_WIDTH * start, _WIDTH * stop) for start, stop in runs]
    tasks = ((x[:, c], y[:, c], weights[c], heavy, b is a) for c in cuts)
    cross, own = np.zeros((len(a), len(b))), np.zeros(len(a))
    for part in run_tasks(_product, tasks, "Lattice", len(cuts)):
        cross += part[0]
        own += part[1]
    return scale * cross, scale * own, Overlaps(*rows), Overlaps(*columns)


@one_blas_thread()
def _product(x: Any, y: Any, weights: Floats, heavy: float, upper: bool) -> tuple[Floats, Floats]:
    """Of each spectrum of x with each of y, and with itself. `upper` says that y is x."""
    is_heavy, width = np.abs(weights) > heavy, BYTES // x.itemsize
    cross = np.zeros((len(x) + 2, len(y) + 1))
    np.matmul(x[:, is_heavy] * weights[is_heavy], y[:, is_heavy].T, out=cross[:-2, :-1])
    light = np.multiply(weights, ~is_heavy, out=aligned(weights.shape, x.dtype))
    starts = width * np.flatnonzero(light.reshape(-1, width).any(axis=1))
    tile = aligned((*_TILE, width), x.dtype)
    tile.fill(0)  # an odd last row meets the one after it too
    _add_products((x, y, light), starts, upper, tile, cross)
    own = cross.diagonal()[: len(x)] if upper else np.square(x, dtype=float) @ weights
    return cross[:-2, :-1], own


@specialised()
def _add_products(factors: tuple, starts: Integers, upper: bool, tile: Any, sums: Floats) -> None:
    """Of the vectors at `starts`: three rows of x with two of a tile of y times the weights.

    `sums` has a margin for the last rows. BLAS has no product for one triangle with weights of
    both signs, and took twice as long.
    """
    x, y, weights = factors
    for first in range(0, len(starts), tile.shape[1]):
        some = starts[first : first + tile.shape[1]]
        for low in range(0, len(y), len(tile)):
            high = min(low + len(tile), len(y))
            for j in range(low, high):
                _weigh((y[j], weights, some, tile[j - low]))
            for i in range(0, high if upper else len(x), 3):
                rows = (i, min(i + 1, len(x) - 1), min(i + 2, len(x) - 1))
                for j in range(max(i - i % 2, low) if upper else low, high, 2):
                    _add_six((x, rows, tile[j - low :], some, sums[i:, j:]))


@traced
def _weigh(builder: Any, row: Array, weights: Array, starts: Array, into: Array) -> None:
    with for_range(builder, starts.shape[0]) as loop:
        at = starts.element(loop.index)
        into.store(weights.vector(at) * row.vector(at), loop.index, 0)


@traced
def _add_six(builder: Any, x: Array, rows: Any, tile: Array, starts: Array, sums: Array) -> None:
    def add(k: Any, totals: list[Lanes]) -> list[Lanes]:
        at = starts.element(k)
        terms = [x.vector(i, at) * tile.vector(j, k, 0) for i in rows for j in range(2)]
        return list(map(Lanes.__add__, totals, terms))

    totals = fold(add, starts.shape[0], [x.repeated(0, 0).like(0)] * 6)
    for (i, j), total in zip(np.ndindex(3, 2), totals, strict=True):
        sums.add(total.sum(), i, j)


def _spectra(lattice: Lattice, units: Packed) -> list[Any]:
    """(units, frequencies), and the fields of `Overlaps`."""
    runs = spans(lattice.transform_cost + 30.0 * units.lengths)
    return stacked(_transform, ((lattice, units.span(*run)) for run in runs), runs, "Transforms")


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed) -> list[Any]:
    """Zeros fill up each spectrum's last vector."""
    frequencies, overlaps = math.prod(lattice.padded), []
    spectra = np.empty((len(units), frequencies + -frequencies % _WIDTH), lattice.precision)
    spectra[:, frequencies:] = 0
    for start, stop in lattice.batches(units):
        masses, each = lattice.masses(units.span(start, stop))
        spectra[start:stop, :frequencies] = lattice.transform(masses)
        overlaps.append(each)
    return [spectra, *Overlaps.join(overlaps)]
