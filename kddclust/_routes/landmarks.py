"""Nystrom's approximation of g from its values at landmarks, for every block of atoms."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import one_blas_thread, run_tasks

from . import direct, single_loops
from .exact import TASK_COST, spans
from .lanes import WIDTH
from .single import Frame, Strips

Singles = NDArray[Any]

_RIDGE = 1e-5


class Sketch(NamedTuple):
    """The sum of g between two blocks is about mass level' + level mass' - vector . vector'."""

    masses: Floats  # (blocks, units)
    levels: Floats
    vectors: Singles  # (blocks, units, landmarks)

    def span(self, cut: slice) -> Self:
        return type(self)(*(part[:, cut] for part in self))

    def whole(self) -> Self:
        """With each unit as one block."""
        return type(self)(*(part.sum(axis=0, keepdims=True, dtype=float) for part in self))

    def between(self, other: Self, turn: int = 0) -> Floats:
        """(blocks, units, other units), block i here meeting block i + `turn` there."""
        count = len(self.masses)
        masses, levels = (np.roll(part, -turn, axis=0)[:, None] for part in other[:2])
        sums = self.masses[..., None] * levels + self.levels[..., None] * masses
        for here, there in (
            (slice(count - turn), slice(turn, None)),
            (slice(count - turn, None), slice(turn)),
        ):
            sums[here] -= self.vectors[here] @ other.vectors[there].transpose(0, 2, 1)
        return sums


