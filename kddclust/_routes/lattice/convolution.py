"""Sums on a lattice by convolving a few units at a time with g, which needs little memory."""

from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._routes.cache import cached
from kddclust._routes.tasks import LONGEST_TASK, spans_of, stacked
from kddclust._support.compiling import compiled
from kddclust._support.parallel import one_blas_thread

from .grid import Lattice
from .spreading import Overlaps

_AT_ONCE = 2**21  # numbers; more than the cache holds, as gathering gains most from many units


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    touched = np.minimum(b.lengths * lattice.taps, lattice.nodes).sum() / (2 if b is a else 1)
    return len(a) * (2 * lattice.transform_cost + 0.3 * touched) + 3 * len(b) * lattice.nodes


def sums(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats
) -> tuple[Floats, Floats, Overlaps, Overlaps]:
    """The cross and own values, and the overlaps of the rows and of the columns."""
    sparse, columns = cached(b, b, (lattice, "sparse"), lambda: _sparse(lattice, b))
    size = min(lattice.batch(_AT_ONCE), len(a) / 8, 4 * LONGEST_TASK * len(a) / cost(lattice, a, b))
    runs = spans_of(np.ones(len(a)), size)
    tasks = ((lattice, a.span(*r), sparse, r[0] if b is a else 0, weights) for r in runs)
    cross, own, *rows = stacked(_convolve, tasks, runs, "Lattice")
    return cross, own, Overlaps(*rows), columns


def _sparse(lattice: Lattice, units: Packed) -> tuple[tuple[Floats, Integers, Integers], Overlaps]:
    """The masses, their nodes, and where each unit's start."""
    parts, overlaps = [], []
    for batch in lattice.batches(units):
        masses, each = lattice.masses(units.span(*batch))
        filled = np.flatnonzero(masses != 0)
        owners, nodes = np.divmod(filled, lattice.nodes)
        lengths = np.bincount(owners, minlength=len(masses))
        parts.append((masses.ravel()[filled], nodes.astype(np.uint32), lengths))
        overlaps.append(each)
    values, nodes, lengths = map(np.concatenate, zip(*parts, strict=True))
    return (values, nodes, offsets_from(lengths)), Overlaps.join(overlaps)


@one_blas_thread()
def _convolve(
    lattice: Lattice, units: Packed, columns: Any, first: int, weights: Floats
) -> list[Floats]:
    """Rows of E g from column `first` on, the own values, and the fields of `Overlaps`."""
    values, nodes, starts = columns
    masses, overlaps = lattice.masses(units)
    field = lattice.transform_back(lattice.transform(masses) * weights)
    sums = np.zeros((len(starts) - 1, len(units)))
    _gather(values, nodes, starts[first:], np.ascontiguousarray(field.T), sums[first:])
    return [sums.T, np.einsum("ij,ij->i", masses, field), *overlaps]


@compiled
def _gather(masses: Floats, nodes: Integers, starts: Integers, field: Floats, sums: Floats) -> None:
    """Add to `sums` the product of sparse rows with a (nodes, units) array."""
    for unit in range(len(sums)):
        for entry in range(starts[unit], starts[unit + 1]):
            mass, node = masses[entry], nodes[entry]
            for column in range(field.shape[1]):
                sums[unit, column] += mass * field[node, column]
