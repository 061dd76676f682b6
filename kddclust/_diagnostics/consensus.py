"""How far kernels agree on a partition, and the partition in the middle of theirs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from kddclust._clustering.estimators import KernelKMeans
from kddclust._clustering.lloyd import number_by_appearance
from kddclust._distances.kernels import (
    AnyKernel,
    EnergyKernel,
    GaussianKernel,
    Kernel,
    LaplaceKernel,
    sigma_star,
)
from kddclust._distributions.collection import Data, collection_of, units_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import Units
from kddclust._support.display import Displayed
from kddclust._support.errors import InputError, check_count, in_words, one_of_each_warning, warn
from kddclust._support.parallel import progress
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored


@dataclass(frozen=True)
class KernelComparison(Displayed, Stored):
    """What `compare_kernels` returns."""

    labels: pd.DataFrame
    agreement: pd.DataFrame
    consensus: pd.Series
    table: pd.DataFrame

    def _parts(self) -> list[str | pd.DataFrame]:
        return [
            f"The kernels' consensus has clusters of {in_words(np.bincount(self.consensus))} "
            "units. A kernel's adjusted Rand index against it is 1 if they agree, and 0 by chance.",
            self.table.set_index("kernel"),
        ]


def compare_kernels(
    X: Data,
    n_clusters: int,
    *,
    kernels: Mapping[str, AnyKernel] | Iterable[AnyKernel] | None = None,
    random_state: Seed = None,
) -> KernelComparison:
    """Cluster with several kernels, and find the median of their partitions.

    The median disagrees with them on the fewest pairs of units. It is found by local search, so
    it is at least as good as any one of them.

    Parameters
    ----------
    X : collection of distributions or samples
    n_clusters : int
    kernels : list or dict of kernels, optional
        By default energy 0.25, 0.5 and 0.75, and the Gaussian and the Laplace kernel at a third
        of sigma*, sigma* and three times it.
    random_state : int or generator, optional

    Returns
    -------
    result
        `labels` has a column for each kernel, `agreement` their adjusted Rand indices with each
        other, `consensus` a cluster for each unit, and `table` each kernel's index against it.

    Examples
    --------
    >>> import kddclust as kd
    >>> found = kd.compare_kernels(kd.datasets.load_weather(), 2, random_state=0)
    >>> found.consensus["JFK"].tolist()
    [0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0]
    """
    check_count("n_clusters", n_clusters)
    source, rng = units_of(X), as_generator(random_state)
    named = _default_kernels(source) if kernels is None else _named(kernels)
    seed = int(rng.integers(2**31))
    models = [KernelKMeans(n_clusters, kernel=k, random_state=seed) for k in named.values()]
    with one_of_each_warning():
        found = [m.fit(collection_of(source)).labels_ for m in progress(models, "Kernels")]
    labels = pd.DataFrame(np.transpose(found), source.index, list(named))
    consensus = median_partition(np.array(found))
    with_consensus = [adjusted_rand_score(consensus, each) for each in found]
    return KernelComparison(
        labels,
        labels.corr(adjusted_rand_score).rename_axis("kernel"),
        pd.Series(consensus, index=source.index, name="cluster"),
        pd.DataFrame({"kernel": list(named), "ari_with_consensus": with_consensus}),
    )


def median_partition(partitions: Integers) -> Integers:
    """Start from each row of (partitions, units), and move units while that helps."""
    # Units that every partition treats alike stay together, so the work ignores n.
    profiles, profile_of, counts = np.unique(
        partitions, axis=1, return_inverse=True, return_counts=True
    )
    # One indicator column for each cluster of each partition.
    memberships = np.hstack([np.eye(row.max() + 1)[row] for row in profiles])
    searches = [_improve(start, memberships, counts) for start in np.unique(profiles, axis=0)]
    return number_by_appearance(min(searches, key=lambda search: search[0])[1][profile_of.ravel()])


def _improve(start: Integers, memberships: Floats, counts: Integers) -> tuple[float, Integers]:
    """Joining two units costs one for each partition that parts them, less one for each other."""
    labels, voters = start.copy(), memberships[0].sum()
    totals = (np.eye(labels.max() + 1)[labels].T * counts) @ memberships
    moved = True
    while moved:
        moved = False
        for profile, (row, count) in enumerate(zip(memberships, counts, strict=True)):
            totals[labels[profile]] -= count * row
            costs = totals.sum(axis=1) - 2 * totals @ row
            if totals[labels[profile]].any() and costs.min() < costs[labels[profile]]:
                labels[profile], moved = costs.argmin(), True
            totals[labels[profile]] += count * row
    return float((totals.sum(axis=1) ** 2).sum() / voters - 2 * (totals**2).sum()), labels


def _default_kernels(X: Units) -> dict[str, Kernel]:
    kernels: dict[str, Kernel] = {f"Energy {a}": EnergyKernel(a) for a in (0.25, 0.5, 0.75)}
    if (sigma := sigma_star(X.moments[1])) == 0:
        warn("sigma* is 0 because most units hold a single value, so only energy kernels are used")
        return kernels
    for name, family in (("Gaussian", GaussianKernel), ("Laplace", LaplaceKernel)):
        for label, factor in (("σ*/3", 1 / 3), ("σ*", 1), ("3σ*", 3)):
            kernels[f"{name} {label}"] = family(factor * sigma)
    return kernels


def _named(kernels: Any) -> dict[str, Kernel]:
    if not isinstance(kernels, Iterable) or not (given := list(kernels)):
        raise InputError(f"kernels must be a list or a dict of kernels, got {kernels!r}")
    if isinstance(kernels, Mapping):
        return dict(kernels)
    return {repr(kernel): kernel for kernel in given}
