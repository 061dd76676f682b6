import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import E, brute_gram, masses, squared_distances, wcss
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.gaussian_process.kernels import RBF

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
    assert found.r_squared == pytest.approx(np.corrcoef([*a, *b], np.arange(10) < 5)[0, 1] ** 2)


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
    singles = squared_distances(brute_gram(np.c_[values], kernel, "plugin"))
    assert found.r_squared == pytest.approx(found.statistic / wcss(singles, np.zeros(7)))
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


W = {"metric": "wasserstein", "n_permutations": 2999, "random_state": 0}


def test_pairs_of_point_masses_give_the_sign_flipping_test(rng):
    before = 10 * rng.normal(size=8)
    after = before + rng.normal(0.6, size=8)
    exact = stats.permutation_test(
        (after - before,),
        lambda d: d.mean() ** 2,
        permutation_type="samples",
        alternative="greater",
    )
    order = rng.permutation(16)
    X = kd.Distributions(masses(*before, *after), names=list("abcdefghijklmnop"))
    times, subjects = (pd.Series(each, X.names) for each in np.divmod(np.arange(16), 8))
    found = kd.permutation_test(X[order], times, subjects=subjects, **W)
    assert found.p_value == pytest.approx(exact.pvalue, abs=0.02)
    assert "within 8 subjects" in found.design

    # Subjects who were seen only once change nothing, however far they lie.
    X, times, subjects = [*X, *masses(900, 950)], [*times, 0, 0], [*subjects, 8, 9]
    found = kd.permutation_test(X, times, subjects=subjects, **W)
    assert found.p_value == pytest.approx(exact.pvalue, abs=0.02)
    assert "within 8 of the 10 subjects" in found.design


def test_whole_subjects_with_unequal_visits_match_the_count_over_every_assignment(rng):
    subjects = np.repeat(np.arange(7), [1, 4, 2, 3, 1, 2, 5])
    values = rng.normal(size=7)[subjects] + 0.3 * rng.normal(size=18) + (subjects < 3)

    def ratio(chosen):
        first = np.isin(subjects, chosen)
        return stats.f_oneway(values[first], values[~first]).statistic

    null = np.array([ratio(chosen) for chosen in itertools.combinations(range(7), 3)])
    found = kd.permutation_test(masses(*values), subjects < 3, subjects=subjects, **W)
    assert found.statistic == pytest.approx(null[0])
    assert found.p_value == pytest.approx(np.mean(null >= null[0]), abs=0.025)
    assert "7 whole subjects" in found.design


@pytest.mark.parametrize("within", [False, True])
def test_p_values_are_uniform_with_subjects_who_differ(within, rng):
    subjects = np.repeat(np.arange(12), [2, 3, 5] * 4)
    groups = np.arange(40) % 3 if within else subjects % 2

    def p_value():
        X = rng.normal(3 * rng.normal(size=(12, 1))[subjects], size=(40, 5))
        options = {"subjects": subjects, "n_permutations": 4, "random_state": rng}
        return kd.permutation_test(X, groups, **options).p_value

    counts = np.bincount([round(5 * p_value()) - 1 for _ in range(120)], minlength=5)
    assert stats.chisquare(counts).pvalue > 0.01


def test_a_shift_that_subjects_hide_is_found_within_them(rng):
    subjects, times = np.divmod(np.arange(20), 2)
    X = rng.normal((rng.normal(size=10)[subjects] + times / 2)[:, None], size=(20, 50))
    assert kd.permutation_test(X, times, random_state=0).p_value > 0.1
    assert kd.permutation_test(X, times, subjects=subjects, random_state=0).p_value < 0.01


@pytest.mark.parametrize(
    ("groups", "subjects", "message"),
    [
        (None, "ppqqrrss", "give groups too"),
        ("ababcdcd", "ppqqrrss", "both within and between subjects"),
        ("ababcccc", "ppqqrrss", "both within and between subjects"),
        ("aaaabbbb", "ppppqqqq", "each group is a single subject"),
        ("aaaabbbb", "ppqq", "subjects has 4 entries"),
    ],
)
def test_designs_without_a_test_are_refused(groups, subjects, message):
    with pytest.raises(ValueError, match=message):
        kd.permutation_test(masses(*range(8)), groups and list(groups), subjects=list(subjects))


def test_one_slip_in_the_groups_of_whole_subjects_is_pointed_out():
    with pytest.warns(kd.KddclustWarning, match="only 1 of 4 subjects.*units 2, 3"):
        kd.permutation_test(masses(*range(8)), list("aaabbbbb"), subjects=list("ppqqrrss"))


@pytest.mark.parametrize(("metric", "small"), [("wasserstein", 15), (E, 5)], ids=str)
def test_sizes_that_go_with_the_groups_get_a_warning_whose_advice_works(metric, small, rng):
    groups, options = np.arange(30) < small, {"metric": metric, "n_permutations": 19}
    X = [rng.normal(size=10 if group else 200) for group in groups]
    with pytest.warns(kd.KddclustWarning, match="sample sizes.*10 and 200 observations"):
        kd.permutation_test(X, groups, **options)
    kd.permutation_test([sample[:10] for sample in X], groups, **options)
    kd.permutation_test(X[: 2 * small], groups[: 2 * small], n_permutations=19)
    kd.permutation_test(X, np.arange(30) % 2, **options)


