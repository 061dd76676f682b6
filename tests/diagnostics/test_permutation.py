import itertools

import numpy as np
import pandas as pd
import pytest
from oracles import E, brute_gram, masses, squared_distances
from scipy import stats
from sklearn.datasets import load_iris

import kddclust as kd


def test_groups_of_point_masses_give_the_analysis_of_variance(rng):
    a, b = rng.normal([[0], [1]], size=(2, 5))
    found = kd.permutation_test(
        masses(*a, *b), [0] * 5 + [1] * 5, metric="wasserstein", n_permutations=2999, random_state=0
    )
    exact = stats.permutation_test(
        (a, b), lambda a, b: stats.f_oneway(a, b).statistic, alternative="greater"
    )
    assert found.statistic == pytest.approx(exact.statistic)
    assert found.p_value == pytest.approx(exact.pvalue, abs=0.025)


def test_iris_gives_the_between_sample_dispersion_that_energy_publishes():
    found = kd.permutation_test(load_iris().data.reshape(3, 50, 4), n_permutations=19)
    assert (found.statistic, found.p_value) == (pytest.approx(119.2373), 0.05)


@pytest.mark.parametrize("kernel", [E, kd.ModifiedGaussianKernel()], ids=repr)
@pytest.mark.parametrize("values", [[0.1, 0.9, 1.3, 1.2, 2.5, 2.2, 3.1], [0, 0, 1, 0, 1, 1, 1]])
def test_samples_match_the_count_over_every_deal(values, kernel):
    def squared(first):
        pair = [np.take(values, first), np.delete(values, first)]
        return squared_distances(brute_gram(pair, kernel, "plugin"))[0, 1]

    null = np.array([squared(list(first)) for first in itertools.combinations(range(7), 3)])
    X = [kd.Empirical(*np.unique(part, return_counts=True)) for part in (values[:3], values[3:])]
    found = kd.permutation_test(X, metric=kernel, n_permutations=1499, random_state=0)
    assert found.statistic == pytest.approx(null[0] * 3 * 4 / 7)
    assert found.p_value == pytest.approx(np.mean(null >= null[0] - 1e-9), abs=0.04)


@pytest.mark.parametrize("groups", [None, [0, 0, 0, 1, 1, 1, 1, 1, 2, 2]])
@pytest.mark.parametrize("metric", [kd.GaussianKernel(), "wasserstein"], ids=repr)
def test_p_values_are_uniform_when_nothing_differs(metric, groups, rng):
    def p_value():
        X = [rng.lognormal(size=size) for size in rng.integers(3, 12, 10)]
        return kd.permutation_test(
            X, groups, metric=metric, n_permutations=4, random_state=rng
        ).p_value

    counts = np.bincount([round(5 * p_value()) - 1 for _ in range(120)], minlength=5)
    assert stats.chisquare(counts).pvalue > 0.01


def test_groups_labelled_by_unit_are_matched_by_name():
    X = dict(zip("abcdef", masses(0, 1, 2, 10, 11, 12), strict=True))
    shuffled = pd.Series([0, 1, 0, 1, 0, 1], index=list("adbecf"))
    for groups in (shuffled, shuffled.to_dict()):
        assert kd.permutation_test(X, groups, metric="wasserstein").statistic == pytest.approx(150)


@pytest.mark.parametrize(
    ("X", "groups", "message"),
    [
        (masses(0, 1, 2), None, "none in the histograms.*0, 1, 2"),
        ([[1, 2]], None, "at least 2 samples"),
        ([kd.Empirical([1, 2], [1e18, 1])] * 2, None, "limit is 1,000,000,000"),
        (masses(0, 1, 2), [0, 1], "3 distributions, but groups has 2"),
        (masses(0, 1, 2), [0, 0, 0], "at least 2 groups"),
        (masses(0, 1, 2), [0, None, 1], "missing"),
        (masses(0, 1, 2), {0: "a", 1: "b"}, "lacks 2"),
    ],
)
def test_bad_input(X, groups, message):
    with pytest.raises(ValueError, match=message):
        kd.permutation_test(X, groups)


def test_a_long_job_says_so_before_it_starts(rng):
    with pytest.raises(kd.KddclustWarning, match="will take roughly"):
        kd.permutation_test(rng.normal(size=(2, 2000, 2)), n_permutations=10**8)
