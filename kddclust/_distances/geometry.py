"""A geometry owns a distance and its centre: MMD and mixtures, or Wasserstein and barycentres."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from kddclust._distances.embedding.transformer import KernelMeanEmbedding
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import InMemory, Units
from kddclust._support.memo import MEMO

from .centres import Centres
from .spaces import Space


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
