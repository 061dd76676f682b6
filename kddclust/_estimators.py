"""K-means for distributions, as scikit-learn estimators."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._collection import Distributions
from ._distributions import Distribution, as_masses, unpack
from ._errors import InputError, check_choice, check_count, warn
from ._fitted import Fitted, Source, as_source
from ._geometry import (
    MOST_UNITS_IN_A_MATRIX,
    EmbeddedGeometry,
    Geometry,
    mmd_geometry,
    wasserstein_geometry,
)
from ._kernels import Kernel, resolve
from ._kmeans import KMeans
from ._packed import Floats, Integers
from ._randomness import as_generator
from ._resources import check_n_jobs
from ._spaces import root, shares_of
from ._wasserstein import MULTIVARIATE


class DistributionKMeans(ClusterMixin, TransformerMixin, Fitted):
    """Everything but the geometry."""

    n_clusters: int
    init: str
    n_init: int
    max_iter: int
    random_state: Any
    n_jobs: int | None

    def _geometry(self, X: Source) -> Geometry:
        raise NotImplementedError

    def _record(self, X: Source, geometry: Geometry) -> None:
        self._remember(X)
        self.route_ = geometry.route

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the units of X. `sample_weight` has one weight for each; `y` is ignored."""
        for name in ("n_clusters", "n_init", "max_iter"):
            check_count(name, getattr(self, name))
        check_choice("init", self.init, ("k-means++", "random"))
        check_n_jobs(self.n_jobs)
        X, rng = as_source(X), as_generator(self.random_state)
        weights = as_masses(sample_weight, len(X), "sample_weight")
        n_clusters = self._possible_clusters(X, np.flatnonzero(weights))

        geometry = self._geometry(X)
        search = KMeans(geometry.space, n_clusters, weights, self.max_iter)
        best = search.best_of(self.n_init, self.init, rng)
        if not best.converged:
            warn(f"K-means had not settled after max_iter={self.max_iter} rounds; raise max_iter")
        self.labels_, self.inertia_, self.n_iter_ = best.labels, best.inertia, best.n_iter
        self._weights = weights
        self._centres = geometry.centres(X, shares_of(best.labels, n_clusters, weights))
        self._record(X, geometry)
        return self

    def _possible_clusters(self, X: Source, counted: Integers) -> int:
        if self.n_clusters > len(counted):
            weighted = " with a positive weight" if len(counted) < len(X) else ""
            raise InputError(
                f"n_clusters={self.n_clusters} is more than the number of distributions{weighted}, "
                f"{len(counted)}"
            )
        distinct = X._count_distinct(counted, self.n_clusters)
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

    def _squared_distances(self, X: Any) -> Floats:
        new = self._like_training(X)
        return self._centres.squared_distances(new, self.n_jobs)

    def predict(self, X: Any) -> Integers:
        """The nearest centre of each distribution."""
        return self._squared_distances(X).argmin(axis=1)

    def transform(self, X: Any) -> Floats:
        """The (n, n_clusters) distances to the centres."""
        return root(self._squared_distances(X))

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the sum of squared distances to the nearest centres."""
        nearest = self._squared_distances(X).min(axis=1)
        return -float(nearest @ as_masses(sample_weight, len(nearest), "sample_weight"))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array([f"cluster{j}" for j in range(len(self._centres.shares))], dtype=object)


class KernelKMeans(DistributionKMeans):
    """K-means on kernel mean embeddings: the distance is the MMD, and a centre is a mixture.

    Parameters
    ----------
    kernel : None is EnergyKernel(0.5)
    estimator : "unbiased", or "plugin" to treat samples as fully known
    init : "k-means++", or "random" for different units drawn at random, as in the paper
    rtol : the error allowed in each squared MMD, as in `pairwise_mmd2`; 0 is exact
    n_components : cluster in a KernelMeanEmbedding of this length, without the n x n matrix.
        None does so, with 128, above 4,000 units; `estimator` and `rtol` then play no part

    Attributes
    ----------
    labels_ : clusters, numbered by first appearance
    inertia_ : the within-cluster sum of squares; an unbiased one can be negative
    cluster_centers_, n_iter_, variables_
    kernel_ : the kernel, with sigma* filled in
    route_ : "closed form", "sorted", "lattice", "direct" or "embedding"
    embedding_ : the fitted KernelMeanEmbedding on that last route, otherwise None

    >>> samples = [[0, 1, 2], [9, 8], [1, 2, 1, 0], [10, 8, 9]]
    >>> KernelKMeans(2, random_state=0).fit(samples).labels_
    array([0, 1, 0, 1])
    """

    def __init__(
        self,
        n_clusters: int,
        *,
        kernel: Kernel | None = None,
        estimator: str = "unbiased",
        init: str = "k-means++",
        n_init: int = 10,
        max_iter: int = 300,
        rtol: float = 0.01,
        n_components: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.kernel = kernel
        self.estimator = estimator
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.rtol = rtol
        self.n_components = n_components
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _geometry(self, X: Source) -> Geometry:
        return mmd_geometry(
            X,
            self.kernel,
            estimator=self.estimator,
            rtol=self.rtol,
            n_components=self.n_components,
            n_jobs=self.n_jobs,
        )

    def _record(self, X: Source, geometry: Geometry) -> None:
        super()._record(X, geometry)
        self.kernel_ = resolve(self.kernel, X._moments[1])
        self.embedding_ = geometry.embedding if isinstance(geometry, EmbeddedGeometry) else None
        if self.embedding_ and self.n_components is None and isinstance(X, Distributions):
            warn(
                f"{len(X):,} distributions are more than {MOST_UNITS_IN_A_MATRIX:,}, so they were "
                f"clustered in an embedding of {self.embedding_.n_components} components, whose "
                f"distances err by about {self.embedding_.error_:.1%}. Set n_components to choose"
            )


class WassersteinKMeans(DistributionKMeans):
    """K-means with the 2-Wasserstein distance, whose centres are barycentres.

    With several variables, `multivariate="marginals"` sums their squared distances and is blind
    to dependence; "joint" solves optimal transport and is far slower. The other parameters and
    the attributes are those of KernelKMeans; `route_` is "quantiles" or "transport".

    >>> model = WassersteinKMeans(1).fit([[0, 2], [4, 10]])
    >>> model.cluster_centers_[0].ppf([0.25, 0.75])
    array([2., 6.])
    """

    def __init__(
        self,
        n_clusters: int,
        *,
        multivariate: str = "marginals",
        init: str = "k-means++",
        n_init: int = 10,
        max_iter: int = 300,
        random_state: Any = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.multivariate = multivariate
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _geometry(self, X: Source) -> Geometry:
        check_choice("multivariate", self.multivariate, MULTIVARIATE)
        return wasserstein_geometry(X, self.multivariate)
