"""K-means that needs no choice of scale or kernel."""

from typing import Any

from kddclust._distances.geometry import Metric
from kddclust._distances.metrics import Blend, chosen_metric
from kddclust._distributions.units import Units
from kddclust._support.seeds import Seed

from .base import DistributionKMeans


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

    def __init__(
        self,
        n_clusters: int,
        *,
        trim: float = 0.0,
        random_state: Seed = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.trim = trim
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _metric(self, X: Units) -> Metric:
        return chosen_metric(X, "ensemble")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A model of format 2 was fitted with the plug-in MMD, and keeps its answers.
        old = {"_fitted_metric": Blend("plugin")} if "labels_" in state else {}
        super().__setstate__(old | state)
