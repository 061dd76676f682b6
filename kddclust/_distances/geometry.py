"""A geometry owns a distance and its centre: MMD and mixtures, or Wasserstein and barycentres."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from kddclust._distances.embedding.transformer import KernelMeanEmbedding
from kddclust._distributions.collection import collection_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import InMemory, Units
from kddclust._support.memo import MEMO
from kddclust._support.resources import N_JOBS

from .centres import Centres
from .kernels import Kernel
from .spaces import Space, VectorSpace


@dataclass(frozen=True)
class Geometry:
    """A metric worked out on one collection. It does not hold the collection."""

    space: Space
    route: str
    centres: Callable[[Units, Floats], Centres]  # given the collection and the shares
    nbytes: int
    embedding: KernelMeanEmbedding | None = None


class Metric(Hashable, Protocol):
    """Metrics that are equal give the same geometry."""

    def build(self, X: Units) -> Geometry: ...

    def redrawn(self, X: InMemory, count: int, rng: np.random.Generator) -> Iterator[Space]:
        """The spaces of `count` bootstrap samples of each unit's observations."""


def geometry_of(X: Units, metric: Metric) -> Geometry:
    """A fit, the indices and the plots all come here, and so compute it once."""
    return MEMO.get(X, metric, partial(metric.build, X))


def embedded(
    X: Units, kernel: Kernel, n_components: int
) -> tuple[KernelMeanEmbedding, VectorSpace]:
    """A fixed seed makes it a function of the data, the same for a fit and for an index."""
    embedding = KernelMeanEmbedding(
        kernel, n_components=n_components, random_state=0, n_jobs=N_JOBS.get()
    )
    vectors = embedding.set_output(transform="default").fit_transform(collection_of(X))
    return embedding, VectorSpace(vectors, overwrite=True)