class Survey:
    """Landmarks among the atoms of one or two collections, and the sums of g to them."""

    def __init__(self, sides: list[Strips], frame: Frame, n_jobs: int | None) -> None:
        self.sides, self.frame, self.n_jobs = sides, frame, n_jobs
        self.nearest = [np.full(side.weights.shape, np.inf, np.float32) for side in sides]
        self._landmarks: list[Singles] = []
        self._sums: list[list[Singles]] = []

    def add(self, count: int, rng: np.random.Generator) -> None:
        """Draw more landmarks: the farther an atom is from those so far, the likelier."""
        odds = np.concatenate([side.masses.ravel() for side in self.sides])
        if self._landmarks:
            odds *= np.concatenate([near.ravel() for near in self.nearest]) + 1e-30
        with np.errstate(divide="ignore", over="ignore"):
            picks = np.argpartition(rng.standard_exponential(len(odds)) / odds, count)[:count]
        points = []
        for side in self.sides:
            strips, lanes = np.divmod(picks[(picks >= 0) & (picks < side.weights.size)], WIDTH)
            points.append(side.points[strips, :, lanes])
            picks = picks - side.weights.size
        self._landmarks.append(np.concatenate(points))
        strips = self._landmarks[-1].reshape(count // WIDTH, WIDTH, -1).transpose(0, 2, 1).copy()
        self._sums.append(
            [self._sum(strips, *pair) for pair in zip(self.sides, self.nearest, strict=True)]
        )

    def set_aside(self, count: int) -> list[Integers]:
        """Take the weight from the loneliest and heaviest atoms, and say which they were."""
        found = []
        for side, nearest in zip(self.sides, self.nearest, strict=True):
            gaps = (side.masses * np.sqrt(nearest)).ravel()
            picks = (
                np.argsort(-gaps) if count >= len(gaps) else np.argpartition(-gaps, count)[:count]
            )
            picks = picks[gaps[picks] > 0]
            side.weights.ravel()[picks] = 0
            found.append(side.atoms.ravel()[picks])
        return found

    def heaviest(self) -> list[Floats]:
        """For each unit. Two units' product bounds what the sketch misses of one pair of atoms."""
        found = []
        for side, nearest in zip(self.sides, self.nearest, strict=True):
            distances = self.frame.length * np.sqrt(nearest, dtype=float)
            gaps = side.masses * np.sqrt(2 * self.frame.variogram.at(distances))
            firsts = side.starts[:: side.blocks]
            greatest = np.maximum.reduceat(np.append(gaps, 0), WIDTH * firsts[:-1])
            found.append(np.where(np.diff(firsts), greatest, 0))
        return found

    def sketches(self) -> list[Sketch]:
        landmarks = Packed.atoms(
            np.concatenate(self._landmarks)[:, :-1] * np.float64(self.frame.length)
        )
        among = direct.cross(landmarks, landmarks, self.frame.variogram) / self.frame.gain
        means = among.mean(axis=0)
        products = means[:, None] + means - means.mean() - among
        products[np.diag_indices(len(means))] += _RIDGE * means.mean() + 1e-30
        with one_blas_thread():
            factor = linalg.cholesky(products, lower=True, overwrite_a=True, check_finite=False)
            whitening = np.asfortranarray(linalg.lapack.dtrtri(factor, lower=True)[0], np.float32)
        found = []
        for side, stages in zip(self.sides, zip(*self._sums, strict=True), strict=True):
            n, masses = len(side.scales), np.append(side.weights.sum(axis=1, dtype=float), 0)
            masses = np.where(np.diff(side.starts), np.add.reduceat(masses, side.starts[:-1]), 0)
            runs = spans(np.full(len(masses), 0.012 * len(means) ** 2), TASK_COST)
            tasks = (
                ([s[slice(*r)] for s in stages], masses[slice(*r)], means, whitening) for r in runs
            )
            parts = run_tasks(_whiten, tasks, n_jobs=self.n_jobs, label="Sketch", total=len(runs))
            levels, vectors = np.empty(len(masses)), np.empty((len(masses), len(means)), np.float32)
            for run, part in zip(runs, parts, strict=True):
                levels[slice(*run)], vectors[slice(*run)] = part
            shaped: Any = (
                x.reshape(n, side.blocks, *x.shape[1:]) for x in (masses, levels, vectors)
            )
            found.append(Sketch(*(x.swapaxes(0, 1) for x in shaped)))
        return found

    def _sum(self, landmarks: Singles, side: Strips, nearest: Singles) -> Singles:
        runs = spans(side.lengths * WIDTH * len(landmarks) / 2, TASK_COST / 4)
        cuts = [slice(*side.starts[np.multiply(run, side.blocks)]) for run in runs]
        tasks = ((self.frame, landmarks, side.span(*run)) for run in runs)
        parts = run_tasks(_sum, tasks, n_jobs=self.n_jobs, label="Landmarks", total=len(runs))
        sums = []
        for cut, (part, near) in zip(cuts, parts, strict=True):
            sums.append(part)
            np.minimum(nearest[cut], near, out=nearest[cut])
        return np.concatenate(sums)


def _sum(frame: Frame, landmarks: Singles, units: Strips) -> tuple[Singles, Singles]:
    sums = np.empty((len(units.starts) - 1, WIDTH * len(landmarks)), np.float32)
    nearest = np.full(units.weights.shape, np.inf, np.float32)
    single_loops.to_landmarks(*frame.choices)(
        frame.variogram.parameter,
        landmarks,
        units.points,
        units.weights,
        units.starts,
        nearest,
        sums,
    )
    return sums, nearest


@one_blas_thread()
def _whiten(
    stages: list[Singles], masses: Floats, means: Floats, whitening: Singles
) -> tuple[Floats, Singles]:
    """Embeddings are taken from the mean landmark's, which makes the kernel positive definite."""
    sums = np.concatenate(stages, axis=1)
    levels = sums.mean(axis=1, dtype=float)
    sums -= levels[:, None].astype(np.float32)
    sums -= np.outer(masses.astype(np.float32), (means - means.mean()).astype(np.float32))
    vectors = linalg.blas.strmm(1.0, whitening, sums.T, lower=True, overwrite_b=True).T
    # The small terms come first, or a product would round them all away.
    return levels - masses * means.mean() / 2, vectors[:, ::-1]
