import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import E, groups, masses, wcss
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import kddclust as kd
from kddclust._clustering.lloyd import KMeans as Lloyd
from kddclust._distances.spaces import VectorSpace

both = pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.WassersteinKMeans])


def test_four_points_by_hand():
    model = kd.KernelKMeans(2, random_state=0).fit(masses(10, 0, 12, 1))
    assert model.labels_.tolist() == [0, 1, 0, 1]
    assert model.inertia_ == pytest.approx(2 / 2 + 1 / 2)
    assert model.cluster_centers_[0].points.ravel().tolist() == [10, 12]
    assert model.transform(masses(3)) ** 2 == pytest.approx(np.array([[8 - 0.5, 2.5 - 0.25]]))
    assert model.score(masses(3)) == pytest.approx(-2.25)


def test_iris_matches_the_r_package_energy():
    model = kd.KernelKMeans(3, n_init=100, random_state=0).fit(masses(*load_iris().data))
    assert sorted(np.bincount(model.labels_)) == [38, 50, 62]
    assert model.inertia_ == pytest.approx(67.5287837)


def test_wasserstein_on_point_masses_is_ordinary_kmeans():
    flowers = load_iris().data
    ours = kd.WassersteinKMeans(3, n_init=30, random_state=0).fit(flowers[:, None])
    assert ours.inertia_ == pytest.approx(
        KMeans(3, n_init=30, random_state=0).fit(flowers).inertia_
    )


@given(st.integers(0, 999), st.sampled_from(["random", "k-means++"]))
def test_many_starts_find_the_best_of_all_partitions(seed, init):
    X, _ = groups(np.random.default_rng(seed), k=7, each=1, size=20, gap=0, jitter=2)
    squared = kd.pairwise_mmd2(X, E, estimator="plugin")
    best = min(wcss(squared, np.array(labels)) for labels in itertools.product([0, 1], repeat=7))
    model = kd.KernelKMeans(2, estimator="plugin", init=init, n_init=100, random_state=seed)
    assert model.fit(X).inertia_ == pytest.approx(best)


@given(st.integers(0, 999), st.integers(2, 8))
def test_an_indefinite_matrix_ends_with_a_consistent_result(seed, k):
    X = np.random.default_rng(seed).normal(size=(20, 4))
    model = kd.KernelKMeans(k, init="random", n_init=2, random_state=seed).fit(X)
    assert list(dict.fromkeys(model.labels_)) == list(range(k))
    assert model.inertia_ == pytest.approx(wcss(kd.pairwise_mmd2(X, E), model.labels_))
    assert np.isfinite(model.transform(X)).all()


@both
def test_fewer_distinct_distributions_than_clusters(Model):
    with pytest.warns(kd.KddclustWarning, match="only 2 .* distinct"):
        model = Model(3).fit(masses(0, 0, 0, 5))
    assert (model.labels_.tolist(), model.inertia_) == ([0, 0, 0, 1], 0)


def test_distributions_with_equal_means_are_distinct():
    X = [kd.Discrete([-1, 1]), kd.Discrete([1, -1, 1, -1]), kd.Discrete([-2, 2])]
    assert kd.KernelKMeans(2).fit_predict(X).tolist() == [0, 0, 1]


def test_a_cluster_that_empties_is_reseeded():
    points = np.array([[0.0], [1], [10], [11], [14]])
    search = Lloyd(VectorSpace(points), 3, np.ones(5))
    (run,) = search.descend(np.array([[0, 1, 1, 2, 2]]), 0)  # both of cluster 1 leave it at once
    assert set(run.labels) == {0, 1, 2}
    assert run.inertia == pytest.approx(wcss((points - points.T) ** 2, run.labels))
    assert run.converged


