"""Mixtures of uniforms, fully known: the paper's Section 3.1 and its supplement."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kddclust as kd

from .methods import METHODS, WASSERSTEIN, score
from .runner import Row, Study

PER_CLASS = 50
STARTS = 10
# (C0, D0): where the ends of the second uniform start from.
MODELS = {"original": (805, 1004), "variation 1": (100, 600), "variation 2": (200, 600)}
COARSE = [f"{step / 10:.1f}" for step in range(10)]
FINE = [f"{step / 100:.2f}" for step in range(90, 100)]
FEW_REPLICATIONS = 10  # where nothing is printed to compare with; replications barely differ


def draw_shifts(rng: np.random.Generator) -> NDArray[np.float64]:
    """The four numbers that are all that is random in a replication's data."""
    return rng.uniform(0, 4, size=4)


def ends_of(shifts: Any, model: str = "original") -> NDArray[np.float64]:
    """A row (a, b, c, d) for each member of a class: the ends of its two uniforms."""
    c0, d0 = MODELS[model]
    i = np.arange(1, PER_CLASS + 1)
    a, b = 4 * (i - 1) + shifts[0], 195 + 5 * i + shifts[1]
    c, d = c0 - 5 * i - shifts[2], d0 - 4 * i - shifts[3]
    return np.column_stack([a, b, c, d])


def mixtures(shifts: Any, mixing: float, model: str = "original") -> kd.Distributions:
    """Class 1 is a uniform; class 2 gives it weight `mixing` and a second uniform the rest."""
    weights = [mixing, 1 - mixing]
    mixed = [kd.UniformMixture([a, c], [b, d], weights) for a, b, c, d in ends_of(shifts, model)]
    return with_class_1(mixed, shifts)


def with_class_1(class_2: list[kd.UniformMixture], shifts: Any) -> kd.Distributions:
    units = _uniforms(tuple(shifts)) + class_2
    return kd.Distributions(units, classes=np.repeat([1, 2], PER_CLASS))


@lru_cache(maxsize=1)  # Class 1 is the same throughout a replication.
def _uniforms(shifts: tuple[float, ...]) -> list[kd.UniformMixture]:
    return [kd.UniformMixture([a], [b]) for a, b, _, _ in ends_of(shifts)]


def replicate(
    rng: np.random.Generator, tables: Sequence[tuple[str, str, Sequence[str], Sequence[str]]]
) -> Iterator[Row]:
    shifts = draw_shifts(rng)
    for table, model, mixings, methods in tables:
        for mixing in mixings:
            X = mixtures(shifts, float(mixing), model)
            yield from score(X, rng, table=table, setting=mixing, starts=STARTS, methods=methods)


STUDY = Study(
    "univariate",
    replicate,
    {"tables": [("1", "original", COARSE, [*METHODS]), ("2", "variation 1", COARSE, [*METHODS])]},
)
SUPPLEMENT = Study(
    "univariate-supplement",
    replicate,
    {
        "tables": [
            ("variation 2", "variation 2", COARSE, [*METHODS]),
            ("fine lambda", "original", FINE, (WASSERSTEIN, "MG 2", "MG 3")),
        ]
    },
    replications=FEW_REPLICATIONS,
)
