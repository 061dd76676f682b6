"""`stability` with each unit's draws made among a few atoms, beside draws among all of them."""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

import kddclust as kd
from kddclust._distances import bootstrap

from .measure import Row
from .quality_sets import real_sets

_RUNS, _RESAMPLES = 6, 50
_REAL = {"rain": 2, "watch": 7}  # sets whose units are long enough to be thinned, and K


def run() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    faint = rng.lognormal(0.07 * (np.arange(60) % 2), 1, (2000, 60)).T
    sets = [(name, X, _REAL[name]) for name, X in real_sets() if name in _REAL]
    for name, X, k in [*sets, ("60 × 2,000, two faint groups", kd.Distributions(faint), 2)]:
        scaled = kd.PooledScaler().fit_transform(X)
        for estimator in (kd.KernelKMeans, kd.EnsembleKMeans):
            model = estimator(k, random_state=0).fit(scaled)
            row: Row = {}
            for way, atoms in {"a few atoms": bootstrap._ATOMS, "all": 10**9}.items():  # noqa: SLF001
                with patch.object(bootstrap, "_ATOMS", atoms):
                    row |= {
                        f"{what}: {way}": cell for what, cell in _figures(model, scaled).items()
                    }
            yield {"Data": name, "Model": estimator.__name__} | dict(sorted(row.items())[::-1])


def _figures(model: Any, X: Any) -> Row:
    """The means over clusters and over units, each with its standard error over the runs."""
    runs = [kd.stability(model, X, n_resamples=_RESAMPLES, random_state=s) for s in range(_RUNS)]
    found = {
        "Jaccard": [run.clusters.jaccard.mean() for run in runs],
        "Confidence": [run.units.confidence.mean() for run in runs],
    }
    return {
        what: f"{np.mean(values):.3f} ± {np.std(values, ddof=1) / np.sqrt(_RUNS):.3f}"
        for what, values in found.items()
    }
