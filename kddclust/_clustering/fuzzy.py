"""Fuzzy K-means: Bezdek's c-means in any space."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from kddclust._distances.geometry import Metric
from kddclust._distances.metrics import MetricChoice, chosen_metric
from kddclust._distances.spaces import Space
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import Units
from kddclust._support.errors import check_range, quietly, warn
from kddclust._support.seeds import Seed

from .base import DistributionKMeans
from .lloyd import Partition

_SETTLED = 1e-7  # the largest change of a membership
_MOST_ROUNDS = 2000  # a round figure; a warning says if it was too few
_MERGED = 0.01  # two clusters whose memberships never differ by more are one
_FUZZINESS = (2.0, 1.5, 1.25, 1.1)  # the usual m, and then about half as far from 1 each time


@dataclass(eq=False, repr=False)
class FuzzyKMeans(DistributionKMeans):
    """K-means in which each unit belongs to every cluster by a share.

    A sample's noise counts in its distance from every centre, so a thin one has less sure
    memberships.

    Parameters
    ----------
    n_clusters : int
    metric : kernel, "ensemble" or "wasserstein", optional
        By default `EnergyKernel(0.5)`.
    m : float, default 2
        Above 1. Near 1 the memberships are near 0 or 1; a larger one evens them out.
    random_state : int or generator, optional

    Attributes
    ----------
    memberships_ : array of shape (n, n_clusters)
        Each row sums to 1.
    labels_ : array
        The cluster of each unit's largest membership.
    inertia_ : float
        The sum of squared distances to the centres, weighted by the memberships to the power m.
    cluster_centers_, route_, n_iter_, variables_
        As in `KernelKMeans`.

    Examples
    --------
    >>> import kddclust as kd
    >>> samples = [[0, 2], [0, 2], [4, 6], [8, 10], [8, 10]]
    >>> model = kd.FuzzyKMeans(2, metric="wasserstein", random_state=0).fit(samples)
    >>> model.memberships_[:, 0].round(2)
    array([1. , 1. , 0.5, 0. , 0. ])
    """

    n_clusters: int
    _: KW_ONLY
    metric: MetricChoice | None = None
    m: float = 2.0
    random_state: Seed = None

    def _metric(self, X: Units) -> Metric:
        check_range("m", self.m, 1)
        # The plug-in MMD adds the same noise to each of a unit's distances, but its blend does not.
        is_blend = str(self.metric) == "ensemble"
        return chosen_metric(X, self.metric, "unbiased" if is_blend else "plugin")

    def _partition(
        self, space: Space, n_clusters: int, weights: Floats, rng: np.random.Generator
    ) -> Partition:
        found = super()._partition(space, n_clusters, weights, rng)
        shares, memberships = super()._shares(found, weights), np.zeros(1)
        for rounds in range(1, _MOST_ROUNDS + 1):  # noqa: B007
            squared = np.maximum(space.to_centres(shares) + space.noise, 1e-300)
            before, memberships = memberships, (squared.min(axis=0) / squared) ** (1 / (self.m - 1))
            memberships /= memberships.sum(axis=0)
            shares = self._shares(found._replace(memberships=memberships), weights)
            if np.abs(memberships - before).max() < _SETTLED:
                break
        else:
            warn(f"the memberships had not settled with m={self.m}; a lower m settles sooner")
        if _have_merged(memberships):
            warn(
                f"with m={self.m} some centres have merged, so the labels that part them mean "
                "little. Lower m toward 1, or ask for fewer clusters"
            )
        # Clusters are numbered by first appearance, and any that is nobody's first comes last.
        order = list(dict.fromkeys([*memberships.argmax(axis=0).tolist(), *range(len(shares))]))
        inertia = float((memberships**self.m * squared).sum(axis=0) @ weights)
        labels = memberships[order].argmax(axis=0)
        return Partition(labels, inertia, rounds, True, memberships[order])

    def _shares(self, found: Partition, weights: Floats) -> Floats:
        assert found.memberships is not None
        pulls = found.memberships * (weights > 0)
        pulls = (pulls / pulls.max(axis=1, keepdims=True)) ** self.m * weights
        return pulls / pulls.sum(axis=1, keepdims=True)


def fitted_apart(model: FuzzyKMeans, X: Data) -> FuzzyKMeans:
    """Fit with the largest of a few m that keeps the centres apart. Only the last warns of that."""
    for m in _FUZZINESS[:-1]:
        with quietly("with m="):
            if not _have_merged(model.set_params(m=m).fit(X).memberships_.T):
                return model
    return model.set_params(m=_FUZZINESS[-1]).fit(X)


def _have_merged(memberships: Floats) -> bool:
    """Whether two rows of (clusters, units) are as good as the same."""
    gaps = [np.abs(memberships[:j] - row).max(axis=1) for j, row in enumerate(memberships)]
    return bool((np.concatenate(gaps) < _MERGED).any())
