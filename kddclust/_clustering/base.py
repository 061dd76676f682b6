"""What the clustering estimators share."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from kddclust._distances.centres import Centres
from kddclust._distances.estimator import Fitted
from kddclust._distances.geometry import Geometry, Metric, geometry_of
from kddclust._distances.scaling import warn_of_swamping
from kddclust._distances.spaces import root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.kinds import Distribution, unpack
from kddclust._distributions.numbers import as_masses
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError, check_choice, check_count, warn
from kddclust._support.resources import check_n_jobs
from kddclust._support.seeds import Seed, as_generator

from .lloyd import KMeans


class DistributionKMeans(ClusterMixin, TransformerMixin, Fitted):
    """Everything but the geometry."""

    n_clusters: int
    init: str
    n_init: int
    max_iter: int
    random_state: Seed
    n_jobs: int | None

    def _metric(self, X: Units) -> Metric:
        raise NotImplementedError

    def _record(self, X: Units, geometry: Geometry) -> None:
        self._remember(X)
        self.route_ = geometry.route

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the units of X. `sample_weight` has one weight for each; `y` is ignored."""
        for name in ("n_clusters", "n_init", "max_iter"):
            check_count(name, getattr(self, name))
        check_choice("init", self.init, ("k-means++", "random"))
        check_n_jobs(self.n_jobs)
        units, rng = units_of(X), as_generator(self.random_state)
        weights = as_masses(sample_weight, len(units), "sample_weight")
        n_clusters = self._possible_clusters(units, np.flatnonzero(weights))

        warn_of_swamping(units)
        geometry = geometry_of(units, self._metric(units), self.n_jobs)
        search = KMeans(geometry.space, n_clusters, weights, self.max_iter)
        best = search.best_of(self.n_init, self.init, rng)
        if not best.converged:
            warn(f"K-means had not settled after max_iter={self.max_iter} rounds; raise max_iter")
        self.labels_, self.inertia_, self.n_iter_ = best.labels, best.inertia, best.n_iter
        self._weights = weights
        self._centres = geometry.centres(units, shares_of(best.labels, n_clusters, weights))
        self._record(units, geometry)
        return self

    def _possible_clusters(self, X: Units, counted: Integers) -> int:
        if self.n_clusters > len(counted):
            weighted = " with a positive weight" if len(counted) < len(X) else ""
            raise InputError(
                f"n_clusters={self.n_clusters} is more than the number of distributions{weighted}, "
                f"{len(counted)}"
            )
        distinct = X.count_distinct(counted, self.n_clusters)
        if distinct < self.n_clusters:
            warn(
                f"only {distinct} of the distributions are distinct, so there are {distinct} "
                f"clusters and not n_clusters={self.n_clusters}"
            )
        return distinct

    @property
    def cluster_centers_(self) -> list[Distribution]:
        """One fully known distribution for each cluster."""
        check_is_fitted(self)
        centres = self._centres.packed
        return [unpack(centres.span(cluster, cluster + 1)) for cluster in range(len(centres))]

    def _squared_distances(self, X: Data) -> Floats:
        new = self._like_training(X)
        return self._centres.squared_distances(new, self.n_jobs)

    def predict(self, X: Data) -> Integers:
        """The nearest centre of each distribution."""
        return self._squared_distances(X).argmin(axis=1)

    def transform(self, X: Data) -> Floats:
        """The (n, n_clusters) distances to the centres."""
        return root(self._squared_distances(X))

    def score(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the sum of squared distances to the nearest centres."""
        nearest = self._squared_distances(X).min(axis=1)
        return -float(nearest @ as_masses(sample_weight, len(nearest), "sample_weight"))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array([f"cluster{j}" for j in range(len(self._centres.shares))], dtype=object)


class Solution(NamedTuple):
    """What the later layers need of a fitted model, besides its public attributes."""

    centres: Centres
    weights: Floats
    metric: Metric


def solution_of(model: DistributionKMeans) -> Solution:
    check_is_fitted(model)
    return Solution(model._centres, model._weights, model._metric(model._centres.X))  # noqa: SLF001
