"""The map from units to vectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import exact
from kddclust._support.resources import run_tasks
from kddclust._support.stored import Stored

from .kernels import Kernel, formula_of


@dataclass(frozen=True)
class FeatureMap(Stored):
    """Projects each unit's E g(|X - landmark|) and feature. It is linear in the unit."""

    kernel: Kernel
    landmarks: Packed
    projection: Floats  # (landmarks + 1, components)

    def __call__(self, units: Any, n_jobs: int | None = 1) -> Floats:
        spans = exact.spans(units.lengths.astype(float) + 20, 50_000)
        tasks = ((units.span(*span),) for span in spans)
        parts = run_tasks(self._block, tasks, n_jobs=n_jobs, label="Embedding", total=len(spans))
        vectors = np.empty((len(units), self.projection.shape[1]))
        for span, part in zip(spans, parts, strict=True):
            vectors[slice(*span)] = part
        return vectors

    def _block(self, units: Packed) -> Floats:
        averages = exact.cross(units, self.landmarks, formula_of(self.kernel).variogram, n_jobs=1)
        return (
            np.column_stack([averages, formula_of(self.kernel).feature(units)[0]]) @ self.projection
        )
