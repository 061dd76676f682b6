"""A guess at why Tables 5 and 7 differ, made after seeing that they do. It is never scored.

The guess: the paper's code took the "standard deviation" of Tables 3 and 6 for a variance, and
took sigma* from both variables' values thrown together.
"""

from collections.abc import Iterator

import numpy as np

import kddclust as kd

from . import bivariate
from .methods import KERNELS, METHODS, score
from .runner import Row, Study

PREFIX = "variance reading "


def replicate(rng: np.random.Generator) -> Iterator[Row]:
    correlations = [bivariate.CORRELATION, -bivariate.CORRELATION]
    independent, _ = bivariate.draw_samples(rng, bivariate.TABLE_3, [0, 0, 0], as_variance=True)
    dependent, _ = bivariate.draw_samples(rng, bivariate.TABLE_6, correlations, as_variance=True)
    for table, X in (
        ("4", independent),
        ("5", bivariate.first_variable(independent)),
        ("7", dependent),
    ):
        sigma = pooled_sigma(X)
        kernels = KERNELS | {
            "Gaussian": kd.GaussianKernel(sigma),
            "Laplace": kd.LaplaceKernel(sigma),
        }
        methods = METHODS if table == "5" else KERNELS
        yield from score(
            X, rng, table=PREFIX + table, starts=bivariate.STARTS, methods=methods, kernels=kernels
        )


def pooled_sigma(X: kd.Distributions) -> float:
    """The median over units of the standard deviation of all their coordinates together."""
    variances = [np.mean(np.square(unit.std())) + np.var(unit.mean()) for unit in X]
    return float(np.median(np.sqrt(variances)))


STUDY = Study("bivariate-variance-reading", replicate, replications=12)
