"""Any marginals, joined by the dependence of a multivariate normal."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError
from kddclust._support.seeds import Seed
from kddclust._support.stored import Stored

from .uniforms import Size, open_uniform

_OPEN_INTERVAL = (np.finfo(float).tiny, 1 - np.finfo(float).epsneg)


class GaussianCopula(Stored):
    """A joint distribution with given marginals whose normal scores have correlation `corr`.

    Parameters
    ----------
    marginals : sequence
        One distribution per variable: anything with a ``ppf``, such as `Pearson` or a frozen SciPy
        distribution. `cdf` also needs their ``cdf``, and `pdf` their ``cdf`` and ``pdf``.
    corr : float or array of shape (p, p)
        A positive definite correlation matrix, or one correlation for every pair.

    Examples
    --------
    >>> import kddclust as kd
    >>> joint = kd.GaussianCopula([kd.Pearson(0, 1, 0.5, 4), kd.Pearson(17, 6, 0, 2.95)], 0.9)
    >>> joint.rvs(1000, random_state=0).shape
    (1000, 2)
    """

    def __init__(self, marginals: Iterable[Any], corr: ArrayLike) -> None:
        self.marginals = tuple(marginals) if isinstance(marginals, Iterable) else ()
        if not self.marginals:
            raise InputError(f"marginals must be a list of distributions, got {marginals!r}")
        self._require("ppf")
        self.corr = _correlation_matrix(corr, len(self.marginals))
        try:
            self._factor = np.linalg.cholesky(self.corr)
        except np.linalg.LinAlgError:
            least = np.linalg.eigvalsh(self.corr)[0]
            raise InputError(
                f"corr must be positive definite, but its least eigenvalue is {least:.3g}"
            ) from None

    def __repr__(self) -> str:
        return f"GaussianCopula({list(self.marginals)!r}, {self.corr.tolist()!r})"

    def pdf(self, x: ArrayLike) -> Floats:
        """The density at points of shape (..., p)."""
        points = self._points("x", x)
        scores = self._scores(points)
        whitened = scores @ linalg.inv(self._factor).T
        log_determinant = np.log(np.diag(self._factor)).sum()
        log_copula = (scores**2 - whitened**2).sum(axis=-1) / 2 - log_determinant
        with np.errstate(divide="ignore"):
            return np.exp(log_copula + np.log(self._by_marginal("pdf", points)).sum(axis=-1))

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability that no variable exceeds `x`, of shape (..., p).

        SciPy integrates it, to about 1e-5 for more than two variables.
        """
        from scipy.stats import multivariate_normal

        scores = self._scores(self._points("x", x))
        normal = multivariate_normal(cov=self.corr, allow_singular=True, seed=0)
        return np.reshape(normal.cdf(scores.reshape(-1, len(self.corr))), scores.shape[:-1])[()]

    def ppf(self, q: ArrayLike) -> Floats:
        """Conditional quantiles: variable j at level ``q[..., j]``, given those before it.

        Independent uniform levels, quasi-random ones included, become draws.
        """
        scores = special.ndtri(self._points("q", q).clip(*_OPEN_INTERVAL)) @ self._factor.T
        levels = special.ndtr(scores).clip(*_OPEN_INTERVAL)
        valid = (np.abs(np.asarray(q, dtype=float) - 0.5) <= 0.5).all(axis=-1, keepdims=True)
        return np.where(valid, self._by_marginal("ppf", np.where(valid, levels, 0.5)), np.nan)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Floats:
        """Random draws of shape (*size, p); one point by default."""
        return self.ppf(open_uniform(size, random_state, len(self.marginals)))

    def _scores(self, points: Floats) -> Floats:
        return special.ndtri(self._by_marginal("cdf", points).clip(*_OPEN_INTERVAL))

    def _by_marginal(self, method: str, values: Floats) -> Floats:
        self._require(method)
        columns = [getattr(m, method)(values[..., j]) for j, m in enumerate(self.marginals)]
        return np.stack(columns, axis=-1)

    def _require(self, method: str) -> None:
        for j, marginal in enumerate(self.marginals):
            if not callable(getattr(marginal, method, None)):
                raise InputError(f"marginal {j} ({type(marginal).__name__}) has no {method} method")

    def _points(self, name: str, values: ArrayLike) -> Floats:
        points = np.asarray(values, dtype=float)
        if points.shape[-1:] != (len(self.marginals),):
            shape = f"(..., {len(self.marginals)}), one value per marginal"
            raise InputError(f"{name} must have shape {shape}, got {points.shape}")
        return points


def _correlation_matrix(corr: ArrayLike, size: int) -> Floats:
    try:
        matrix = np.array(corr, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"corr must be a number or a matrix of numbers, got {corr!r}") from error
    if not (np.abs(matrix) <= 1 + 1e-8).all():
        raise InputError(f"correlations must lie between -1 and 1, got {matrix.tolist()}")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(f"corr has shape {matrix.shape}, but there are {size} marginals")
    if max(np.abs(matrix - matrix.T).max(), np.abs(np.diag(matrix) - 1).max()) > 1e-8:
        raise InputError("corr must be symmetric, with ones on its diagonal")
    matrix.flags.writeable = False
    return matrix
