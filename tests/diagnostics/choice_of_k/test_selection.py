"""The choice of K."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import E, groups, masses, wcss

import kddclust as kd
from analysis import bivariate
from kddclust._diagnostics.choice_of_k import separation
from kddclust._diagnostics.choice_of_k.apart import PairTests, Separation
from kddclust._diagnostics.choice_of_k.selection import Selection
from kddclust._distances.spaces import VectorSpace


@pytest.mark.parametrize("smooth", [False, True])
def test_one_population_is_one_cluster(smooth, rng):
    def population():
        shifts, scales = rng.uniform([-2, 0.5], [2, 1.5], (40, 1, 2)).T if smooth else (0, 1)
        return (shifts + scales * rng.normal(size=(50, 40))).T

    answers = [kd.select_k(population(), range(1, 5), random_state=rng).best_k for _ in range(20)]
    assert answers.count(1) >= 18


@pytest.mark.parametrize("metric", [None, kd.GaussianKernel(), "wasserstein"], ids=repr)
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_separated_groups_are_counted(k, metric, rng):
    selection = kd.select_k(groups(rng, k, each=12)[0], metric=metric, random_state=0)
    assert (selection.best_k, selection.suggested_k) == (k, k)


def test_the_table_holds_the_indices_of_each_partition(rng):
    X, truth = groups(rng)
    table = kd.select_k(X, [3, 1], random_state=0).table.set_index("k")
    assert table.index.tolist() == [1, 3]
    assert table.loc[3, "wcss"] == pytest.approx(wcss(kd.pairwise_mmd2(X, E), truth))
    for index in (kd.silhouette, kd.calinski_harabasz, kd.davies_bouldin_star):
        assert table.loc[3, index.__name__] == pytest.approx(index(X, truth, metric=E))


def test_without_one_on_offer_the_silhouette_decides():
    selection = kd.select_k(masses(*range(12)), range(2, 5), random_state=0)
    assert selection.table.p_value.min() > 0.05
    assert selection.best_k == selection.table.set_index("k").silhouette.idxmax()


def test_k_is_limited_to_the_distinct_distributions():
    selection = kd.select_k(masses(*[0] * 6, *[5] * 6), random_state=0)
    assert (selection.best_k, selection.table.k.tolist()) == (2, [1, 2])


@pytest.mark.parametrize(
    "k_values", [[], [0], [9], 3, [1.5], range(-(10**9), 3), itertools.count(1)]
)
def test_bad_k_values(k_values):
    with pytest.raises(ValueError, match="k_values"):
        kd.select_k(masses(0, 1, 2), k_values)


def normal_samples(rng, means, size=20):
    return kd.Distributions(rng.normal(means, 1, (size, len(means))).T)


def test_a_vast_range_gives_a_result_or_a_short_refusal():
    assert kd.select_k(masses(0, 1, 9), range(1, 10**9)).table.k.tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match=r"^.{,99}100 is the limit.{,50}$"):
        kd.select_k(masses(*range(200)), range(1, 10**9))


def test_the_suggestion_goes_past_8_only_by_default(rng):
    X = kd.Distributions(groups(rng, 11, each=5)[0])
    found, held = kd.select_k(X, random_state=0), kd.select_k(X, range(1, 9), random_state=0)
    assert (found.suggested_k, found.table.k.tolist()) == (11, [*range(1, 9), 11])
    assert found.best_k == held.best_k <= held.suggested_k <= 8
    assert "K = 11 passes the test" in " ".join(str(found).split())


def test_a_continuum_gets_a_description_but_no_verdict():
    selection = kd.select_k(masses(*range(90)), random_state=0)
    assert selection.best_k == 1 < selection.suggested_k
    assert "No cluster stands apart" in " ".join(str(selection).split())


def test_with_nothing_to_split_the_suggestion_is_1():
    assert kd.select_k(masses(3, 3)).suggested_k == kd.select_k(masses(0, 9), [1]).suggested_k == 1
    assert kd.select_k(masses(0, 9)).suggested_k == 2


def test_sampling_noise_does_not_inflate_the_suggestion(rng):
    selection = kd.select_k(normal_samples(rng, np.zeros(60)), random_state=0)
    assert selection.table.wcss.min() < 0
    assert selection.suggested_k <= 4


def test_the_papers_three_clusters_are_suggested(rng):
    X, _ = bivariate.draw_samples(rng, bivariate.TABLE_3, [0, 0, 0])
    assert kd.select_k(X, random_state=0).suggested_k == 3


@pytest.mark.parametrize("n", [900, 4200])
def test_a_rare_far_group_is_counted_among_many_units(n, rng):
    X = normal_samples(rng, rng.permutation(np.append(np.arange(n) % 2 * 6, [300] * 3)), 8)
    selection = kd.select_k(X, range(1, 5), random_state=0)
    assert (selection.best_k, selection.suggested_k) == (3, 3)


def test_a_search_on_a_sample_comes_close_to_one_on_all_units(rng):
    from sklearn.cluster import KMeans

    points = rng.normal(size=(1500, 1, 2))
    found = kd.select_k(points, [4], metric="wasserstein", random_state=0).table.wcss[0]
    assert found == pytest.approx(
        KMeans(4, n_init=10, random_state=0).fit(points[:, 0]).inertia_, 0.02
    )


def test_streamed_data(rng, tmp_path):
    X = groups(rng, size=20)[0]
    pd.DataFrame({"id": np.repeat(range(24), 20), "x": X.ravel()}).to_parquet(
        tmp_path / "x.parquet"
    )
    streamed = kd.read_table(tmp_path / "x.parquet", by="id", values="x", stream=True)
    assert kd.select_k(streamed, random_state=0).suggested_k == 3


def test_in_the_ensembles_geometry(rng):
    selection = kd.select_k(groups(rng, 4, p=2)[0] * [1, 1e4], metric="ensemble", random_state=0)
    assert (selection.best_k, selection.suggested_k) == (4, 4)


def test_one_overlapping_pair_does_not_hide_the_rest(rng):
    points = np.r_[np.linspace(0, 1, 40), rng.normal(9, 0.1, 20), 50][:, None]
    labels = np.r_[np.repeat([0, 1, 2], 20), -1]
    found = PairTests(VectorSpace(points), np.full(61, np.inf)).separation(labels)
    assert (found.groups, found.apart) == ([[0, 1], [2]], [2])


def words(size, first, second, third):
    p_values = np.array([[np.nan, first, second], [first, np.nan, third], [second, third, np.nan]])
    return str(Separation(p_values, np.broadcast_to(size, 3)))


def test_the_words_for_clusters_that_stand_apart():
    assert words(20, 0.07, 0.005, 0.005) == (
        "Cluster 2 stands apart from all others. Clusters 0 and 1 together stand apart from the "
        "rest. But they run into each other, so they may be regions of one population. It is "
        "borderline whether a gap parts 0 from 1 (p=0.070)."
    )


def test_few_units_are_no_evidence_of_one_population():
    assert "one population" in words(20, 0.3, 0.3, 0.3)
    assert words(4, 0.3, 0.3, 0.3).startswith("There are too few units to tell")
    assert "too few units to tell" in words(4, 0.3, 0.005, 0.005)
    assert "one population" not in words(4, 0.3, 0.005, 0.005)
    assert words([20, 20, 3], 0.3, 0.3, 0.3) == (
        "Clusters 0 and 1 run into each other. There are too few units to tell how distinct they "
        "are from 2."
    )


def test_a_gap_that_the_test_finds_is_not_denied():
    assert "does part 0 from 2 (p=0.030), but other clusters" in words(20, 0.3, 0.03, 0.3)


def test_a_finer_k_is_named_for_nested_groups_and_not_for_plain_ones(rng):
    nested = masses(*(np.repeat([0, 1.2, 40, 41.2], 12) + np.tile(np.linspace(0, 0.9, 12), 4)))
    found = kd.select_k(nested, metric="wasserstein", random_state=0)
    assert found.suggested_k == 2
    assert "A finer K = 4 is reproducible" in str(found)
    assert "finer" not in str(kd.select_k(groups(rng, each=15)[0], random_state=0))


@pytest.mark.parametrize(("p_value", "draws"), [(0.9, 19), (0.3, 199), (0.05, 4999), (0, 19)])
def test_only_a_doubtful_p_value_takes_many_draws(p_value, draws, rng, monkeypatch):
    taken = []

    def null(count, *_):
        taken.append(count)
        return np.where(rng.random(count) < p_value, np.inf, 0)

    monkeypatch.setattr(separation, "_null_margins", null)
    space, sides = VectorSpace(np.arange(20.0)[:, None]), np.arange(20).reshape(2, 10)
    found = separation.separation_p_value(space, *sides, np.ones(20), rng)
    assert sum(taken) == draws
    assert found == pytest.approx(p_value, rel=0.3, abs=0.006)


def test_a_borderline_answer_is_steady_and_is_called_so(shared_data):
    path, values = shared_data / "labelled/watch.parquet", ["ax", "ay", "az", "wx", "wy", "wz"]
    X = kd.PooledScaler().fit_transform(kd.read_table(path, by="unit", values=values))
    found = [kd.select_k(X, range(1, 6), random_state=seed) for seed in range(10)]
    assert [(each.best_k, each.suggested_k) for each in found].count((4, 4)) >= 9
    assert "borderline" in str(found[0])


def test_a_selection_without_a_suggestion_reads_it_from_its_table(rng):
    released = pickle.loads(
        (Path(__file__).parents[2] / "release/2eb0bed/selection.pickle").read_bytes()
    )
    assert str(released).startswith("Suggested: K = 2.")
    table = kd.select_k(groups(rng)[0], random_state=0).table
    assert Selection(1, table.assign(p_value=1.0)).suggested_k == 3
    assert Selection(4, pd.DataFrame()).suggested_k == 4


def test_few_units_without_clear_groups_get_few_clusters(rng):
    X = masses(*rng.normal(size=(16, 12)))
    assert kd.select_k(X, random_state=0).suggested_k <= 4
    assert kd.select_k(X, [6, 7], random_state=0).suggested_k == 6
