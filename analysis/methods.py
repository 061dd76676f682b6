"""The paper's eight methods, under the names that its tables use."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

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
METHODS: dict[str, Any] = {WASSERSTEIN: "wasserstein", **KERNELS}


def cluster(
    X: kd.Distributions, metric: Any, n_clusters: int, starts: int, rng: np.random.Generator
) -> Any:
    """Labels from the paper's procedure: the best of several random starts."""
    options: dict[str, Any] = {"init": "random", "n_init": starts, "n_jobs": 1}
    options["random_state"] = int(rng.integers(2**31))
    if metric == "wasserstein":
        return kd.WassersteinKMeans(n_clusters, **options).fit(X).labels_
    return kd.KernelKMeans(n_clusters, kernel=metric, **options).fit(X).labels_


def score(
    X: kd.Distributions,
    rng: np.random.Generator,
    *,
    table: str,
    setting: str = "",
    starts: int,
    methods: Iterable[str] = METHODS,
    with_ari: bool = False,
) -> Iterator[Row]:
    """Cluster with each method at the true K, and compare with `X.classes`."""
    truth = np.asarray(X.classes)
    for method in methods:
        labels = cluster(X, METHODS[method], len(np.unique(truth)), starts, rng)
        yield from judge(truth, labels, table, setting, method, with_ari=with_ari)


def judge(
    truth: Any, labels: Any, table: str, setting: str, method: str, *, with_ari: bool = False
) -> Iterator[Row]:
    yield Row(table, setting, method, "accuracy", kd.accuracy(truth, labels))
    if with_ari:
        yield Row(table, setting, method, "ari", adjusted_rand(truth, labels))


def adjusted_rand(truth: Any, labels: Any) -> float:
    """As scikit-learn's, whose checks of its input take as long as a fit does here."""
    pairs = np.triu_indices(len(truth), 1)
    same_class, same_cluster = (np.equal.outer(each, each)[pairs] for each in (truth, labels))
    by_chance = same_class.mean() * same_cluster.mean()
    at_best = (same_class.mean() + same_cluster.mean()) / 2
    return float(((same_class & same_cluster).mean() - by_chance) / (at_best - by_chance))
