"""EnsembleKMeans."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_gram, groups, squared_distances, wcss
from scipy.linalg import sqrtm
from sklearn.metrics import adjusted_rand_score, silhouette_score

import kddclust as kd
from kddclust._distances import metrics
from kddclust._distances.ensemble import embedded

ESTIMATORS = ("plugin", "unbiased")


def fit(X, k=3, **options):
    return kd.EnsembleKMeans(k, random_state=0, n_jobs=1).fit(X, **options)


def brute_blend(X, *, as_new=False):
    """The squared distances among samples of one size, from the definition."""

    def mmd2(samples, alpha):
        plugin, unbiased = (brute_gram(samples, kd.EnergyKernel(alpha), e) for e in ESTIMATORS)
        norms = unbiased.diagonal()
        products = plugin if as_new else unbiased
        return np.array([squared_distances(plugin), norms[:, None] + norms - 2 * products])

    scaled = X / X.std(axis=(0, 1))
    within = np.mean([np.cov(x.T, bias=True) for x in scaled], axis=0)
    white = scaled @ np.linalg.inv(sqrtm(within + 0.02 * np.trace(within) / 2 * np.eye(2)))
    views = [
        (mmd2(scaled, 0.25), 0),
        (mmd2(scaled[..., 0], 0.5) + mmd2(scaled[..., 1], 0.5), 0),
        (mmd2(white, 0.25), 0),
        (mmd2(white - white.mean(axis=1, keepdims=True), 0.5), 1e-3),
    ]
    ratios = np.array([u / (np.sqrt(v).mean() ** 2 + floor) for (v, u), floor in views])
    t = np.sign(ratios) * np.sqrt(np.abs(ratios))
    return (t[0] + 0.75 * ratios[1] + t[2] + t[3]) / 3.75


def test_the_distance_is_the_blend_of_the_four_views(rng):
    X = groups(rng, each=4, size=15, p=2)[0] @ [[1, 50], [0, 100]]
    model, squared = fit(X), brute_blend(X)
    assert model.inertia_ == pytest.approx(wcss(squared, model.labels_), rel=1e-6)
    first = model.labels_ == 0
    to_first = (
        brute_blend(X, as_new=True)[:, first].mean(axis=1)
        - squared[np.ix_(first, first)].mean() / 2
    )
    assert model.transform(X)[:, 0] ** 2 == pytest.approx(to_first.clip(0), rel=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(1, 4))
def test_a_variables_origin_and_unit_play_no_part(seed, p):
    rng = np.random.default_rng(seed)
    X = rng.gamma(2, size=(12, 10, p)) + rng.normal(size=(12, 1, p))
    scales = rng.choice([-1, 1], p) * 10.0 ** rng.integers(-6, 7, p)
    plain, changed = fit(X), fit((X + rng.normal(0, 100, p)) * scales)
    assert changed.labels_.tolist() == plain.labels_.tolist() == plain.predict(X).tolist()
    assert changed.inertia_ == pytest.approx(plain.inertia_, rel=1e-6)


def test_spread_is_seen_behind_a_scatter_of_locations(rng):
    truth = np.arange(60) % 2
    X = rng.normal(rng.normal(0, 0.7, 60), 1 + truth, (200, 60)).T
    assert adjusted_rand_score(truth, fit(X, 2).labels_) > 0.8
    assert adjusted_rand_score(truth, kd.KernelKMeans(2, random_state=0).fit_predict(X)) < 0.5


def test_dependence_alone_is_seen(rng):
    truth, (a, b) = np.arange(20) % 2, rng.normal(size=(2, 20, 80))
    X = np.stack([a, 0.9 * (2 * truth[:, None] - 1) * a + 0.44 * b], axis=2)
    assert fit(X, 2).labels_.tolist() == truth.tolist()


def unequal_samples(rng, n, shift):
    truth, sizes = np.arange(n) % 2, rng.choice([20, 200], n)
    X = [
        rng.normal(shift * group, size=(size, 5)) for group, size in zip(truth, sizes, strict=True)
    ]
    return kd.Distributions(X), truth, sizes


@pytest.mark.filterwarnings("ignore:.*embedding")
@pytest.mark.parametrize("as_if_many", [False, True])
def test_units_do_not_cluster_by_their_sample_size(as_if_many, rng, monkeypatch):
    if as_if_many:
        monkeypatch.setattr(metrics, "MOST_UNITS_IN_A_MATRIX", 0)
    X, truth, sizes = unequal_samples(rng, 300, 0.12)
    model = fit(X, 2)
    assert adjusted_rand_score(sizes, model.labels_) < 0.05
    assert adjusted_rand_score(truth, model.labels_) > 0.3
    assert np.mean(model.predict(X) == model.labels_) > 0.97


def test_the_ensemble_is_a_metric_like_the_others(rng):
    X, truth = groups(rng, each=4, size=15, p=2)
    X = X * [1, 1000]
    distances = kd.pairwise_distances(X, "ensemble").to_numpy()
    assert distances**2 == pytest.approx(brute_blend(X).clip(0), abs=1e-6)
    plugin = kd.pairwise_distances(X, "ensemble", estimator="plugin")
    found = kd.silhouette(X, truth, metric="ensemble", estimator="plugin")
    assert found == pytest.approx(silhouette_score(plugin, truth, metric="precomputed"))
    assert kd.select_k(X, metric="ensemble", random_state=0).suggested_k == 3
    assert kd.permutation_test(X, truth, metric="ensemble", random_state=0).p_value < 0.01
    assert kd.FuzzyKMeans(3, metric="ensemble").fit_predict(X).tolist() == truth.tolist()


def test_ranks_whose_marginals_are_all_the_same_keep_the_distance_in_scale(rng):
    truth, (a, b) = np.arange(20) % 2, rng.normal(size=(2, 20, 80))
    X = np.stack([a, 0.9 * (2 * truth[:, None] - 1) * a + 0.44 * b], axis=2)
    result = kd.cluster(X.argsort(axis=1).argsort(axis=1), random_state=0)
    assert result.labels.tolist() == truth.tolist()
    assert abs(result.model.inertia_) < 2 * len(X)
    assert result.summary.silhouette.min() > 0.2


def histogram(x):
    counts, edges = np.histogram(x, 5)
    return kd.UniformMixture(edges[:-1], edges[1:], counts)


KINDS = {
    "histograms": lambda x: histogram(x[:, 0]),
    "marginals": lambda x: kd.Marginals([histogram(x[:, 0]), 1000 * x[:20, 1]]),
    "weighted atoms": lambda x: kd.Discrete(x[:, :2], 1 + x[:, 2] ** 2),
    "a constant variable": lambda x: np.column_stack([x[:, 0], np.full(len(x), 0.1)]),
    "a variable constant in each unit": lambda x: np.column_stack([x[:, 0], 0 * x[:, 0] + x[0, 1]]),
    "copies of a variable": lambda x: x[:, [0, 0]],
    "single observations": lambda x: x[:1],
    "some single observations": lambda x: x[: 1 if x[0, 0] > 10 else None],
    "30 variables": lambda x: x,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_unit(kind, rng):
    samples, truth = groups(rng, each=6, size=30, p=30, gap=8)
    X = [KINDS[kind](x) for x in samples]
    model = pickle.loads(pickle.dumps(fit(X[::2])))
    assert model.labels_.tolist() == truth[::2].tolist()
    assert model.predict(X).tolist() == truth.tolist()


def test_identical_units_are_one_cluster():
    with pytest.warns(kd.KddclustWarning, match="only 1 of the distributions"):
        assert fit([[5, 5]] * 3, 2).labels_.tolist() == [0, 0, 0]


def test_centres_are_weighted_mixtures_in_the_original_units():
    model = fit([[0, 2], [1, 5], [100, 102]], 2, sample_weight=[3, 1, 1])
    assert [centre.mean() for centre in model.cluster_centers_] == pytest.approx([1.5, 101])


@pytest.mark.parametrize("as_if_large", [False, True])
def test_the_diagnostics_take_it(as_if_large, rng, monkeypatch):
    if as_if_large:
        monkeypatch.setattr(embedded, "_REDRAWN_IN_A_MATRIX", 0)
    X = groups(rng, size=20, p=2)[0] * [1, 1000]
    model = fit(X)
    assert kd.summarize(model, X)["size"].tolist() == [8, 8, 8]
    assert kd.stability(model, X, n_resamples=10, random_state=0).clusters.jaccard.min() > 0.9
    noise = rng.normal(size=(24, 20))
    assert (
        kd.stability(fit(noise), noise, n_resamples=10, random_state=0).clusters.jaccard.max() < 0.8
    )


def test_many_units_are_embedded_and_the_rare_ones_kept(rng):
    truth = np.append(np.arange(4100) % 2, [2] * 5)
    X = rng.normal(np.array([0, 6, 300])[truth], 1, (8, len(truth))).T
    with pytest.warns(kd.KddclustWarning, match="clustered in an embedding"):
        model = pickle.loads(pickle.dumps(fit(X)))
    assert model.labels_.tolist() == truth.tolist()
    assert model.predict(X[-50:]).tolist() == truth[-50:].tolist()


def test_streamed_data_are_refused(tmp_path):
    pd.DataFrame({"id": [1, 1, 2, 2], "x": [0.0, 1, 5, 6]}).to_parquet(tmp_path / "x.parquet")
    with pytest.raises(ValueError, match="EnsembleKMeans needs the observations in memory"):
        fit(kd.read_table(tmp_path / "x.parquet", by="id", values="x", stream=True), 2)
