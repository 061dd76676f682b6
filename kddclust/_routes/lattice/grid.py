"""A regular lattice in up to three dimensions, and the transforms of masses and of g on it.

Atoms that already lie on the lattice give the exact sum. Others are spread over 4^p nodes with
cubic B-splines, whose smoothing the spectrum undoes; see docs/routes.md.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Any, Self

import numpy as np
from scipy import fft

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.tasks import Span, spans_of
from kddclust._routes.variogram import Variogram

from . import spreading
from .spreading import Overlaps

MAX_DIMENSION = 3  # with one more, an atom would be spread over 256 nodes
MAX_NODES = 2**21  # keeps a worker's transforms within about 0.5 GB
_CACHED = 2**17  # numbers that stay in the second-level cache
_NEGLIGIBLE = 1e-5  # a weight below this share of the greatest one's rounding is left out
_LONGEST_MATRIX = 600  # up to this length a matrix product was timed as faster than an FFT


@dataclass(frozen=True)
class Lattice:
    origin: tuple[float, ...]
    steps: tuple[float, ...]
    shape: tuple[int, ...]
    spread: bool  # False when every atom is on a node
    precision: type[np.floating[Any]] = np.float64
    bounds: tuple[tuple[float, ...], ...] = ()  # low and high; atoms outside them are not spread

    @classmethod
    def over(cls, low: Floats, high: Floats, step: float, precision: Any = np.float64) -> Self:
        # The odd margin keeps the lowest value, often a heap of ties, off the nodes.
        origin = low - 1.3 * step
        return cls(tuple(origin), (step,) * len(low), (), True, precision).part(low, high)

    @classmethod
    def under(cls, points: Floats) -> Self | None:
        """The lattice on which all points lie, to rounding, if there is one of a usable size."""
        some = np.unique(points[:8192, 0])  # mostly enough to rule one out
        if some[-1] - some[0] > np.diff(some).min(initial=np.inf) * MAX_NODES:
            return None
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
        lattice = cls(origin, steps, shape, spread=False)
        return lattice if lattice.nodes <= MAX_NODES else None

    def part(self, low: Floats, high: Floats) -> Self:
        """Only the nodes that atoms between these bounds are spread to."""
        step = self.steps[0]
        origin = self.origin + step * np.floor((low - self.origin) / step - 1.01)
        shape = tuple(int(cells) + 3 for cells in (high - origin) / step + 0.01)
        return replace(self, origin=tuple(origin), shape=shape, bounds=(tuple(low), tuple(high)))

    @property
    def nodes(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def padded(self) -> list[int]:
        """Room for every difference of nodes, and for the spline's ripple at the seam."""
        sizes = [2 * size + (2 if self.spread else 0) for size in self.shape]
        return [
            size if size <= _LONGEST_MATRIX else 2 * fft.next_fast_len(size // 2, True)
            for size in sizes
        ]

    def batch(self, numbers: int) -> int:
        """Units to transform at once: enough to hide the overhead, few enough to stay in cache."""
        return int(np.clip(numbers // math.prod(self.padded), 4, 64))

    @property
    def is_usable(self) -> bool:
        """Not too large, nor so fine that rounding could spread an atom past its edge."""
        is_resolved = not self.spread or self.steps[0] > 1e-12 * np.abs(self.bounds).max()
        return self.nodes <= MAX_NODES and is_resolved

    @property
    def taps(self) -> int:
        """Nodes that an atom is spread to."""
        return 4 ** len(self.shape) if self.spread else 1

    @property
    def spectrum_bytes(self) -> int:
        return math.prod(self.padded) * np.dtype(self.precision).itemsize

    @property
    def transform_cost(self) -> float:
        """Nanoseconds for one unit, fitted to timings as the other costs are."""
        return self.spectrum_bytes * (0.9 + 0.002 * min(max(self.padded), 400))

    def batches(self, units: Packed) -> list[Span]:
        return spans_of(np.ones(len(units)), self.batch(_CACHED))

    def masses(self, units: Packed) -> tuple[Floats, Overlaps]:
        origin, steps = np.array(self.origin), np.array(self.steps)
        return spreading.spread(units, origin, steps, self.shape, np.array(self.bounds))

    def transform(self, masses: Floats) -> Any:
        """From (units, nodes) to (units, frequencies). Axis by axis, to skip the padding."""
        field = masses.astype(self.precision, copy=False).reshape(-1, *self.shape)
        for axis, size in reversed([*enumerate(self.padded, 1)]):
            field = _hartley(field, axis, size, size)
        return field.reshape(len(masses), -1)

    def transform_back(self, spectra: Floats) -> Floats:
        """The transpose of `transform`."""
        field = spectra.reshape(-1, *self.padded)
        for axis, size in enumerate(self.padded, 1):
            field = _hartley(field, axis, size, self.shape[axis - 1])
        return field.reshape(len(spectra), -1)

    def weights(self, variogram: Variogram) -> tuple[Floats, Floats]:
        """Each frequency's weight in a sum of g, and the g between nodes up to three apart."""
        # g is even along each axis, so half of each serves.
        halves = [np.arange(size // 2 + 1) for size in self.padded]
        table = variogram.at(_squared_norms(list(map(np.multiply, halves, self.steps))))
        if self.spread:
            table.flat[0] = _centre_value(variogram, self.steps[0], len(halves))
        table, near = fft.dctn(table, 1), np.zeros(1)
        if self.spread:
            smoothing = [((2 + np.cos(np.pi * x / x[-1])) / 3) ** 2 for x in halves]
            table /= reduce(np.multiply.outer, smoothing)
            near = table
            for axis in range(len(halves)):
                near = fft.idct(near, 1, axis=axis).take(range(4), axis)
        table /= math.prod(self.padded)
        table[np.abs(table) < _NEGLIGIBLE * np.finfo(self.precision).eps * np.abs(table).max()] = 0
        for axis, x in enumerate(halves):
            table = table.take(np.append(x, x[-2:0:-1]), axis)
        return table.ravel(), near


def _hartley(field: Any, axis: int, period: int, count: int) -> Any:
    """The first terms of the sum against cos + sin. It is real, and makes an even g diagonal."""
    if period > _LONGEST_MATRIX:
        half = np.moveaxis(fft.rfft(field, period, axis), axis, 0)
        result = np.empty((*field.shape[:axis], count, *field.shape[axis + 1 :]), field.dtype)
        terms, middle = np.moveaxis(result, axis, 0), min(count, len(half))
        np.subtract(half.real[:middle], half.imag[:middle], out=terms[:middle])
        if count == period:
            np.add(half.real[-2:0:-1], half.imag[-2:0:-1], out=terms[middle:])
        return result
    before, length, after = field.shape[:axis], field.shape[axis], field.shape[axis + 1 :]
    waves = _waves(period, length, count, field.dtype)
    if not after:
        return (field.reshape(-1, length) @ waves.T).reshape(*before, count)
    return (waves @ field.reshape(-1, length, math.prod(after))).reshape(*before, count, *after)


@lru_cache(maxsize=32)
def _waves(period: int, length: int, count: int, precision: Any) -> Any:
    angles = 2 * np.pi / period * np.arange(period)
    wave = (np.cos(angles) + np.sin(angles)).astype(precision)
    return wave[np.outer(np.arange(count), np.arange(length)) % period]


def _squared_norms(axes: list[Any]) -> Floats:
    return reduce(np.add.outer, [np.square(axis, dtype=float) for axis in axes])


@lru_cache(maxsize=8)
def _centre_value(variogram: Variogram, step: float, dimension: int) -> float:
    """The value at lag 0 that makes g sum over the nodes to its integral.

    With 0 there, the cusp of g would bias every sum over a smooth density.
    """

    def windowed(squared: Floats) -> Floats:
        u = squared / 8  # a smooth window, so that the sum and the integral are both finite
        return variogram.at(squared * step**2) * (1 + u) * np.exp(-u)

    log_radii, spacing = np.linspace(-36, 3, 600, retstep=True)
    radii = np.exp(log_radii)
    surface = (2, 2 * np.pi, 4 * np.pi)[dimension - 1]
    integral = surface * spacing * (windowed(radii**2) * radii**dimension).sum()
    lags: Integers = np.arange(18)
    copies = reduce(np.multiply.outer, [np.where(lags, 2, 1)] * dimension)
    return float(integral - (copies * windowed(_squared_norms([lags] * dimension))).sum())
