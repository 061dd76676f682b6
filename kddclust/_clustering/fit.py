"""A fitted model together with its data, as the diagnostics and the plots take them."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from kddclust._distances.centres import Centres
from kddclust._distances.estimator import matched
from kddclust._distances.geometry import Geometry, Metric, geometry_of
from kddclust._distances.representatives import representatives
from kddclust._distances.scaling import PooledScaler
from kddclust._distances.spaces import Space, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers, Layout
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError
from kddclust._support.parallel import using_jobs

from .base import DistributionKMeans

Model: TypeAlias = DistributionKMeans | Pipeline  # a pipeline may start with PooledScaler


@dataclass(frozen=True)
class Clustering:
    """The model saw (X - shift) / scale; results are shown in the units of X."""

    model: DistributionKMeans
    metric: Metric
    weights: Floats
    model_centres: Centres
    X: Units
    shift: Floats
    scale: Floats

    @classmethod
    def of(cls, model: Model, X: Data) -> Self:
        source = units_of(X)
        shift, scale = np.zeros(len(source.variables)), np.ones(len(source.variables))
        steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
        *before, last = steps
        are_scalers = all(isinstance(step, PooledScaler) for step in before)
        if not (are_scalers and isinstance(last, DistributionKMeans)):
            raise InputError(
                "model must be one of kddclust's clusterers, such as KernelKMeans, alone or in a "
                f"pipeline after PooledScaler, got {model!r}"
            )
        check_is_fitted(last)
        centres, weights = last._centres, last._weights  # noqa: SLF001
        seen = centres.X
        # Before format 3, a model did not keep its metric.
        metric = getattr(last, "_fitted_metric", None) or last._metric(seen)  # noqa: SLF001
        source = matched(source, seen.variables, seen.named, seen.headings)
        for step in before:
            shift, scale = shift + scale * step.mean_, scale * step.scale_
        fit = cls(last, metric, weights, centres, source, shift, scale)
        fit._check_same_data()
        return fit

    def _check_same_data(self) -> None:
        if len(self.X) != len(self.labels):
            raise InputError(f"the model was fitted on {len(self.labels)} units, not {len(self.X)}")
        means, variances = self.X.moments
        now = np.array([means, np.sqrt(variances)])
        means, variances = self.clustered.moments
        then = np.array([means * self.scale + self.shift, np.sqrt(variances) * self.scale])
        if (np.abs(now - then) > 1e-9 * np.abs(now).max(axis=(0, 1))).any():
            raise InputError("X must be the data that the model was fitted on, in the same order")

    @property
    def clustered(self) -> Units:
        return self.model_centres.X

    @property
    def labels(self) -> Integers:
        return self.model.labels_

    @property
    def n_clusters(self) -> int:
        """Those with members. A fuzzy model's others come last, and are not shown."""
        return int(self.labels.max()) + 1

    @property
    def sizes(self) -> Integers:
        return np.bincount(self.labels[self.labels >= 0])

    @property
    def n_trimmed(self) -> int:
        return int((self.labels < 0).sum())

    @property
    def shares(self) -> Floats:
        """Each unit's weight among the members of each cluster."""
        return shares_of(self.labels, self.n_clusters, self.weights)

    @property
    def geometry(self) -> Geometry:
        with using_jobs(self.model.n_jobs):
            return geometry_of(self.clustered, self.metric)

    @property
    def space(self) -> Space:
        return self.geometry.space

    @property
    def centres(self) -> Layout:
        centres = self.model_centres.packed.span(0, self.n_clusters)
        return centres.rescaled(-self.shift / self.scale, 1 / self.scale)

    def representatives(self, most: int) -> tuple[Integers, Floats]:
        """Some units of every cluster, its farthest among them, and how many each stands for."""
        return representatives(self.space, self.labels, most)

    def relabelled(self, space: Space, repeats: Integers, rng: np.random.Generator) -> Integers:
        """The model's clusters in another space of these units, each taken so many times."""
        return self.model._partition(space, self.n_clusters, repeats * self.weights, rng).labels  # noqa: SLF001
