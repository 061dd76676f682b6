"""Choosing the number of clusters, with one as a possible answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError, check_count
from ._fitted import as_source
from ._geometry import geometry_of
from ._kernels import Kernel
from ._kmeans import KMeans
from ._packed import Floats, Integers
from ._randomness import as_generator
from ._resources import progress
from ._separation import separation_p_value
from ._spaces import Space, shares_of
from ._validity import scatter_ratio, silhouette_widths, variance_ratio

LEVEL = 0.05
_STARTS = 10


@dataclass(frozen=True)
class Selection:
    """`best_k`, and a `table` with a row for each K tried."""

    best_k: int
    table: pd.DataFrame


def select_k(
    X: Any,
    k_values: Iterable[int] = range(1, 9),
    *,
    metric: Kernel | str | None = None,
    random_state: Any = None,
) -> Selection:
    """Choose the largest K whose clusters are all separated from one another.

    Each pair of clusters is tested against being one smooth population, and `p_value` is the
    largest of those p-values. If no K reaches 0.05 the answer is 1; or, when 1 is not among
    `k_values`, the K with the best silhouette. `metric` is a kernel (None is EnergyKernel(0.5))
    or "wasserstein". Values of K above the number of distinct distributions are not tried.
    """
    source, rng = as_source(X), as_generator(random_state)
    if not isinstance(k_values, Iterable):
        raise InputError(f"k_values must list the values to try, as range(1, 9), got {k_values!r}")
    wanted = list(k_values)
    for k in wanted:
        check_count("each of k_values", k)
    most = source._count_distinct(np.arange(len(source)), max(wanted, default=1))
    if not (possible := sorted({k for k in wanted if k <= most})):
        raise InputError(f"k_values={wanted} has no value from 1 to {most} distinct distributions")

    space = geometry_of(source, metric).space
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
                _weakest_separation(space, best.labels, source._sizes, rng, tested),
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