def test_survey_weights_cannot_be_dealt_out_unless_they_are_equal():
    table = pd.DataFrame({"id": np.repeat(list("abc"), 7), "x": np.arange(21), "w": 0.3})
    plain, equal = (
        kd.from_frame(table, by="id", values="x", survey_weights=w) for w in (None, "w")
    )
    assert kd.permutation_test(equal, **W).statistic == kd.permutation_test(plain, **W).statistic
    table.loc[7, "w"] = 0.31
    X = kd.from_frame(table, by="id", values="x", survey_weights="w")
    with pytest.raises(ValueError, match=r"survey weights.* of 'b'\. Give groups"):
        kd.permutation_test(X)


@pytest.mark.parametrize("groups", [None, [0, 0, 0, 1, 1, 1]])
def test_a_function_gives_what_its_built_in_kernel_gives(groups, rng):
    X, options = rng.normal(size=(6, 9, 2)), {"n_permutations": 49, "random_state": 0}
    ours, theirs = (
        kd.permutation_test(X, groups, metric=k, **options) for k in (kd.GaussianKernel(2), RBF(2))
    )
    assert theirs.p_value == ours.p_value
    assert (theirs.statistic, theirs.r_squared) == pytest.approx((ours.statistic, ours.r_squared))
    with pytest.raises(ValueError, match="not symmetric"):
        kd.permutation_test(X, groups, metric=lambda x, y: x[:, :1] - y[:, 0])


def test_the_result_says_what_was_done():
    found = kd.permutation_test(masses(0, 2, 10, 12), list("aabb"), **W)
    lines = str(found).split("\n\n")
    assert lines[0] == "Pseudo-F test of 4 units in 2 groups, permuted freely, 2,999 times."
    assert lines[1].startswith("Statistic = 50, R² = 0.962, p = 0.3")
    assert all(f"<p>{line}</p>" in found._repr_html_() for line in lines)
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_result_of_the_release_still_prints(request):
    stored = pickle.loads(
        (request.config.rootpath / "tests/release/6018d9d/test.pickle").read_bytes()
    )
    assert stored.r_squared is None
    assert f"p = {stored.p_value:.3g}" in str(stored)


def permanova(distances, groups):
    """Anderson's F, R² and p for two groups, over every permutation, as adonis2 defines them."""
    squared, n = np.asarray(distances) ** 2, len(groups)
    total, within = wcss(squared, np.zeros(n)), wcss(squared, groups)
    chosen = itertools.combinations(range(n), groups.sum())
    null = np.array([wcss(squared, np.isin(range(n), some)) for some in chosen])
    return (total / within - 1) * (n - 2), 1 - within / total, np.mean(null <= within + 1e-9)


def figures(X, groups, metric):
    found = kd.permutation_test(X, groups, **W | {"metric": metric})
    return found.statistic, found.r_squared, pytest.approx(found.p_value, abs=0.02)


def test_when_the_figures_are_those_of_permanova(rng):
    groups = np.arange(10) < 5
    X = kd.Distributions(
        rng.normal(0.3 * groups[:, None] + rng.normal(0, 0.2, (10, 1)), size=(10, 15))
    )
    known = [kd.Discrete(unit.points, unit.weights) for unit in X]
    plugin = permanova(kd.pairwise_distances(X, E, estimator="plugin"), groups)
    for units, metric, expected in [
        (X, "wasserstein", permanova(kd.pairwise_distances(X, "wasserstein"), groups)),
        (known, E, permanova(kd.pairwise_distances(known, E), groups)),
        (known, E, plugin),
    ]:
        *found, p_value = figures(units, groups, metric)
        assert (pytest.approx(found), p_value) == (list(expected[:2]), expected[2])
    ratio, _, p_value = figures(X, groups, E)
    assert p_value == plugin[2]
    for other in (plugin, permanova(kd.pairwise_distances(X, E), groups)):
        assert ratio != pytest.approx(other[0], rel=0.05)


def test_without_noise_a_clear_difference_has_a_larger_share(rng):
    groups = np.arange(10) < 4
    X = rng.normal(2.0 * groups[:, None] + rng.normal(0, 0.8, (10, 1)), size=(10, 15))
    squared = squared_distances(brute_gram(X, E, "unbiased"))
    _, r_squared, _ = figures(X, groups, E)
    assert r_squared == pytest.approx(1 - wcss(squared, groups) / wcss(squared, np.zeros(10)), 0.02)
    assert r_squared > permanova(kd.pairwise_distances(X, E, estimator="plugin"), groups)[1]


@pytest.mark.parametrize("groups", [None, np.arange(12) % 2])
def test_the_ensemble_finds_a_difference_in_any_unit_of_measurement(groups, rng):
    X, options = rng.normal(size=(12, 25, 2)), {"metric": "ensemble", "n_permutations": 19}
    assert kd.permutation_test(X, groups, random_state=0, **options).p_value > 0.05
    X[::2, :, 0] += 1
    assert kd.permutation_test(X * [1, 1e4], groups, random_state=0, **options).p_value == 0.05
