"""Sums on a lattice as a weighted product of the units' spectra, which serve every kernel."""

from itertools import chain
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.cache import cached
from kddclust._routes.lanes import BYTES, Array, Lanes, aligned, fold, traced
from kddclust._routes.tasks import LONGEST_TASK, SHORTEST_TASK, spans
from kddclust._support.compiling import variant
from kddclust._support.resources import one_blas_thread, run_tasks

from .grid import Lattice
from .spreading import Overlaps

HEAVY = 8  # a weight this many times the mean is applied in double precision
_MOST_BYTES = 2**28  # of spectra
_PRODUCT_COST = 0.01  # nanoseconds for each pair of units and byte of a spectrum
_AT_ONCE = 4080  # frequencies: whole vectors, but no power of two, whose rows collide in caches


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
    left, rows = cached(a, b, lattice, lambda: _spectra(lattice, a))
    right, columns = ([], rows) if b is a else _spectra(lattice, b)
    scale = np.abs(weights).max() or 1.0
    heavy, weights = HEAVY * np.abs(weights).mean() / scale, weights / scale
    step = int(np.clip(LONGEST_TASK / (8 * _PRODUCT_COST * len(a) * len(b)), 256, _AT_ONCE))
    step -= step % 16
    cuts = [slice(k, k + step) for k in range(0, len(weights), step) if weights[k : k + step].any()]
    tasks = (([x[:, c] for x in left], [y[:, c] for y in right], weights[c], heavy) for c in cuts)
    cross, own = np.zeros((len(a), len(b))), np.zeros(len(a))
    for part in run_tasks(_product, tasks, "Lattice", len(cuts)):
        cross += part[0]
        own += part[1]
    return scale * cross, scale * own, rows, columns


@one_blas_thread()
def _product(
    left: list[Any], right: list[Any], weights: Floats, heavy: float
) -> tuple[Floats, Floats]:
    """Of each left spectrum with each right one, and with itself.

    No right ones means the left, and then only the upper triangle is right.
    """
    x = _joined(left)
    y = _joined(right) if right else x
    width = BYTES // x.itemsize
    is_light = (np.abs(weights) <= heavy) & (
        np.arange(len(weights)) < len(weights) // width * width
    )
    others, cross = np.flatnonzero(~is_light), np.zeros((len(x) + 2, len(y) + 1))
    cross[:-2, :-1] = (x[:, others] * weights[others]) @ y[:, others].T.astype(float)
    weighted = np.multiply(x, (weights * is_light).astype(x.dtype), out=aligned(x.shape, x.dtype))
    starts = np.unique(np.flatnonzero(weights * is_light) // width * width)
    _add_products(weighted, y, starts, not right, cross)
    own = np.square(x, dtype=float) @ weights if right else cross.diagonal()[: len(x)]
    return cross[:-2, :-1], own


def _joined(parts: list[Any]) -> Any:
    room = aligned((sum(map(len, parts)), parts[0].shape[1]), parts[0].dtype)
    return np.concatenate(parts, out=room)


@variant()
def _add_products(x: Any, y: Any, starts: Integers, upper: bool, sums: Floats) -> None:
    """Of the vectors at `starts`, three rows with two at a time. `sums` has a margin for the last.

    BLAS has no product for one triangle with weights of both signs, and took twice as long.
    """
    for first in range(0, len(starts), 64):  # five such rows stay in the first-level cache
        some = starts[first : first + 64]
        for low in range(0, len(y), 96):  # and so many in the second
            high = min(low + 96, len(y))
            for i in range(0, high if upper else len(x), 3):
                rows = (i, min(i + 1, len(x) - 1), min(i + 2, len(x) - 1))
                for j in range(max(i - i % 2, low) if upper else low, high, 2):
                    _add_six((x, rows, y, (j, min(j + 1, high - 1)), some, sums[i:, j:]))


@traced
def _add_six(
    builder: Any, x: Array, rows: Any, y: Array, columns: Any, starts: Array, sums: Array
) -> None:
    def add(k: Any, totals: list[Lanes]) -> list[Lanes]:
        at = starts.element(k)
        terms = [x.vector(i, at) * y.vector(j, at) for i in rows for j in columns]
        return list(map(Lanes.__add__, totals, terms))

    totals = fold(add, starts.shape[0], [x.repeated(0, 0).like(0)] * 6)
    for (i, j), total in zip(np.ndindex(3, 2), totals, strict=True):
        sums.add(total.sum(), i, j)


def _spectra(lattice: Lattice, units: Packed) -> tuple[list[Any], Overlaps]:
    """In batches of (units, frequencies)."""
    runs = spans(lattice.transform_cost + 30.0 * units.lengths, SHORTEST_TASK / 4)
    tasks = ((lattice, units.span(*span)) for span in runs)
    parts = run_tasks(_transform, tasks, "Transforms", len(runs))
    spectra, overlaps = zip(*chain.from_iterable(parts), strict=True)
    return list(spectra), Overlaps.join(overlaps)


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed) -> list[tuple[Any, Overlaps]]:
    spread = (lattice.masses(batch) for batch in lattice.batches(units))
    return [(lattice.transform(masses), overlaps) for masses, overlaps in spread]
