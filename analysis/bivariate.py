"""Samples with Pearson marginals: the paper's Section 3.2."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import cast

import numpy as np
from numpy.typing import NDArray

import kddclust as kd

from .methods import score
from .runner import Row, Study

PER_CLASS = 50
SAMPLE_SIZE = 1000
STARTS = 50
CORRELATION = 0.9
MOMENTS = ("mean", "sd", "skewness", "kurtosis")

# Indexed by cluster, variable, moment, and (centre, standard deviation) of the moment's normal law.
TABLE_3 = np.array(
    [
        [
            [(-4.8, 6), (12, 1.2), (-0.05, 0.1), (3.10, 0.1)],
            [(17, 12), (6.0, 0.6), (0.00, 0.1), (2.95, 0.1)],
        ],
        [
            [(-4.8, 6), (9, 1.2), (0.00, 0.1), (3.00, 0.1)],
            [(-17, 12), (4.6, 0.6), (0.00, 0.1), (3.00, 0.1)],
        ],
        [
            [(10, 6), (6, 1.2), (0.10, 0.1), (2.95, 0.1)],
            [(0, 12), (3.3, 0.6), (-0.10, 0.1), (3.10, 0.1)],
        ],
    ]
)
TABLE_6 = np.array(
    2
    * [
        [
            [(-4.8, 0.5), (12, 1.2), (-0.05, 0.1), (3.10, 0.1)],
            [(17, 1), (6, 0.6), (0.00, 0.1), (2.95, 0.1)],
        ]
    ]
)


def draw_marginal(rng: np.random.Generator, laws: NDArray[np.float64]) -> tuple[kd.Pearson, int]:
    """A Pearson distribution, and how many sets of moments were refused before it."""
    redraws = 0
    while True:
        mean, sd, skewness, kurtosis = rng.normal(laws[:, 0], laws[:, 1])
        if sd > 0 and kurtosis > skewness**2 + 1:
            return kd.Pearson(mean, sd, skewness, kurtosis), redraws
        redraws += 1


def draw_units(
    rng: np.random.Generator, table: NDArray[np.float64], correlations: Sequence[float]
) -> Iterator[tuple[NDArray[np.float64], Sequence[kd.Pearson], int]]:
    """Each unit's sample, its marginals and its count of redraws, cluster by cluster."""
    for cluster, correlation in zip(table, correlations, strict=True):
        for _ in range(PER_CLASS):
            marginals, redraws = zip(*[draw_marginal(rng, laws) for laws in cluster], strict=True)
            sample = kd.GaussianCopula(marginals, correlation).rvs(SAMPLE_SIZE, rng)
            yield sample, marginals, sum(redraws)


def draw_samples(
    rng: np.random.Generator, table: NDArray[np.float64], correlations: Sequence[float]
) -> tuple[kd.Distributions, int]:
    samples, _, redraws = zip(*draw_units(rng, table, correlations), strict=True)
    return kd.Distributions(samples, classes=classes(len(table))), sum(redraws)


def classes(count: int) -> NDArray[np.int64]:
    return np.repeat(range(1, count + 1), PER_CLASS)


def first_variable(X: kd.Distributions) -> kd.Distributions:
    samples = cast(Iterable[kd.Empirical], X)
    return kd.Distributions([sample.points[:, 0] for sample in samples], classes=X.classes)


def with_spread(factor: float) -> NDArray[np.float64]:
    """Table 6, with the standard deviations of the two means multiplied by `factor`."""
    table = TABLE_6.copy()
    table[:, :, MOMENTS.index("mean"), 1] *= factor
    return table


def replicate_independent(rng: np.random.Generator) -> Iterator[Row]:
    X, redraws = draw_samples(rng, TABLE_3, [0, 0, 0])
    yield Row("3", "", "", "redraws", redraws)
    yield from score(X, rng, table="4", starts=STARTS, with_ari=True)
    yield from score(first_variable(X), rng, table="5", starts=STARTS, with_ari=True)


def replicate_dependent(rng: np.random.Generator) -> Iterator[Row]:
    X, redraws = draw_samples(rng, TABLE_6, [CORRELATION, -CORRELATION])
    yield Row("6", "", "", "redraws", redraws)
    yield from score(X, rng, table="7", starts=STARTS, with_ari=True)


def replicate_sweep(
    rng: np.random.Generator,
    correlations: Sequence[float],
    spreads: Sequence[float],
    methods: Sequence[str],
) -> Iterator[Row]:
    for correlation, spread in product(correlations, spreads):
        X, _ = draw_samples(rng, with_spread(spread), [correlation, -correlation])
        setting = f"correlation {correlation:g} spread {spread:g}"
        yield from score(X, rng, table="sweep", setting=setting, starts=STARTS, methods=methods)


INDEPENDENT = Study("bivariate-independent", replicate_independent)
DEPENDENT = Study("bivariate-dependent", replicate_dependent)
SWEEP = Study(
    "bivariate-sweep",
    replicate_sweep,
    {
        "correlations": [0.3, 0.6, 0.9],
        "spreads": [1, 2, 3, 4],
        "methods": ["Gaussian", "Laplace", "Energy 0.25", "Energy 0.5", "Energy 0.75"],
    },
    replications=3,
)
