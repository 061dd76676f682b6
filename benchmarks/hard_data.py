"""Kinds of data on which an estimate of the error could go wrong. Each draws one unit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import kddclust as kd


@dataclass(frozen=True)
class Draw:
    """What a kind needs to make unit `number`. `common` gives every unit the same numbers."""

    rng: np.random.Generator
    seed: int
    number: int
    shape: tuple[int, int]

    def common(self, key: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, key])

    def normal(self) -> np.ndarray:
        return self.rng.normal(size=self.shape)

    def shift(self) -> np.ndarray:
        """Three groups, whose members differ by a little or by nothing."""
        scatter = self.common().choice([0, 0.03, 0.3])
        return self.number % 3 / 2 + self.rng.normal(0, scatter, self.shape[1])

    def some(self, share: float) -> np.ndarray:
        return self.rng.random((self.shape[0], 1)) < share


def _mixture(d: Draw) -> np.ndarray:
    centres = d.common(1).normal(0, 3, (5, d.shape[1]))
    parts = d.rng.choice(5, d.shape[0], p=d.rng.dirichlet(np.full(5, 20)))
    return centres[parts] + d.rng.standard_t(4, d.shape)


def _outliers(d: Draw) -> np.ndarray:
    """A far point that some units share, and one of a unit's own."""
    x, reach = d.normal() + d.shift(), 10.0 ** d.common(1).integers(1, 9)
    x[0] = reach if d.number % 4 == 0 else x[0]
    x[1] *= reach if d.number % 5 == 0 else 1
    return x


def _rare_group(d: Draw) -> np.ndarray:
    """A few units have a few points in one small, far cloud."""
    x, common = d.normal() + d.shift(), d.common(1)
    reach, width = common.choice([3, 6, 30, 1e4]), common.choice([0.01, 0.3, 1])
    count = d.rng.integers(1, common.choice([4, 12, 40])) * (
        d.number % common.choice([1, 3, 6]) == 0
    )
    x[:count] = reach + width * x[:count]
    return x


def _shared_points(d: Draw) -> np.ndarray:
    pool = d.common(1).normal(size=d.shape)
    share, jitter = d.common(2).choice([0.02, 0.1, 0.5]), d.common(3).choice([0, 1e-3])
    return np.where(d.some(share), pool + jitter * d.normal(), d.normal() + d.shift() / 4)


def _copies(d: Draw) -> np.ndarray:
    return (
        d.common(d.number // 2).normal(size=d.shape)
        + d.common().choice([0, 1e-5, 0.02]) * d.normal()
    )


def _unequal(d: Draw) -> np.ndarray:
    length = max(2, int(3 * d.shape[0] * d.rng.random() ** 3))
    return d.rng.standard_t(5, (length, d.shape[1])) + d.shift()


def _counted(d: Draw) -> Any:
    counts = 1 + (d.rng.pareto(1.2, d.shape[0]) * 2).astype(int)
    return kd.Empirical(d.normal() + d.shift(), counts=counts)


KINDS: dict[str, Callable[[Draw], Any]] = {
    "near-identical": lambda d: d.normal() + d.shift() / 50,
    "groups": lambda d: d.normal() + 2 * d.shift(),
    "mixtures": _mixture,
    "heavy tails": lambda d: d.rng.standard_t(d.common(1).choice([1, 2, 3]), d.shape) + d.shift(),
    "skewed": lambda d: np.exp(d.common(1).choice([0.7, 1, 2]) * d.normal() + d.shift() / 2),
    "outliers": _outliers,
    "rare far group": _rare_group,
    "ties": lambda d: np.where(d.some(0.7), d.normal().round(), d.normal()) + d.shift().round(),
    "zeros": lambda d: np.abs(d.normal() + d.shift()) * (d.rng.random(d.shape) < 0.5),
    "rounding": lambda d: (d.normal() + d.shift()).round(1 if d.number % 2 else 15),
    "copies": _copies,
    "shared points": _shared_points,
    "mixed scales": lambda d: d.normal() * (0.01 if d.number % 4 == 0 else 1) + d.shift() / 5,
    "uneven axes": lambda d: 1e6 + (d.normal() + d.shift()) * np.geomspace(1, 0.01, d.shape[1]),
    "far apart": lambda d: d.normal() + d.number % 2 * 10.0 ** d.common(1).integers(1, 5),
    "weights": lambda d: kd.Discrete(d.normal() + d.shift(), d.rng.random(d.shape[0]) ** 3),
    "counts": _counted,
    "unequal sizes": _unequal,
}


def collection(kind: str, seed: int, units: int, length: int, dimension: int) -> kd.Distributions:
    rng = np.random.default_rng(seed)
    draws = (Draw(rng, seed, number, (length, dimension)) for number in range(units))
    return kd.Distributions([KINDS[kind](draw) for draw in draws])
