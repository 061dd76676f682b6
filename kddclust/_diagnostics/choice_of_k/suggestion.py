"""The K that describes the data best, whether or not its clusters are separated."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .candidates import Candidates

_STRONG = 0.7  # a silhouette out of an even continuum's reach; a line gives 0.63
_DISCOUNT_OF_TWO = 0.9  # any long cloud halves well, and a merger loses more than a split does
_AT_LEAST_UP_TO, _AT_MOST_UP_TO, _PATIENCE = 16, 50, 3  # values of K; round figures
_REPRODUCIBLE = 0.8  # a Jaccard index; the halves of a plain group that is split have about 0.6
_SLACK = 0.1  # about two standard errors of the difference between two such indices
_UNITS_IN_A_CLUSTER, _UNITS_IN_A_WEAK_CLUSTER = 3, 4  # on average


def suggest(
    silhouette: "pd.Series[float]",
    explained: "pd.Series[float]",
    separated: Collection[int],
    n_units: float = np.inf,
) -> int:
    """Both scores are indexed by K >= 2. `separated` are the K that pass the test."""
    scores = silhouette
    if silhouette.max() <= _STRONG:
        scores = explained * np.sqrt(silhouette.clip(lower=0) / silhouette.index)
        scores *= np.where(scores.index == 2, _DISCOUNT_OF_TWO, 1)
        # With few units, every stray one would earn a cluster of its own.
        scores = scores[scores.index <= max(n_units / _UNITS_IN_A_WEAK_CLUSTER, 3, scores.index[0])]
    return int(max([scores.idxmax(), *separated]))


def finer(candidates: Candidates, tried: list[int], suggested: int) -> str:
    """Name the largest K above the suggestion whose clusters come back about as well in redraws."""
    most = len(candidates.space) // _UNITS_IN_A_CLUSTER
    needed = max(candidates.reproducibility(suggested, _REPRODUCIBLE) - _SLACK, _REPRODUCIBLE)
    for k in sorted((k for k in tried if suggested < k <= most), reverse=True):
        overlap = candidates.reproducibility(k, needed)
        # Once the WCSS is below 0, a further cluster can only follow the sampling noise.
        if overlap >= needed and candidates.of_all_units(k - 1)[1] > 0:
            return (
                f"A finer K = {k} is reproducible too: when the units are redrawn, even its least "
                f"stable cluster comes back with a Jaccard index of {overlap:.2f}."
            )
    return ""


def further_values(candidates: Candidates, last: int, distinct: int) -> dict[int, float]:
    """The K past `last` that the units allow, with their silhouettes, for as long as those rise."""
    most = min(_AT_MOST_UP_TO, distinct, len(candidates.space) // _UNITS_IN_A_CLUSTER)
    silhouettes = {}
    for k in range(last + 1, most + 1):
        silhouettes[k] = candidates.silhouette(k)
        best = max(silhouettes, key=lambda each: silhouettes[each])
        if k >= max(_AT_LEAST_UP_TO, best + _PATIENCE):
            break
    return silhouettes
