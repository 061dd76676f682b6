"""A fitted model with all that is said of it. Each part is computed when it is first needed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

from kddclust._clustering.estimators import EnsembleKMeans, KernelKMeans, WassersteinKMeans
from kddclust._clustering.fit import Clustering, Model
from kddclust._clustering.fuzzy import FuzzyKMeans, fitted_apart
from kddclust._clustering.tree import Ward
from kddclust._diagnostics.choice_of_k.apart import PairTests, Separation
from kddclust._diagnostics.choice_of_k.selection import DEFAULT_K, Selection, select_k
from kddclust._diagnostics.importance import Importance, importance_of
from kddclust._diagnostics.matching import accuracy
from kddclust._diagnostics.stability import Stability, stability
from kddclust._distances.scaling import PooledScaler
from kddclust._distributions.collection import Collection, collection_of, units_of
from kddclust._support.stored import Stored

METHODS = {"kmeans": "K-means", "ward": "Ward's tree", "fuzzy": "fuzzy K-means"}
_MOST_TESTED = 50  # clusters; the test takes every pair of them


class Agreement(NamedTuple):
    """With the known classes, over the units that have one and are not trimmed."""

    rand_index: float
    accuracy: float
    counts: pd.DataFrame  # clusters by classes


@dataclass(frozen=True, eq=False)
class Analysis(Stored):
    X: Collection
    scaled: Collection  # what is clustered: X, after the scaler if there is one
    scaler: PooledScaler | None
    method: str
    metric: Any  # "ensemble", "wasserstein" or a kernel with nothing left open
    trim: float
    seed: int
    asked: int | str | None  # the `k` that was given
    notes: list[str] = field(default_factory=list)  # the warnings of the fit

    @cached_property
    def selection(self) -> Selection:
        X = self.scaled
        if self.trim:  # or the outliers would be counted as clusters
            kept = np.flatnonzero(self._fitted(1).labels_ == 0)
            X = collection_of(units_of(X).in_memory().take(kept))
        is_further = isinstance(self.asked, int) and self.asked not in DEFAULT_K
        k_values: Any = [*DEFAULT_K, self.asked] if is_further else DEFAULT_K
        return select_k(X, k_values, metric=self.metric, random_state=self.seed)

    @cached_property
    def model(self) -> Model:
        k = self.asked
        if not isinstance(k, int):
            k = self.selection.best_k if k == "auto" else self.selection.suggested_k
        fitted = self._fitted(k)
        return make_pipeline(self.scaler, fitted) if self.scaler else fitted

    def _fitted(self, k: int) -> Model:
        X, metric, trim, seed = self.scaled, self.metric, self.trim, self.seed
        if self.method == "ward":
            return Ward(k, metric=metric).fit(X)
        if self.method == "fuzzy":
            return fitted_apart(FuzzyKMeans(k, metric=metric, random_state=seed), X)
        if metric == "ensemble":
            return EnsembleKMeans(k, trim=trim, random_state=seed).fit(X)
        if metric == "wasserstein":
            return WassersteinKMeans(k, trim=trim, random_state=seed).fit(X)
        return KernelKMeans(k, kernel=metric, trim=trim, random_state=seed).fit(X)

    @cached_property
    def fit(self) -> Clustering:
        return Clustering.of(self.model, self.X)

    @cached_property
    def importance(self) -> Importance:
        return importance_of(self.fit)

    @cached_property
    def stability(self) -> Stability:
        return stability(self.model, self.X, random_state=self.seed)

    @cached_property
    def separation(self) -> Separation | None:
        if not 1 < self.fit.n_clusters <= _MOST_TESTED:
            return None
        return PairTests(self.fit.space, self.fit.X.sizes).separation(self.fit.labels)

    @cached_property
    def agreement(self) -> Agreement | None:
        if (classes := self.fit.X.classes) is None:
            return None
        kept = pd.notna(classes) & (self.fit.labels >= 0)
        codes, names = pd.factorize(classes[kept])
        if len(names) < 2:
            return None
        labels = self.fit.labels[kept]
        counts = pd.crosstab(labels, codes).set_axis(names, axis=1)
        return Agreement(adjusted_rand_score(codes, labels), accuracy(codes, labels), counts)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("fit", "importance", "separation", "agreement")
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name not in derived}
