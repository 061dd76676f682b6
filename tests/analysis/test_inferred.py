from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import laplacian_kernel, rbf_kernel

import kddclust as kd
from analysis import agreement, bivariate, probes, univariate
from analysis.inferred import reading_e, readings_a_to_d
from analysis.inferred.variant_kernels import (
    Binned,
    extra_term,
    gaussian,
    l1_laplace,
    looked_up,
    numbered_units,
)
from analysis.runner import CELL


def over_all_pairs(samples, kernel):
    def mean(i, j):
        values = kernel(samples[i], samples[j])
        return values[~np.eye(len(values), dtype=bool)].mean() if i == j else values.mean()

    units = range(len(samples))
    return np.array([[mean(i, i) + mean(j, j) - 2 * mean(i, j) for j in units] for i in units])


@pytest.fixture(scope="module")
def drawn():
    return readings_a_to_d.draw_both_ways(np.random.default_rng(0), bivariate.TABLE_3, [0, 0, 0])


def test_reading_a_keeps_the_means_and_takes_the_root_of_the_spreads(drawn):
    wide, narrow = drawn
    written, _ = bivariate.draw_samples(np.random.default_rng(0), bivariate.TABLE_3, [0, 0, 0])
    assert_allclose(wide[7], written[7].points)
    assert_allclose(narrow.var(axis=1)[:50].mean(axis=0), [12, 6], rtol=0.05)
    assert_allclose(narrow.mean(axis=1), wide.mean(axis=1), atol=1.5)


def test_the_two_bandwidths_by_hand():
    samples = np.array([[[0.0, 10.0], [6.0, 18.0]]])
    assert readings_a_to_d.unpooled_sigma(samples) == 5
    assert readings_a_to_d.pooled_sigma(samples) == pytest.approx(42.75**0.5)


@pytest.mark.parametrize("reading", [0, 1], ids=["as written", "A"])
def test_the_grid_is_close_to_all_pairs_on_the_papers_model(drawn, reading):
    samples, some = drawn[reading], [0, 1, 60, 149]
    binned, sigma = Binned(samples), readings_a_to_d.pooled_sigma(samples)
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
    assert_allclose(l1_laplace(Binned(samples), sigma), laplace, atol=1e-5)
    term = over_all_pairs(samples, lambda x, y: abs(x) ** alpha @ (abs(y) ** alpha).T)
    assert_allclose(extra_term(samples, alpha, by_coordinate=True), term, atol=1e-3)


def test_a_looked_up_matrix_gives_the_fit_of_the_kernel_itself(drawn):
    X, options = kd.Distributions(drawn[1][::4, :30]), {"init": "random", "random_state": 0}
    kernel = partial(laplacian_kernel, gamma=0.1)
    direct = kd.KernelKMeans(3, kernel=kernel, **options).fit(X)
    numbered = numbered_units(len(X))
    squared = over_all_pairs(drawn[1][::4, :30], kernel)
    model = kd.KernelKMeans(3, kernel=looked_up(squared), **options).fit(numbered)
    assert_allclose(kd.pairwise_mmd2(numbered, looked_up(squared)), squared, atol=1e-10)
    assert kd.accuracy(direct.labels_, model.labels_) == 1
    assert model.inertia_ == pytest.approx(direct.inertia_)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_with_errors_matches_brute_force(seed):
    rng, truth = np.random.default_rng(seed), np.repeat([0, 1], 6)
    points = rng.normal(size=(12, 2))

    def wcss(labels):
        return sum(points[labels == k].var(axis=0).sum() * (labels == k).sum() for k in (0, 1))

    found = probes.best_with_errors(points, truth, 3, rng)
    least = min(wcss(truth ^ np.isin(range(12), wrong)) for wrong in combinations(range(12), 3))
    assert (found != truth).sum() == 3
    assert wcss(found) == pytest.approx(least)
    assert probes.wcss(points, found) == pytest.approx(least)


def test_the_probes_distances_are_wassersteins():
    X = univariate.mixtures(np.ones(4), 0.9, "variation 1")[[0, 99]]
    first, second = probes.quantile_vectors(X)
    assert np.linalg.norm(first - second) == pytest.approx(kd.wasserstein(*X), rel=1e-3)


def formula_e(q, a, b, c, d, mixing):
    """Reading E as the site states it."""
    h1, h2 = mixing / (b - a), (1 - mixing) / (d - c)
    p1 = kd.UniformMixture([a, c], [b, d], [mixing, 1 - mixing]).cdf(c)
    p2 = p1 + (b - c) * (h1 + h2)
    if q < p1:
        return a + q / h1
    return c + (q - p1) / (h1 + h2) if q < p2 else b + (q - p2) / h2


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(univariate.COARSE[1:]), st.sampled_from([1, 2]), st.integers(50, 99))
def test_reading_e_is_its_formula_and_is_right_in_the_order_it_assumes(mixing, variation, place):
    unit = univariate.mixtures(np.ones(4), float(mixing), f"variation {variation}")[place]
    (a, c), (b, d), levels = unit.lows, unit.highs, np.linspace(0.001, 0.999, 50)
    found = reading_e.misread(a, b, c, d, float(mixing)).ppf(levels)
    assert_allclose(found, [formula_e(q, a, b, c, d, float(mixing)) for q in levels], atol=1e-8)
    if a <= c <= b <= d:
        assert_allclose(found, unit.ppf(levels), atol=1e-8)


def test_reading_e_by_hand():
    # h1 = 1/4 and h2 = 1/16, so the formula spends all the mass by 0 + 1 / (5/16) = 3.2.
    wrong = reading_e.misread(2, 4, 0, 8, 0.5)
    assert_allclose(wrong.ppf([0.5, 1]), [1.6, 3.2])
    right = reading_e.misread(0, 4, 2, 6, 0.5)
    assert_allclose(right.ppf([0.125, 0.5, 0.875]), [1, 3, 5])
    unmixed = reading_e.misread(0, 4, 2, 6, 0)
    assert_allclose(unmixed.ppf([0.25, 0.75]), [3, 5])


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


def test_reading_e_replaces_only_the_wasserstein_column():
    rows = [("2", "2-W", 0.1), ("2", "Laplace", 0.2), ("inferred 2", "2-W", 0.3)]
    summary = pd.DataFrame(
        [(table, "0.9", method, "accuracy", value, 0, 100) for table, method, value in rows],
        columns=[*CELL, "value", "se", "replications"],
    )
    found = {each: list(agreement.under_readings(summary, each)["value"]) for each in "AE"}
    assert found == {"A": [0.3, 0.2], "E": [0.1, 0.2]}
