"""What a run found, in the words that the terminal and the report share."""

from argparse import Namespace
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from kddclust._clustering.fit import Clustering
from kddclust._diagnostics.choice_of_k.apart import Separation, separation_of
from kddclust._diagnostics.choice_of_k.selection import Selection, verdict_of
from kddclust._diagnostics.matching import accuracy
from kddclust._distances.geometry import geometry_of
from kddclust._support.seeds import as_generator

_METHODS = {"kmeans": "K-means", "ward": "Ward's tree", "fuzzy": "Fuzzy K-means"}
_MOST_TESTED = 50  # clusters; the test takes every pair of them


class Agreement(NamedTuple):
    """With the known classes, over the units that have one and are not trimmed."""

    rand_index: float
    accuracy: float
    counts: pd.DataFrame  # clusters by classes


@dataclass(frozen=True)
class Outcome:
    arguments: Namespace
    fit: Clustering
    selection: Selection | None

    @property
    def data(self) -> str:
        X = self.fit.X
        amount = (
            f"{X.sizes.sum():,.0f} observations" if np.isfinite(X.sizes).all() else "distributions"
        )
        return f"{len(X):,} units, {amount} of {', '.join(map(str, X.variables))}"

    @property
    def method(self) -> str:
        model, metric = self.fit.model, self.fit.solution.metric
        route = model.route_
        if embedding := geometry_of(self.fit.clustered, metric).embedding:
            route += f", whose distances err by about {embedding.error_:.1%}"
        if self.arguments.method == "ensemble":
            return f"Distance: a blend of views of the data; route: {route}; method: K-means"
        distance = f"{getattr(metric, 'kernel', '2-Wasserstein')}"
        distance += ", on standardized variables" * self.arguments.standardize
        fuzziness = f" with m = {model.m}" if self.arguments.method == "fuzzy" else ""
        method = _METHODS[self.arguments.method] + fuzziness
        return f"Distance: {distance}; route: {route}; method: {method}"

    @property
    def verdict(self) -> str:
        return verdict_of(self.selection).replace("best_k", "K") if self.selection else ""

    @cached_property
    def separation(self) -> Separation | None:
        fit, rng = self.fit, as_generator(self.arguments.seed)
        if self.selection and 1 < fit.n_clusters <= _MOST_TESTED:
            return separation_of(fit.space, fit.labels, fit.X.sizes, rng)
        return None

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

    def __str__(self) -> str:
        fit, k = self.fit, self.arguments.k
        sizes = ", ".join(map(str, fit.sizes))
        if trimmed := np.count_nonzero(fit.labels < 0):
            sizes += f"; trimmed, as -1: {trimmed}"
        lines = [self.data, self.method]
        lines.append(f"K = {fit.n_clusters}; sizes: {sizes}; WCSS: {fit.model.inertia_:.6g}")
        if self.selection and k is None:
            lines.append("This K describes the data best; -k sets another.")
        elif self.selection and k == "auto" and fit.n_clusters > 1:
            lines.append("This is the largest K with separated clusters.")
        elif self.selection and k == "auto":
            lines.append("No K up to 8 gives separated clusters. Leave out -k for a description.")
        if self.selection:
            lines += [f"Test: {self.verdict}", str(self.separation or "")]
        if (found := self.agreement) and fit.X.key == ("image",):
            lines.append(f"Accuracy against the folders: {found.accuracy:.3f}")
        elif found:
            lines.append(
                f"Against the known classes: adjusted Rand index {found.rand_index:.3f}, "
                f"accuracy {found.accuracy:.3f}"
            )
        return "\n".join(filter(None, lines))
