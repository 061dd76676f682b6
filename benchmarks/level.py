"""How often the permutation tests reject at 5%: when nothing differs, and when something does."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import kddclust as kd

from .measure import Row

Design = Callable[[np.random.Generator, bool], dict[str, Any]]  # the arguments of one test

_TRIALS, _PERMUTATIONS = 1000, 19
_SIZES = np.tile([8, 15, 40], 4)
_GROUPS = np.repeat([0, 1], [4, 8])
_METRICS = {
    "Energy": kd.EnergyKernel(),
    "Gaussian": kd.GaussianKernel(),
    "Wasserstein": "wasserstein",
    "Ensemble": "ensemble",
}


def _groups(rng: np.random.Generator, differ: bool) -> dict[str, Any]:
    """Lognormal samples of unequal size, each with a level of its own."""
    levels = 0.7 * differ * (_GROUPS == 0) + rng.normal(0, 0.3, len(_SIZES))
    return {"X": list(map(rng.lognormal, levels, np.ones(12), _SIZES)), "groups": _GROUPS}


def _samples(rng: np.random.Generator, differ: bool) -> dict[str, Any]:
    return {"X": list(map(rng.lognormal, 0.7 * differ * (_GROUPS == 0), np.ones(12), _SIZES))}


def _visits(rng: np.random.Generator, differ: bool) -> dict[str, Any]:
    subjects = np.repeat(np.arange(10), 3)
    return _of_subjects(rng, subjects, subjects % 2, 2.0 * differ)


def _pairs(rng: np.random.Generator, differ: bool) -> dict[str, Any]:
    return _of_subjects(rng, np.repeat(np.arange(10), 2), np.tile([0, 1], 10), 0.5 * differ)


def _of_subjects(
    rng: np.random.Generator, subjects: np.ndarray, groups: np.ndarray, shift: float
) -> dict[str, Any]:
    """Normal samples of 50, whose subjects' levels vary as much as their observations."""
    levels = rng.normal(size=10)[subjects] + shift * groups
    X = rng.normal(levels[:, None], size=(len(levels), 50))
    return {"X": X, "groups": groups, "subjects": subjects}


def _sizes(rng: np.random.Generator, differ: bool) -> dict[str, Any]:
    groups = np.repeat([0, 1], 15)
    X = [rng.normal(0.5 * differ * group, size=(10, 200)[group]) for group in groups]
    return {"X": X, "groups": groups}


_DESIGNS: dict[str, Design] = {
    "Groups of 4 and 8 units": _groups,
    "12 samples": _samples,
    "10 subjects with 3 visits": _visits,
    "10 pairs": _pairs,
    "15 units of 10 against 15 of 200": _sizes,
}


def run() -> Iterator[Row]:
    for test, design in _DESIGNS.items():
        for name in _METRICS:
            null, shifted = (_rates(design, name, differ) for differ in (False, True))
            yield {
                "Test": test,
                "Metric": name,
                "Nothing differs": f"{null[0]:.1%}",
                "A shift": f"{shifted[0]:.1%}",
                "Warns of sizes": f"{null[1]:.0%}",
            }


def _rates(design: Design, metric: str, differ: bool) -> np.ndarray:
    """Of rejections and of warnings. Power needs less precision than the level, so fewer trials."""
    seeds = range(_TRIALS // 4 if differ else _TRIALS)
    trials = (delayed(_trial)(design, metric, differ, seed) for seed in seeds)
    return np.mean(Parallel(n_jobs=-1)(trials), axis=0)


def _trial(design: Design, metric: str, differ: bool, seed: int) -> tuple[bool, bool]:
    rng = np.random.default_rng(seed)
    options: dict[str, Any] = {"metric": _METRICS[metric], "n_permutations": _PERMUTATIONS}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = kd.permutation_test(**design(rng, differ), **options, random_state=rng)
    return found.p_value <= 0.05, any("sample sizes" in str(each.message) for each in caught)
