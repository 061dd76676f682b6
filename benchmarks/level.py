"""How often the permutation tests reject at 5%: when nothing differs, and when something does."""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

import kddclust as kd

from .measure import Row

_TRIALS, _PERMUTATIONS = 1000, 19
_SIZES = np.tile([8, 15, 40], 4)
_GROUPS = np.repeat([0, 1], [4, 8])
_METRICS = {
    "Energy": kd.EnergyKernel(),
    "Gaussian": kd.GaussianKernel(),
    "Wasserstein": "wasserstein",
}


def run() -> Iterator[Row]:
    for test, groups in {"Groups of 4 and 8 units": _GROUPS, "12 samples": None}.items():
        for name in _METRICS:
            row = {"Test": test, "Metric": name}
            for column, shift in {"Nothing differs": 0.0, "Four units shifted": 0.7}.items():
                trials = (delayed(_rejects)(name, groups, shift, seed) for seed in range(_TRIALS))
                row[column] = f"{np.mean(Parallel(n_jobs=-1)(trials)):.1%}"
            yield row


def _rejects(metric: str, groups: np.ndarray | None, shift: float, seed: int) -> bool:
    """Lognormal samples of unequal size. With groups, each unit has a level of its own."""
    rng = np.random.default_rng(seed)
    levels = shift * (_GROUPS == 0) + rng.normal(0, 0.3 * (groups is not None), len(_SIZES))
    X = [rng.lognormal(level, 1, size) for level, size in zip(levels, _SIZES, strict=True)]
    options: dict = {"metric": _METRICS[metric], "n_permutations": _PERMUTATIONS}
    return kd.permutation_test(X, groups, random_state=rng, **options).p_value <= 0.05
