"""How often the test for gaps tells two normal groups apart, by the number of their units."""

from collections.abc import Iterator

import numpy as np

import kddclust as kd

from .measure import Row

_TRIALS, _OBSERVATIONS, _SCATTER = 200, 60, 0.3  # the last is the spread of the units' means


def run() -> Iterator[Row]:
    for gap in (4, 6, 10):
        row = {"Groups apart, in standard deviations": str(gap)}
        for n in (8, 14, 20, 30, 60):
            rng, groups, found = np.random.default_rng(n), np.arange(n) % 2, 0
            for _ in range(_TRIALS):
                means = _SCATTER * (gap * groups + rng.normal(size=n))
                X = rng.normal(means, 1, (_OBSERVATIONS, n)).T
                found += kd.select_k(X, [1, 2], metric="ensemble", random_state=rng).best_k == 2
            row[f"{n} units"] = f"{found / _TRIALS:.0%}"
        yield row
