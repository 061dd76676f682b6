"""Sums on a lattice as a weighted product of the units' spectra, which serve every kernel."""

import math
from functools import reduce
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._support.resources import one_blas_thread, run_tasks

from . import products
from .exact import TASK_COST, spans
from .lattice import Lattice
from .sharing import shared
from .spreading import Blur

HEAVY = 8  # a weight this many times the mean is applied in double precision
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
    right, columns = (left, rows) if b is a else _spectra(lattice, b, n_jobs)
    scale = np.abs(weights).max() or 1.0
    heavy = HEAVY * np.abs(weights).mean() / scale
    blocks, _, width = left.shape
    weights = np.append(weights / scale, np.zeros(blocks * width - len(weights))).reshape(-1, width)
    entries = len(a) * len(b)
    wanted = min(entries * weights.size / 8e7, 2**24 / entries, blocks)
    count = 2 ** int(np.log2(np.clip(wanted, 1, 8)))
    cuts = [slice(blocks * k // count, blocks * (k + 1) // count) for k in range(count)]
    product = products.among if b is a else products.between
    tasks = ((left[cut], weights[cut], heavy if b is a else right[cut]) for cut in cuts)
    parts = run_tasks(product, tasks, n_jobs=n_jobs, label="Lattice", total=count)
    cross, own = reduce(lambda x, y: (x[0] + y[0], x[1] + y[1]), parts)
    return scale * cross, scale * own, rows, columns


def _spectra(lattice: Lattice, units: Packed, n_jobs: int | None) -> tuple[Any, Blur]:
    """In the blocks that `products` takes."""
    blocks, width = products.block_shape(math.prod(lattice.padded))
    spectra, blurs = products.aligned((blocks, len(units), width), lattice.precision), []
    work = 3 * blocks * width + 20 * units.lengths.astype(float)
    runs = spans(work, TASK_COST / 16, most=2 * int(np.clip(work.sum() // 4e6, 1, 8)))
    tasks = ((lattice, units.span(*span), blocks * width) for span in runs)
    parts = run_tasks(_transform, tasks, n_jobs=n_jobs, label="Transforms", total=len(runs))
    for span, (part, blur) in zip(runs, parts, strict=True):
        spectra[:, slice(*span)] = part.reshape(-1, blocks, width).swapaxes(0, 1)
        blurs.append(blur)
    return spectra, Blur.join(blurs)


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed, columns: int) -> tuple[Any, Blur]:
    """The spectra, followed by zeros."""
    spectra, blurs = np.empty((len(units), columns), lattice.precision), []
    frequencies = math.prod(lattice.padded)
    spectra[:, frequencies:] = 0
    for start, batch in lattice.batches(units):
        masses, blur = lattice.masses(batch)
        spectra[start : start + len(batch), :frequencies] = lattice.transform(masses)
        blurs.append(blur)
    return spectra, Blur.join(blurs)
