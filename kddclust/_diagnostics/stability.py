"""How far a clustering survives resampling of the units and of their observations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pandas as pd

from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.spaces import Space
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.display import Displayed
from kddclust._support.errors import check_count, quietly
from kddclust._support.parallel import one_blas_thread, progress, using_jobs
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .matching import agree_when_matched

SURE = 0.9  # the confidence from which a unit is said to keep its place


@dataclass(frozen=True)
class Stability(Displayed, Stored):
    """`clusters` has each cluster's size and `jaccard`; `units`, its cluster and `confidence`."""

    clusters: pd.DataFrame
    units: pd.DataFrame

    def _parts(self) -> list[str | pd.DataFrame]:
        unsure = self.units[self.units.confidence < SURE].sort_values("confidence", kind="stable")
        return [
            "When the data are redrawn, a cluster with a Jaccard value near 1 comes back, and one "
            "near 0.5 dissolves.",
            self.clusters.set_index("cluster"),
            f"{len(self.units) - len(unsure):,} of {len(self.units):,} units keep their place at "
            f"least {SURE:.0%} of the time." + (" The least sure:" if len(unsure) else ""),
            unsure.head(10),
        ]


def stability(
    model: Model, X: Data, *, n_resamples: int = 100, random_state: Seed = None
) -> Stability:
    """Redraw the units, and the observations of each, and cluster again.

    Parameters
    ----------
    model : fitted clusterer
        Alone, or in a pipeline after `PooledScaler`.
    X : collection of distributions or samples
        What the model was fitted on.
    n_resamples : int, default 100
    random_state : int or generator, optional

    Returns
    -------
    result
        `clusters` is a DataFrame whose `jaccard` is each cluster's mean overlap with its most
        similar redrawn cluster. `units` is one whose `confidence` is the share of redraws in
        which a unit, drawn or not, is nearest to its own cluster's match.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> model = kd.KernelKMeans(2, random_state=0).fit(X)
    >>> found = kd.stability(model, X, n_resamples=10, random_state=0)
    >>> bool(found.clusters.jaccard.min() > 0.8), list(found.units)
    (True, ['cluster', 'confidence'])
    """
    check_count("n_resamples", n_resamples)
    fit, rng = Clustering.of(model, X), as_generator(random_state)
    labels, k = fit.labels, fit.n_clusters
    counted = np.flatnonzero(fit.weights)
    overlaps, agreements = [], np.zeros(len(labels))
    # A redraw has nothing to warn of that the fit has not.
    with quietly(), one_blas_thread(), using_jobs(fit.model.n_jobs):
        for space in progress(_redrawn(fit, n_resamples, rng), "Resampling", n_resamples):
            repeats = np.bincount(rng.choice(counted, len(counted)), minlength=len(labels))
            found = fit.relabelled(space, repeats, rng)
            overlaps.append(best_overlaps(labels[repeats > 0], found[repeats > 0], k))
            agreements += agree_when_matched(labels, found)
    jaccard = pd.DataFrame(overlaps).mean()
    clusters = pd.DataFrame({"cluster": range(k), "size": fit.sizes, "jaccard": jaccard})
    units = pd.DataFrame({"cluster": labels, "confidence": agreements / n_resamples}, fit.X.index)
    return Stability(clusters, units)


def best_overlaps(old: Integers, new: Integers, k: int) -> Floats:
    """Each old cluster's Jaccard index with the most similar new one; NaN if it has no units."""
    before, after = ((side == np.arange(k)[:, None]).astype(float) for side in (old, new))
    shared = before @ after.T
    union = before.sum(axis=1, keepdims=True) + after.sum(axis=1) - shared
    return np.where(before.any(axis=1), (shared / np.maximum(union, 1)).max(axis=1), np.nan)


def _redrawn(fit: Clustering, count: int, rng: np.random.Generator) -> Iterator[Space]:
    clustered = fit.clustered.in_memory()
    if np.isinf(clustered.block_sizes).all():  # fully known units have nothing to redraw
        return repeat(fit.space, count)
    return fit.metric.redrawn(clustered, count, rng)
