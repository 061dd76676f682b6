"""Inner products and squared distances between mean embeddings."""

import numpy as np

from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.kinds import Unit
from kddclust._distributions.packed import Floats
from kddclust._support.parallel import using_jobs

from .comparison import Estimator, compare, total_mmd2
from .formula import outer_terms
from .kernels import AnyKernel, formula_of, resolve


def mmd2(p: Unit, q: Unit, kernel: AnyKernel, *, estimator: Estimator = "unbiased") -> float:
    """The exact squared maximum mean discrepancy (MMD) between two distributions.

    Parameters
    ----------
    p, q : distributions or samples
    kernel : kernel or function
        Such as `EnergyKernel()`, or any k(x, y) from (N, p) and (M, p) to (N, M).
    estimator : {"unbiased", "plugin"}
        "unbiased" takes out the sampling noise, so it can be negative. "plugin" treats a sample
        as fully known.

    Returns
    -------
    float

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.mmd2([0, 1], [0, 1], kd.EnergyKernel())
    -0.5
    """
    return float(pairwise_mmd2({"p": p, "q": q}, kernel, estimator=estimator, rtol=0)[0, 1])


def pairwise_mmd2(
    X: Data,
    kernel: AnyKernel,
    *,
    estimator: Estimator = "unbiased",
    rtol: float = 0.01,
    n_jobs: int | None = -1,
) -> Floats:
    """The squared MMD between every two units.

    Parameters
    ----------
    X : collection of distributions or samples
    kernel : kernel
    estimator : {"unbiased", "plugin"}
        As in `mmd2`.
    rtol : float, default 0.01
        A pair's error is at most this share of its plug-in squared MMD plus its sampling noise
        (plug-in minus unbiased). 0 is exact, and so are small inputs.
    n_jobs : int, default -1
        Threads; -1 is all. The result does not depend on it.

    Returns
    -------
    array of shape (n, n)
        With zeros on the diagonal.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.pairwise_mmd2([[0, 2], [4, 6]], kd.EnergyKernel(), estimator="plugin")
    array([[0., 3.],
           [3., 0.]])
    """
    units = units_of(X).in_memory()
    kernel = resolve(kernel, units.moments[1])
    with using_jobs(n_jobs):
        return total_mmd2(compare(units, kernel, estimator, rtol), estimator)


def gram(
    X: Data,
    kernel: AnyKernel,
    *,
    estimator: Estimator = "unbiased",
    rtol: float = 0.01,
    n_jobs: int | None = -1,
) -> Floats:
    """The inner product of every two units' mean embeddings.

    Parameters
    ----------
    X : collection of distributions or samples
    kernel : kernel
    estimator : {"unbiased", "plugin"}
        They differ on the diagonal only. The unbiased matrix can be indefinite.
    rtol, n_jobs
        As in `pairwise_mmd2`.

    Returns
    -------
    array of shape (n, n)

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.gram([[0, 2], [4, 6]], kd.EnergyKernel(), estimator="plugin")
    array([[0.5, 1. ],
           [1. , 4.5]])
    """
    units = units_of(X).in_memory()
    kernel = resolve(kernel, units.moments[1])
    with using_jobs(n_jobs):
        comparisons = compare(units, kernel, estimator, rtol)
    products = np.zeros((len(units), len(units)))
    for block, found in zip(units.packed.blocks, comparisons, strict=True):
        products += outer_terms(formula_of(kernel), block, block) - found.averages
        if estimator == "unbiased":
            products[np.diag_indices(len(units))] -= found.rows.noise
    return products
