"""The centres of clusters, and the distances from new units to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kddclust._distances.embedding.transformer import KernelMeanEmbedding, map_of
from kddclust._distributions.collection import units_of
from kddclust._distributions.packed import Floats, Layout, join
from kddclust._distributions.units import Units
from kddclust._support.stored import Stored

from .comparison import Estimator, Terms, compare, total_mmd2
from .estimator import in_blocks
from .kernels import Kernel
from .spaces import VectorSpace
from .wasserstein import distance as wasserstein


@dataclass(frozen=True)
class Centres(Stored):
    """Weighted means of the units of X, one for each row of `shares`. Built when first needed."""

    X: Units
    shares: Floats

    @cached_property
    def packed(self) -> Layout:
        return join([self._build(row) for row in self.shares])

    def _build(self, shares: Floats) -> Layout:
        return self.X.mixture(shares)

    def squared_distances(self, new: Units) -> Floats:
        """(units, centres)."""
        raise NotImplementedError

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        return state | {"X": units_of(state["X"])}


@dataclass(frozen=True)
class Mixtures(Centres):
    kernel: Kernel
    estimator: Estimator
    rtol: float
    terms: list[Terms]  # for each block

    def squared_distances(self, new: Units) -> Floats:
        units = in_blocks(new, self.X.is_separate).in_memory()
        found = compare(units, self.kernel, self.estimator, self.rtol, (self.packed, self.terms))
        return total_mmd2(found, self.estimator)

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        return super()._from_format_1(state) | {"terms": [state["terms"]]}


@dataclass(frozen=True)
class EmbeddedMixtures(Centres):
    embedding: KernelMeanEmbedding
    vectors: Floats

    def squared_distances(self, new: Units) -> Floats:
        vectors, missed = map_of(self.embedding).embed(in_blocks(new, self.X.is_separate))
        return VectorSpace(vectors, overwrite=True).to_vectors(self.vectors).T + missed[:, None]


@dataclass(frozen=True)
class Barycentres(Centres):
    joint: bool

    def _build(self, shares: Floats) -> Layout:
        return wasserstein.barycentre(self.X.in_memory().packed, shares, self.joint)

    def squared_distances(self, new: Units) -> Floats:
        new = in_blocks(new, separate=False) if self.joint else new
        return wasserstein.squared_distances(new.in_memory().packed, self.packed, self.joint)
