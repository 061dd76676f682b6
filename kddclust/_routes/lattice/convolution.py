"""Sums on a lattice by convolving a few units at a time with g, which needs little memory."""

from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._routes.cache import cached
from kddclust._routes.tasks import LONGEST_TASK, SHORTEST_TASK, spans_of
from kddclust._support.resources import one_blas_thread, run_tasks

from . import spreading
from .grid import Lattice
from .spreading import Overlaps

_AT_ONCE = 2**21  # numbers; more than the cache holds, as gathering gains most from many units


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    touched = np.minimum(b.lengths * lattice.taps, lattice.nodes).sum() / (2 if b is a else 1)
    return len(a) * (2 * lattice.transform_cost + 0.3 * touched) + 3 * len(b) * lattice.nodes


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Overlaps, Overlaps]:
    """As in `parseval`."""
    sparse, columns = cached(b, b, (lattice, "sparse"), lambda: _sparse(lattice, b))
    each = cost(lattice, a, b) / len(a)
    batch = min(lattice.batch(_AT_ONCE), len(a) / 8) * each
    runs = spans_of(np.full(len(a), each), np.clip(batch, SHORTEST_TASK, 4 * LONGEST_TASK))
    tasks = ((lattice, a.span(*r), sparse, r[0] if b is a else None, weights) for r in runs)
    parts = run_tasks(_convolve, tasks, n_jobs=n_jobs, label="Lattice", total=len(runs))
    cross, own, overlaps = zip(*parts, strict=True)
    return np.concatenate(cross), np.concatenate(own), Overlaps.join(overlaps), columns


def _sparse(lattice: Lattice, units: Packed) -> tuple[tuple[Floats, Integers, Integers], Overlaps]:
    """The masses, their nodes, and where each unit's start."""
    parts, overlaps = [], []
    for _, batch in lattice.batches(units):
        masses, each = lattice.masses(batch)
        owners, nodes = np.divmod(filled := np.flatnonzero(masses != 0), lattice.nodes)
        lengths = np.bincount(owners, minlength=len(batch))
        parts.append((masses.ravel()[filled], nodes.astype(np.uint32), lengths))
        overlaps.append(each)
    values, nodes, lengths = map(np.concatenate, zip(*parts, strict=True))
    return (values, nodes, offsets_from(lengths)), Overlaps.join(overlaps)


@one_blas_thread()
def _convolve(
    lattice: Lattice, units: Packed, columns: Any, first: int | None, weights: Floats
) -> tuple[Floats, Floats, Overlaps]:
    """Rows of E g. If they are those from `first` on of a square, only its upper triangle."""
    values, nodes, starts = columns
    cross, own, overlaps = [], [], []
    for start, batch in lattice.batches(units, _AT_ONCE):
        masses, each = lattice.masses(batch)
        field = lattice.transform_back(lattice.transform(masses) * weights)
        sums, skip = np.zeros((len(starts) - 1, len(batch))), 0 if first is None else first + start
        spreading.gather(values, nodes, starts[skip:], np.ascontiguousarray(field.T), sums[skip:])
        cross.append(sums.T)
        own.append(np.einsum("ij,ij->i", masses, field))
        overlaps.append(each)
    return np.concatenate(cross), np.concatenate(own), Overlaps.join(overlaps)
