import itertools

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import kddclust as kd


def test_samples_by_hand():
    assert kd.wasserstein([0, 2], [0, 1, 5]) ** 2 == pytest.approx(10 / 3)


def test_histograms_by_hand():
    p = kd.UniformMixture.from_histogram([1, 2, 3], [0.4, 0.6])
    q = kd.UniformMixture.from_histogram([7, 8, 10, 15], [0.2, 0.5, 0.3])
    assert kd.wasserstein(p, q) ** 2 == pytest.approx(61.0366667)


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 30))
def test_weighted_atoms_match_pot(seed, m, n):
    rng = np.random.default_rng(seed)
    p, q = (kd.Discrete(rng.normal(size=size).round(1), rng.random(size)) for size in (m, n))
    expected = ot.wasserstein_1d(p.points[:, 0], q.points[:, 0], p.weights, q.weights, p=2)
    assert kd.wasserstein(p, q) ** 2 == pytest.approx(expected)


def test_the_joint_distance_is_the_best_assignment(rng):
    x, y = rng.normal(size=(2, 5, 2))
    best = min(((x - y[list(order)]) ** 2).sum() / 5 for order in itertools.permutations(range(5)))
    assert kd.wasserstein(x + 1e6, y + 1e6) ** 2 == pytest.approx(best)
    marginal = ((np.sort(x, axis=0) - np.sort(y, axis=0)) ** 2).sum() / 5
    assert kd.wasserstein(x, y, multivariate="marginals") ** 2 == pytest.approx(marginal)


def test_a_centre_is_the_mean_quantile_function():
    X = [kd.UniformMixture([0, 1], [3, 2]), kd.Empirical([1, 5, 6]), kd.UniformMixture([4], [8])]
    model = kd.WassersteinKMeans(1).fit(X, sample_weight=[1, 2, 3])
    (centre,), q = model.cluster_centers_, np.linspace(0.01, 0.99, 50)
    assert centre.ppf(q) == pytest.approx(np.average([x.ppf(q) for x in X], 0, [1, 2, 3]))
    assert model.inertia_ == pytest.approx(
        np.dot([1, 2, 3], [kd.wasserstein(x, centre) ** 2 for x in X])
    )


@pytest.mark.parametrize("sizes", [[30] * 8, [2] * 8, range(20, 28)])
def test_marginal_inertia_is_the_distance_to_the_centres(sizes, rng):
    X = [rng.normal(i % 2 * 9, size=(size, 2)) for i, size in enumerate(sizes)]
    model = kd.WassersteinKMeans(2, random_state=0).fit(X)
    assert model.inertia_ == pytest.approx((model.transform(X).min(axis=1) ** 2).sum())


def test_only_the_joint_distance_sees_dependence(rng):
    line = np.linspace(-1, 1, 15)
    X = [np.column_stack([line, (-1) ** i * line]) + i // 2 * 0.01 for i in range(6)]
    joint = kd.WassersteinKMeans(2, multivariate="joint", random_state=0).fit(X)
    assert joint.labels_.tolist() == joint.predict(X).tolist() == [0, 1] * 3
    assert joint.inertia_ == pytest.approx(4 * 2 * 0.01**2)
    assert kd.WassersteinKMeans(3, random_state=0).fit_predict(X).tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("far", [1e4, 9999999, 1e12])
@pytest.mark.parametrize("copies", [1, 3])
def test_a_shared_far_point_does_not_blur_the_rest(far, copies, rng):
    x, y = rng.normal(size=(2, 200, 2))
    x[0] = y[7] = far
    costs = cdist(np.delete(x, 0, axis=0), np.delete(y, 7, axis=0), "sqeuclidean")
    best, more = costs[linear_sum_assignment(costs)].sum() / 200, np.tile(y, (copies, 1))
    assert kd.wasserstein(x, more) ** 2 == pytest.approx(best)
    on_a_line = np.mean((np.sort(x[:, 0]) - np.sort(y[:, 0])) ** 2)
    assert kd.wasserstein(x[:, 0], more[:, 0]) ** 2 == pytest.approx(on_a_line)
    if copies == 1 and far < 1e8:
        model = kd.WassersteinKMeans(1, multivariate="joint", n_init=1).fit([x, y])
        assert model.inertia_ == pytest.approx(best / 2)
