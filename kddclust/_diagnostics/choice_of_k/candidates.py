"""A partition for each K that is tried, found quickly however many the units are."""

import numpy as np
import pandas as pd

from kddclust._clustering.lloyd import KMeans, number_by_appearance
from kddclust._diagnostics.indices import silhouette_widths, to_own_centres
from kddclust._diagnostics.stability import best_overlaps
from kddclust._distances.representatives import assign_the_rest, farthest_first, representatives
from kddclust._distances.spaces import MatrixSpace, Space, pairwise
from kddclust._distributions.packed import Floats, Integers

# Round figures that bound the time. docs/quality.md measures the rule for K with them.
_SEARCHED_UNITS, _SEARCHED_PER_CLUSTER = 600, 5
_CELLS = 32
_FEW_CLUSTERS, _STARTS_WITH_FEW, _STARTS = 8, 30, 10
_RESAMPLES, _TWO_DEVIATIONS = 20, 0.4  # one redraw's Jaccard index varies by up to about 0.2
_ROUNDS, _TOLERANCE = 8, 1e-3  # of Lloyd's algorithm on all units


class Candidates:
    """K-means is searched on a weighted sample that keeps the rare units, then run on all."""

    def __init__(self, space: Space, largest_k: int, rng: np.random.Generator) -> None:
        self.space, self._rng = space, rng
        most = max(_SEARCHED_UNITS, _SEARCHED_PER_CLUSTER * largest_k)
        cells = _cells(space) if len(space) > most else np.zeros(len(space), dtype=int)
        self._units, self._weights = representatives(space, cells, most)
        self._searched = space.take(self._units)
        noisy = pairwise(self._searched) + self._searched.noise + self._searched.noise[:, None]
        np.fill_diagonal(noisy, 0)
        self._noisy = MatrixSpace(noisy)
        self._found: dict[int, Integers] = {}
        self._extended: dict[int, tuple[Integers, float]] = {}

    def __getitem__(self, k: int) -> Integers:
        """The clusters of the units that were searched."""
        if k not in self._found:
            starts = _STARTS_WITH_FEW if k <= _FEW_CLUSTERS else _STARTS
            search = KMeans(self._searched, k, self._weights)
            self._found[k] = search.best_of(starts, "k-means++", self._rng).labels
        return self._found[k]

    def silhouette(self, k: int) -> float:
        """With the sampling noise left in, so that no distance is below 0."""
        units, widths, weights = silhouette_widths(self._noisy, self[k])
        return float(np.average(widths, weights=weights * self._weights[units]))

    def explained(self, k: int) -> float:
        """The share of the sum of squares that lies between clusters, with the noise left in."""
        within = to_own_centres(self._noisy, self[k], self._weights) @ self._weights
        total = to_own_centres(self._noisy, 0 * self[k], self._weights) @ self._weights
        return float(1 - within / (total or 1))

    def of_all_units(self, k: int) -> tuple[Integers, float]:
        """Every unit's cluster, and the WCSS."""
        if k not in self._extended:
            self._extended[k] = self._extend(k)
        return self._extended[k]

    def reproducibility(self, k: int, needed: float) -> float:
        """The least stable cluster's mean Jaccard index when the units are redrawn.

        It stops early if that is plainly below what is `needed`.
        """
        n, overlaps = len(self._units), []
        for done in range(1, _RESAMPLES + 1):
            repeats = np.bincount(self._rng.integers(n, size=n), minlength=n)
            n_clusters = min(k, int(np.count_nonzero(repeats)))
            search = KMeans(self._searched, n_clusters, repeats * self._weights)
            found = search.best_of(_STARTS, "k-means++", self._rng).labels
            overlaps.append(best_overlaps(self[k][repeats > 0], found[repeats > 0], k))
            least = float(pd.DataFrame(overlaps).mean().min())
            if least + _TWO_DEVIATIONS / np.sqrt(done) < needed:
                break
        return least

    def _extend(self, k: int) -> tuple[Integers, float]:
        if len(self._units) == len(self.space):
            return self[k], float(to_own_centres(self.space, self[k]).sum())
        start = assign_the_rest(self.space, self._units, self._weights, self[k])
        search = KMeans(self.space, k, np.ones(len(start)), max_iter=_ROUNDS)
        (run,) = search.descend(start[None], _TOLERANCE)
        return number_by_appearance(run.labels), run.inertia


def _cells(space: Space) -> Integers:
    """Each unit's nearest of some seeds, each the farthest from those before: rare units first."""

    def squared_from(unit: int) -> Floats:
        return space.to_units(np.array([unit]))[0]

    return farthest_first(squared_from, np.full(len(space), np.inf), _CELLS)[1]
