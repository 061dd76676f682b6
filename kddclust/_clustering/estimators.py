"""K-means for distributions, as scikit-learn estimators."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from kddclust._distances.comparison import Estimator
from kddclust._distances.geometry import Geometry, Metric
from kddclust._distances.kernels import AnyKernel
from kddclust._distances.metrics import Blend, chosen_metric, mmd_metric, wasserstein_metric
from kddclust._distances.wasserstein.distance import Multivariate
from kddclust._distributions.units import Units
from kddclust._support.seeds import Seed

from .base import DistributionKMeans


@dataclass(eq=False, repr=False)
class KernelKMeans(DistributionKMeans):
    """K-means on kernel mean embeddings: the distance is the MMD, and a centre is a mixture.

    Parameters
    ----------
    n_clusters : int
    kernel : kernel or function, optional
        By default `EnergyKernel(0.5)`. A function k(x, y) takes (N, p) and (M, p) to (N, M).
    estimator : {"unbiased", "plugin"}
        "plugin" treats samples as fully known.
    init : {"k-means++", "random"}
        "random" starts from different units drawn at random, as in the paper.
    n_init : int, default 10
        The number of starts. The one with the lowest within-cluster sum of squares wins. Above
        200,000 units they compete on a weighted sample, and the winner goes on with all units.
    max_iter : int, default 300
        The most rounds in one start.
    trim : float, default 0
        Leave the floor(trim * n) farthest units out of the centres, with label -1.
    rtol : float, default 0.01
        The error allowed in each squared MMD, as in `pairwise_mmd2`. 0 is exact.
    n_components : int, optional
        Cluster in a `KernelMeanEmbedding` of this length, without the n x n matrix. Above 4,000
        units that is done anyway, with 128. `estimator` and `rtol` then play no part.
    random_state : int or generator, optional
    n_jobs : int, default -1
        Threads; -1 is all. The result does not depend on it.

    Attributes
    ----------
    labels_ : array
        Clusters, numbered by first appearance.
    inertia_ : float
        The within-cluster sum of squares. An unbiased one can be negative.
    cluster_centers_ : list of distributions
    kernel_ : kernel
        With sigma* filled in.
    route_ : str
        How the distances were computed.
    embedding_ : KernelMeanEmbedding or None
    n_iter_ : int
    variables_ : list

    Examples
    --------
    >>> import kddclust as kd
    >>> samples = [[0, 1, 2], [9, 8], [1, 2, 1, 0], [10, 8, 9]]
    >>> kd.KernelKMeans(2, random_state=0).fit(samples).labels_
    array([0, 1, 0, 1])
    """

    n_clusters: int
    _: KW_ONLY
    kernel: AnyKernel | None = None
    estimator: Estimator = "unbiased"
    init: Literal["k-means++", "random"] = "k-means++"
    n_init: int = 10
    max_iter: int = 300
    trim: float = 0.0
    rtol: float = 0.01
    n_components: int | None = None
    random_state: Seed = None
    n_jobs: int | None = -1

    def _metric(self, X: Units) -> Metric:
        return mmd_metric(X, self.kernel, self.estimator, self.rtol, self.n_components)

    def _record(self, X: Units, geometry: Geometry) -> None:
        super()._record(X, geometry)
        self.kernel_ = self._fitted_metric.kernel  # type: ignore[attr-defined]
        self.embedding_ = geometry.embedding


@dataclass(eq=False, repr=False)
class WassersteinKMeans(DistributionKMeans):
    """K-means with the 2-Wasserstein distance, whose centres are barycentres.

    Parameters
    ----------
    n_clusters : int
    multivariate : {"marginals", "joint"}
        With several variables, "marginals" sums their squared distances and is blind to
        dependence. "joint" solves optimal transport and is far slower.
    init, n_init, max_iter, trim, random_state, n_jobs
        As in `KernelKMeans`.

    Attributes
    ----------
    labels_, inertia_, cluster_centers_, route_, n_iter_, variables_
        As in `KernelKMeans`.

    Examples
    --------
    >>> import kddclust as kd
    >>> model = kd.WassersteinKMeans(1).fit([[0, 2], [4, 10]])
    >>> model.cluster_centers_[0].ppf([0.25, 0.75])
    array([2., 6.])
    """

    n_clusters: int
    _: KW_ONLY
    multivariate: Multivariate = "marginals"
    init: Literal["k-means++", "random"] = "k-means++"
    n_init: int = 10
    max_iter: int = 300
    trim: float = 0.0
    random_state: Seed = None
    n_jobs: int | None = -1

    def _metric(self, X: Units) -> Metric:
        return wasserstein_metric(X, self.multivariate)


@dataclass(eq=False, repr=False)
class EnsembleKMeans(DistributionKMeans):
    """K-means on a blend of four views of the data, with no scale or kernel to choose.

    The units are compared with their variables scaled, variable by variable, whitened within
    units, and with their means removed, so that spread and shape count beside location. The
    result does not change with a variable's origin or unit. The data must be in memory.

    Parameters
    ----------
    n_clusters : int
    trim : float, default 0
        As in `KernelKMeans`.
    random_state : int or generator, optional
    n_jobs : int, default -1
        Threads; -1 is all.

    Attributes
    ----------
    labels_ : array
        Each unit's cluster, numbered by first appearance.
    cluster_centers_ : list of distributions
        The mixture of each cluster's members, in the original units.
    inertia_ : float
        The within-cluster sum of squares, in the blended distance.
    route_ : str
        "ensemble", or "embedding" above 4,000 units.
    n_iter_ : int
    variables_ : list

    Examples
    --------
    >>> import kddclust as kd
    >>> samples = [[0, 1, 2], [90, 70], [1, 2, 1, 0], [100, 80, 90]]
    >>> model = kd.EnsembleKMeans(2, random_state=0).fit(samples)
    >>> model.labels_, model.predict([[75, 95]])
    (array([0, 1, 0, 1]), array([1]))
    """

    n_init = 20
    # A model of format 2 has no metric of its own. It used the plug-in MMD, and keeps its answers.
    _fitted_metric = Blend("plugin")

    n_clusters: int
    _: KW_ONLY
    trim: float = 0.0
    random_state: Seed = None
    n_jobs: int | None = -1

    def _metric(self, X: Units) -> Metric:
        return chosen_metric(X, "ensemble")
