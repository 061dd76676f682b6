"""From the arguments of `cluster` to a fitted model, and to the choice of K."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kddclust._clustering.base import DistributionKMeans
from kddclust._clustering.estimators import EnsembleKMeans, KernelKMeans, WassersteinKMeans
from kddclust._clustering.fuzzy import FuzzyKMeans, fitted_apart
from kddclust._clustering.tree import Ward
from kddclust._diagnostics.choice_of_k.selection import DEFAULT_K, Selection, select_k
from kddclust._distributions.collection import Collection, collection_of, units_of
from kddclust._support.stored import Stored

METHODS = {"kmeans": "K-means", "ward": "Ward's tree", "fuzzy": "fuzzy K-means"}


@dataclass(frozen=True)
class Method(Stored):
    name: str
    metric: Any  # "ensemble", "wasserstein" or a kernel with nothing left open
    trim: float
    seed: int

    def fitted(self, X: Collection, k: int) -> DistributionKMeans:
        if self.name == "ward":
            return Ward(k, metric=self.metric).fit(X)
        if self.name == "fuzzy":
            return fitted_apart(FuzzyKMeans(k, metric=self.metric, random_state=self.seed), X)
        if self.metric == "ensemble":
            return EnsembleKMeans(k, trim=self.trim, random_state=self.seed).fit(X)
        if self.metric == "wasserstein":
            return WassersteinKMeans(k, trim=self.trim, random_state=self.seed).fit(X)
        return KernelKMeans(k, kernel=self.metric, trim=self.trim, random_state=self.seed).fit(X)

    def selection(self, X: Collection, asked: int | str | None) -> Selection:
        if self.trim:  # or the outliers would be counted as clusters
            kept = np.flatnonzero(self.fitted(X, 1).labels_ == 0)
            X = collection_of(units_of(X).in_memory().take(kept))
        is_further = isinstance(asked, int) and asked not in DEFAULT_K
        k_values: Any = [*DEFAULT_K, asked] if is_further else DEFAULT_K
        return select_k(X, k_values, metric=self.metric, random_state=self.seed)
