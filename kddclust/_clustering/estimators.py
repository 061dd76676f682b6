"""K-means for distributions, as scikit-learn estimators."""

from kddclust._distances.comparison import Estimator
from kddclust._distances.geometry import Geometry, Metric, mmd_metric, wasserstein_metric
from kddclust._distances.kernels import Kernel, resolve
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX
from kddclust._distances.wasserstein import Multivariate
from kddclust._distributions.units import Held, Units
from kddclust._support.errors import warn
from kddclust._support.seeds import Seed

from .base import DistributionKMeans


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
    >>> import kddclust as kd
    >>> kd.KernelKMeans(2, random_state=0).fit(samples).labels_
    array([0, 1, 0, 1])
    """

    def __init__(
        self,
        n_clusters: int,
        *,
        kernel: Kernel | None = None,
        estimator: Estimator = "unbiased",
        init: str = "k-means++",
        n_init: int = 10,
        max_iter: int = 300,
        rtol: float = 0.01,
        n_components: int | None = None,
        random_state: Seed = None,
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

    def _metric(self, X: Units) -> Metric:
        return mmd_metric(X, self.kernel, self.estimator, self.rtol, self.n_components)

    def _record(self, X: Units, geometry: Geometry) -> None:
        super()._record(X, geometry)
        self.kernel_ = resolve(self.kernel, X.moments[1])
        self.embedding_ = geometry.embedding
        if self.embedding_ and self.n_components is None and isinstance(X, Held):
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

    >>> import kddclust as kd
    >>> model = kd.WassersteinKMeans(1).fit([[0, 2], [4, 10]])
    >>> model.cluster_centers_[0].ppf([0.25, 0.75])
    array([2., 6.])
    """

    def __init__(
        self,
        n_clusters: int,
        *,
        multivariate: Multivariate = "marginals",
        init: str = "k-means++",
        n_init: int = 10,
        max_iter: int = 300,
        random_state: Seed = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.multivariate = multivariate
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _metric(self, X: Units) -> Metric:
        return wasserstein_metric(X, self.multivariate)
