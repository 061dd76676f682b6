"""Sums on a lattice, by one of two means.

By Parseval's identity they are a weighted product of the units' spectra, which serve every kernel.
Where the spectra are too large for that, each unit is convolved with g, a few at a time.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.resources import one_blas_thread, run_tasks

from . import spreading
from .exact import TASK_COST, Averages, mirrored, spans
from .lattice import MAX_NODES, Lattice
from .sharing import shared
from .spreading import Blur
from .variogram import Variogram

_MOST_BYTES = 2**28  # of spectra
_CHUNK = 2**18  # values of the spectra that are multiplied at once, in the cache
_HEAVY = 8  # a weight this many times the mean is applied in double precision
_NEGLIGIBLE = 1e-5  # and one below this share of its rounding is left out
_MEAN_OVERLAP = np.array([2416, 2 * 1191, 2 * 120, 2]) / 5040  # the B-spline of degree 7


class Estimate(NamedTuple):
    """Averages from a lattice, and the sizes of its errors; those are 0 where nothing is spread."""

    found: Averages
    tie_error: float  # what the lattice makes of g(0) for two atoms that coincide, on average
    rows: Blur
    columns: Blur
    rounding: float  # about the most in an entry
    lasting_rounding: float  # what of that does not cancel in a squared MMD

    def noise(self, side: Blur) -> Floats:
        """About the most that rounding, and atoms close by chance, add to each unit's error."""
        # An atom's overlaps add up to the square of its weight.
        closeness = side.overlaps.sum(axis=1) * np.sqrt(side.crowding)
        return self.tie_error * closeness + self.lasting_rounding

    def less(self, inner: "Estimate") -> "Estimate":
        """Without the pairs that `inner` has, on a part of the same lattice."""
        (cross, own, route), sides = (
            self.found,
            ((self.rows, inner.rows), (self.columns, inner.columns)),
        )
        rows, columns = (Blur(x.overlaps, np.abs(x.crowding - y.crowding)) for x, y in sides)
        return Estimate(
            Averages(cross - inner.found.cross, own - inner.found.own, route),
            self.tie_error,
            rows,
            rows if self.columns is self.rows else columns,
            self.rounding + inner.rounding,
            self.lasting_rounding + inner.lasting_rounding,
        )


def cost(lattice: Lattice, a: Packed, b: Packed) -> float:
    return min(_costs(lattice, a, b)) if lattice.nodes <= MAX_NODES else np.inf


def estimate(
    lattice: Lattice, a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None
) -> Estimate:
    def build() -> Estimate:
        weights, near = lattice.weights(variogram)
        of_product, of_convolution = _costs(lattice, a, b)
        means = _by_product if of_product < of_convolution else _by_convolution
        cross, own, rows, columns = means(lattice, a, b, weights, n_jobs)
        # An atom's term with itself should be g(0) = 0; take out what the lattice made of it.
        own = own - (rows.overlaps * near.ravel()).sum(axis=1)
        if b is a:
            np.fill_diagonal(mirrored(cross), own)
        tie = abs((reduce(np.multiply.outer, [_MEAN_OVERLAP] * a.dimension) * near).sum())
        # Rounding in a transform only perturbs a unit, in its own and its cross values alike.
        errors = np.finfo(lattice.precision).eps * np.abs(weights)
        cancels = b is a and means is _by_product and lattice.precision is np.float32
        lasting = errors.sum(where=errors <= _HEAVY * errors.mean()) if cancels else errors.sum()
        found = Averages(cross, own, "lattice")
        return Estimate(found, tie, rows, rows if b is a else columns, errors.sum(), lasting)

    return shared(a, b, (lattice, variogram), build)


