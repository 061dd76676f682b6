"""Choosing the number of clusters, with one as a possible answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from kddclust._clustering.lloyd import KMeans
from kddclust._distances.geometry import MetricChoice, chosen_space
from kddclust._distances.spaces import Space, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import InputError, check_count
from kddclust._support.resources import progress
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .indices import scatter_ratio, silhouette_widths, variance_ratio
from .separation import separation_p_value

LEVEL = 0.05
_STARTS = 10


@dataclass(frozen=True)
class Selection(Stored):
    """`best_k`, and a `table` with a row for each K tried."""

    best_k: int
    table: pd.DataFrame


def select_k(
    X: Data,
    k_values: Iterable[int] = range(1, 9),
    *,
    metric: MetricChoice | None = None,
    random_state: Seed = None,
) -> Selection:
    """Choose the largest K whose clusters are all separated from one another.

    Each pair of clusters is tested against being one smooth population, and `p_value` is the
    largest of those p-values. If no K reaches 0.05 the answer is 1; or, when 1 is not among
    `k_values`, the K with the best silhouette. `metric` is a kernel (None is EnergyKernel(0.5))
    or "wasserstein". Values of K above the number of distinct distributions are not tried.
    """
    source, rng = units_of(X), as_generator(random_state)
    if not isinstance(k_values, Iterable):
        raise InputError(f"k_values must list the values to try, as range(1, 9), got {k_values!r}")
    wanted = list(k_values)
    for k in wanted:
        check_count("each of k_values", k)
    most = source.count_distinct(np.arange(len(source)), max(wanted, default=1))
    if not (possible := sorted({k for k in wanted if k <= most})):
        raise InputError(f"k_values={wanted} has no value from 1 to {most} distinct distributions")

    space = chosen_space(source, metric)
    tested: dict[bytes, float] = {}
    rows = []
    for k in progress(possible, "Choosing K"):
        best = KMeans(space, k, np.ones(len(source))).best_of(_STARTS, "k-means++", rng)
        scores = [np.nan] * 4
        if k > 1:
            scores = [
                variance_ratio(space, best.labels),
                silhouette_widths(space, best.labels)[1].mean(),
                scatter_ratio(space, best.labels),
                _weakest_separation(space, best.labels, source.sizes, rng, tested),
            ]
        rows.append([k, best.inertia, *scores])
    columns = ["k", "wcss", "calinski_harabasz", "silhouette", "davies_bouldin_star", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    separated = table.k[(table.p_value <= LEVEL) | (table.k == 1)]
    return Selection(
        int(separated.max() if len(separated) else table.k[table.silhouette.idxmax()]), table
    )


def _weakest_separation(
    space: Space,
    labels: Integers,
    sizes: Floats,
    rng: np.random.Generator,
    tested: dict[bytes, float],
) -> float:
    """The largest p-value of any pair, or the first of 0.5 or more, nearest centres first."""
    k, worst = int(labels.max()) + 1, 0.0
    gaps = space.between_centres(shares_of(labels, k))
    for a, b in sorted(combinations(range(k), 2), key=gaps.__getitem__):
        key = np.packbits([labels == a, labels == b]).tobytes()  # pairs recur from K to K
        if key not in tested:
            pair = np.flatnonzero(labels == a), np.flatnonzero(labels == b)
            tested[key] = separation_p_value(space, *pair, sizes, rng)
        if (worst := max(worst, tested[key])) >= 0.5:
            break
    return worst