@pytest.mark.parametrize("estimator", ["plugin", "unbiased"])
def test_centres_labels_and_distances_agree(estimator, rng):
    X = [*groups(rng)[0], kd.UniformMixture([3, 4], [5, 4]), kd.Discrete([8, 9])]
    kernel = kd.ModifiedGaussianKernel()
    model = kd.KernelKMeans(3, kernel=kernel, estimator=estimator, random_state=0).fit(X)
    assert (model.predict(X) == model.labels_).all()
    if estimator == "plugin":
        centres = model.cluster_centers_
        squared = [[kd.mmd2(x, c, kernel, estimator=estimator) for c in centres] for x in X]
        assert model.transform(X) ** 2 == pytest.approx(np.array(squared), abs=1e-9)
        assert model.inertia_ == pytest.approx(np.min(squared, axis=1).sum())


def test_transform_is_the_unbiased_distance_to_the_mean_embedding(rng):
    X, _ = groups(rng, k=2, each=3, size=5, gap=9)
    model, gram = kd.KernelKMeans(1).fit(X[:3]), kd.gram(X, E)
    expected = gram.diagonal()[3:] - 2 * gram[3:, :3].mean(axis=1) + gram[:3, :3].mean()
    assert model.transform(X[3:])[:, 0] ** 2 == pytest.approx(expected)


@both
def test_weights_equal_repeats(Model, rng):
    X = [kd.Discrete(x) for x in groups(rng, each=3, size=9)[0]]
    repeats = np.array([1, 3, 0, 2, 1, 1, 4, 0, 1])
    weighted = Model(3, random_state=0).fit(X, sample_weight=repeats)
    repeated = Model(3, random_state=0).fit([X[i] for i in np.repeat(range(9), repeats)])
    assert weighted.labels_.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert weighted.inertia_ == pytest.approx(repeated.inertia_)
    assert weighted.transform(X) == pytest.approx(repeated.transform(X), abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_units_without_weight_go_to_the_nearest_centre(seed):
    rng = np.random.default_rng(seed)
    x, weights = rng.normal(size=60), rng.integers(2, size=60)
    labels = kd.WassersteinKMeans(3, random_state=0).fit(x[:, None], sample_weight=weights).labels_
    centres = np.bincount(labels, weights * x) / np.bincount(labels, weights)
    assert labels.tolist() == np.abs(x[:, None] - centres).argmin(axis=1).tolist()


@both
def test_scikit_learn_conventions(Model, rng):
    X, truth = groups(rng, p=2)
    X = kd.Distributions(X)
    model = Model(2, random_state=0)
    with pytest.raises(NotFittedError):
        model.predict(X)
    pipeline = make_pipeline(kd.PooledScaler(), clone(model).set_params(n_clusters=3))
    assert (pipeline.fit_predict(X) == truth).all()
    assert (pickle.loads(pickle.dumps(pipeline)).predict(X) == truth).all()
    search = GridSearchCV(model, {"n_clusters": [2, 3]}, scoring="adjusted_rand_score", cv=2)
    order = rng.permutation(len(X))
    assert search.fit(X[order], truth[order]).best_params_ == {"n_clusters": 3}


def test_a_kernels_parameter_can_be_set_and_is_not_stale(rng):
    X = kd.Distributions(groups(rng)[0])
    model = kd.KernelKMeans(3, kernel=kd.GaussianKernel(1), random_state=0).fit(X)
    model.set_params(kernel__sigma=5).fit(X)
    assert model.inertia_ == pytest.approx(wcss(kd.pairwise_mmd2(X, model.kernel), model.labels_))


def test_the_weather_splits_into_seasons():
    X = kd.datasets.load_weather()
    labels = kd.KernelKMeans(2, random_state=0).fit_predict(X)
    assert labels.tolist() == [int(5 <= month <= 10) for _, month in X.names]


def test_stopping_early_is_reported(rng):
    with pytest.warns(kd.KddclustWarning, match="max_iter=1"):
        kd.WassersteinKMeans(5, max_iter=1, random_state=0).fit(rng.normal(size=(200, 3)))


@both
@pytest.mark.parametrize(
    ("options", "weights", "message"),
    [
        ({"n_clusters": 4}, None, "n_clusters=4 is more than .* 3"),
        ({"n_clusters": 0}, None, "n_clusters"),
        ({"n_clusters": 2.5}, None, "whole number"),
        ({"init": "best"}, None, "init"),
        ({"random_state": -1}, None, "seed"),
        ({}, [1, -1, 1], "negative"),
        ({}, [1, 0, 0], "positive weight"),
    ],
)
def test_bad_parameters(Model, options, weights, message):
    with pytest.raises(ValueError, match=message):
        Model(**{"n_clusters": 2} | options).fit(masses(0, 1, 2), sample_weight=weights)


def test_new_data_must_have_the_same_variables(rng):
    data = rng.normal(size=(4, 5, 2))
    model = kd.KernelKMeans(2).fit(kd.Distributions(data, variables=["a", "b"]))
    with pytest.raises(ValueError, match="fitted on dimension 2"):
        model.predict(data[..., 0])
    with pytest.raises(ValueError, match=r"has variables \['a', 'c'\], .* on \['a', 'b'\]"):
        model.predict(kd.Distributions(data, variables=["a", "c"]))


@pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.WassersteinKMeans, kd.EnsembleKMeans])
def test_variables_are_matched_by_name(Model, rng):
    data = rng.normal([0, 5], size=(6, 5, 2))
    X = kd.Distributions(data, variables=["u", "v"])
    swapped = kd.Distributions(data[..., ::-1], variables=["v", "u"])
    for model in (Model(2).fit(X), make_pipeline(kd.PooledScaler(), Model(2)).fit(X)):
        assert model.transform(swapped) == pytest.approx(model.transform(X))
        assert kd.summarize(model, swapped).equals(kd.summarize(model, X))


