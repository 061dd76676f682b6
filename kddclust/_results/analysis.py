"""A fitted model with all that is said of it. Each part is computed when it is first needed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

from kddclust._clustering.fit import Clustering, Model
from kddclust._diagnostics.choice_of_k.apart import PairTests, Separation
from kddclust._diagnostics.choice_of_k.selection import Selection
from kddclust._diagnostics.importance import Importance, importance_of
from kddclust._diagnostics.matching import accuracy
from kddclust._diagnostics.stability import Stability, stability
from kddclust._distances.scaling import PooledScaler
from kddclust._distributions.collection import Collection
from kddclust._support.stored import Stored

from .method import Method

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
    method: Method
    asked: int | str | None  # the `k` that was given
    notes: list[str] = field(default_factory=list)  # the warnings of the fit

    @cached_property
    def selection(self) -> Selection:
        return self.method.selection(self.scaled, self.asked)

    @cached_property
    def model(self) -> Model:
        k = self.asked
        if not isinstance(k, int):
            k = self.selection.best_k if k == "auto" else self.selection.suggested_k
        last = self.method.fitted(self.scaled, k)
        return make_pipeline(self.scaler, last) if self.scaler else last

    @cached_property
    def fit(self) -> Clustering:
        return Clustering.of(self.model, self.X)

    @cached_property
    def importance(self) -> Importance:
        return importance_of(self.fit)

    @cached_property
    def stability(self) -> Stability:
        return stability(self.model, self.X, random_state=self.method.seed)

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
        return {
            name: value for name, value in super().__getstate__().items() if name not in derived
        }
