"""How far a clustering survives resampling of the units and of their observations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kddclust._clustering.estimators import KernelKMeans
from kddclust._clustering.fit import Clustering, Model
from kddclust._clustering.lloyd import KMeans
from kddclust._distances.embedding import KernelMeanEmbedding, map_of
from kddclust._distances.spaces import Space, VectorSpace
from kddclust._distributions.collection import Data, collection_of
from kddclust._distributions.units import Held
from kddclust._support.errors import check_count
from kddclust._support.resources import progress
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .indices import agree_when_matched, crosstab


@dataclass(frozen=True)
class Stability(Stored):
    """`clusters` has each cluster's size and `jaccard`; `units`, its cluster and `confidence`."""

    clusters: pd.DataFrame
    units: pd.DataFrame


def stability(
    model: Model, X: Data, *, n_resamples: int = 100, random_state: Seed = None
) -> Stability:
    """Redraw the units, and the observations of each, and cluster again; `model` is fitted on X.

    `jaccard` is a cluster's mean overlap with its most similar redrawn cluster. `confidence` is
    the share of redraws in which a unit, drawn or not, is nearest to its own cluster's match.
    """
    check_count("n_resamples", n_resamples)
    fit, rng = Clustering.of(model, X), as_generator(random_state)
    model, held = fit.model, fit.clustered.in_memory()
    labels, space_of = model.labels_, _space_maker(fit)
    n, k = len(held), int(labels.max()) + 1
    counted = np.flatnonzero(fit.solution.weights)
    overlaps, appearances, agreements = np.zeros(k), np.zeros(k), np.zeros(n)
    for _ in progress(range(n_resamples), "Resampling"):
        weights = np.bincount(rng.choice(counted, len(counted)), minlength=n) * fit.solution.weights
        drawn = weights > 0
        space = space_of(held.resampled(rng))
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


def _space_maker(fit: Clustering) -> Callable[[Held], Space]:
    model = fit.model
    if not isinstance(model, KernelKMeans):
        return lambda redrawn: fit.solution.metric.build(redrawn, model.n_jobs).space
    # One embedding serves every redraw, at a cost linear in the data; a Gram matrix would not.
    embedding = model.embedding_ or KernelMeanEmbedding(
        model.kernel_, random_state=0, n_jobs=model.n_jobs
    ).fit(collection_of(fit.clustered))
    return lambda redrawn: VectorSpace(map_of(embedding)(redrawn.packed, model.n_jobs))
