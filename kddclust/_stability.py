"""How far a clustering survives resampling of the units and of their observations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._clustering import Clustering
from ._collection import Distributions, as_distributions
from ._embedding import DEFAULT_COMPONENTS, KernelMeanEmbedding
from ._errors import check_count
from ._estimators import DistributionKMeans, KernelKMeans
from ._kmeans import KMeans
from ._randomness import as_generator, resample
from ._resources import progress
from ._spaces import Space, VectorSpace
from ._validity import agree_when_matched, crosstab


@dataclass(frozen=True)
class Stability:
    """`clusters` has each cluster's size and `jaccard`; `units`, its cluster and `confidence`."""

    clusters: pd.DataFrame
    units: pd.DataFrame


def stability(model: Any, X: Any, *, n_resamples: int = 100, random_state: Any = None) -> Stability:
    """Redraw the units, and the observations of each, and cluster again; `model` is fitted on X.

    `jaccard` is a cluster's mean overlap with its most similar redrawn cluster. `confidence` is
    the share of redraws in which a unit, drawn or not, is nearest to its own cluster's match.
    """
    check_count("n_resamples", n_resamples)
    fit, rng = Clustering.of(model, X), as_generator(random_state)
    model, X = fit.model, as_distributions(fit.clustered)
    labels, space_of = model.labels_, _space_maker(model, X)
    n, k = len(X), int(labels.max()) + 1
    counted = np.flatnonzero(model._weights)
    overlaps, appearances, agreements = np.zeros(k), np.zeros(k), np.zeros(n)
    for _ in progress(range(n_resamples), "Resampling"):
        weights = np.bincount(rng.choice(counted, len(counted)), minlength=n) * model._weights
        drawn = weights > 0
        space = space_of(X._with(resample(X._packed, X._sizes, rng)))
        search = KMeans(space, min(k, drawn.sum()), weights, model.max_iter)
        found = search.best_of(model.n_init, model.init, rng).labels
        shared = crosstab(labels[drawn], found[drawn], (k, k))
        union = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
        overlaps += (shared / np.maximum(union, 1)).max(axis=1)
        appearances += shared.any(axis=1)
        agreements += agree_when_matched(labels, found)
    jaccard = np.divide(overlaps, appearances, out=np.full(k, np.nan), where=appearances > 0)
    clusters = pd.DataFrame({"cluster": range(k), "size": np.bincount(labels), "jaccard": jaccard})
    units = pd.DataFrame(
        {"cluster": labels, "confidence": agreements / n_resamples}, index=fit.X.index
    )
    return Stability(clusters, units)


def _space_maker(model: DistributionKMeans, X: Distributions) -> Callable[[Distributions], Space]:
    if not isinstance(model, KernelKMeans):

        def afresh(redrawn: Distributions) -> Space:
            redrawn._last_geometry = (None, None)  # any warning was given at the fit
            return model._geometry(redrawn).space

        return afresh
    # One embedding serves every redraw, at a cost linear in the data; a Gram matrix would not.
    embedding = model.embedding_ or KernelMeanEmbedding(
        model.kernel_, n_components=DEFAULT_COMPONENTS, random_state=0, n_jobs=model.n_jobs
    ).fit(X)
    return lambda redrawn: VectorSpace(embedding._map(redrawn._packed, model.n_jobs))
