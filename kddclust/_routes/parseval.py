"""Sums on a lattice as a weighted product of the units' spectra, which serve every kernel."""

import math
from functools import reduce
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._support.resources import one_blas_thread, run_tasks

from .exact import TASK_COST, spans
from .lattice import Lattice
from .sharing import shared
from .spreading import Blur

HEAVY = 8  # a weight this many times the mean is applied in double precision
_NEGLIGIBLE = 1e-5  # one below this share of the greatest one's rounding is left out
_CHUNK = 2**18  # values of the spectra that are multiplied at once, in the cache
_MOST_BYTES = 2**28  # of spectra


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    half, units = 0.5 if b is a else 1, len(a) + len(b)
    if half * units * lattice.spectrum_bytes > _MOST_BYTES:
        return np.inf
    product = lattice.spectrum_bytes * (0.008 * len(a) * len(b) + 0.15 * units)
    return half * (units * lattice.transform_cost + product)


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Blur, Blur]:
    """The cross and own values, and the blurs of the rows and of the columns."""
    left, rows = shared(a, b, lattice, lambda: _spectra(lattice, a, n_jobs))
    right, columns = (None, rows) if b is a else _spectra(lattice, b, n_jobs)
    scale = np.abs(weights).max() or 1.0
    weights = weights / scale
    heavy = HEAVY * np.abs(weights).mean() if lattice.precision is np.float32 else np.inf
    entries = len(a) * len(b)
    count = 2 ** int(np.log2(np.clip(min(entries * len(weights) / 4e7, 2**24 / entries), 1, 8)))
    cuts = [slice(len(weights) * k // count, len(weights) * (k + 1) // count) for k in range(count)]
    tasks = (
        ([x[:, cut] for x in left], right and [y[:, cut] for y in right], weights[cut], heavy)
        for cut in cuts
    )
    parts = run_tasks(_product, tasks, n_jobs=n_jobs, label="Lattice", total=count)
    cross, own = reduce(lambda x, y: (x[0] + y[0], x[1] + y[1]), parts)
    return scale * cross, scale * (cross.diagonal() if b is a else own), rows, columns


def _spectra(lattice: Lattice, units: Packed, n_jobs: int | None) -> tuple[list[Any], Blur]:
    """Arrays of (units, frequencies), for one run of units after another."""
    work = 3 * math.prod(lattice.padded) + 20 * units.lengths.astype(float)
    # Few and large, as the system gives large arrays their memory faster.
    runs = spans(work, TASK_COST / 16, most=int(np.clip(work.sum() // 6e6, 2, 16)))
    tasks = ((lattice, units.span(*span)) for span in runs)
    parts = run_tasks(_transform, tasks, n_jobs=n_jobs, label="Transforms", total=len(runs))
    spectra, blurs = zip(*parts, strict=True)
    return list(spectra), Blur.join(blurs)


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed) -> tuple[Any, Blur]:
    spectra, blurs = np.empty((len(units), math.prod(lattice.padded)), lattice.precision), []
    for start, batch in lattice.batches(units):
        masses, blur = lattice.masses(batch)
        spectra[start : start + len(batch)] = lattice.transform(masses)
        blurs.append(blur)
    return spectra, Blur.join(blurs)


@one_blas_thread()
def _product(
    left: list[Any], right: list[Any] | None, weights: Floats, heavy: float
) -> tuple[Floats, Floats]:
    """The weighted products of rows, and, if there is a `right`, of each left one with itself."""
    n, m = (sum(map(len, side)) for side in (left, right or left))
    cross, own = np.zeros((n, m)), np.zeros(n)
    width = -(-len(weights) // max(len(weights) // max(_CHUNK // max(n, m), 512), 1))
    for start in range(0, len(weights), width):
        cut = slice(start, start + width)
        x, w = np.concatenate([part[:, cut] for part in left]), weights[cut]
        if right:
            y = np.concatenate([part[:, cut] for part in right], dtype=float)
            cross += x @ (y * w).T
            own += np.square(x, dtype=float) @ w
            continue
        # With weights of one sign the product is a square, which takes half the work.
        is_heavy = np.abs(w) > heavy
        if is_heavy.any():
            y = x.compress(is_heavy, axis=1).astype(float)
            cross += (y * w[is_heavy]) @ y.T
        for sign in (1, -1):
            kept = ~is_heavy & (sign * w > _NEGLIGIBLE * np.finfo(x.dtype).eps)
            if sign < 0 and 2 * np.count_nonzero(kept) > len(w):
                x *= np.sqrt(np.where(kept, -w, 0)).astype(x.dtype)
                cross -= x @ x.T
            elif kept.any():
                y = x.compress(kept, axis=1) * np.sqrt(sign * w[kept]).astype(x.dtype)
                cross += sign * (y @ y.T)
    return cross, own
