"""Sums over atoms placed on a regular lattice in up to three dimensions, by FFT.

Atoms that already lie on the lattice give the exact sum. Others are spread over 4^p nodes with
cubic B-splines, whose blur the spectrum undoes; see docs/routes.md.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import fft

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import run_tasks

from . import direct, spreading
from .exact import Averages
from .variogram import Variogram

MAX_DIMENSION = 3
MAX_NODES = 2**21  # keeps a worker's transforms within about 0.5 GB
_COST_OF_A_TASK = 2e7
_MEAN_OVERLAP = np.array([2416, 2 * 1191, 2 * 120, 2]) / 5040  # the B-spline of degree 7


class Estimate(NamedTuple):
    """Averages from a lattice, and the sizes of its errors; those are 0 where nothing is spread."""

    found: Averages
    tie_error: float  # what the lattice makes of g(0) for two atoms that coincide, on average
    row_noise: Floats  # about the most that atoms close by chance add to a unit's error
    column_noise: Floats


@dataclass(frozen=True)
class Lattice:
    origin: Floats
    steps: Floats
    shape: tuple[int, ...]
    spread: bool  # False when every atom is on a node

    @classmethod
    def over(cls, low: Floats, high: Floats, step: float) -> Self:
        # The odd margin keeps the lowest value, often a heap of ties, off the nodes.
        origin = low - 1.3 * step
        shape = tuple(int(cells) + 4 for cells in (high - origin) / step)
        return cls(origin, np.full(len(low), step), shape, spread=True)

    @classmethod
    def under(cls, points: Floats) -> Self | None:
        """The lattice on which all points lie, to rounding, if there is one of a usable size."""
        axes = []
        for coordinates in points.T:
            values = np.unique(coordinates)
            offsets = values - values[0]
            least = np.diff(values).min(initial=np.inf)
            if offsets[-1] > least * MAX_NODES:
                return None
            cells = round(offsets[-1] / least)
            step = offsets[-1] / cells if cells else 1.0
            slack = min(1e-9 * step, 8 * np.spacing(np.abs(values).max()))
            if np.abs(offsets - np.rint(offsets / step) * step).max() > slack:
                return None
            axes.append((values[0], step, cells + 1))
        origin, steps, shape = zip(*axes, strict=True)
        lattice = cls(np.array(origin), np.array(steps), shape, spread=False)
        return lattice if lattice.nodes <= MAX_NODES else None

    @property
    def nodes(self) -> int:
        return math.prod(self.shape)

    @property
    def padded(self) -> list[int]:
        """Room for every difference of nodes, and for the spline's ripple at the seam."""
        margin = 8 if self.spread else -1
        return [fft.next_fast_len(2 * size + margin, real=True) for size in self.shape]

    @property
    def batch(self) -> int:
        """Units to transform at once: enough to hide the overhead, few enough to stay in cache."""
        return 8 if self.nodes > 2048 else 32

    def cost(self, a: Packed, b: Packed) -> float:
        taps = 4 ** len(self.shape) if self.spread else 1
        touched = np.minimum(b.lengths * taps, self.nodes).sum() / (2 if b is a else 1)
        cells = math.prod(self.padded)
        per_unit = (12.0 if cells < 100_000 else 20.0) * cells + 0.3 * touched  # past the cache
        return 1e6 + (len(a) + 4) * per_unit + (len(a.points) + len(b.points)) * (10 + 3 * taps)

    def estimate(self, a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None) -> Estimate:
        spectrum, near = self._spectrum(variogram)
        rows, overlaps = spreading.spread(a, self.origin, self.steps, self.shape, self.spread)
        columns = rows
        if b is not a:
            columns, _ = spreading.spread(b, self.origin, self.steps, self.shape, self.spread)
        batches = math.ceil(len(a) / self.batch)
        n_tasks = int(np.clip(self.cost(a, b) // _COST_OF_A_TASK, 1, min(batches, 32)))
        size = math.ceil(batches / n_tasks) * self.batch
        spans = [(start, min(start + size, len(a))) for start in range(0, len(a), size)]
        tasks = ((rows, columns, b is a, span, spectrum) for span in spans)
        parts = run_tasks(self._convolve, tasks, n_jobs=n_jobs, label="Lattice", total=len(spans))
        cross, own = (np.concatenate(part) for part in zip(*parts, strict=True))
        # An atom's term with itself should be g(0) = 0; take out what the lattice made of it.
        own -= (overlaps * near.ravel()).sum(axis=1)
        if b is a:
            cross = np.triu(cross, 1)
            cross += cross.T
            np.fill_diagonal(cross, own)
        tie = abs((reduce(np.multiply.outer, [_MEAN_OVERLAP] * len(self.shape)) * near).sum())
        noise = (tie * _chance_closeness(*side) for side in ((a, rows), (b, columns)))
        return Estimate(Averages(cross, own, "lattice"), tie, *noise)

    def _spectrum(self, variogram: Variogram) -> tuple[Floats, Floats]:
        """The transform of g between nodes, and that g up to three nodes away."""
        padded = self.padded
        lags = [np.minimum(np.arange(size), size - np.arange(size)) for size in padded]
        half = [np.arange(size // 2 + 1) * h for size, h in zip(padded, self.steps, strict=True)]
        table = _tabulate(variogram, _radii(half))[np.ix_(*lags)]
        if not self.spread:
            return fft.rfftn(table).real, np.zeros(1)
        table.flat[0] = _centre_value(variogram, self.steps[0], len(padded))
        blurs = [((2 + np.cos(2 * np.pi * np.arange(size) / size)) / 3) ** 2 for size in padded]
        blurs[-1] = blurs[-1][: padded[-1] // 2 + 1]
        spectrum = fft.rfftn(table).real / reduce(np.multiply.outer, blurs)
        return spectrum, fft.irfftn(spectrum, padded)[(slice(4),) * len(padded)]

    def _convolve(
        self, rows: Any, columns: Any, upper: bool, span: tuple[int, int], spectrum: Floats
    ) -> tuple[Floats, Floats]:
        """Rows `span` of E g, and their own values. Axis by axis, to skip the padding's zeros."""
        *leading, last = enumerate(self.padded)
        cross, own = [], []
        for start in range(*span, self.batch):
            stop = min(start + self.batch, span[1])
            masses = spreading.to_dense(*rows, start, stop, self.nodes)
            field = fft.rfft(masses.reshape(*self.shape, -1), last[1], last[0])
            for axis, size in reversed(leading):
                field = fft.fft(field, size, axis, overwrite_x=True)
            field *= spectrum[..., None]
            for axis, _ in leading:
                field = fft.ifft(field, None, axis, overwrite_x=True)
                field = field[(slice(None),) * axis + (slice(self.shape[axis]),)]
            field = fft.irfft(field, last[1], last[0])[..., : self.shape[-1], :]
            field = np.ascontiguousarray(field).reshape(self.nodes, -1)
            cross.append(spreading.gather(*columns, start if upper else 0, field).T)
            own.append(np.einsum("ij,ij->j", masses, field))
        return np.concatenate(cross), np.concatenate(own)


def _chance_closeness(units: Packed, rows: spreading.SparseRows) -> Floats:
    """The standard deviation of the weight of a unit's pairs of atoms that share a node."""
    masses, _, starts = rows
    return spreading.sum_squares(units.weights, units.offsets) * np.sqrt(
        spreading.sum_squares(masses, starts)
    )


def _radii(axes: list[Any]) -> Floats:
    return np.sqrt(reduce(np.add.outer, [np.square(axis, dtype=float) for axis in axes]))


def _tabulate(variogram: Variogram, radii: Floats) -> Floats:
    origin, ends = Packed.atoms(np.zeros((1, 1))), Packed.atoms(radii.reshape(-1, 1))
    return direct.cross(origin, ends, variogram).reshape(radii.shape)


def _centre_value(variogram: Variogram, step: float, dimension: int) -> float:
    """The value at lag 0 that makes g sum over the nodes to its integral.

    With 0 there, the cusp of g would bias every sum over a smooth density.
    """

    def windowed(radii: Floats) -> Floats:
        u = radii**2 / 8
        return _tabulate(variogram, radii * step) * (1 + u) * np.exp(-u)

    log_radii, spacing = np.linspace(-36, 3, 600, retstep=True)
    radii = np.exp(log_radii)
    surface = (2, 2 * np.pi, 4 * np.pi)[dimension - 1]
    integral = surface * spacing * (windowed(radii) * radii**dimension).sum()
    lags: Integers = np.arange(-17, 18)
    return float(integral - windowed(_radii([lags] * dimension)).sum())
