"""A fitted model together with its data, as the diagnostics and the plots take them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline

from ._errors import InputError
from ._estimators import DistributionKMeans
from ._fitted import Source, as_source
from ._packed import Floats, Integers, Packed
from ._scaling import PooledScaler
from ._spaces import Space


@dataclass(frozen=True)
class Clustering:
    """The model saw (X - shift) / scale; results are shown in the units of X."""

    model: DistributionKMeans
    X: Source
    shift: Floats
    scale: Floats

    @classmethod
    def of(cls, model: Any, X: Any) -> Self:
        source = as_source(X)
        shift, scale = np.zeros(len(source.variables)), np.ones(len(source.variables))
        *before, last = (
            [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
        )
        if not isinstance(last, DistributionKMeans) or not all(
            isinstance(step, PooledScaler) for step in before
        ):
            raise InputError(
                "model must be a KernelKMeans or a WassersteinKMeans, alone or in a pipeline "
                f"after PooledScaler, got {model!r}"
            )
        last._like_training(source)
        for step in before:
            shift, scale = shift + scale * step.mean_, scale * step.scale_
        fit = cls(last, source, shift, scale)
        fit._check_same_data()
        return fit

    def _check_same_data(self) -> None:
        if len(self.X) != len(self.labels):
            raise InputError(f"the model was fitted on {len(self.labels)} units, not {len(self.X)}")
        (means, variances), (seen_means, seen_variances) = self.X._moments, self.clustered._moments
        now = np.array([means, np.sqrt(variances)])
        then = np.array(
            [seen_means * self.scale + self.shift, np.sqrt(seen_variances) * self.scale]
        )
        if (np.abs(now - then) > 1e-9 * np.abs(now).max(axis=(0, 1))).any():
            raise InputError("X must be the data that the model was fitted on, in the same order")

    @property
    def clustered(self) -> Source:
        return self.model._centres.X

    @property
    def labels(self) -> Integers:
        return self.model.labels_

    @property
    def shares(self) -> Floats:
        return self.model._centres.shares

    @property
    def space(self) -> Space:
        return self.model._geometry(self.clustered).space

    @property
    def centres(self) -> Packed:
        return self.model._centres.packed.rescaled(-self.shift / self.scale, 1 / self.scale)
