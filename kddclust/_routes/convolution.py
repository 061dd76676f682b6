"""Sums on a lattice by convolving a few units at a time with g, which needs little memory."""

from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.resources import one_blas_thread, run_tasks

from . import spreading
from .exact import TASK_COST, spans
from .lattice import Lattice
from .sharing import shared
from .spreading import Blur

_AT_ONCE = 2**21  # numbers; more than the cache holds, as gathering gains most from many units


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    touched = np.minimum(b.lengths * lattice.taps, lattice.nodes).sum() / (2 if b is a else 1)
    return len(a) * (2 * lattice.transform_cost + 0.3 * touched) + 3 * len(b) * lattice.nodes


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Blur, Blur]:
    """As in `parseval`."""
    sparse, columns = shared(b, b, (lattice, "sparse"), lambda: _sparse(lattice, b))
    least = min(lattice.batch(_AT_ONCE), len(a) / 8)
    runs = spans(np.ones(len(a)), max(least, len(a) * TASK_COST / cost(lattice, a, b)))
    tasks = ((lattice, a.span(*r), sparse, r[0] if b is a else None, weights) for r in runs)
    parts = run_tasks(_convolve, tasks, n_jobs=n_jobs, label="Lattice", total=len(runs))
    cross, own, blurs = zip(*parts, strict=True)
    return np.concatenate(cross), np.concatenate(own), Blur.join(blurs), columns


def _sparse(lattice: Lattice, units: Packed) -> tuple[tuple[Floats, Integers, Integers], Blur]:
    """The masses, their nodes, and where each unit's start."""
    parts, blurs = [], []
    for _, batch in lattice.batches(units):
        masses, blur = lattice.masses(batch)
        owners, nodes = np.divmod(filled := np.flatnonzero(masses != 0), lattice.nodes)
        lengths = np.bincount(owners, minlength=len(batch))
        parts.append((masses.ravel()[filled], nodes.astype(np.uint32), lengths))
        blurs.append(blur)
    values, nodes, lengths = map(np.concatenate, zip(*parts, strict=True))
    return (values, nodes, offsets_from(lengths)), Blur.join(blurs)


@one_blas_thread()
def _convolve(
    lattice: Lattice, units: Packed, columns: Any, first: int | None, weights: Floats
) -> tuple[Floats, Floats, Blur]:
    """Rows of E g. If they are those from `first` on of a square, only its upper triangle."""
    values, nodes, starts = columns
    cross, own, blurs = [], [], []
    for start, batch in lattice.batches(units, _AT_ONCE):
        masses, blur = lattice.masses(batch)
        field = lattice.transform_back(lattice.transform(masses) * weights)
        sums, skip = np.zeros((len(starts) - 1, len(batch))), 0 if first is None else first + start
        spreading.gather(values, nodes, starts[skip:], np.ascontiguousarray(field.T), sums[skip:])
        cross.append(sums.T)
        own.append(np.einsum("ij,ij->i", masses, field))
        blurs.append(blur)
    return np.concatenate(cross), np.concatenate(own), Blur.join(blurs)
