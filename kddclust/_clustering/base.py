"""What the clustering estimators share."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from kddclust._distances.estimator import Fitted
from kddclust._distances.geometry import Geometry, Metric, geometry_of
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX, Space, root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.kinds import Distribution, unpack
from kddclust._distributions.numbers import as_masses
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import InMemory, Units
from kddclust._support.errors import InputError, check_choice, check_count, check_range, warn
from kddclust._support.memory import require_memory
from kddclust._support.parallel import using_jobs
from kddclust._support.seeds import Seed, as_generator

from .lloyd import KMeans, Partition


class DistributionKMeans(ClusterMixin, TransformerMixin, Fitted):
    """A subclass gives the metric, and may give another way to partition its space."""

    n_clusters: int
    random_state: Seed
    # For the subclasses that do not offer these as parameters.
    init: str = "k-means++"
    n_init: int = 10
    max_iter: int = 300
    trim: float = 0.0
    n_components: int | None = None
    n_jobs: int | None = -1

    def _metric(self, X: Units) -> Metric:
        raise NotImplementedError

    def _partition(
        self, space: Space, n_clusters: int, weights: Floats, rng: np.random.Generator
    ) -> Partition:
        n_trimmed = self._n_trimmed(n_units := int(np.count_nonzero(weights)))
        search = KMeans(
            space, min(n_clusters, n_units - n_trimmed), weights, self.max_iter, n_trimmed
        )
        return search.best_of(self.n_init, self.init, rng)

    def _shares(self, found: Partition, weights: Floats) -> Floats:
        """Each unit's weight in each centre."""
        return shares_of(found.labels, found.labels.max() + 1, weights)

    def _record(self, X: Units, geometry: Geometry) -> None:
        self._remember(X)
        self.route_ = geometry.route
        embedding = geometry.embedding
        if embedding and self.n_components is None and isinstance(X, InMemory):
            advice = ". Set n_components to choose" if "n_components" in self.get_params() else ""
            warn(
                f"{len(X):,} distributions are more than {MOST_UNITS_IN_A_MATRIX:,}, so they were "
                f"clustered in an embedding of {embedding.n_components} components, whose "
                f"distances err by about {embedding.error_:.1%}{advice}"
            )

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the units of X. `sample_weight` has one weight for each; `y` is ignored."""
        for name in ("n_clusters", "n_init", "max_iter"):
            check_count(name, getattr(self, name))
        check_choice("init", self.init, ("k-means++", "random"))
        check_range("trim", self.trim, 0, 1, closed=True)
        units, rng = units_of(X), as_generator(self.random_state)
        weights = _unit_weights(units, sample_weight)
        n_clusters = self._possible_clusters(units, np.flatnonzero(weights))

        metric = self._metric(units)
        with using_jobs(self.n_jobs):
            geometry = geometry_of(units, metric)
            best = self._partition(geometry.space, n_clusters, weights, rng)
        if not best.converged:
            warn(f"K-means had not settled after max_iter={self.max_iter} rounds; raise max_iter")
        self.labels_, self.inertia_, self.n_iter_ = best.labels, best.inertia, best.n_iter
        if best.memberships is not None:
            self.memberships_ = best.memberships.T
        self._weights, self._fitted_metric = weights, metric
        self._centres = geometry.centres(units, self._shares(best, weights))
        self._record(units, geometry)
        return self

    def _n_trimmed(self, n_units: int) -> int:
        return min(int(self.trim * n_units + 1e-9), n_units - 1)  # 0.29 * 100 falls short of 29

    def _possible_clusters(self, X: Units, counted: Integers) -> int:
        if self.n_clusters > (kept := len(counted) - self._n_trimmed(len(counted))):
            which = " with a positive weight" if len(counted) < len(X) else ""
            if kept < len(counted):
                which += f" that trim={self.trim} leaves"
            raise InputError(
                f"n_clusters={self.n_clusters} is more than the number of distributions{which}, "
                f"{kept}"
            )
        require_memory(
            40.0 * self.n_clusters * len(X),
            f"measuring {len(X):,} units against {self.n_clusters:,} centres",
            "Ask for fewer clusters.",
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
        headings = self._centres.X.headings
        return [unpack(centres.span(j, j + 1), headings=headings) for j in range(len(centres))]

    def _squared_distances(self, X: Data | Units) -> Floats:
        new = self._like_training(X)
        with using_jobs(self.n_jobs):
            return self._centres.squared_distances(new)

    def predict(self, X: Data) -> Integers:
        """The nearest centre of each unit of X. None is trimmed."""
        return self._squared_distances(X).argmin(axis=1)

    def transform(self, X: Data) -> Floats:
        """The (n, n_clusters) distances from the units of X to the centres."""
        return root(self._squared_distances(X))

    def score(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the sum of squared distances from X to the nearest centres, by `sample_weight`."""
        units = units_of(X)
        weights = _unit_weights(units, sample_weight)
        return -float(self._squared_distances(units).min(axis=1) @ weights)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array([f"cluster{j}" for j in range(len(self._centres.shares))], dtype=object)


def _unit_weights(X: Units, sample_weight: ArrayLike | None) -> Floats:
    return as_masses(X.align(sample_weight, "sample_weight"), len(X), "sample_weight")
