"""A geometry owns a distance and its centre: MMD and mixtures, or Wasserstein and barycentres."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from . import _wasserstein
from ._collection import Distributions, as_distributions
from ._embedding import DEFAULT_COMPONENTS, KernelMeanEmbedding
from ._errors import InputError, name_some, warn
from ._fitted import Source
from ._kernels import Kernel, resolve
from ._mmd import Terms, check_options, compare
from ._packed import Floats, Packed
from ._resources import require_memory
from ._spaces import MatrixSpace, Space, VectorSpace

MOST_UNITS_IN_A_MATRIX = 4000
_SWAMPED = 10  # ratio of standard deviations


@dataclass(frozen=True)
class Centres:
    """Weighted means of the units of X, one for each row of `shares`. Built when first needed."""

    X: Source
    shares: Floats

    @cached_property
    def packed(self) -> Packed:
        return Packed.join([self._build(row) for row in self.shares])

    def _build(self, shares: Floats) -> Packed:
        return self.X._mixture(shares)

    def squared_distances(self, new: Source, n_jobs: int | None) -> Floats:
        """(units, centres)."""
        raise NotImplementedError


@dataclass(frozen=True)
class Mixtures(Centres):
    kernel: Kernel
    estimator: str
    rtol: float
    terms: Terms

    def squared_distances(self, new: Source, n_jobs: int | None) -> Floats:
        options: dict[str, Any] = {"estimator": self.estimator, "rtol": self.rtol, "n_jobs": n_jobs}
        against = (self.packed, self.terms)
        return compare(as_distributions(new), self.kernel, against=against, **options).mmd2(
            self.estimator
        )


@dataclass(frozen=True)
class EmbeddedMixtures(Centres):
    embedding: KernelMeanEmbedding
    vectors: Floats

    def squared_distances(self, new: Source, n_jobs: int | None) -> Floats:
        space = VectorSpace(new._linear(self.embedding._map, n_jobs))
        return space.to_vectors(self.vectors - space.origin).T


@dataclass(frozen=True)
class Barycentres(Centres):
    joint: bool

    def _build(self, shares: Floats) -> Packed:
        return _wasserstein.barycentre(as_distributions(self.X)._packed, shares, self.joint)

    def squared_distances(self, new: Source, n_jobs: int | None) -> Floats:
        return _wasserstein.squared_distances(
            as_distributions(new)._packed, self.packed, self.joint
        )


class Geometry(Protocol):
    space: Space
    route: str

    def centres(self, X: Source, shares: Floats) -> Centres: ...


class MmdGeometry:
    def __init__(
        self, X: Distributions, kernel: Kernel, estimator: str, rtol: float, n_jobs: int | None
    ) -> None:
        self._settings = (kernel, estimator, rtol)
        self._found = compare(X, kernel, estimator=estimator, rtol=rtol, n_jobs=n_jobs)
        self.space: Space = MatrixSpace(self._found.mmd2(estimator))
        self.route = self._found.route

    def centres(self, X: Source, shares: Floats) -> Centres:
        terms = self._found.rows.of_mixtures(shares, self._found.averages)
        return Mixtures(X, shares, *self._settings, terms)


class EmbeddedGeometry:
    route = "embedding"

    def __init__(self, X: Source, kernel: Kernel, n_components: int, n_jobs: int | None) -> None:
        # A fixed seed makes the geometry a function of the data, the same for a fit and an index.
        embedding = KernelMeanEmbedding(
            kernel, n_components=n_components, random_state=0, n_jobs=n_jobs
        )
        self.embedding = embedding.set_output(transform="default").fit(X)
        self._vectors = VectorSpace(self.embedding.transform(X))
        self.space: Space = self._vectors

    def centres(self, X: Source, shares: Floats) -> Centres:
        vectors = self._vectors.origin + shares @ self._vectors.vectors
        return EmbeddedMixtures(X, shares, self.embedding, vectors)


class WassersteinGeometry:
    def __init__(self, X: Distributions, joint: bool) -> None:
        self._joint, units = joint, X._packed
        self.route = "transport" if joint else "quantiles"
        self.space: Space
        if joint:
            self.space = _wasserstein.TransportSpace(units)
        elif (vectors := _wasserstein.quantile_vectors(units)) is None:
            require_memory(
                16.0 * len(X) ** 2,
                f"a {len(X):,} x {len(X):,} matrix of Wasserstein distances",
                "Samples of equal size need no matrix, and neither does KernelKMeans.",
            )
            self.space = MatrixSpace(_wasserstein.squared_distances(units, units, joint))
        elif len(X) <= min(vectors.shape[1], MOST_UNITS_IN_A_MATRIX):
            from scipy.spatial.distance import pdist, squareform

            self.space = MatrixSpace(squareform(pdist(vectors, "sqeuclidean")))
        else:
            self.space = VectorSpace(vectors)

    def centres(self, X: Source, shares: Floats) -> Centres:
        return Barycentres(X, shares, self._joint)


def mmd_geometry(
    X: Source,
    kernel: Kernel | None,
    *,
    estimator: str = "unbiased",
    rtol: float = 0.01,
    n_components: int | None = None,
    n_jobs: int | None = -1,
) -> Geometry:
    check_options(estimator, rtol, n_jobs)
    kernel = resolve(kernel, X._moments[1])
    if n_components is None and isinstance(X, Distributions) and len(X) <= MOST_UNITS_IN_A_MATRIX:
        return _remembered(X, MmdGeometry, (kernel, estimator, rtol), n_jobs)
    components = DEFAULT_COMPONENTS if n_components is None else n_components
    return _remembered(X, EmbeddedGeometry, (kernel, components), n_jobs)


def wasserstein_geometry(X: Source, multivariate: str = "marginals") -> Geometry:
    joint = multivariate == "joint" and len(X.variables) > 1
    return _remembered(as_distributions(X), WassersteinGeometry, (joint,))


def geometry_of(X: Source, metric: Kernel | str | None, estimator: str = "unbiased") -> Geometry:
    """The geometry that a `metric` argument names."""
    if metric is None or isinstance(metric, Kernel):
        return mmd_geometry(X, metric, estimator=estimator)
    if isinstance(metric, str) and metric == "wasserstein":
        return wasserstein_geometry(X)
    raise InputError(f"metric must be a kernel or 'wasserstein', got {metric!r}")


def _remembered(X: Source, kind: Any, settings: tuple[Any, ...], *unkeyed: Any) -> Geometry:
    """X keeps its last geometry, so that a fit, the indices and the plots share one matrix."""
    key, last = (kind, repr(settings)), X._last_geometry
    if last is None or last[0] != key:
        if last is None:
            _warn_of_swamping(X)
        last = X._last_geometry = (key, kind(X, *settings, *unkeyed))
    return last[1]


def pooled_moments(X: Source) -> tuple[Floats, Floats]:
    """Each variable's mean and standard deviation in the even mixture of all units."""
    means, variances = X._moments
    shifts = means - means[0]
    return means[0] + shifts.mean(axis=0), np.sqrt(variances.mean(axis=0) + shifts.var(axis=0))


def _warn_of_swamping(X: Source) -> None:
    if len(X.variables) == 1:
        return
    _, spreads = pooled_moments(X)
    if len(slight := np.flatnonzero((spreads > 0) & (spreads * _SWAMPED < spreads.max()))):
        warn(
            f"variable {X.variables[spreads.argmax()]!r} (standard deviation {spreads.max():.3g}) "
            f"swamps {name_some([X.variables[axis] for axis in slight])} "
            f"({spreads[slight].max():.3g}). If their scales are not comparable, standardize "
            "them with PooledScaler or --standardize"
        )
