"""Tables 4, 5 and 7 under four readings that were inferred after seeing the gaps.

A: the "standard deviation" of Tables 3 and 6 is a variance.
B: sigma* pools both variables.
C: the Laplace kernel has the L1 norm.
D: the modified Gaussian kernel's extra term goes coordinate by coordinate.

`inferred 4` has all four, and `4 without B` the cells that change when B is left out.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kddclust as kd
from analysis import bivariate
from analysis.bivariate import CORRELATION, STARTS
from analysis.methods import KERNELS, cluster, judge, score
from analysis.runner import Row, Study

from .variant_kernels import Binned, extra_term, gaussian, l1_laplace, looked_up, numbered_units

NARROW = "7 at a tenth of sigma*"
Generator = np.random.Generator


def draw_both_ways(
    rng: Generator, table: NDArray[Any], correlations: Sequence[float]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The same draws as written, and under reading A."""
    wide, narrow = [], []
    for sample, marginals, _ in bivariate.draw_units(rng, table, correlations):
        mean, sd = np.transpose([(each.mean, each.sd) for each in marginals])
        wide.append(sample)
        narrow.append(mean + (sample - mean) / np.sqrt(sd))
    return np.array(wide), np.array(narrow)


def pooled_sigma(samples: NDArray[Any]) -> float:
    """Reading B: the median standard deviation of a unit's numbers, both variables together."""
    return float(np.median(samples.std(axis=(1, 2))))


def unpooled_sigma(samples: NDArray[Any]) -> float:
    """The library's sigma*: the median root of a unit's total variance."""
    return float(np.median(np.sqrt(sum(axis.var(axis=1) for axis in samples.transpose(2, 0, 1)))))


def matrices(wide: NDArray[Any], narrow: NDArray[Any], number: str) -> Iterator[tuple[Any, ...]]:
    """The table, the method and the squared MMDs of each cell that is computed on our own grid."""
    every = f"inferred {number}"
    for table, samples in (f"{number} without A", wide), (every, narrow):
        binned, sigma = Binned(samples), pooled_sigma(samples)
        yield table, "Laplace", l1_laplace(binned, sigma)
        local = gaussian(binned, 1)
        for alpha in 2, 3:
            yield table, f"MG {alpha}", local + extra_term(samples, alpha, by_coordinate=True)
        if samples is wide:
            yield table, "Gaussian", gaussian(binned, sigma)

    # From here on, the grid and its sigma are those of reading A.
    yield f"{number} without B", "Gaussian", gaussian(binned, unpooled_sigma(narrow))
    yield f"{number} without B", "Laplace", l1_laplace(binned, unpooled_sigma(narrow))
    for alpha in 2, 3:
        squared = local + extra_term(narrow, alpha, by_coordinate=False)
        yield f"{number} without D", f"MG {alpha}", squared


def kernels(narrow: NDArray[Any], number: str) -> Iterator[tuple[Any, ...]]:
    """The table, the method and the kernel of each other cell."""
    sigma = pooled_sigma(narrow)
    yield f"inferred {number}", "Gaussian", kd.GaussianKernel(sigma)
    for method in "Energy 0.25", "Energy 0.5", "Energy 0.75":
        yield f"inferred {number}", method, KERNELS[method]
    yield f"{number} without C", "Laplace", kd.LaplaceKernel(sigma)
    if number == "7":
        yield NARROW, "Gaussian", kd.GaussianKernel(sigma / 10)


def replicate(
    rng: Generator, number: str, laws: Sequence[Any], correlations: Sequence[float]
) -> Iterator[Row]:
    wide, narrow = draw_both_ways(rng, np.array(laws), correlations)
    truth = bivariate.classes(len(laws))
    X = kd.Distributions(narrow)
    for table, method, kernel in kernels(narrow, number):
        labels = cluster(X, kernel, len(laws), STARTS, rng)
        yield from judge(truth, labels, table, "", method, with_ari=True)
    numbered = kd.Distributions(numbered_units(len(X)))
    for table, method, squared in matrices(wide, narrow, number):
        labels = cluster(numbered, looked_up(squared), len(laws), STARTS, rng)
        yield from judge(truth, labels, table, "", method, with_ari=True)
    if number == "4":  # With one variable, readings B, C and D change nothing.
        first = kd.Distributions(narrow[..., 0], classes=truth)
        yield from score(first, rng, table="inferred 5", starts=STARTS, with_ari=True)


# Their names give these studies other random numbers than those of the paper as written.
INDEPENDENT = Study(
    "inferred-independent",
    replicate,
    {"number": "4", "laws": bivariate.TABLE_3.tolist(), "correlations": [0, 0, 0]},
)
DEPENDENT = Study(
    "inferred-dependent",
    replicate,
    {
        "number": "7",
        "laws": bivariate.TABLE_6.tolist(),
        "correlations": [CORRELATION, -CORRELATION],
    },
)