def _costs(lattice: Lattice, a: Packed, b: Packed) -> tuple[float, float]:
    """By the product, and by convolution."""
    taps = 4**a.dimension if lattice.spread else 1
    cells, size = math.prod(lattice.padded), np.dtype(lattice.precision).itemsize
    transform = size * cells * (0.3 + 0.003 * min(max(lattice.padded), 400))
    atoms, units = len(a.points) + len(b.points), len(a) + len(b)
    half = 0.5 if b is a else 1
    both = 5e5 + 4 * transform + half * atoms * (12 + 0.5 * taps)
    product = half * (units * transform + size * cells * (0.008 * len(a) * len(b) + 0.15 * units))
    touched = np.minimum(b.lengths * taps, lattice.nodes).sum()
    convolution = len(a) * (2 * transform + 0.3 * half * touched) + len(b) * 3 * lattice.nodes
    return (
        both + product if half * units * cells * size < _MOST_BYTES else np.inf,
        both + convolution,
    )


def _by_product(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Blur, Blur]:
    left, rows = shared(a, b, lattice, lambda: _spectra(lattice, a, n_jobs))
    right, columns = (None, rows) if b is a else _spectra(lattice, b, n_jobs)
    scale = np.abs(weights).max() or 1.0
    weights = weights / scale
    heavy = _HEAVY * np.abs(weights).mean() if lattice.precision is np.float32 else np.inf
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
    return list(spectra), _joined(blurs)


@one_blas_thread()
def _transform(lattice: Lattice, units: Packed) -> tuple[Any, Blur]:
    spectra, blurs = np.empty((len(units), math.prod(lattice.padded)), lattice.precision), []
    for start, batch in _batches(lattice, units):
        masses, blur = lattice.masses(batch)
        spectra[start : start + len(batch)] = lattice.transform(masses)
        blurs.append(blur)
    return spectra, _joined(blurs)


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


def _by_convolution(
    lattice: Lattice, a: Packed, b: Packed, weights: Floats, n_jobs: int | None
) -> tuple[Floats, Floats, Blur, Blur]:
    sparse, columns = shared(b, b, (lattice, "sparse"), lambda: _sparse(lattice, b))
    runs = spans(np.ones(len(a)), max(lattice.batch, len(a) * TASK_COST / cost(lattice, a, b)))
    tasks = ((lattice, a.span(*r), sparse, r[0] if b is a else None, weights) for r in runs)
    parts = run_tasks(_convolve, tasks, n_jobs=n_jobs, label="Lattice", total=len(runs))
    cross, own, blurs = zip(*parts, strict=True)
    return np.concatenate(cross), np.concatenate(own), _joined(blurs), columns


def _sparse(lattice: Lattice, units: Packed) -> tuple[tuple[Floats, Integers, Integers], Blur]:
    """The masses, their nodes, and where each unit's start."""
    parts, blurs = [], []
    for _, batch in _batches(lattice, units):
        masses, blur = lattice.masses(batch)
        owners, nodes = np.divmod(filled := np.flatnonzero(masses != 0), lattice.nodes)
        lengths = np.bincount(owners, minlength=len(batch))
        parts.append((masses.ravel()[filled], nodes.astype(np.uint32), lengths))
        blurs.append(blur)
    values, nodes, lengths = map(np.concatenate, zip(*parts, strict=True))
    return (values, nodes, offsets_from(lengths)), _joined(blurs)


@one_blas_thread()
def _convolve(
    lattice: Lattice, units: Packed, columns: Any, first: int | None, weights: Floats
) -> tuple[Floats, Floats, Blur]:
    """Rows of E g. If they are those from `first` on of a square, only its upper triangle."""
    values, nodes, starts = columns
    cross, own, blurs = [], [], []
    for start, batch in _batches(lattice, units):
        masses, blur = lattice.masses(batch)
        field = lattice.transform_back(lattice.transform(masses) * weights)
        sums, skip = np.zeros((len(starts) - 1, len(batch))), 0 if first is None else first + start
        spreading.gather(values, nodes, starts[skip:], np.ascontiguousarray(field.T), sums[skip:])
        cross.append(sums.T)
        own.append(np.einsum("ij,ij->i", masses, field))
        blurs.append(blur)
    return np.concatenate(cross), np.concatenate(own), _joined(blurs)


def _batches(lattice: Lattice, units: Packed) -> list[tuple[int, Packed]]:
    starts = range(0, len(units), lattice.batch)
    return [(start, units.span(start, start + lattice.batch)) for start in starts]


def _joined(blurs: Any) -> Blur:
    return Blur(*map(np.concatenate, zip(*blurs, strict=True)))
