"""The metrics, and which of them a `metric` argument names."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from kddclust._distances.embedding.transformer import DEFAULT_COMPONENTS, KernelMeanEmbedding
from kddclust._distributions.collection import collection_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import Held, Units
from kddclust._support.errors import InputError, check_choice
from kddclust._support.resources import require_memory
from kddclust._support.stored import Stored

from .centres import Barycentres, Centres, EmbeddedMixtures, Mixtures
from .comparison import Estimator, check_options, compare, total_mmd2
from .geometry import Geometry, Metric, geometry_of
from .kernels import AnyKernel, Kernel, resolve
from .scaling import warn_of_swamping
from .spaces import MOST_UNITS_IN_A_MATRIX, MatrixSpace, Space, VectorSpace
from .wasserstein import distance as wasserstein
from .wasserstein import transport

MetricChoice = AnyKernel | Literal["wasserstein"]  # what a `metric` argument takes


@dataclass(frozen=True)
class Mmd(Stored):
    kernel: Kernel
    estimator: Estimator
    rtol: float

    def build(self, X: Units, n_jobs: int | None) -> Geometry:
        found = compare(X.in_memory(), **vars(self), n_jobs=n_jobs)
        squared = total_mmd2(found, self.estimator)

        def centres(X: Units, shares: Floats) -> Centres:
            terms = [block.rows.of_mixtures(shares, block.averages) for block in found]
            return Mixtures(X, shares, **vars(self), terms=terms)

        noise = np.sum([block.rows.noise for block in found], axis=0)
        space = MatrixSpace(squared, noise * (self.estimator == "unbiased"))
        return Geometry(space, found[0].route, centres, squared.nbytes * (1 + len(found)))


@dataclass(frozen=True)
class EmbeddedMmd(Stored):
    kernel: Kernel
    n_components: int

    def build(self, X: Units, n_jobs: int | None) -> Geometry:
        # A fixed seed makes the geometry a function of the data, the same for a fit and an index.
        embedding = KernelMeanEmbedding(**vars(self), random_state=0, n_jobs=n_jobs)
        space = VectorSpace(
            embedding.set_output(transform="default").fit_transform(collection_of(X)),
            overwrite=True,
        )

        def centres(X: Units, shares: Floats) -> Centres:
            return EmbeddedMixtures(X, shares, embedding, space.origin + shares @ space.vectors)

        return Geometry(space, "embedding", centres, space.vectors.nbytes, embedding)


@dataclass(frozen=True)
class Wasserstein(Stored):
    joint: bool

    def build(self, X: Units, n_jobs: int | None) -> Geometry:
        units, n = X.in_memory().packed, len(X)
        centres = partial(Barycentres, joint=self.joint)
        if self.joint:
            return Geometry(
                transport.TransportSpace(*units.blocks), "transport", centres, 8 * n * n
            )
        if (vectors := wasserstein.quantile_vectors(units)) is None:
            require_memory(
                16.0 * n * n,
                f"a {n:,} x {n:,} matrix of Wasserstein distances",
                "Samples of equal size need no matrix, and neither does KernelKMeans.",
            )
            squared = wasserstein.squared_distances(units, units, joint=False)
        elif n <= min(vectors.shape[1], MOST_UNITS_IN_A_MATRIX):
            from scipy.spatial.distance import pdist, squareform

            squared = squareform(pdist(vectors, "sqeuclidean"))
        else:
            return Geometry(VectorSpace(vectors), "quantiles", centres, vectors.nbytes)
        return Geometry(MatrixSpace(squared), "quantiles", centres, squared.nbytes)


def mmd_metric(
    X: Units,
    kernel: AnyKernel | None,
    estimator: Estimator = "unbiased",
    rtol: float = 0.01,
    n_components: int | None = None,
) -> Metric:
    check_options(estimator, rtol, None)
    kernel = resolve(kernel, X.moments[1])
    if n_components is None and isinstance(X, Held) and len(X) <= MOST_UNITS_IN_A_MATRIX:
        return Mmd(kernel, estimator, rtol)
    return EmbeddedMmd(kernel, DEFAULT_COMPONENTS if n_components is None else n_components)


def wasserstein_metric(X: Units, multivariate: str = "marginals") -> Metric:
    check_choice("multivariate", multivariate, wasserstein.MULTIVARIATE)
    return Wasserstein(wasserstein.is_joint(X.in_memory().packed, multivariate))


def chosen_metric(
    X: Units, metric: MetricChoice | None, estimator: Estimator = "unbiased"
) -> Metric:
    """The metric that a user's `metric` argument names."""
    if metric is not None and not callable(metric) and str(metric) != "wasserstein":
        raise InputError(f"metric must be a kernel or 'wasserstein', got {metric!r}")
    warn_of_swamping(X)
    return wasserstein_metric(X) if isinstance(metric, str) else mmd_metric(X, metric, estimator)


def chosen_space(X: Units, metric: MetricChoice | None, estimator: Estimator = "unbiased") -> Space:
    return geometry_of(X, chosen_metric(X, metric, estimator)).space
