"""How well each method finds known classes: the adjusted Rand index, averaged over seeds."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._distributions.quantiles import Quantiles

from .measure import Row
from .quality_sets import papers_models, real_sets

_SEEDS = 5
_LEVELS = (np.arange(20) + 0.5) / 20

Score = tuple[str, float, int | None]  # the method, its index, and the K that it chose


def on_real_data() -> Iterator[Row]:
    return _table(
        [(name, *score) for name, X in real_sets() for score in _scores(X, range(_SEEDS))]
    )


def on_the_papers_models() -> Iterator[Row]:
    """Each seed draws the data anew."""
    return _table(
        [
            (name, *score)
            for seed in range(_SEEDS)
            for name, X in papers_models(np.random.default_rng(seed))
            for score in _scores(X, range(seed, seed + 1))
        ]
    )


def with_unequal_samples() -> Iterator[Row]:
    """Two groups of normal laws, whose units have 20 or 200 observations whatever their group."""
    truth = np.arange(60) % 2
    for p, shift, stretch in ((1, 0.3, 0), (2, 0.2, 0), (5, 0.13, 0), (2, 0, 0.2)):
        rng, scores = np.random.default_rng(p), []
        for _ in range(40):
            sizes = rng.choice([20, 200], len(truth))
            X = [
                rng.normal(shift * group, 1 + stretch * group, (size, p))
                for group, size in zip(truth, sizes, strict=True)
            ]
            models = {
                "EnsembleKMeans": kd.EnsembleKMeans(2, random_state=0).fit(X),
                "With the noise left in": kd.EnsembleKMeans(2, random_state=0).fit(
                    map(kd.Discrete, X)
                ),
                "KernelKMeans": kd.KernelKMeans(2, random_state=0).fit(X),
            }
            scores.append(
                {name: adjusted_rand_score(truth, m.labels_) for name, m in models.items()}
            )
        change = f"Means differ by {shift}" if shift else f"Spreads differ by {stretch:.0%}"
        means = pd.DataFrame(scores).mean().map("{:.2f}".format)
        yield {"Groups": change, "Variables": str(p), **means}


def _scores(X: kd.Distributions, seeds: range) -> Iterator[Score]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "variable .* swamps|with m=.* merged", kd.KddclustWarning)
        scaled, truth = kd.PooledScaler().fit_transform(X), np.asarray(X.classes)
        methods = _methods(X, scaled)
        for seed in seeds:
            for name, cluster in methods.items():
                yield name, adjusted_rand_score(truth, cluster(len(set(truth)), seed)), None
            selections = {
                "EnsembleKMeans": kd.select_k(X, metric="ensemble", random_state=seed),
                "KernelKMeans, scaled": kd.select_k(scaled, random_state=seed),
            }
            for name, selection in selections.items():
                for answer in ("suggested_k", "best_k"):
                    k = getattr(selection, answer)
                    yield (
                        f"{name}, at {answer}",
                        adjusted_rand_score(truth, methods[name](k, seed)),
                        k,
                    )


def _methods(X: kd.Distributions, scaled: Any) -> dict[str, Callable[[int, int], Any]]:
    """Each gives the labels for a K and a seed."""

    def fitting(estimator: Any, data: Any, **options: Any) -> Callable[[int, int], Any]:
        return lambda k, seed: estimator(k, random_state=seed, **options).fit(data).labels_

    units = units_of(scaled).in_memory()
    means, variances = units.moments
    quantiles = [
        [
            Quantiles.of(units.packed.span(i, i + 1), axis).ppf(_LEVELS)
            for axis in range(means.shape[1])
        ]
        for i in range(len(units))
    ]
    return {
        "EnsembleKMeans": fitting(kd.EnsembleKMeans, X),
        "KernelKMeans, scaled": fitting(kd.KernelKMeans, scaled),
        "KernelKMeans, as given": fitting(kd.KernelKMeans, X),
        "WassersteinKMeans, scaled": fitting(kd.WassersteinKMeans, scaled),
        "FuzzyKMeans, scaled": fitting(kd.FuzzyKMeans, scaled),
        "Ward, scaled": lambda k, _: kd.cluster(scaled, k, method="ward", metric=None).labels,
        "scikit-learn, quantiles": fitting(KMeans, np.reshape(quantiles, (len(X), -1)), n_init=10),
        "scikit-learn, means and spreads": fitting(
            KMeans, np.hstack([means, variances**0.5]), n_init=10
        ),
    }


def _table(scores: list[Any]) -> Iterator[Row]:
    """A row for each method. The K that was chosen most often follows the index, in brackets."""
    frame = pd.DataFrame(scores, columns=["set", "method", "ari", "k"])
    for method, rows in frame.groupby("method", sort=False):
        row, sets = {"Method": method}, rows.groupby("set", sort=False)
        for name, runs in sets:
            chosen = "".join(f" ({k:.0f})" for k in runs.k.mode()[:1])
            row[name] = f"{round(runs.ari.mean(), 2) + 0:.2f}{chosen}"
        yield row | {"Mean": f"{sets.ari.mean().mean():.3f}"}
