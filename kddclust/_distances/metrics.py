"""The metrics, and which of them a `metric` argument names."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.spatial.distance import pdist, squareform

from kddclust._distributions.packed import Floats
from kddclust._distributions.units import InMemory, Units
from kddclust._support.errors import InputError, check_choice
from kddclust._support.memory import require_memory
from kddclust._support.stored import Stored

from .bootstrap import redrawn_vectors
from .centres import Barycentres, Centres, EmbeddedMixtures, Mixtures
from .comparison import Estimator, check_options, compare, noise_of, total_mmd2
from .embedding.transformer import DEFAULT_COMPONENTS, embedded, map_of
from .ensemble.embedded import in_an_embedding, redrawn_blends
from .ensemble.matrix import in_a_matrix
from .geometry import Geometry, Metric, geometry_of
from .kernels import AnyKernel, Kernel, resolve
from .scaling import warn_of_swamping
from .spaces import MOST_UNITS_IN_A_MATRIX, MatrixSpace, Space, VectorSpace
from .wasserstein import distance as wasserstein
from .wasserstein.transport import TransportSpace

MetricChoice = AnyKernel | Literal["wasserstein", "ensemble"]  # what a `metric` argument takes


@dataclass(frozen=True)
class Mmd(Stored):
    kernel: Kernel
    estimator: Estimator
    rtol: float

    def build(self, X: Units) -> Geometry:
        found = compare(X.in_memory(), **vars(self))
        squared = total_mmd2(found, self.estimator)

        def centres(X: Units, shares: Floats) -> Centres:
            terms = [block.rows.of_mixtures(shares, block.averages) for block in found]
            return Mixtures(X, shares, **vars(self), terms=terms)

        space = MatrixSpace(squared, noise_of([block.rows for block in found], self.estimator))
        return Geometry(space, found[0].route, centres, squared.nbytes * (1 + len(found)))

    def redrawn(self, X: InMemory, count: int, rng: np.random.Generator) -> Iterator[Space]:
        # One embedding serves every redraw, at a cost linear in the data; a Gram matrix would not.
        return EmbeddedMmd(self.kernel, DEFAULT_COMPONENTS).redrawn(X, count, rng)


@dataclass(frozen=True)
class EmbeddedMmd(Stored):
    kernel: Kernel
    n_components: int

    def build(self, X: Units) -> Geometry:
        embedding, space = embedded(X, self.kernel, self.n_components)

        def centres(X: Units, shares: Floats) -> Centres:
            return EmbeddedMixtures(X, shares, embedding, space.means(shares))

        return Geometry(space, "embedding", centres, space.vectors.nbytes, embedding)

    def redrawn(self, X: InMemory, count: int, rng: np.random.Generator) -> Iterator[Space]:
        geometry = geometry_of(X, self)
        assert geometry.embedding is not None
        assert isinstance(geometry.space, VectorSpace)
        features, vectors = map_of(geometry.embedding), geometry.space.vectors
        draws = redrawn_vectors(X, vectors, lambda each: features(each.packed), count, rng)
        return map(VectorSpace, draws)


@dataclass(frozen=True)
class Blend(Stored):
    """The ensemble's distance. It has no kernel or scale, as its views come from the data."""

    estimator: Estimator

    def build(self, X: Units) -> Geometry:
        if len(X) <= MOST_UNITS_IN_A_MATRIX:
            return in_a_matrix(X.in_memory(), self.estimator)
        return in_an_embedding(X.in_memory(), self.estimator)

    def redrawn(self, X: InMemory, count: int, rng: np.random.Generator) -> Iterator[Space]:
        return redrawn_blends(X, self.estimator, count, rng)


@dataclass(frozen=True)
class Wasserstein(Stored):
    joint: bool

    def build(self, X: Units) -> Geometry:
        units, n = X.in_memory().packed, len(X)
        centres = partial(Barycentres, joint=self.joint)
        if self.joint:
            return Geometry(TransportSpace(*units.blocks), "transport", centres, 8 * n * n)
        if (vectors := wasserstein.quantile_vectors(units)) is None:
            require_memory(
                16.0 * n * n,
                f"a {n:,} x {n:,} matrix of Wasserstein distances",
                "Samples of equal size need no matrix, and neither does KernelKMeans.",
            )
            squared = wasserstein.squared_distances(units, units, joint=False)
        elif n <= min(vectors.shape[1], MOST_UNITS_IN_A_MATRIX):
            squared = squareform(pdist(vectors, "sqeuclidean"))
        else:
            return Geometry(VectorSpace(vectors), "quantiles", centres, vectors.nbytes)
        return Geometry(MatrixSpace(squared), "quantiles", centres, squared.nbytes)

    def redrawn(self, X: InMemory, count: int, rng: np.random.Generator) -> Iterator[Space]:
        # Quantiles are no means, so each sample is measured anew.
        return (self.build(X.resampled(rng)).space for _ in range(count))


def mmd_metric(
    X: Units,
    kernel: AnyKernel | None,
    estimator: Estimator = "unbiased",
    rtol: float = 0.01,
    n_components: int | None = None,
) -> Metric:
    check_options(estimator, rtol)
    kernel = resolve(kernel, X.moments[1])
    warn_of_swamping(X)
    if n_components is None and isinstance(X, InMemory) and len(X) <= MOST_UNITS_IN_A_MATRIX:
        return Mmd(kernel, estimator, rtol)
    return EmbeddedMmd(kernel, DEFAULT_COMPONENTS if n_components is None else n_components)


def wasserstein_metric(X: Units, multivariate: str = "marginals") -> Metric:
    check_choice("multivariate", multivariate, wasserstein.MULTIVARIATE)
    warn_of_swamping(X)
    return Wasserstein(wasserstein.is_joint(X.in_memory().packed, multivariate))


def chosen_metric(
    X: Units, metric: MetricChoice | None, estimator: Estimator = "unbiased"
) -> Metric:
    """The metric that a user's `metric` argument names."""
    if metric is None or callable(metric):
        return mmd_metric(X, metric, estimator)
    check_options(estimator, 0)
    if str(metric) == "wasserstein":
        return wasserstein_metric(X)
    if str(metric) != "ensemble":
        raise InputError(f"metric must be a kernel, 'ensemble' or 'wasserstein', got {metric!r}")
    if not isinstance(X, InMemory):
        raise InputError(
            "EnsembleKMeans needs the observations in memory, as does metric='ensemble'. Read the "
            "table whole, or give a kernel: cluster(X, metric=EnergyKernel(), standardize=True)"
        )
    return Blend(estimator)


def chosen_space(X: Units, metric: MetricChoice | None, estimator: Estimator = "unbiased") -> Space:
    return geometry_of(X, chosen_metric(X, metric, estimator)).space
