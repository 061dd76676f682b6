"""Beyond the paper: the choice of K and the ensemble, on its own models and on real data."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits

import kddclust as kd

from . import bivariate, univariate
from .images.sources import Textures
from .methods import adjusted_rand, judge
from .runner import Row, Study

DIGITS, TILES = 200, 120  # drawn in each replication


def some_mixtures(rng: np.random.Generator) -> Iterator[tuple[str, kd.Distributions]]:
    shifts = univariate.draw_shifts(rng)
    yield "Table 1 at 0.3", univariate.mixtures(shifts, 0.3)
    yield "Table 1 at 0.7", univariate.mixtures(shifts, 0.7)
    yield "Table 2 at 0.2", univariate.mixtures(shifts, 0.2, "variation 1")
    yield "Table 2 at 0.5", univariate.mixtures(shifts, 0.5, "variation 1")


def bivariate_models(rng: np.random.Generator) -> Iterator[tuple[str, kd.Distributions]]:
    independent, _ = bivariate.draw_samples(rng, bivariate.TABLE_3, [0, 0, 0])
    yield "Table 4", independent
    yield "Table 5", bivariate.first_variable(independent)
    correlations = [bivariate.CORRELATION, -bivariate.CORRELATION]
    yield "Table 7", bivariate.draw_samples(rng, bivariate.TABLE_6, correlations)[0]


def real_data(rng: np.random.Generator) -> Iterator[tuple[str, kd.Distributions]]:
    yield "Digits", digits()[rng.choice(len(digits()), DIGITS, replace=False)]
    yield "Textures", Textures().joint(rng.choice(len(Textures().classes), TILES, replace=False))
    weather = kd.datasets.load_weather()
    seasons = [month % 12 // 3 for _, month in weather.names]
    yield "Weather", kd.Distributions(weather, classes=seasons)


@cache
def digits() -> kd.Distributions:
    """scikit-learn's handwritten digits, as pixels weighted by their ink."""
    found, pixels = load_digits(), np.argwhere(np.ones((8, 8)))
    return kd.Distributions([kd.Discrete(pixels, ink) for ink in found.data], classes=found.target)


def replicate_mixtures(rng: np.random.Generator) -> Iterator[Row]:
    """The column that the ensemble would have in Tables 1 and 2."""
    shifts = univariate.draw_shifts(rng)
    for table, model in ("ensemble 1", "original"), ("ensemble 2", "variation 1"):
        for mixing in univariate.COARSE:
            X = univariate.mixtures(shifts, float(mixing), model)
            labels = kd.EnsembleKMeans(2, random_state=rng, n_jobs=1).fit_predict(X)
            yield from judge(X.classes, labels, table, mixing, "Ensemble")


def replicate_models(rng: np.random.Generator) -> Iterator[Row]:
    for name, X in some_mixtures(rng):
        yield from chosen_k(name, X, rng)
    for name, X in bivariate_models(rng):
        yield from at_the_true_k(name, X, rng)
        yield from chosen_k(name, X, rng)


def replicate_real(rng: np.random.Generator) -> Iterator[Row]:
    for name, X in real_data(rng):
        yield from at_the_true_k(name, X, rng)
        yield from chosen_k(name, X, rng)


def at_the_true_k(name: str, X: kd.Distributions, rng: np.random.Generator) -> Iterator[Row]:
    k, seed = _true_k(X), int(rng.integers(2**31))
    scaled = kd.PooledScaler().fit_transform(X)
    means = np.vstack([unit.mean() for unit in scaled])
    partitions = {
        "Means": KMeans(k, n_init=10, random_state=seed).fit_predict(means),
        "2-W": kd.WassersteinKMeans(k, random_state=seed).fit_predict(scaled),
        "Energy 0.5": kd.KernelKMeans(k, random_state=seed, n_jobs=1).fit_predict(scaled),
        "Ensemble": kd.EnsembleKMeans(k, random_state=seed, n_jobs=1).fit_predict(X),
    }
    for method, labels in partitions.items():
        yield Row("ensemble", name, method, "ari", adjusted_rand(X.classes, labels))


def chosen_k(name: str, X: kd.Distributions, rng: np.random.Generator) -> Iterator[Row]:
    # A seed of its own: how much it draws can turn on rounding, which must not change later data.
    selection = kd.select_k(X, metric="ensemble", random_state=int(rng.integers(2**31)))
    answers = {"true": _true_k(X), "best_k": selection.best_k, "suggested_k": selection.suggested_k}
    for method, answer in answers.items():
        yield Row("chosen K", name, method, "k", answer)


def _true_k(X: kd.Distributions) -> int:
    return len(np.unique(np.asarray(X.classes)))


MIXTURES = Study("beyond-mixtures", replicate_mixtures, replications=univariate.FEW_REPLICATIONS)
MODELS = Study("beyond-models", replicate_models, replications=4)
REAL = Study("beyond-real", replicate_real, replications=8)
