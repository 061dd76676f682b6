"""A geometry owns a distance and its centre: MMD and mixtures, or Wasserstein and barycentres."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from kddclust._distances.embedding.transformer import KernelMeanEmbedding
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import Units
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

    def build(self, X: Units, n_jobs: int | None) -> Geometry: ...


def geometry_of(X: Units, metric: Metric, n_jobs: int | None = -1) -> Geometry:
    """A fit, the indices and the plots all come here, and so compute it once."""
    return MEMO.get(X, metric, partial(metric.build, X, n_jobs))
