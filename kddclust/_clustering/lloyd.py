"""Lloyd's K-means in any space, with all starts advancing together. Label -1 is trimmed."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kddclust._distances.representatives import assign_the_rest, coreset
from kddclust._distances.spaces import Space, shares_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.parallel import one_blas_thread

_BATCH_ENTRIES = 2**24  # distances held at once
# These are round figures, not tuned ones.
_FEW_UNITS, _MANY_UNITS = 1000, 4000
_ROUNDING = 1e-12  # of a WCSS
_START_TOLERANCE = 1e-4  # with many units, only the best start runs to the very end
_SAMPLED_ABOVE, _SAMPLE = 200_000, 50_000  # units; the starts then compete on a weighted sample
_MOST_SAMPLED_CLUSTERS = 100


class Partition(NamedTuple):
    labels: Integers
    inertia: float
    n_iter: int
    converged: bool
    memberships: Floats | None = None  # (clusters, units), if the partition is fuzzy


@dataclass(frozen=True)
class KMeans:
    space: Space
    n_clusters: int
    weights: Floats
    max_iter: int = 300
    n_trimmed: int = 0

    def best_of(self, n_init: int, init: str, rng: np.random.Generator) -> Partition:
        """The start with the lowest WCSS, its clusters numbered by first appearance."""
        is_huge = len(self.space) > _SAMPLED_ABOVE and self.n_clusters <= _MOST_SAMPLED_CLUSTERS
        search = self._search_a_sample if is_huge and not self.n_trimmed else self._search
        # On small products BLAS's threads only wait for each other, and long if a core is busy.
        with one_blas_thread() if len(self.space) <= _FEW_UNITS else nullcontext():
            best = search(n_init, init, rng)
        return best._replace(labels=number_by_appearance(best.labels))

    def _search(self, n_init: int, init: str, rng: np.random.Generator) -> Partition:
        n = len(self.space)
        batch = max(1, _BATCH_ENTRIES // (n * self.n_clusters))
        seed = self._random_seeds if init == "random" else self._spread_seeds
        tolerance = _START_TOLERANCE if n > _MANY_UNITS else 0.0
        runs = []
        for done in range(0, n_init, batch):
            runs += self.descend(self._nearest(seed(min(batch, n_init - done), rng)), tolerance)
        best = min(runs, key=lambda run: run.inertia)
        return self._finish(best) if not best.converged and best.n_iter < self.max_iter else best

    def _search_a_sample(self, n_init: int, init: str, rng: np.random.Generator) -> Partition:
        """The best start on a sample goes on with all units."""
        (seeds,) = self._spread_seeds(1, rng)
        some, weights = coreset(self.space, self.weights, seeds, _SAMPLE, rng)
        sample = replace(self, space=self.space.take(some), weights=weights)
        found = sample._search(n_init, init, rng).labels  # noqa: SLF001  (of this class)
        labels = assign_the_rest(self.space, some, weights, found)
        return self._finish(Partition(labels, np.inf, 1, False))

    def _random_seeds(self, starts: int, rng: np.random.Generator) -> Integers:
        """Different units, drawn by weight: the first arrivals of exponential clocks."""
        with np.errstate(divide="ignore"):
            arrivals = rng.exponential(size=(starts, len(self.space))) / self.weights
        return np.argsort(arrivals, axis=1)[:, : self.n_clusters]

    def _spread_seeds(self, starts: int, rng: np.random.Generator) -> Integers:
        """Greedy k-means++."""
        n, every = len(self.space), np.arange(starts)
        trials = 2 + int(np.log(self.n_clusters))
        seeds = np.empty((starts, self.n_clusters), dtype=np.intp)
        free = np.tile(self.weights, (starts, 1))
        odds, nearest = free, np.full((starts, 1, n), np.inf)
        for step in range(self.n_clusters):
            sums = np.cumsum(odds, axis=1)
            draws = rng.random((starts, trials if step else 1)) * sums[:, -1:]
            candidates = (sums[:, None] <= draws[..., None]).sum(axis=2)
            reach = self.space.to_units(candidates.ravel()).reshape(starts, -1, n).clip(0, nearest)
            # Outliers would attract seeds, so every other start overlooks those it may trim.
            counted = reach.copy() if self.n_trimmed else reach
            self._mark_farthest(counted[::2], reach[::2], 0)
            pick = (counted @ self.weights).argmin(axis=1)
            seeds[:, step], nearest = candidates[every, pick], reach[every, pick][:, None]
            free[every, seeds[:, step]] = 0
            odds = free * counted[every, pick]
            odds = np.where(odds.any(axis=1, keepdims=True), odds, free)
        return seeds

    def _nearest(self, seeds: Integers) -> Integers:
        squared = self.space.to_units(seeds.ravel()).reshape(*seeds.shape, -1)
        labels, nearest = squared.argmin(axis=1), squared.min(axis=1)
        np.put_along_axis(labels, seeds, np.arange(self.n_clusters), axis=1)
        np.put_along_axis(nearest, seeds, -np.inf, axis=1)
        self._mark_farthest(labels, nearest, -1)
        return labels

    def _mark_farthest(self, target: NDArray[Any], squared: Floats, mark: int) -> None:
        if self.n_trimmed:
            order = np.argpartition(np.where(self.weights > 0, -squared, np.inf), self.n_trimmed)
            np.put_along_axis(target, order[..., : self.n_trimmed], mark, axis=-1)

    def _distances(self, labels: Integers) -> tuple[Floats, Floats]:
        """For (starts, units) labels: distances to every centre, and to the unit's own."""
        shares = shares_of(labels, self.n_clusters, self.weights)
        squared = self.space.to_centres(shares.reshape(-1, labels.shape[1])).reshape(shares.shape)
        return squared, np.take_along_axis(squared, labels[:, None], axis=1)[:, 0] * (labels >= 0)

    def descend(self, labels: Integers, tolerance: float, done: int = 0) -> list[Partition]:
        """Each start ends when nothing moves or its WCSS stops falling, so none can cycle."""
        runs = [Partition(row, np.inf, done, False) for row in labels]
        active = list(range(len(labels)))
        for iteration in range(done + 1, self.max_iter + 1):
            moved, inertias = self._step(labels)
            settled = (moved == labels).all(axis=1)
            going = []
            for row, (start, inertia) in enumerate(zip(active, inertias, strict=True)):
                gain = runs[start].inertia - inertia
                # The last to move may be units without weight, which gains nothing.
                if gain > 0 or (settled[row] and gain >= -_ROUNDING * abs(inertia)):
                    runs[start] = Partition(labels[row], inertia, iteration, bool(settled[row]))
                if gain > tolerance * abs(inertia) and not settled[row]:
                    going.append(row)
            if not going:
                break
            labels, active = moved[going], [active[row] for row in going]
        return runs

    def _step(self, labels: Integers) -> tuple[Integers, list[float]]:
        """Move each unit to its nearest centre. Also gives each start's WCSS before that."""
        squared, own = self._distances(labels)
        nearest, moved = squared.min(axis=1), labels.copy()
        starts, movers = np.nonzero((nearest < own) | (labels < 0))
        moved[starts, movers] = squared[starts, :, movers].argmin(axis=1)
        self._mark_farthest(moved, nearest, -1)
        self._reseed_empty(moved, own)
        # Not by BLAS, whose threads would then spin and hold up those of a large space.
        return moved, np.einsum("sn,n->s", own, self.weights).tolist()

    def _reseed_empty(self, labels: Integers, own: Floats) -> None:
        """Give an empty cluster the unit farthest from its centre that can be spared."""
        k, counted = self.n_clusters, (self.weights > 0) & (labels >= 0)
        slots = labels + k * np.arange(len(labels))[:, None]
        sizes = np.bincount(slots[counted], minlength=k * len(labels)).reshape(-1, k)
        for start, cluster in np.argwhere(sizes == 0):
            spare = counted[start] & (sizes[start, labels[start]] > 1)
            unit = np.where(spare, own[start], -np.inf).argmax()
            sizes[start, labels[start, unit]] -= 1
            labels[start, unit], sizes[start, cluster] = cluster, 1

    def _finish(self, run: Partition) -> Partition:
        """Carry a run on. Where moving all units at once raises the WCSS, move one at a time.

        That happens with the unbiased estimator, whose Gram matrix can be indefinite.
        """
        (run,) = self.descend(run.labels[None], 0.0, run.n_iter - 1)
        while not run.converged and run.n_iter < self.max_iter:
            (further,) = self.descend(self._best_single_move(run.labels)[None], 0.0, run.n_iter)
            run = further if further.inertia < run.inertia else run._replace(converged=True)
        return run

    def _best_single_move(self, labels: Integers) -> Integers:
        """Hartigan's rule: the move that lowers the WCSS most, counting the centres' shift."""
        (squared,), (own,) = self._distances(labels[None])
        totals = np.bincount(labels + 1, self.weights)[1:]
        left = totals[labels] - self.weights
        saving = np.divide(totals[labels] * own, left, np.full(len(own), -np.inf), where=left > 0)
        gains = self.weights * (saving - squared / (1 + self.weights / totals[:, None]))
        gains[labels, np.arange(len(labels))] = gains[:, labels < 0] = 0
        cluster, unit = np.unravel_index(gains.argmax(), gains.shape)
        if gains[cluster, unit] <= 0:
            return labels
        return np.where(np.arange(len(labels)) == unit, cluster, labels)


def number_by_appearance(labels: Integers) -> Integers:
    return pd.factorize(np.where(labels >= 0, labels, np.nan))[0]  # which numbers NaN as -1
