"""The paper's eight methods, under the names that its tables use."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import kddclust as kd

from .runner import Row

WASSERSTEIN = "2-W"
KERNELS = {
    "Gaussian": kd.GaussianKernel(),
    "Laplace": kd.LaplaceKernel(),
    "MG 2": kd.ModifiedGaussianKernel(2),
    "MG 3": kd.ModifiedGaussianKernel(3),
    "Energy 0.25": kd.EnergyKernel(0.25),
    "Energy 0.5": kd.EnergyKernel(0.5),
    "Energy 0.75": kd.EnergyKernel(0.75),
}
METHODS = (WASSERSTEIN, *KERNELS)


def cluster(
    X: kd.Distributions,
    method: str,
    n_clusters: int,
    starts: int,
    rng: np.random.Generator,
    kernels: Mapping[str, Any] = KERNELS,
) -> Any:
    """Labels from the paper's procedure: the best of several random starts."""
    options: dict[str, Any] = {"init": "random", "n_init": starts, "n_jobs": 1}
    options["random_state"] = int(rng.integers(2**31))
    if method == WASSERSTEIN:
        return kd.WassersteinKMeans(n_clusters, **options).fit(X).labels_
    return kd.KernelKMeans(n_clusters, kernel=kernels[method], **options).fit(X).labels_


def score(
    X: kd.Distributions,
    rng: np.random.Generator,
    *,
    table: str,
    setting: str = "",
    starts: int,
    methods: Iterable[str] = METHODS,
    kernels: Mapping[str, Any] = KERNELS,
    with_ari: bool = False,
) -> Iterator[Row]:
    """Cluster with each method at the true K, and compare with `X.classes`."""
    truth = np.asarray(X.classes)
    n_clusters = len(np.unique(truth))
    for method in methods:
        labels = cluster(X, method, n_clusters, starts, rng, kernels)
        yield Row(table, setting, method, "accuracy", kd.accuracy(truth, labels))
        if with_ari:
            yield Row(table, setting, method, "ari", adjusted_rand_score(truth, labels))
