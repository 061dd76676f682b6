"""Beyond the paper: how often `select_k` is right on populations whose K is known."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import kddclust as kd

from .runner import Row, Study

UNITS, SAMPLE_SIZE = 60, 100
CANDIDATES = range(1, 9)  # select_k's default, without its search for a larger suggestion
Generator = np.random.Generator
# By name: the true K, the data, and the kernel or None for the default.
Populations = dict[str, tuple[int, Callable[[Generator], kd.Distributions], Any]]


def normal_samples(rng: Generator, means: Any, spreads: Any) -> kd.Distributions:
    means, spreads = np.broadcast_arrays(means, spreads)
    return kd.Distributions(rng.normal(means, spreads, (SAMPLE_SIZE, len(means))).T)


def identical(rng: Generator) -> kd.Distributions:
    return normal_samples(rng, np.zeros(UNITS), 1)


def bell(rng: Generator) -> kd.Distributions:
    return normal_samples(rng, rng.normal(0, 1, UNITS), rng.lognormal(0, 0.3, UNITS))


def even(rng: Generator, reach: float) -> kd.Distributions:
    return normal_samples(rng, rng.uniform(-reach, reach, UNITS), rng.uniform(0.5, 1.5, UNITS))


def groups(rng: Generator, k: int, scatter: float = 0.3, units: int = UNITS) -> kd.Distributions:
    """Groups whose means are 3 apart; `scatter` is the spread of the means within one."""
    means = rng.normal(3 * (np.arange(units) % k), scatter)
    return normal_samples(rng, means, rng.uniform(0.8, 1.2, units))


ONE_POPULATION: Populations = {
    "identical": (1, identical, None),
    "smooth bell": (1, bell, None),
    "smooth even": (1, partial(even, reach=2), None),
}
SEPARATED: Populations = {f"{k} groups": (k, partial(groups, k=k), None) for k in range(2, 6)}
HARD: Populations = {
    "long continuum": (1, partial(even, reach=10), None),
    "continuum with a Gaussian kernel": (1, partial(even, reach=5), kd.GaussianKernel()),
    "overlapping groups": (2, partial(groups, k=2, scatter=1.0), None),
    "tiny groups": (3, partial(groups, k=3, units=9), None),
}
POPULATIONS = ONE_POPULATION | SEPARATED | HARD


def replicate_choice(rng: Generator) -> Iterator[Row]:
    for name, (k, draw, kernel) in POPULATIONS.items():
        selection = kd.select_k(draw(rng), CANDIDATES, metric=kernel, random_state=rng)
        table = selection.table.set_index("k")
        answers = {
            "best_k": selection.best_k,
            "suggested_k": selection.suggested_k,
            "Silhouette": table["silhouette"].idxmax(),
            "Calinski-Harabasz": table["calinski_harabasz"].idxmax(),
            "DB*": table["davies_bouldin_star"].idxmin(),
        }
        for method, answer in answers.items():
            yield Row("choice of K", name, method, "right", answer == k)


CHOICE = Study("beyond-choice-of-k", replicate_choice, replications=30)
