from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import laplacian_kernel, rbf_kernel

import kddclust as kd
from analysis import agreement, bivariate, inferred, lloyd, probes, univariate
from analysis.runner import CELL
from analysis.variant_kernels import Binned, extra_term, gaussian, l1_laplace


def over_all_pairs(samples, kernel):
    def mean(i, j):
        values = kernel(samples[i], samples[j])
        return values[~np.eye(len(values), dtype=bool)].mean() if i == j else values.mean()

    units = range(len(samples))
    return np.array([[mean(i, i) + mean(j, j) - 2 * mean(i, j) for j in units] for i in units])


@pytest.fixture(scope="module")
def drawn():
    return inferred.draw_both_ways(np.random.default_rng(0), bivariate.TABLE_3, [0, 0, 0])


def test_reading_a_keeps_the_means_and_takes_the_root_of_the_spreads(drawn):
    wide, narrow = drawn
    written, _ = bivariate.draw_samples(np.random.default_rng(0), bivariate.TABLE_3, [0, 0, 0])
    assert_allclose(wide[7], written[7].points)
    assert_allclose(narrow.var(axis=1)[:50].mean(axis=0), [12, 6], rtol=0.05)
    assert_allclose(narrow.mean(axis=1), wide.mean(axis=1), atol=1.5)


def test_the_two_bandwidths_by_hand():
    samples = np.array([[[0.0, 10.0], [6.0, 18.0]]])
    assert inferred.unpooled_sigma(samples) == 5
    assert inferred.pooled_sigma(samples) == pytest.approx(42.75**0.5)


@pytest.mark.parametrize("reading", [0, 1], ids=["as written", "A"])
def test_the_grid_is_close_to_all_pairs_on_the_papers_model(drawn, reading):
    samples, some = drawn[reading], [0, 1, 60, 149]
    binned, sigma = Binned(samples), inferred.pooled_sigma(samples)
    for ours, peer in (
        (l1_laplace(binned, sigma), lambda x, y: laplacian_kernel(x, y, 1 / sigma)),
        (gaussian(binned, sigma), lambda x, y: rbf_kernel(x, y, 0.5 / sigma**2)),
    ):
        assert_allclose(ours[np.ix_(some, some)], over_all_pairs(samples[some], peer), rtol=0.02)
    modified = gaussian(binned, 1) + extra_term(samples, 2, by_coordinate=False)
    exact = kd.pairwise_mmd2(samples[some], kd.ModifiedGaussianKernel(2), rtol=0)
    assert_allclose(modified[np.ix_(some, some)], exact, rtol=0.01)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.5, 50), st.sampled_from([2, 3]))
def test_the_variants_are_exact_on_the_nodes(seed, sigma, alpha):
    samples = np.random.default_rng(seed).integers(-40, 56, (3, 6, 2)).astype(float)
    samples[0, :2] = [[-40, -40], [55, 55]]
    laplace = over_all_pairs(samples, lambda x, y: laplacian_kernel(x, y, 1 / sigma))
    assert_allclose(l1_laplace(Binned(samples), sigma), laplace, atol=1e-7)
    term = over_all_pairs(samples, lambda x, y: abs(x) ** alpha @ (abs(y) ** alpha).T)
    assert_allclose(extra_term(samples, alpha, by_coordinate=True), term, atol=1e-3)


def test_lloyd_finds_the_librarys_partition(drawn):
    X, rng = kd.Distributions(drawn[1][::2, :100]), np.random.default_rng(0)
    model = kd.KernelKMeans(3, init="random", n_init=50, random_state=0).fit(X)
    squared = kd.pairwise_mmd2(X, model.kernel_)
    labels = lloyd.kmeans(squared, 3, 50, rng)
    assert kd.accuracy(model.labels_, labels) == 1
    assert lloyd.wcss(squared, labels[None], 3)[0] == pytest.approx(model.inertia_)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_with_errors_matches_brute_force(seed):
    rng, truth = np.random.default_rng(seed), np.repeat([0, 1], 6)
    points = rng.normal(size=(12, 2))

    def wcss(labels):
        return sum(points[labels == k].var(axis=0).sum() * (labels == k).sum() for k in (0, 1))

    found = probes.best_with_errors(cdist(points, points, "sqeuclidean"), truth, 3, rng)
    least = min(wcss(truth ^ np.isin(range(12), wrong)) for wrong in combinations(range(12), 3))
    assert (found != truth).sum() == 3
    assert wcss(found) == pytest.approx(least)


def test_the_probes_distances_are_wassersteins():
    X = univariate.mixtures(np.ones(4), 0.9, "variation 1")[[0, 99]]
    assert probes.squared_wasserstein(X)[0, 1] == pytest.approx(kd.wasserstein(*X) ** 2, rel=1e-3)


def test_a_reading_left_out_replaces_only_its_own_cells():
    rows = [
        ("7", "Energy 0.5", 0.1),
        ("7", "Laplace", 0.2),
        ("inferred 7", "Energy 0.5", 0.3),
        ("inferred 7", "Laplace", 0.4),
        ("7 without A", "Laplace", 0.5),
        ("7 without C", "Laplace", 0.6),
    ]
    summary = pd.DataFrame(
        [(table, "", method, "accuracy", value, 0, 100) for table, method, value in rows],
        columns=[*CELL, "value", "se", "replications"],
    )
    found = {each: list(agreement.under_readings(summary, each)["value"]) for each in (None, *"AC")}
    assert found == {None: [0.4, 0.3], "A": [0.5, 0.1], "C": [0.6, 0.3]}
