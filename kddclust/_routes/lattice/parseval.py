"""Sums on a lattice as a weighted product of the units' spectra, which serve every kernel."""

from itertools import chain, product
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.cache import cached
from kddclust._routes.tasks import LONGEST_TASK, SHORTEST_TASK, spans
from kddclust._support.resources import one_blas_thread, run_tasks

from .grid import Lattice
from .spreading import Overlaps

HEAVY = 8  # a weight this many times the mean is applied in double precision
_MOST_BYTES = 2**28  # of spectra
_PRODUCT_COST = 0.012  # nanoseconds for each pair of units and byte of a spectrum
_AT_ONCE = 4096  # frequencies whose terms are added up in their own precision


def cost(lattice: Lattice, a: Packed, b: Packed, share: float = 1) -> float:
    """If that share of the frequencies has a weight."""
    half, units = 0.5 if b is a else 1, len(a) + len(b)
    if half * units * lattice.spectrum_bytes > _MOST_BYTES:
        return np.inf
    product = lattice.spectrum_bytes * (_PRODUCT_COST * share * len(a) * len(b) + 0.15 * units)
    return half * (units * lattice.transform_cost + product)


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Overlaps, Overlaps]:
    """The cross and own values, and the overlaps of the rows and of the columns."""
    left, rows = cached(a, b, lattice, lambda: _spectra(lattice, a, n_jobs))
    right, columns = ([], rows) if b is a else _spectra(lattice, b, n_jobs)
    scale = np.abs(weights).max() or 1.0
    heavy, weights = HEAVY * np.abs(weights).mean() / scale, weights / scale
    step = int(np.clip(LONGEST_TASK / (8 * _PRODUCT_COST * len(a) * len(b)), 256, _AT_ONCE))
    cuts = [slice(k, k + step) for k in range(0, len(weights), step) if weights[k : k + step].any()]
    tasks = (([x[:, c] for x in left], [y[:, c] for y in right], weights[c], heavy) for c in cuts)
    cross, own = np.zeros((len(a), len(b))), np.zeros(len(a))
    for part in run_tasks(_product, tasks, n_jobs=n_jobs, label="Lattice", total=len(cuts)):
        cross += part[0]
        own += part[1]
    return scale * cross, scale * own, rows, columns


@one_blas_thread()
def _product(
    left: list[Any], right: list[Any], weights: Floats, heavy: float
) -> tuple[Floats, Floats]:
    """Of each left spectrum with each right one, and with itself. No right ones means the left."""
    x = np.concatenate(left)
    y = np.concatenate(right) if right else x
    is_light = np.abs(weights) <= heavy
    cross, own = np.zeros((len(x), len(y))), np.zeros(len(x))
    # With weights of one sign the product is a square, which takes half the work.
    for sign, (is_kept, precision) in product((1, -1), [(is_light, x.dtype), (~is_light, float)]):
        roots = np.sqrt(np.where(is_kept, np.maximum(sign * weights, 0), 0)).astype(precision)
        if roots.any():
            rows = _scaled(x, roots)
            cross += sign * (rows @ (_scaled(y, roots) if right else rows).T)
            if right:
                own += sign * np.einsum("ij,ij->i", rows, rows, dtype=float)
    return cross, own if right else cross.diagonal()


def _scaled(spectra: Any, factors: Any) -> Any:
    """The frequencies whose factor is 0 are left out, unless they are too few to repay a copy."""
    kept = np.flatnonzero(factors)
    if len(kept) > 0.8 * len(factors):
        return spectra * factors
    return spectra.take(kept, axis=1) * factors[kept]


def _spectra(lattice: Lattice, units: Packed, n_jobs: int | None) -> tuple[list[Any], Overlaps]:
    """In batches of (units, frequencies)."""
    runs = spans(lattice.transform_cost + 30.0 * units.lengths, SHORTEST_TASK / 4)
    tasks = ((lattice, units.span(*span)) for span in runs)
    parts = run_tasks(_transform, tasks, n_jobs=n_jobs, label="Transforms", total=len(runs))
    spectra, overlaps = zip(*chain.from_iterable(parts), strict=True)
    return list(spectra), Overlaps.join(overlaps)


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed) -> list[tuple[Any, Overlaps]]:
    spread = (lattice.masses(batch) for batch in lattice.batches(units))
    return [(lattice.transform(masses), overlaps) for masses, overlaps in spread]
