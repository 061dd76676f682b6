"""Inner products and squared distances between mean embeddings."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ._collection import Distributions, as_distributions
from ._errors import check_choice, check_range, name_some, warn
from ._kernels import Kernel, resolve
from ._packed import Floats, Packed
from ._resources import check_n_jobs, require_memory
from ._routes import choice
from ._routes.exact import Averages

_MATRICES_HELD = 8  # at the peak of the lattice route


@dataclass(frozen=True)
class Terms:
    """All that a squared MMD needs of each unit alone."""

    own: Floats  # E g(|X - X'|)
    feature: Floats
    noise: Floats  # how far the plug-in squared norm exceeds the unbiased one

    def of_mixtures(self, shares: Floats, averages: Floats) -> Self:
        """The terms of mixtures of these units, one for each row of `shares`."""
        own = ((shares @ averages) * shares).sum(axis=1)
        return type(self)(own, shares @ self.feature, shares**2 @ self.noise)


@dataclass(frozen=True)
class Comparison:
    """Each unit of one collection against each of another."""

    averages: Floats  # E g(|X - Y|)
    rows: Terms
    columns: Terms
    route: str

    def plugin(self) -> Floats:
        squared = 2 * self.averages - (self.rows.own[:, None] + self.columns.own)
        squared += (self.rows.feature[:, None] - self.columns.feature) ** 2
        return np.maximum(squared, 0, out=squared)

    def noise(self) -> Floats:
        return self.rows.noise[:, None] + self.columns.noise

    def mmd2(self, estimator: str) -> Floats:
        squared = self.plugin() - self.noise() if estimator == "unbiased" else self.plugin()
        if self.rows is self.columns:
            np.fill_diagonal(squared, 0)
        return squared


def compare(
    X: Distributions,
    kernel: Kernel,
    *,
    estimator: str,
    rtol: float,
    n_jobs: int | None,
    against: tuple[Packed, Terms] | None = None,
) -> Comparison:
    """Compare the units with each other, or with others whose terms are known."""
    check_options(estimator, rtol, n_jobs)
    others, known = against or (X._packed, None)
    require_memory(
        8 * _MATRICES_HELD * len(X) * len(others),
        f"a {len(X):,} x {len(others):,} matrix of inner products",
        "KernelKMeans(n_components=128) and KernelMeanEmbedding work without it.",
    )
    if estimator == "unbiased" and len(single := np.flatnonzero(X._sizes == 1)):
        warn(
            "a sample of one observation has no unbiased diagonal, so k(x, x) is used for "
            + name_some([X.names[unit] for unit in single])
        )
    feature, feature_variance = kernel._feature(X._packed)
    degrees = np.where(X._sizes > 1, X._sizes - 1, np.inf)

    def assemble(found: Averages) -> Comparison:
        terms = Terms(found.own, feature, (np.maximum(found.own, 0) + feature_variance) / degrees)
        return Comparison(found.cross, terms, known or terms, found.route)

    def allowance(found: Averages) -> Floats:
        comparison = assemble(found)
        return rtol / (1 + rtol) * (comparison.plugin() + comparison.noise())

    variogram = kernel._variogram
    return assemble(
        choice.averages(X._packed, others, variogram, allowance if rtol else None, n_jobs)
    )


def check_options(estimator: str, rtol: float, n_jobs: int | None) -> None:
    check_choice("estimator", estimator, ("unbiased", "plugin"))
    check_range("rtol", rtol, 0, 1, closed=True)
    check_n_jobs(n_jobs)


def mmd2(p: Any, q: Any, kernel: Kernel, *, estimator: str = "unbiased") -> float:
    """The exact squared MMD between two distributions or samples.

    The unbiased estimate can be negative; "plugin" treats a sample as fully known.

    >>> from kddclust import EnergyKernel
    >>> mmd2([0, 1], [0, 1], EnergyKernel())
    -0.5
    """
    pair = Distributions({"p": p, "q": q})
    return float(pairwise_mmd2(pair, kernel, estimator=estimator, rtol=0)[0, 1])


def pairwise_mmd2(
    X: Any,
    kernel: Kernel,
    *,
    estimator: str = "unbiased",
    rtol: float = 0.01,
    n_jobs: int | None = -1,
) -> Floats:
    """The n x n squared MMDs, with zeros on the diagonal.

    A pair's error is at most `rtol` times its plug-in squared MMD plus its sampling noise
    (plug-in minus unbiased). `rtol=0` is exact, and so are small inputs.
    """
    X = as_distributions(X)
    found = compare(
        X, resolve(kernel, X._moments[1]), estimator=estimator, rtol=rtol, n_jobs=n_jobs
    )
    return found.mmd2(estimator)


def gram(
    X: Any,
    kernel: Kernel,
    *,
    estimator: str = "unbiased",
    rtol: float = 0.01,
    n_jobs: int | None = -1,
) -> Floats:
    """The n x n inner products of the mean embeddings. `rtol` is as in `pairwise_mmd2`.

    The estimators differ on the diagonal only; the unbiased matrix can be indefinite.
    """
    X = as_distributions(X)
    kernel = resolve(kernel, X._moments[1])
    found = compare(X, kernel, estimator=estimator, rtol=rtol, n_jobs=n_jobs)
    products = kernel._inner_products(X._packed, X._packed, found.averages)
    if estimator == "unbiased":
        products[np.diag_indices(len(X))] -= found.rows.noise
    return products
