import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import E, groups, masses, wcss
from sklearn import metrics

import kddclust as kd


def test_the_silhouette_uses_the_distance_and_scores_a_singleton_zero():
    assert kd.silhouette(masses(0, 1, 9), [0, 0, 1], metric=E) == pytest.approx(0.4377044)
    assert kd.silhouette(masses(0, 1, 9), [0, 1, 2], metric=E) == 0


def test_three_pairs_by_hand():
    given, options = (masses(0, 2, 10, 12, 30, 34), list("aabbcc")), {"metric": "wasserstein"}
    assert kd.calinski_harabasz(*given, **options) == pytest.approx(125.16667)
    assert kd.silhouette(*given, **options) == pytest.approx(0.8012466)
    assert kd.davies_bouldin_star(*given, **options) == pytest.approx(0.2476190)
    assert kd.davies_bouldin_star(*given, **options, denominator="max") == pytest.approx(0.1121352)


@given(st.integers(0, 999))
def test_point_masses_match_scikit_learn(seed):
    points, labels = np.random.default_rng(seed).normal(size=(12, 3)), np.arange(12) % 2
    for ours, theirs in [
        (kd.calinski_harabasz, metrics.calinski_harabasz_score),
        (kd.silhouette, metrics.silhouette_score),
        (kd.davies_bouldin_star, metrics.davies_bouldin_score),  # the same at K = 2
    ]:
        found = ours(masses(*points), labels, metric="wasserstein")
        assert found == pytest.approx(theirs(points, labels))


def test_kernel_indices_match_mixtures_built_by_hand(rng):
    X, truth = groups(rng, k=2, each=3)
    options = {"metric": E, "estimator": "plugin"}
    squared = kd.pairwise_mmd2(X, E, estimator="plugin")
    within, total = wcss(squared, truth), wcss(squared, np.zeros(6))
    assert kd.calinski_harabasz(X, truth, **options) == pytest.approx(4 * (total - within) / within)

    def distance(p, q):
        return kd.mmd2(p.ravel(), q.ravel(), E, estimator="plugin") ** 0.5

    scatter = sum(distance(x, X[truth == j]) for x, j in zip(X, truth, strict=True)) / 3
    expected = scatter / distance(X[:3], X[3:])
    assert kd.davies_bouldin_star(X, truth, **options) == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=20))
def test_accuracy_is_the_best_relabelling(pairs):
    truth, labels = np.array(pairs).T
    best = max(
        np.mean(np.array(order)[labels] == truth) for order in itertools.permutations(range(4))
    )
    assert kd.accuracy(truth, labels) == pytest.approx(best)


@pytest.mark.parametrize(
    ("labels", "metric", "message"),
    [
        ([0, 1], E, "3 distributions, but 2 labels"),
        ([0, 0, 0], E, "at least 2 clusters"),
        ([0, None, 1], E, "missing value at position 1"),
        ([0, 0, 1], "euclidean", "metric must be"),
    ],
)
def test_bad_input(labels, metric, message):
    with pytest.raises(ValueError, match=message):
        kd.silhouette(masses(0, 1, 9), labels, metric=metric)


def test_a_negative_wcss_inflates_no_index(rng):
    X = kd.Distributions(groups(rng, each=8, size=30, jitter=0)[0])
    true, split = (kd.KernelKMeans(k, random_state=0).fit(X) for k in (3, 12))
    assert split.inertia_ < 0
    for index, sign in [
        (kd.calinski_harabasz, 1),
        (kd.silhouette, 1),
        (kd.davies_bouldin_star, -1),
    ]:
        right, wrong = (sign * index(X, model.labels_, metric=E) for model in (true, split))
        assert wrong < right < np.inf