def test_weights_are_matched_by_name():
    X, weights = {"b": [0, 0], "a": [10, 10]}, pd.Series({"a": 3, "b": 1})
    model = kd.WassersteinKMeans(1).fit(X, sample_weight=weights)
    assert model.cluster_centers_[0].mean() == 7.5
    assert model.score(X, sample_weight=weights) == pytest.approx(-(7.5**2 + 3 * 2.5**2))


def test_nested_parameters_and_feature_names_work_from_the_defaults():
    assert kd.FuzzyKMeans(2).set_params(metric__alpha=0.25).metric == kd.EnergyKernel(0.25)
    X = kd.Distributions([[0, 1], [5, 6]], variables=["dose"])
    pipeline = make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2)).fit(X)
    assert pipeline.get_feature_names_out().tolist() == ["cluster0", "cluster1"]
    assert pipeline[0].get_feature_names_out().tolist() == ["dose"]


def test_scaling_uncovers_a_swamped_variable(rng):
    X, truth = groups(rng, k=2, p=2)
    X[..., 1] = rng.normal(0, 1000, X.shape[:2])
    X = kd.Distributions(X, variables=["degrees", "pascals"])
    with pytest.warns(kd.KddclustWarning, match="'pascals'.* swamps 'degrees'"):
        assert kd.accuracy(truth, kd.KernelKMeans(2, random_state=0).fit_predict(X)) < 0.9
    scaled = kd.PooledScaler().fit_transform(X)
    pooled = np.concatenate([unit.points for unit in scaled])
    assert [*pooled.mean(axis=0), *pooled.std(axis=0)] == pytest.approx([0, 0, 1, 1])
    assert kd.accuracy(truth, kd.KernelKMeans(2, random_state=0).fit_predict(scaled)) == 1


def test_more_centres_than_memory_holds_are_refused_at_once(rng):
    with pytest.raises(MemoryError, match=r"100,000 units against 50,000 centres.* GB"):
        kd.KernelKMeans(50_000).fit(rng.normal(size=(100_000, 2)))
