"""The sketch: Nystrom's approximation of g from its values at landmarks, for blocks of atoms."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes import direct, nystrom, single
from kddclust._routes.tasks import spans, stacked
from kddclust._routes.variogram import Variogram
from kddclust._support.compiling import compiled
from kddclust._support.parallel import one_blas_thread, run_tasks

Singles = NDArray[Any]

WHITENING_COST = 0.012  # nanoseconds for each block and each pair of landmarks
_RIDGE = 1e-5  # about a hundred times the rounding of single precision


class Sketch(NamedTuple):
    """The sum of g between two blocks is about mass level' + level mass' - vector . vector'."""

    masses: Floats
    levels: Floats
    vectors: Singles  # (blocks, landmarks)

    def of_units(self, blocks: int) -> Self:
        """With each run of so many blocks as one."""
        return type(self)(*(x.reshape(-1, blocks, *x.shape[1:]).sum(1, dtype=float) for x in self))

    def cross(self, other: Self) -> Floats:
        sums = np.outer(self.masses, other.levels) + np.outer(self.levels, other.masses)
        return sums - self.vectors @ other.vectors.T

    def paired(self, other: Self, rows: Integers, columns: Integers) -> Floats:
        """The same for the listed pairs of blocks alone."""
        sums = self.masses[rows] * other.levels[columns] + self.levels[rows] * other.masses[columns]
        _subtract_products(self.vectors, other.vectors, rows.ravel(), columns.ravel(), sums.ravel())
        return sums


@compiled
def _subtract_products(
    x: Singles, y: Singles, rows: Integers, columns: Integers, sums: Floats
) -> None:
    for pair in range(len(sums)):
        sums[pair] -= np.dot(x[rows[pair]], y[columns[pair]])


class Landmarks:
    """Landmarks among the atoms of one or two collections of blocks, in single precision."""

    def __init__(self, sides: list[Packed], variogram: Variogram) -> None:
        self.sides, self.variogram = sides, variogram
        # Each atom's squared distance from the nearest landmark.
        self.nearest = [np.full(len(side.points), np.inf, np.float32) for side in sides]
        self._points: list[Singles] = []
        self._sums: list[list[Singles]] = []  # of g, for each stage and side: (blocks, landmarks)

    def add(self, count: int, rng: np.random.Generator) -> None:
        """Draw more, by weight times squared distance from those so far, as k-means|| does."""
        odds = np.concatenate([side.weights for side in self.sides])
        if self._points:
            odds *= np.concatenate(self.nearest) + 1e-30
        with np.errstate(divide="ignore", over="ignore"):
            picks = np.argpartition(rng.standard_exponential(len(odds)) / odds, count)[:count]
        first, last = self.sides[0].points, self.sides[-1].points
        in_first, in_last = picks[picks < len(first)], picks[picks >= len(first)] - len(first)
        self._points.append(np.vstack([first[in_first], last[in_last]]))
        self._sums.append(list(map(self._sums_to_newest, self.sides, self.nearest)))

    def sketches(self) -> list[Sketch]:
        """One for each side."""
        landmarks = Packed.atoms(np.concatenate(self._points)[:, :-1].astype(float))
        between = direct.cross(landmarks, landmarks, self.variogram)
        whitening = np.asfortranarray(nystrom.whitening(between, _RIDGE), np.float32)
        means, found = between.mean(axis=0), []
        for side, stages in zip(self.sides, zip(*self._sums, strict=True), strict=True):
            masses = np.bincount(side.owners, side.weights, len(side)).astype(float)
            runs = spans(np.full(len(side), WHITENING_COST * len(means) ** 2))
            tasks = (([x[i:j] for x in stages], masses[i:j], means, whitening) for i, j in runs)
            found.append(Sketch(masses, *stacked(_whiten, tasks, runs, "Sketch")))
        return found

    def _sums_to_newest(self, side: Packed, nearest: Singles) -> Singles:
        newest = Packed.atoms(self._points[-1])
        runs = spans(single.cost(side.lengths * len(newest), side.dimension, self.variogram))
        tasks = ((side.span(*run), newest, self.variogram) for run in runs)
        parts = run_tasks(_sums, tasks, "Landmarks", len(runs))
        sums, distances = map(np.concatenate, zip(*parts, strict=True))
        np.minimum(nearest, distances, out=nearest)
        return sums


def _sums(blocks: Packed, landmarks: Packed, variogram: Variogram) -> tuple[Singles, Singles]:
    nearest = np.full(len(blocks.points), np.inf, np.float32)
    return direct.cross(blocks, landmarks, variogram, nearest=nearest).astype(np.float32), nearest


@one_blas_thread()
def _whiten(
    stages: list[Singles], masses: Floats, means: Floats, whitening: Singles
) -> tuple[Floats, Singles]:
    """The blocks' levels and vectors, from their sums to the landmarks and those among them."""
    sums = np.concatenate(stages, axis=1)
    levels = sums.mean(axis=1, dtype=float)
    sums -= levels[:, None].astype(np.float32)
    sums -= np.outer(masses.astype(np.float32), (means - means.mean()).astype(np.float32))
    vectors = linalg.blas.strmm(1.0, whitening, sums.T, lower=True, overwrite_b=True).T
    # The small terms come first, or a product would round them all away.
    return levels - masses * means.mean() / 2, vectors[:, ::-1]
